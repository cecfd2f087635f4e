"""The tables of a scenario that need nothing of the simulation, so that any part of it may read them."""
