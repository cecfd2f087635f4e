"""The closed loop, over seconds: a plant under control, redundant hardware, its detection logic, and faults.

A `scenario` is turned once into a `blueprint`. A `simulator` holds the state of one simulation, and
`simulation.play` advances it, sample by sample. The `drivers` decide what happens to it, and when.
"""
