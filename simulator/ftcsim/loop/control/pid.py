"""The PID, by backward differences for the integral and the filtered derivative alike."""

from ftcsim.jit.kernels import Record, inline
from ftcsim.loop.scenario.tables.loop_tables import Pid


def set_gains(law: Record, pid: Pid, step: float) -> None:
    law.proportional, law.integral, kd, lag = pid.terms(step)
    law.derivative, law.derivative_decay, law.is_own = kd / (lag + step), lag / (lag + step), bool(pid.law)
    law.derivative_on_error, law.anti_windup = pid.derivative_on == "error", pid.anti_windup
    law.bumpless, (law.low, law.high) = pid.bumpless, pid.limits


@inline
def pid(law: Record, state: Record, reading: float) -> float:
    error = state.demand - reading
    signal = error if law.derivative_on_error else -reading
    state.derivative = law.derivative_decay * state.derivative + law.derivative * (signal - state.previous)
    state.previous = signal
    increment = law.integral * error
    wanted = law.proportional * error + (state.integral + increment) + state.derivative
    if not (
        law.anti_windup and ((wanted > law.high and increment > 0) or (wanted < law.low and increment < 0))
    ):
        state.integral += increment
    return wanted
