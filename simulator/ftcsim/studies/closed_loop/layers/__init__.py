"""The trips as layers of protection: does each one act in time, and does the hazard come as PFDavg says?

| Module | Its job |
|---|---|
| `races` | Plays a demand with no trip, and then with each trip alone, to see which gets there first |
| `margins` | What a run reports of those races |
| `study` | What a mission reports: each trip's figures, and the table of layers |
| `reasons` | Why a simulated hazard frequency differs from the demand's rate times the PFDavg |
"""
