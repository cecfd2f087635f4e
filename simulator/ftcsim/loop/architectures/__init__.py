"""The architectures, each in its own folder, and their registry.

Their logic reaches the hardware through `faults.symptoms` alone, and never reads the injector's record. So a
fault is found only if the real logic could have seen it.

| Module | Its job |
|---|---|
| `design` | What an architecture declares about itself |
| `hardware` | One scenario's controller and protection, as numbered units |
| `checks` | Logic that the architectures share |
| `dual`, `standby`, `tmr`, `voted` | The controllers |
| `protection` | The trip systems, which go with any controller |
"""

from ftcsim.loop.architectures import protection
from ftcsim.loop.architectures.dual import architecture as dual
from ftcsim.loop.architectures.protection import devices_design as devices_design
from ftcsim.loop.architectures.protection import votes_needed as votes_needed
from ftcsim.loop.architectures.standby import architecture as standby
from ftcsim.loop.architectures.tmr import architecture as tmr
from ftcsim.loop.architectures.voted import architecture as voted
from ftcsim.loop.faults.kinds import KINDS

CONTROLLERS = {each.name: each for each in (dual.SIMPLEX, dual.DUAL, tmr.TMR, voted.VOTED, standby.STANDBY)}
PROTECTIONS = {each.name: each for each in (protection.TWO_OF_FOUR, protection.K_OF_N)}

ARCHITECTURES = [*CONTROLLERS.values(), *PROTECTIONS.values()]
ALL_KINDS = [*KINDS, *(kind for each in ARCHITECTURES for kind in each.own_kinds if kind not in KINDS)]
