"""Measuring a chain's transitions, by playing single events on the real logic. No mission is used."""
