"""The exact measures of a model."""

import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np

from ftcsim.errors import InputError, Problem, TooBigError
from ftcsim.markov import long_run, timeline, transient
from ftcsim.markov.block import Array, System, is_running
from ftcsim.markov.build import build_system
from ftcsim.markov.frequencies import Frequencies
from ftcsim.markov.integrands import Falls, Integrand, Trips
from ftcsim.markov.product import survival_system
from ftcsim.markov.safety import safety
from ftcsim.spec.measures import AVERAGES, COMPLEMENTS, COUNTED, LONG_RUN, RECIPROCALS
from ftcsim.spec.model.model import Model
from ftcsim.spec.model.structure import Structure, all_of

Found = TypeVar("Found")


class Solver:
    """Computes only what is asked, so one measure that is too big does not stop the others."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self._known: dict[Hashable, Any] = {}
        timeline.flow_of.cache_clear()  # an earlier model's matrices may be large

    @property
    def system(self) -> System:
        return self._once("system", lambda: build_system(self.model, self.model.up))

    @property
    def survival(self) -> System:
        return self._once("survival", lambda: survival_system(self.system))

    def frequencies(self, hours: float) -> Frequencies:
        """Return the counts of the hazards, outages and demands that the model's chains list."""
        self.model.check_proof_tests(hours)
        with naming(self.model):
            return self._once(("frequencies", hours), lambda: Frequencies(self.model, hours))

    def measure(self, name: str, hours: float) -> float:
        """Infinite where the mean time to failure is, or a rate for which no hour counts."""
        if name in COUNTED:
            return self.frequencies(hours).measure(name)
        if name not in LONG_RUN:
            self.model.check_proof_tests(hours)
        with naming(self.model, name):
            if name == "mttf_h":
                return long_run.mean_time_to_failure(self.system)
            if name == "steady_unavailability":
                return min(long_run.steady_unavailability(self.system), 1.0)
            if name in AVERAGES:
                return self._average(name, hours)
        return float(self.curve(name, [hours])[0])

    def curve(self, name: str, times: Sequence[float]) -> Array:
        """Reliability, availability or safety, or the complement of one, at rising times."""
        self.model.check_proof_tests(times[-1])
        bad_side = COMPLEMENTS.get(name, name)

        def both_sides() -> tuple[Array, Array]:
            if bad_side == "unsafety":
                return safety(self.model, lambda: self.survival, times)
            return transient.chances(self.survival if bad_side == "unreliability" else self.system, times)

        with naming(self.model, name):
            good, bad = self._once((bad_side, tuple(times)), both_sides)
        return np.minimum(good if name in COMPLEMENTS else bad, 1.0)

    def _average(self, name: str, hours: float) -> float:
        running = [is_running(group.name) for group in self.model.tripping]
        if name in RECIPROCALS:
            return _ratio(1.0, self._average(RECIPROCALS[name], hours))
        if name == "spurious_trip_rate_per_h" and self.model.down_is != "spurious":
            if not running:
                return 0.0
            trips = self._totals(Trips, all_of(running), hours)
            return _ratio(trips.failures, trips.hours_up)
        falls = self._totals(Falls, self.model.up, hours)
        if name == "mean_unavailability":
            return min(falls.hours_down / hours, 1.0)
        if name == "failure_frequency_per_h":
            return falls.failures / hours
        in_operation = self._totals(Falls, all_of([self.model.up, *running]), hours)
        return _ratio(falls.between_tests + falls.unplanned, in_operation.hours_up)

    def _totals(self, integrand: type[Integrand], up: Structure, hours: float) -> transient.Totals:
        def total() -> transient.Totals:
            system = self.system if up is self.model.up else build_system(self.model, up)
            return transient.totals(integrand(system), 0.0, hours)

        return self._once((integrand, up, hours), total)

    def _once(self, key: Hashable, compute: Callable[[], Found]) -> Found:
        """A refusal is kept too, as it can take seconds to come."""
        if key not in self._known:
            try:
                self._known[key] = compute()
            except TooBigError as error:
                self._known[key] = error
        if isinstance(known := self._known[key], TooBigError):
            raise known
        return known


def _ratio(count: float, hours: float) -> float:
    return count / hours if hours else math.inf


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
