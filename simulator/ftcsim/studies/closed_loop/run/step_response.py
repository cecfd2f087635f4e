"""The overshoot, peak time and settling time of the fault-free loop."""

import numpy as np

from ftcsim.jit.kernels import Array
from ftcsim.loop.drivers.run import SETTLING_BAND, Run
from ftcsim.loop.scenario.loops import ControlLoop
from ftcsim.results.run import StepResponse

LEAST_MOVE = 1e-9  # of the span
LEAST_OVERSHOOT = 1e-5  # of the move
LEAST_OFFSET = 1e-4  # of the allowed deviation: the final value is known no better
SETTLES_WITHIN = 0.9  # of the time after the step, or it may merely be passing through the band at the end


def step_response(played: Run, times: Array) -> StepResponse | None:
    """Return the fault-free response, if the scenario is one step of a setpoint that moves the process.

    It is measured from the loop's own final value, so a proportional loop with an offset still settles.
    """
    scenario = played.blueprint.scenario
    if len(scenario.steps) != 1 or scenario.limiter:
        return None
    step = scenario.steps[0]
    loop = played.blueprint.loops[step.loop - 1]
    if step.setpoint is None or step.setpoint == loop.setpoint:
        return None
    if not loop.can_read(step.setpoint):  # The process runs off, and "no overshoot" would mislead.
        return None
    process = played.reference[scenario.sample(step.at) :, loop.number]
    if len(process) == 0:
        return None

    final_values = played.fault_free_sequel.final_values
    final_value = final_values[loop.number] if final_values else None
    end = float(process[-1]) if final_value is None else final_value
    move = end - loop.setpoint
    if not abs(move) > LEAST_MOVE * loop.span:  # So written that a NaN gives None too.
        return None

    error = (process - end) / move
    return StepResponse(
        overshoot=float(error.max()) if error.max() > LEAST_OVERSHOOT else 0.0,
        peak_time_s=float(times[error.argmax()]),
        settling_time_s=None if final_value is None else _settling_time(error, times),
        final_value=final_value,
        offset=None if final_value is None else _offset(loop, step.setpoint - final_value),
    )


def _settling_time(error: Array, times: Array) -> float | None:
    """Return the time from which the relative error stays in the band, if that comes soon enough."""
    outside = np.flatnonzero(np.abs(error) > SETTLING_BAND)
    first_settled = outside[-1] + 1 if len(outside) else 0
    if first_settled < SETTLES_WITHIN * len(error):
        return float(times[first_settled])
    return None


def _offset(loop: ControlLoop, offset: float) -> float:
    """Return the offset, or 0 if it is too small to be told from none."""
    return offset if abs(offset) > LEAST_OFFSET * min(loop.allowed, loop.span) else 0.0
