"""The exact measures of a model."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property

import numpy as np

from ftcsim.errors import InputError, Problem
from ftcsim.markov import long_run, timeline, transient
from ftcsim.markov.block import Array, System
from ftcsim.markov.build import build_system
from ftcsim.markov.integrands import Falls
from ftcsim.markov.product import survival_system
from ftcsim.markov.safety import safety
from ftcsim.spec.measures import COMPLEMENTS, LONG_RUN
from ftcsim.spec.model import Model


class Solver:
    """Computes only what is asked, so one measure that is too big does not stop the others."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self._results: dict[tuple[str, tuple[float, ...]], tuple[Array, Array]] = {}
        self._totals: dict[float, transient.Totals] = {}
        timeline.flow_of.cache_clear()  # an earlier model's matrices may be large

    @cached_property
    def system(self) -> System:
        return build_system(self.model, self.model.up)

    @cached_property
    def survival(self) -> System:
        return survival_system(self.system)

    def measure(self, name: str, hours: float) -> float:
        """Infinite where the mean time to failure is."""
        if name not in LONG_RUN:
            self.model.check_proof_tests(hours)
        with naming(self.model, name):
            if name == "mttf_h":
                return long_run.mean_time_to_failure(self.system)
            if name == "steady_unavailability":
                return min(long_run.steady_unavailability(self.system), 1.0)
            if name in ("mean_unavailability", "failure_frequency_per_h"):
                if hours not in self._totals:
                    self._totals[hours] = transient.totals(Falls(self.system), 0.0, hours)
                totals = self._totals[hours]
                return (
                    min(totals.hours_down / hours, 1.0)
                    if name == "mean_unavailability"
                    else totals.failures / hours
                )
        return float(self.curve(name, [hours])[0])

    def curve(self, name: str, times: Sequence[float]) -> Array:
        """Reliability, availability or safety, or the complement of one, at rising times above zero."""
        self.model.check_proof_tests(times[-1])
        key = COMPLEMENTS.get(name, name), tuple(times)
        if key not in self._results:
            with naming(self.model, name):
                if key[0] == "unsafety":
                    self._results[key] = safety(self.model, lambda: self.survival, times)
                else:
                    system = self.survival if key[0] == "unreliability" else self.system
                    self._results[key] = transient.chances(system, times)
        good, bad = self._results[key]
        return np.minimum(good if name in COMPLEMENTS else bad, 1.0)


@contextmanager
def naming(model: Model, measure: str = "") -> Iterator[None]:
    """Puts the file's name on a refusal, and the measure's where another might be had."""
    try:
        yield
    except InputError as error:
        if error.problems[0].file:
            raise
        key = measure if model.is_markov else ""
        raise type(error)(Problem(str(error), model.origin.document.name, key=key)) from None
