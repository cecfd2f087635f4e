"""When an FMU starts and stops, how exact its solver is to be, and the steps that it takes in a sample.

Each is what the FMU declares, unless the scenario has a key for it. The stop time is special, for a loop is
played on after its run until it has settled, and most tools declare a stop of 1 s or 10 s that means nothing.
So a declared stop is passed, with a warning. One that the scenario gives is binding.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

from ftcsim.loop.fmu.archive import Archive
from ftcsim.loop.fmu.description import number
from ftcsim.loop.scenario.tables.fmu_tables import FmuKeys
from ftcsim.spec.limits import FMU_STEPS
from ftcsim.spec.reading.rules import refusal

ROUNDING = 1e-6  # relative. A step may have been written from a float of 32 bits


@dataclass(frozen=True)
class Timing:
    """The experiment that an FMU is run in. Times are its own, in seconds."""

    start: float
    stop: float  # infinite if there is none
    is_stop_binding: bool
    tolerance: float | None
    step_size: float
    steps: int  # in one sample
    own_step: float | None  # that it declares, or that the scenario gives it
    is_step_fixed: bool  # so that no other may be tried

    @property
    def keeps_own_step(self) -> bool:
        """Whether its steps are of its own size, if it has one. Otherwise those do not fill a sample."""
        return self.own_step is None or math.isclose(self.step_size, self.own_step, rel_tol=ROUNDING)

    @property
    def steps_to_stop(self) -> float:
        """How many whole steps fit between the start and the stop. It may be infinite."""
        steps = (self.stop - self.start) / self.step_size
        return steps if math.isinf(steps) else math.floor(steps + ROUNDING)

    def halved(self) -> Self:
        """Return the timing with twice as many steps."""
        return replace(self, step_size=self.step_size / 2, steps=2 * self.steps)


def read_timing(archive: Archive, keys: FmuKeys, place: str, sample_time: float) -> Timing:
    """Return an FMU's timing. `keys` is the table that names it, and `place` is that table's own key."""
    description = archive.description

    def chosen(key: str, declared: str) -> float | None:
        """Return the scenario's value for a key, or else the declared one, if there is any."""
        given: float | None = getattr(keys, key)
        if given is not None or not declared.strip():
            return given
        value = number(declared)
        if not (math.isfinite(value) or (key == "stop_time" and value == math.inf)):
            message = f"{archive.name} declares '{declared[:40]}' as its {key}, which is no number"
            raise refusal(f"{place}.fmu", f"{message}; give {place}.{key}")
        return value

    start = chosen("start_time", description.experiment.get("startTime", "")) or 0.0
    stop = chosen("stop_time", description.experiment.get("stopTime", ""))
    if keys.stop_time is not None and keys.stop_time <= start:
        raise refusal(f"{place}.stop_time", f"is not after the start time of {start:.10g} s; raise it")
    if stop is None or (keys.start_time is None and stop <= start):  # some tools write 0 for none
        stop = math.inf

    # The step of a default experiment is only a suggestion, where the FMU says that it can take any.
    fixed_step = "" if description.can_vary_step else description.experiment.get("stepSize", "")
    own_step = _positive(chosen("step_size", description.inner_step.strip() or fixed_step))
    steps, step_size = _steps(own_step, sample_time, archive.name, place)
    if start + step_size * ROUNDING * 1000 == start:
        message = f"a step of {step_size:g} s is lost in rounding at the start time of {start:g} s"
        raise refusal(f"{place}.fmu", f"{message}; give a {place}.start_time nearer to 0")
    return Timing(
        start=start,
        stop=stop,
        is_stop_binding=keys.stop_time is not None,
        tolerance=_positive(chosen("tolerance", description.experiment.get("tolerance", ""))),
        step_size=step_size,
        steps=steps,
        own_step=own_step,
        is_step_fixed=own_step is not None and bool(description.inner_step or not description.can_vary_step),
    )


def _steps(own_step: float | None, sample_time: float, name: str, place: str) -> tuple[int, float]:
    """Return the number and the size of the steps in a sample: the fewest that are no longer than its own."""
    if own_step is None:
        return 1, sample_time
    if sample_time > FMU_STEPS * own_step * (1 + ROUNDING):
        message = (
            f"{name} would take more than the limit of {FMU_STEPS:,} steps of {own_step:g} s in a sample"
        )
        raise refusal(f"{place}.fmu", f"{message}; shorten sample_time, or give a longer {place}.step_size")
    steps = max(math.ceil(sample_time / own_step * (1 - ROUNDING)), 1)
    # An FMU may compare the step with its own exactly, and 0.3 / 3 is not 0.1.
    is_own = math.isclose(steps * own_step, sample_time, rel_tol=1e-12)
    return steps, own_step if is_own else sample_time / steps


def _positive(value: float | None) -> float | None:
    """Return a value that is above 0, or else None. Tools write 0 or -1 for a setting that is automatic."""
    return value if value is not None and value > 0 else None
