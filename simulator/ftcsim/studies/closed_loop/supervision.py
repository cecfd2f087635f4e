"""Notes on the timers that a scenario adds to its controller, where they do less than it may seem."""

from collections.abc import Iterator

from ftcsim.loop.blueprint import Blueprint

SAME_TIME = 1e-6  # of a sample


def notes(blueprint: Blueprint) -> Iterator[str]:
    """Say where a timer has no effect, or is rounded up to whole samples."""
    scenario = blueprint.scenario
    detection = scenario.detection
    if detection.switchover_time and "switchover_time" not in scenario.hardware.designs[0].keys:
        yield "detection.switchover_time has no effect, as no processor of this controller takes over."
    for key, seconds in detection.waits.items():
        played_s = scenario.seconds(scenario.sample(seconds))
        if played_s - seconds > SAME_TIME * scenario.sample_time:
            yield f"detection.{key} is rounded up to {played_s:g} s, which is a whole number of samples."
