"""A system in service, on which whole missions and the measured chain both stand.

A driver decides what happens, and when. `SystemInService` decides what follows from it.

| Module | Its job |
|---|---|
| `plan` | What the scenario expects in service: its demands, proof tests and repair times |
| `events` | What a driver can apply: a fault, a demand and its end, a repair, a proof test |
| `system` | The way in: `apply`, `advance_to`, `snapshot`, going down and restarting |
| `condition` | Which faults are present, and what the maintainers know of them |
| `outage` | How an outage turned out, and which `parts` it reveals |
| `routine` | Which load changes need not be played, from the remembered `passages` |
| `running_loop` | The simulation underneath, beside its fault-free twin |
"""
