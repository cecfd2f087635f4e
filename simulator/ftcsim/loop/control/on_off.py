"""An on/off law with hysteresis. The program's integral remembers the last command."""

from ftcsim.jit.kernels import Record, kernel
from ftcsim.loop.scenario.tables.loop_tables import Law


def set_on_off(law: Record, spec: Law) -> None:
    law.is_own, law.on_side, law.half_band = True, 1.0 if spec.on == "above" else -1.0, spec.hysteresis / 2


@kernel
def on_off(law: Record, state: Record, reading: float) -> float:
    toward_on = law.on_side * (reading - state.demand)
    if abs(toward_on) >= law.half_band:
        state.integral = law.high if toward_on > 0 else law.low
    return state.integral
