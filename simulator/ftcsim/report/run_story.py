"""A run in a few sentences: what broke, what the logic did about it, and what the process felt.

"Recovered: mlc.A halted at 20 s, and mlc.B took over in the same sample. The speed moved by 0.08%."

Each fault has a sentence, with the responses to it. A trip or a harm may have many causes, so each has a
sentence of its own. The timeline has every event, and the story only those that explain the outcome.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

from ftcsim.report.scales import loops_of, with_unit
from ftcsim.report.stories import story
from ftcsim.report.wording import number, seconds, words
from ftcsim.results.run import RunData, TimelineEvent
from ftcsim.spec.plurals import counted, listed

MISHAPS = {  # by kind of fault, where "had a ... fault" would not read well
    "halt": "halted",
    "stuck": "got stuck",
    "drift": "began to drift",
    "stiction": "began to stick",
    "noise": "became noisy",
    "delay": "began to lag",
    "spike": "gave a spike",
    "bit_flip": "had a flipped bit",
    "state_flip": "had a flipped bit of state",
    "bus_error": "had a bus error",
    "illegal_instruction": "met an illegal instruction",
    "two_faced": "became two-faced",
    "alu": "had an ALU fault",
    "rom": "had a ROM fault",
    "address_bus": "had an address bus fault",
    "ad_timeout": "had an A/D timeout",
    "ad_fault": "had an A/D fault",
    "da_fault": "had a D/A fault",
    "du": "failed dangerously",
    "dd": "failed dangerously",
    "su": "failed toward a trip",
    "sd": "failed toward a trip",
}
DETECTORS = {  # by method, where "the ..." would not read well
    "comparison": "comparison",
    "exception": "an exception",
    "validity": "the validity check",
    "loopback": "the loopback check",
    "flat_line": "the flat-line check",
}
HARMS = ("hazard", "missed_demand", "failed_trip", "deviation", "undecided")  # the gravest first
TURNS = ("trip", "auto")  # the other events that get a sentence of their own
TAKEOVERS = ("switchover", "two_primaries", "one_primary")  # whose unit is not the one with the fault
UNTOLD = ("repaired", "operator", "reset")
MOST_FAULTS = 3  # with more, only the first and the last are told
MOST_RESPONSES = 3  # to one fault
MOST_TURNS = 4
LEAST_PERCENT = 0.001


class Sentence(NamedTuple):
    """A sentence without its full stop, and when it begins."""

    time_s: float
    text: str


@dataclass
class Episode:
    """One fault, which may strike several units at once, and what the logic did about it."""

    time_s: float
    kind: str
    units: list[str]
    responses: list[TimelineEvent] = field(default_factory=list)


def headline(data: RunData) -> str:
    """Return the outcome of a run, and how it came about."""
    episodes, unprompted = _episodes(data["events"])
    sentences = [*_of_faults(data, episodes), *_of_turns(data, unprompted), *_of_harm(data)]
    texts = [sentence.text for sentence in sorted(sentences, key=lambda sentence: sentence.time_s)]
    if not episodes:
        texts.insert(0, "no fault was injected")
    else:
        texts += _of_the_process(data)
    if data["outcome"] == "latent" and all(map(_is_over, episodes)):
        texts.append("A unit's state is still wrong")
    texts += _of_what_follows(data)
    return f"{words(data['outcome']).capitalize()}: {'. '.join(texts)}."


def _episodes(events: list[TimelineEvent]) -> tuple[list[Episode], list[TimelineEvent]]:
    """Return each fault with its responses, and the events that answer no fault."""
    episodes: list[Episode] = []
    unprompted = []
    latest_of: dict[str, Episode] = {}  # by unit, until it is repaired
    current: Episode | None = None  # the one that the last response was to
    for event in events:
        name, unit = event["event"], event.get("unit", "")
        if name == "fault":
            current = latest_of[unit] = _episode_of(event, episodes, latest_of.get(unit))
        elif name == "repaired":
            latest_of.pop(unit, None)
        elif name in (*HARMS, *UNTOLD):
            continue
        elif name in TURNS or current is None or (name == "manual" and "by" not in event):
            unprompted.append(event)
        else:
            if name not in TAKEOVERS:
                current = latest_of.get(unit, current)
            current.responses.append(event)
    return episodes, unprompted


def _episode_of(fault: TimelineEvent, episodes: list[Episode], units_last: Episode | None) -> Episode:
    """Return the episode that a fault belongs to. A new one is added to `episodes`."""
    if units_last and units_last.kind == fault["kind"]:  # an intermittent fault is back
        units_last.responses = [each for each in units_last.responses if each["event"] != "cleared"]
        return units_last
    if episodes and (episodes[-1].time_s, episodes[-1].kind) == (fault["time_s"], fault["kind"]):
        episodes[-1].units.append(fault["unit"])
    else:
        episodes.append(Episode(fault["time_s"], fault["kind"], [fault["unit"]]))
    return episodes[-1]


def _is_over(episode: Episode) -> bool:
    """Return whether a fault has cleared, or its unit has been taken out of service."""
    return any(event.get("unit") in episode.units for event in episode.responses)


def _of_faults(data: RunData, episodes: list[Episode]) -> list[Sentence]:
    if len(episodes) <= MOST_FAULTS:
        return [_of_episode(data, episode) for episode in episodes]
    first, *others, last = episodes
    skipped = Sentence(others[0].time_s, f"{counted(len(others), 'more fault')} followed")
    return [_of_episode(data, first), skipped, _of_episode(data, last)]


def _of_episode(data: RunData, episode: Episode) -> Sentence:
    mishap = MISHAPS.get(episode.kind, f"had a {words(episode.kind)} fault")
    clauses = [f"{listed(episode.units)} {mishap} at {seconds(episode.time_s)}"]
    if not episode.responses:
        fate = "when already out of service" if _was_out_of_service(data, episode) else "undetected"
        return Sentence(episode.time_s, f"{clauses[0]}, {fate}")
    since_s = episode.time_s
    for place, event in enumerate(_worth_telling(episode)):
        clause = _response(data, episode, event)
        if wait_s := event["time_s"] - since_s:
            clause += f" {seconds(wait_s)} later"
        elif place == 0:
            clause += " in the same sample"
        clauses.append(clause + _provoked_by(data, episode, event))
        since_s = event["time_s"]
    return Sentence(episode.time_s, f"{', '.join(clauses[:-1])}, and {clauses[-1]}")


def _was_out_of_service(data: RunData, episode: Episode) -> bool:
    def was_out(unit: str) -> bool:
        stretches = [each for each in data["lanes"].get(unit, []) if each["from_s"] < episode.time_s]
        return bool(stretches) and stretches[-1]["state"] in ("isolated", "bypassed")

    return all(map(was_out, episode.units))


def _worth_telling(episode: Episode) -> list[TimelineEvent]:
    """Return the responses that matter. A takeover, or going to manual, implies that the fault was found."""
    responses = episode.responses
    is_handed_over = any(event["event"] in ("switchover", "manual") for event in responses)
    is_detected = any(event["event"] == "detected" for event in responses)
    told: dict[tuple[str, str], TimelineEvent] = {}
    for event in responses:
        name, unit = event["event"], event.get("unit", "")
        is_implied = name == "detected" and unit in episode.units and is_handed_over
        is_too_late = name == "cleared" and is_detected
        if not (is_implied or is_too_late):
            told.setdefault((name, "" if name == "cleared" else unit), event)
    events = list(told.values())
    return events if len(events) <= MOST_RESPONSES else [*events[: MOST_RESPONSES - 1], events[-1]]


def _response(data: RunData, episode: Episode, event: TimelineEvent) -> str:
    unit = event.get("unit", "")
    earlier = episode.responses[: episode.responses.index(event)]
    has_named_another = any(each["event"] in TAKEOVERS for each in earlier)
    subject = "it" if episode.units == [unit] and not has_named_another else unit
    match event["event"]:
        case "switchover":
            return f"{unit} took over"
        case "cleared":
            return "the fault cleared"
        case "bypass":
            return f"{subject} was bypassed"
        case "manual":
            return f"{_station(event)} went to manual"
        case "readmitted":
            return f"{subject} returned to service"
        case "two_primaries":
            return f"{unit} took control beside the primary"
        case "one_primary":
            return f"{unit} became the only primary"
        case "detected" if not unit:
            return (
                "the detector raised an alarm" if event["by"] == "detector" else "the vote found no majority"
            )
        case "detected" if data["wrong_blames"] and unit not in episode.units:
            return f"the healthy {unit} was wrongly isolated"
        case "detected":
            detector = DETECTORS.get(event["by"], f"the {words(event['by'])}")
            return f"{subject} was isolated by {detector}"
    return story(event)


def _provoked_by(data: RunData, episode: Episode, event: TimelineEvent) -> str:
    """Return words for the last step between a fault and a wrong blame, which is what brought it out."""
    is_wrong_blame = event["event"] == "detected" and event.get("unit") not in (None, *episode.units)
    steps = [step for step in data.get("steps", []) if episode.time_s < step["time_s"] <= event["time_s"]]
    if not (is_wrong_blame and steps):
        return ""
    return f", after the {steps[-1]['step']} step at {seconds(steps[-1]['time_s'])}"


def _station(event: TimelineEvent) -> str:
    return f"loop {event['loop']}" if "loop" in event else "the loop"


def _of_turns(data: RunData, events: list[TimelineEvent]) -> list[Sentence]:
    """Return the sentences of trips, changes of mode and false alarms: the first ones, and the last."""
    first_trips = {event.get("name"): event for event in reversed(events) if event["event"] == "trip"}
    events = [event for event in events if event["event"] != "trip" or event in first_trips.values()]
    if len(events) > MOST_TURNS:
        events = [*events[: MOST_TURNS - 1], events[-1]]
    return [Sentence(event["time_s"], _turn(data, event)) for event in events]


def _turn(data: RunData, event: TimelineEvent) -> str:
    when = f"at {seconds(event['time_s'])}"
    match event["event"]:
        case "trip":
            return _trip(data, event)
        case "auto":
            return f"The operator returned {_station(event)} to automatic {when}"
        case "manual" if "by" not in event:
            return f"The operator put {_station(event)} in manual {when}"
        case "manual":
            return f"{_station(event).capitalize()} went to manual {when}"
        case "switchover":
            return f"{event['unit']} took over {when}"
        case "detected" if "unit" in event:
            return f"A false alarm isolated {event['unit']} {when}"
    return f"At {seconds(event['time_s'])}, {story(event)}"


def _trip(data: RunData, event: TimelineEvent) -> str:
    """Tell a trip's first action. One that does not latch, like a relief valve, may act many times."""
    subject = f"The trip {event['name']} acted" if "name" in event else "The plant tripped"
    text = f"{subject} at {seconds(event['time_s'])}"
    trips = [each for each in data["events"] if each["event"] == "trip"]
    again = sum(each.get("name") == event.get("name") for each in trips) - 1
    if data["outcome"] == "spurious_trip":
        text += ", with no demand"
    elif (
        data["outcome"] != "unsafe" and len(trips) == 1
    ):  # of several, the outcome does not say which had one
        text += ", on a true demand"
    return f"{text}, and {counted(again, 'more time')}" if again else text


def _of_harm(data: RunData) -> list[Sentence]:
    """Return why an unsafe run is unsafe: the gravest harm, and a missed demand that led to it."""
    if data["outcome"] != "unsafe":
        return []
    # Before results had `unsafe_by`, what came after the end of a run counted only if it had tripped.
    later = _later_events(data) if "unsafe_by" in data or _has_tripped(data) else []
    firsts = {event["event"]: event for event in reversed(data["events"] + later)}
    gravest = next(name for name in HARMS if name in firsts)
    told = {gravest, "missed_demand"} & firsts.keys()
    return [
        Sentence(firsts[name]["time_s"], _harm(data, firsts[name], is_later=firsts[name] in later))
        for name in sorted(told, reverse=True)
    ]


def _harm(data: RunData, event: TimelineEvent, is_later: bool) -> str:
    when = f"at {seconds(event['time_s'])}{', after the end of the run' if is_later else ''}"
    match event["event"]:
        case "hazard":
            return f"The plant reached the hazard {event['name']} {when}"
        case "missed_demand":
            if "name" in event:
                return f"The trip {event['name']} failed on demand {when}"
            return f"The protection missed a demand {when}"
        case "failed_trip":
            subject = f"The trip {event['name']}" if "name" in event else "The trip"
            return f"{subject} left the process beyond its level for good"
        case "deviation":
            return f"{_process(data)} left the allowed deviation {when}"
    if "by" in event:
        return f"The outcome is undecided, and so counts as unsafe, for a model stopped {when}"
    return "The outcome is undecided, which counts as unsafe"


def _of_the_process(data: RunData) -> list[str]:
    """Return how far the faults moved the process. After a trip or a harm, that is beside the point."""
    if data["outcome"] == "unsafe" or _has_tripped(data):
        return []
    peak = data["peak_deviation"]
    if peak == 0:
        return [f"{_process(data)} was not disturbed"]
    if _is_the_turbine(data):
        return [f"The speed moved by {_percent(peak)}"]
    share = peak / data["allowed_deviation"]
    if len(loops_of(data)) > 1:
        return [f"The loop that moved most used {_percent(share)} of its allowed deviation"]
    if 100 * share < LEAST_PERCENT:
        return [f"The process moved by {_percent(share)} of what is allowed"]
    moved = with_unit(number(peak, 2), data.get("unit", ""))
    return [f"The process moved by {moved}, which is {_percent(share)} of what is allowed"]


def _of_what_follows(data: RunData) -> list[str]:
    """Return a sentence if a run that ends safe would not stay so."""
    if data["outcome"] == "unsafe" or "later" not in data or data["later"]["outcome"] != "unsafe":
        return []
    harm = next((event for event in _later_events(data) if event["event"] in HARMS), None)
    if harm is None or harm["event"] == "undecided":
        return ["What would follow is undecided"]
    return [f"Left alone, it becomes unsafe at {seconds(harm['time_s'])}"]


def _percent(share: float) -> str:
    return f"less than {LEAST_PERCENT}%" if 100 * share < LEAST_PERCENT else f"{number(100 * share, 2)}%"


def _is_the_turbine(data: RunData) -> bool:
    """Return whether the plant is the default one, whose process is a share of its rated speed."""
    return "plant" in data.get("assumed", {}) and not data.get("unit")


def _process(data: RunData) -> str:
    return "The speed" if _is_the_turbine(data) else "The process"


def _has_tripped(data: RunData) -> bool:
    return any(event["event"] == "trip" for event in data["events"])


def _later_events(data: RunData) -> list[TimelineEvent]:
    return data["later"]["events"] if "later" in data else []
