"""Faults: their kinds, when they act, and the symptoms that the logic can see."""
