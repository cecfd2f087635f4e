"""Functional Mock-up Units (FMUs) for co-simulation, of FMI 2 and 3, as plants and as control laws.

An `archive` is the file, a `library` one private copy of its code, and an `instance` the FMU running in that.
A `bank` holds all the instances of one simulation.
"""
