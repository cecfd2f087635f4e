"""The control law that every processor runs: the load limiter if there is one, then PID or the user's own."""

from ftcsim.compute.jit import Record, inline, kernel, rare
from ftcsim.compute.machine import call_python


@inline
def clamp(value: float, low: float, high: float) -> float:
    """NaN passes through, for the checks downstream to find."""
    return high if value > high else low if value < low else value


@inline
def control(rig: Record, processor: int, reading: float) -> float:
    law, state = rig.law, rig.pids[processor]
    state.demand = (
        _limited_demand(law, state.demand, rig.setpoint, reading) if law.has_limiter else rig.setpoint
    )
    if rig.law_callback:
        return _own_law(rig, processor, reading)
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
    return clamp(wanted, law.low, law.high)


@kernel
def start_from_valve(rig: Record, processor: int) -> None:
    """So that the law carries on from where the valve is. A law with no integral keeps its bias."""
    law, state = rig.law, rig.pids[processor]
    state.demand = rig.process if law.has_limiter else rig.setpoint
    error = state.demand - rig.process
    state.integral, state.derivative, state.previous = rig.wiring.terminal, 0.0, 0.0
    for index in range(len(state.more)):
        state.more[index] = 0.0
    if not rig.law_callback:
        state.previous = error if law.derivative_on_error else -rig.process
        state.integral = state.integral - law.proportional * error if law.integral else rig.plant.rest_command


@kernel
def pid_distance(rig: Record, pid: Record, other: Record) -> float:
    """Between two states of the law, as a share of the signals' spans."""
    commands = abs(pid.integral - other.integral) + abs(pid.derivative - other.derivative)
    for index in range(len(pid.more)):
        commands += abs(pid.more[index] - other.more[index])
    readings = abs(pid.previous - other.previous) + abs(pid.demand - other.demand)
    return commands / (rig.law.high - rig.law.low) + readings / rig.process_span


@rare
def _limited_demand(law: Record, demand: float, request: float, reading: float) -> float:
    """Ramp toward the request. Between the limit and the trip setpoint, runback takes over in proportion."""
    closeness = clamp((reading - law.limit) / (law.trip - law.limit), 0.0, 1.0)
    fastest_rise = law.ramp * (1 - closeness) - law.runback * closeness
    return demand + clamp(request - demand, min(-law.ramp, fastest_rise), fastest_rise)


@rare
def _own_law(rig: Record, processor: int, reading: float) -> float:
    wanted = call_python(rig.law_callback, processor, rig.pids[processor].demand, reading)
    return clamp(wanted, rig.law.low, rig.law.high)
