"""The exact measures of a model, each by its name."""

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
from ftcsim.markov.integrands import Failures, Integrand, Trips
from ftcsim.markov.safety import safety
from ftcsim.markov.survival import survival_system
from ftcsim.spec.measures import AVERAGES, COMPLEMENTS, COUNTED, LONG_RUN, RECIPROCALS
from ftcsim.spec.model.model import Model
from ftcsim.spec.model.structure import Structure, all_of

Found = TypeVar("Found")


class Solver:
    """The exact measures of one model.

    It computes only what is asked, so one measure that is too big does not stop the others. What measures
    have in common is computed once.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        self._known: dict[Hashable, Any] = {}
        timeline.flow_of.cache_clear()  # an earlier model's matrices may be large

    @property
    def system(self) -> System:
        """The model as independent blocks."""
        return self._once("system", lambda: build_system(self.model, self.model.up))

    @property
    def survival(self) -> System:
        """A system that is up for as long as the model has never been down."""
        return self._once("survival", lambda: survival_system(self.system))

    def frequencies(self, hours: float) -> Frequencies:
        """Return the counts of the hazards, outages and demands that the model's chains list."""
        self.model.check_proof_tests(hours)
        with naming(self.model):
            return self._once(("frequencies", hours), lambda: Frequencies(self.model, hours))

    def measure(self, name: str, hours: float) -> float:
        """Return a measure at the time `hours`, or over the span up to it.

        It is infinite for the mean time to a failure that may never come, and for a rate over no hours.
        """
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
        """Return reliability, availability or safety, or the complement of one, at the rising `times`."""
        self.model.check_proof_tests(times[-1])
        bad_side = COMPLEMENTS.get(name, name)
        with naming(self.model, name):
            good, bad = self._once((bad_side, tuple(times)), lambda: self._both_sides(bad_side, times))
        return np.minimum(good if name in COMPLEMENTS else bad, 1.0)

    def _both_sides(self, bad_side: str, times: Sequence[float]) -> tuple[Array, Array]:
        """Return the complement of unreliability, unavailability or unsafety, and then the measure itself."""
        if bad_side == "unsafety":
            return safety(self.model, lambda: self.survival, times)
        if bad_side == "unreliability":
            return transient.chances(self.survival, times)
        return transient.chances(self.system, times)

    def _average(self, name: str, hours: float) -> float:
        if name in RECIPROCALS:
            return _ratio(1.0, self._average(RECIPROCALS[name], hours))
        if name == "mean_unavailability":
            return min(self._failures(hours).hours_down / hours, 1.0)
        if name == "failure_frequency_per_h":
            return self._failures(hours).failures / hours
        if name == "spurious_trip_rate_per_h" and self.model.down_is != "spurious":
            return self._trip_rate(hours)
        # The PFH, or the trip rate of a model whose failures are the trips.
        return self._unplanned_failure_rate(hours)

    def _trip_rate(self, hours: float) -> float:
        """Return the trips for each hour in which the plant is running."""
        if not self.model.tripping:
            return 0.0
        trips = self._totals(Trips, all_of(self._running_flags()), hours)
        return _ratio(trips.failures, trips.hours_up)

    def _unplanned_failure_rate(self, hours: float) -> float:
        """Return the failures other than tests' outages, for each hour that is neither down nor tripped."""
        failures = self._failures(hours)
        in_operation = self._totals(Failures, all_of([self.model.up, *self._running_flags()]), hours)
        return _ratio(failures.between_tests + failures.unplanned, in_operation.hours_up)

    def _running_flags(self) -> list[str]:
        return [is_running(group.name) for group in self.model.tripping]

    def _failures(self, hours: float) -> transient.Totals:
        return self._totals(Failures, self.model.up, hours)

    def _totals(self, integrand: type[Integrand], up: Structure, hours: float) -> transient.Totals:
        """Return the totals from 0 to `hours`, for the model with this `up` expression."""

        def compute() -> transient.Totals:
            system = self.system if up is self.model.up else build_system(self.model, up)
            return transient.totals(integrand(system), 0.0, hours)

        return self._once((integrand, up, hours), compute)

    def _once(self, key: Hashable, compute: Callable[[], Found]) -> Found:
        """Return `compute()`, and keep it under `key`. A refusal is kept too, as it can take seconds."""
        if key not in self._known:
            try:
                self._known[key] = compute()
            except TooBigError as error:
                self._known[key] = error
        known = self._known[key]
        if isinstance(known, TooBigError):
            raise known
        return known


def _ratio(count: float, hours: float) -> float:
    return count / hours if hours else math.inf


@contextmanager
def naming(model: Model, measure: str = "") -> Iterator[None]:
    """Put the model's file name on any refusal that is raised inside, unless it already has one.

    The `measure` is named too, except where the model is no Markov model, and so has no measure at all.
    """
    try:
        yield
    except InputError as error:
        if error.problems[0].file:
            raise
        key = measure if model.is_markov else ""
        raise type(error)(Problem(str(error), model.origin.document.name, key=key)) from None
