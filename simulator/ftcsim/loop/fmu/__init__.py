"""Functional Mock-up Units (FMUs) for co-simulation, of FMI 2 and 3, as plants and as control laws.

| Module | What it holds |
|---|---|
| `archive` | The file, unpacked |
| `description` | What the file says of itself: its variables, its abilities and its default experiment |
| `timing` | When an FMU starts and stops, and the steps that it takes |
| `units` | Whether two spellings are the same unit |
| `copies` | Private copies of its libraries, which keep the instances apart |
| `library` | One such copy, loaded, and the calls into it |
| `messages` | What an FMU logs, made fit to show |
| `instance` | The FMU, running in a library |
| `independence` | A test that its instances do not affect each other |
| `bank` | All the instances of one simulation |
"""
