"""What the player on a run's page shows. templates/player.html lays it out, and player.js moves it."""

from typing import TypedDict

import numpy as np

from ftcsim.loop.scenario.tables.loop_tables import Protection
from ftcsim.report.stories import story
from ftcsim.results.run import RunData, RunDiagram, Stretch, TimelineEvent

STEPS = 600  # of the slider, at most, apart from those for events


class PlayerEvent(TypedDict):
    """An event as the player tells it."""

    time_s: float
    event: str
    """Its name. Empty for an event of a later loop, which must not change the first loop's diagram."""
    text: str


class PlayerRun(TypedDict):
    """A run, cut down to the samples at which the slider stops."""

    time: list[float]
    process: list[float | None]
    command: list[float | None]
    lanes: dict[str, list[Stretch]]
    events: list[PlayerEvent]
    levels: list[str]
    """The trip levels and hazards, in words."""


class Player(TypedDict):
    """The player's picture, and the run that it shows there."""

    diagram: RunDiagram
    run: PlayerRun


def player(data: RunData) -> Player:
    """Return the player of a run."""
    times = _times_by_sample(data)
    trace = data["trace"]
    run = PlayerRun(
        time=list(times.values()),
        process=[_rounded(trace["process"][sample]) for sample in times],
        command=[_rounded(trace["command"][sample]) for sample in times],
        lanes=data["lanes"],
        events=[_told(event) for event in data["events"]],
        levels=_levels(data),
    )
    return Player(diagram=data.get("diagram") or _first_release_diagram(data), run=run)


def _times_by_sample(data: RunData) -> dict[int, float]:
    """Return the slider's stops in order: evenly spaced samples, the last one, and each that has an event."""
    all_times = np.array(data["trace"]["time_s"], float)
    count = len(all_times)
    evenly_spaced = range(0, count, count // STEPS + 1)
    times = {sample: float(all_times[sample]) for sample in (*evenly_spaced, count - 1)}
    for event in data["events"]:
        nearest = int(np.abs(all_times - event["time_s"]).argmin())
        times[nearest] = event["time_s"]  # to the last bit, for the script looks the event's time up
    return dict(sorted(times.items()))


def _rounded(value: float | None) -> float | None:
    return None if value is None else float(f"{value:.5g}")


def _told(event: TimelineEvent) -> PlayerEvent:
    is_in_the_diagram = event.get("loop", 1) == 1
    name = event["event"] if is_in_the_diagram else ""
    return PlayerEvent(time_s=event["time_s"], event=name, text=story(event))


def _levels(data: RunData) -> list[str]:
    trip_levels = {"above": data["trip_above"], "below": data.get("trip_below")}
    trips = [f"{side} {level:g}" for side, level in trip_levels.items() if level is not None]
    lines = [f"Trip: {' or '.join(trips)}"] if trips else []
    for name, hazard in data.get("hazards", {}).items():
        side = "above" if hazard["is_above"] else "below"
        lines.append(f"Hazard {name}: {hazard['signal']} {side} {hazard['level']:g}")
    return lines


def _first_release_diagram(data: RunData) -> RunDiagram:
    """Draw the diagram of a result from release 0.1.0, which stored none."""
    # These load numba, which other pages do without.
    from ftcsim.loop.architectures.design import Choices
    from ftcsim.loop.architectures.hardware import hardware
    from ftcsim.studies.closed_loop.run.diagram import diagram

    protection = None if data["trip_above"] is None else Protection.model_construct()
    return diagram(hardware(Choices(data["controller"], protection=protection)))
