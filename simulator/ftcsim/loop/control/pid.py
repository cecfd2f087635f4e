"""The PID, by backward differences for the integral and the filtered derivative alike.

With the error e, and x either e or minus the reading, each sample gives

    integral   = integral + ki T e
    derivative = (Tf derivative + kd (x - previous x)) / (Tf + T)
    command    = kp e + integral + derivative

where T is the sample time, and Tf the time constant of the derivative's filter.
"""

from ftcsim.jit.kernels import Record, inline
from ftcsim.loop.scenario.tables.loop_tables import Pid


def set_gains(law: Record, pid: Pid, sample_time: float) -> None:
    """Fill in a `LAW` record from a [pid] table."""
    terms = pid.terms(sample_time)
    law.proportional = terms.proportional
    law.integral = terms.integral
    law.derivative = terms.derivative / (terms.filter_time + sample_time)
    law.derivative_decay = terms.filter_time / (terms.filter_time + sample_time)
    law.derivative_on_error = pid.derivative_on == "error"
    law.anti_windup = pid.anti_windup
    law.bumpless = pid.bumpless
    law.low, law.high = pid.limits
    law.is_own = bool(pid.law)


@inline
def pid(law: Record, state: Record, reading: float) -> float:
    """Advance a program's state by one sample, and return the command before it is limited."""
    error = state.demand - reading
    signal = error if law.derivative_on_error else -reading
    state.derivative = law.derivative_decay * state.derivative + law.derivative * (signal - state.previous)
    state.previous = signal
    increment = law.integral * error
    wanted = law.proportional * error + (state.integral + increment) + state.derivative
    winds_up = (wanted > law.high and increment > 0) or (wanted < law.low and increment < 0)
    if not (winds_up and law.anti_windup):
        state.integral += increment
    return wanted
