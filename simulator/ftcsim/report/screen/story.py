"""What happens on the screen: the timeline, and the phases that each box of the diagram goes through."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import Literal, NamedTuple, TypedDict

from ftcsim.report.scales import loops_of, with_unit
from ftcsim.report.screen.stage import trips_of
from ftcsim.report.stories import Entry, in_order, name_of, story
from ftcsim.report.wording import words
from ftcsim.results.run import RunSetting, Stretch, TimelineEvent, TimelineStep, TripSetting

Look = Literal["plain", "active", "standby", "faulty", "isolated", "manual", "alarm"]
Tone = Literal["step", "fault", "response", "harm"]

HARMS = ("deviation", "missed_demand", "hazard", "failed_trip", "undecided", "two_primaries")


class Line(TypedDict):
    """A line of the timeline."""

    time_s: float
    name: str
    """Of the event or the step."""
    tone: Tone
    text: str


class Phase(NamedTuple):
    """How a box is shown, from some time on."""

    look: Look
    state: str
    """In words."""
    tag: str = ""
    """What the logic cannot know: the unit's fault, or that it was isolated though healthy."""
    carries: bool = True
    """Whether the wires that need it carry a signal."""


class Change(NamedTuple):
    """The start of a phase."""

    from_s: float
    phase: Phase


class Story(TypedDict):
    """All that has happened."""

    timeline: list[Line]
    phases: dict[str, list[Change]]
    """By the name of the box. One that has none is in service and healthy throughout."""


STATION = {  # by the event that begins the phase
    "auto": Phase("plain", "automatic"),
    "manual": Phase("manual", "MANUAL"),
    "operator": Phase("manual", "MANUAL, by hand"),
}


def tell(
    setting: RunSetting,
    events: Sequence[TimelineEvent],
    steps: Sequence[TimelineStep],
    lanes: Mapping[str, list[Stretch]],
) -> Story:
    """Return the story of a run so far."""
    suffixes = [scale["suffix"] for scale in loops_of(setting)]
    phases = {unit: list(_of_a_unit(unit, lane, events)) for unit, lane in lanes.items()}
    for number, suffix in enumerate(suffixes, 1):
        own_events = [event for event in events if event.get("loop", 1) == number]
        station = list(_of_the_station(own_events))
        phases[f"station{suffix}"] = station
        phases[f"automatic{suffix}"] = [
            Change(from_s, Phase("plain", "", carries=phase == STATION["auto"])) for from_s, phase in station
        ]
        runaways = [step for step in steps if step["step"] == "runaway" and step.get("loop", 1) == number]
        valve = f"valve{suffix}.A"
        phases[valve] = list(_of_a_valve(phases.get(valve, []), runaways))
    phases["plant"] = list(_of_the_plant(events))
    units = {f"process{scale['suffix']}": scale["unit"] for scale in loops_of(setting)}
    for trip in trips_of(setting):
        phases[trip["box"]] = list(_of_a_trip(trip, units.get(trip["signal"], ""), events))
    return Story(
        timeline=[_line(entry) for entry in in_order(events, steps)],
        phases={name: _without_repeats(changes) for name, changes in phases.items()},
    )


def _without_repeats(changes: list[Change]) -> list[Change]:
    return [next(alike) for _, alike in groupby(changes, key=lambda change: change.phase)]


def _line(entry: Entry) -> Line:
    name = name_of(entry)
    tone: Tone = "response"
    if "step" in entry:
        tone = "step"
    elif name == "fault":
        tone = "fault"
    elif name in HARMS:
        tone = "harm"
    return Line(time_s=entry["time_s"], name=name, tone=tone, text=story(entry))


def _of_a_unit(unit: str, lane: list[Stretch], events: Sequence[TimelineEvent]) -> Iterator[Change]:
    """Yield a change for each stretch of a unit's lane, and for each fault that comes or goes within one."""
    kinds_from = _faults_over_time(unit, events)
    stretches = {stretch["from_s"]: stretch for stretch in lane}
    stretch = lane[0]
    kinds: list[str] = []
    for from_s in sorted({*stretches, *kinds_from}):
        stretch = stretches.get(from_s, stretch)
        kinds = kinds_from.get(from_s, kinds)
        state = stretch["state"]
        tag = ", ".join(map(words, kinds))
        look: Look
        if state in ("isolated", "bypassed"):
            look = "isolated"
            tag = tag or "healthy"
        elif stretch["faulty"]:
            look = "faulty"
        else:
            look = "standby" if state == "standby" else "active"
        yield Change(from_s, Phase(look, state, tag, carries=state == "active"))


def _faults_over_time(unit: str, events: Sequence[TimelineEvent]) -> dict[float, list[str]]:
    """Return the kinds of a unit's faults, from each time at which they change."""
    kinds: list[str] = []
    kinds_from: dict[float, list[str]] = {}
    for event in events:
        if event.get("unit") != unit:
            continue
        if event["event"] == "fault":
            kinds.append(event["kind"])
        elif event["event"] == "cleared" and event["kind"] in kinds:
            kinds.remove(event["kind"])
        elif event["event"] == "repaired":
            kinds.clear()
        kinds_from[event["time_s"]] = kinds.copy()
    return kinds_from


def _of_the_station(events: Sequence[TimelineEvent]) -> Iterator[Change]:
    yield Change(0.0, STATION["auto"])
    for event in events:
        if event["event"] in STATION:
            yield Change(event["time_s"], STATION[event["event"]])


def _of_a_valve(as_a_unit: list[Change], runaways: Sequence[TimelineStep]) -> Iterator[Change]:
    """Yield a valve's changes. It moves the plant whatever its state, and a runaway hides all else."""
    phases = dict(as_a_unit)
    is_running_away_from = {step["time_s"]: bool(step["value"]) for step in runaways}
    phase = Phase("active", "active")
    is_running_away = False
    for from_s in sorted({0.0, *phases, *is_running_away_from}):
        phase = phases.get(from_s, phase)
        is_running_away = is_running_away_from.get(from_s, is_running_away)
        if is_running_away:
            yield Change(from_s, Phase("faulty", phase.state, "runaway"))
        else:
            yield Change(from_s, phase._replace(carries=True))


def _of_the_plant(events: Sequence[TimelineEvent]) -> Iterator[Change]:
    """Yield the plant's changes. It keeps the mark of the last hazard, or else of a deviation."""
    yield Change(0.0, Phase("plain", ""))
    has_reached_a_hazard = False
    for event in events:
        if event["event"] == "hazard":
            has_reached_a_hazard = True
            yield Change(event["time_s"], Phase("alarm", "", f"reached the hazard {event['name']}"))
        elif event["event"] == "deviation" and not has_reached_a_hazard:
            yield Change(event["time_s"], Phase("alarm", "", "left the allowed deviation"))


def _of_a_trip(trip: TripSetting, unit: str, events: Sequence[TimelineEvent]) -> Iterator[Change]:
    """Yield a trip's changes. It keeps the mark of a demand that it has missed."""
    sides = {"above": trip["above"], "below": trip["below"]}
    levels = " or ".join(f"{side} {level:g}" for side, level in sides.items() if level is not None)
    armed = Phase("plain", f"trips {with_unit(levels, unit)}", carries=False)
    phase = armed
    has_missed = False
    yield Change(0.0, phase)
    for event in events:
        if event.get("name", "") != trip["name"] or event["event"] not in ("trip", "reset", "missed_demand"):
            continue
        if event["event"] == "missed_demand":
            has_missed = True
        else:
            phase = Phase("manual", "TRIPPED") if event["event"] == "trip" else armed
        yield Change(
            event["time_s"], phase._replace(look="alarm", tag="missed a demand") if has_missed else phase
        )
