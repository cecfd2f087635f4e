"""A system in service, on which whole missions and the measured chain both stand."""
