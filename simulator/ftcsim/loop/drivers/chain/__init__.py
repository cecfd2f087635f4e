"""Measuring a chain's transitions, by playing single events on the real logic. No mission is used.

| Module | Its job |
|---|---|
| `states` | The chain's states, and which of them a system in service is in |
| `triggers` | The events that lead out of a state |
| `plays` | Playing one event until it is decided |
| `batch` | Choosing what to play, and weighting the results |
| `tally` | What the batches found |
"""
