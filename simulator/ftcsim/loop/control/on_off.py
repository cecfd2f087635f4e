"""An on/off law with hysteresis. The program's integral remembers the last command."""

from ftcsim.jit.kernels import Record, kernel
from ftcsim.loop.scenario.tables.loop_tables import Law


def set_on_off(law: Record, spec: Law) -> None:
    """Make a `LAW` record the on/off law of a [law] table."""
    law.is_own = True
    law.on_side = 1.0 if spec.on == "above" else -1.0
    law.half_band = spec.hysteresis / 2


@kernel
def on_off(law: Record, state: Record, reading: float) -> float:
    """Return the command, which changes only once the reading is outside the band around the setpoint."""
    toward_on = law.on_side * (reading - state.demand)
    if abs(toward_on) >= law.half_band:
        state.integral = law.high if toward_on > 0 else law.low
    return state.integral
