"""The result of one closed-loop run, or of a campaign's trial that is played again."""

from typing import Literal, NotRequired

from typing_extensions import TypedDict

from ftcsim.results.closed_loop import Assumptions, Scales
from ftcsim.results.common import Heading, Remarks

UnitState = Literal["active", "standby", "isolated", "bypassed"]
DiagramRole = Literal["unit", "voter", "part", "station", "plant", "trip", "group", "channel", "chip"]
PROTECTION_BOX = "breakers"  # in a diagram, the box that says whether a [protection] has tripped
ExpectedValue = str | float | list[str] | None
"""A name, a deviation or a list of events, as the key of [expect] has it."""


class TimelineEvent(TypedDict):
    """One thing that happened in a run."""

    time_s: float
    """When it happened."""
    event: str
    """What happened, such as "fault", "detected" or "switchover"."""
    unit: NotRequired[str]
    """The unit to which it happened."""
    by: NotRequired[str]
    """The method of detection that brought it about. For "undecided", "stopped_model" if that is why."""
    kind: NotRequired[str]
    """The kind of the fault that struck or cleared."""
    name: NotRequired[str]
    """The name of the hazard that was reached."""
    loop: NotRequired[int]
    """Where there are several loops, the one in which it happened, counted from 1."""


class TimelineStep(TypedDict):
    """A change that was made to the loop from outside."""

    time_s: float
    """When it was made."""
    step: str
    """What changed: setpoint, load or runaway."""
    value: float
    """The new value. For a runaway, 1 is its start and 0 its end."""
    loop: NotRequired[int]
    """Where there are several loops, the one whose setpoint or valve it is, counted from 1."""


class Span(TypedDict):
    """Some samples on end."""

    first_s: float
    """The time of the first."""
    last_s: float
    """The time of the last."""


class HazardLimit(TypedDict):
    """A limit from the scenario's [hazards], past which a run is unsafe."""

    signal: str
    """The column of the trace to which it applies."""
    is_above: bool
    """True if the hazard lies above `level`, and false if below."""
    level: float
    """The limit, in the signal's own unit."""


class Later(TypedDict):
    """What would follow the end of a run, if nothing more were done to the loop."""

    outcome: str
    """The outcome in the end."""
    events: list[TimelineEvent]
    """The events after the end of the run."""


class StepResponse(TypedDict):
    """How the fault-free loop answers a step of its setpoint. Times count from the step."""

    overshoot: float
    """How far the process passes its final value, as a share of its whole move."""
    peak_time_s: float
    """When it is furthest in the direction of the move."""
    settling_time_s: float | None
    """From when it stays within 2% of the move from its final value. None if not within the run."""
    final_value: NotRequired[float | None]
    """Where it comes to rest. None if it never does. Release 0.1.0 stored none."""
    offset: NotRequired[float | None]
    """The setpoint less the final value. None if it never comes to rest. Release 0.1.0 stored none."""


class Timing(TypedDict):
    """One detection after a fault, and any takeover that followed. Both times count from the fault."""

    unit: str | None
    """The unit that was isolated. None for an alarm that blames no one unit."""
    by: str
    """The method of detection."""
    fault_s: float
    """When that unit's fault struck; or the latest fault, if it had none."""
    time_to_detect_s: float
    """From the fault to the detection."""
    taken_over_by: str | None
    """The unit that took its place, if one did."""
    time_to_take_over_s: float | None
    """From the fault to that takeover."""
    command_bump: float | None
    """The jump of the command at that takeover, on the scale of the first loop's valve."""
    process_bump: float
    """The peak deviation from the fault-free run, from this fault to the next one or the end of the run."""


class Expectation(TypedDict):
    """One key of the scenario's [expect], beside what the run gave."""

    key: str
    """The key: outcome, detected, by, events or peak_deviation."""
    expected: ExpectedValue
    """What the scenario expects."""
    found: ExpectedValue
    """What the run gave. None where nothing was detected."""
    holds: bool
    """Whether the run meets the expectation."""


class Stretch(TypedDict):
    """A stretch of time in which a unit's state and health do not change."""

    from_s: float
    """When it begins."""
    to_s: float
    """When it ends."""
    state: UnitState
    """What the logic has made of the unit."""
    faulty: bool
    """Whether the unit has a fault in truth, which the logic may not know."""


class DiagramNode(TypedDict):
    """A box in the diagram of the architecture."""

    name: str
    """The unit or the part that it stands for."""
    title: str
    """The text in the box."""
    x: int
    """The distance of its centre from the left edge."""
    y: int
    """The distance of its centre from the top edge."""
    size: NotRequired[list[int]]
    """Its width and its height. Older results lack this and the fields below."""
    role: NotRequired[DiagramRole]
    """What it is. A group is a card, on which each unit is a channel of a trip, or else a chip."""
    signal: NotRequired[str]
    """The column of the trace that has its value, if the trace has such a column."""
    votes: NotRequired[dict[str, str]]
    """For a voter, the units that vote in it, each with its column of the trace."""


class DiagramWire(TypedDict):
    """A wire between two boxes of the diagram."""

    needs: str
    """What must be active for it to carry the signal, with spaces between. Its ends come first.

    Beside boxes it may name "automatic", or "automatic2" and so on: that loop must not be in manual. A
    trip is active once it has tripped, and "!" before a name asks for the opposite.
    """
    path: str
    """Its course, as an SVG path."""


class RunDiagram(TypedDict):
    """The block diagram of one loop, in the units of an SVG picture."""

    width: int
    """The width of the picture."""
    height: int
    """The height of the picture."""
    box: list[int]
    """The width and the height of a box that has no size of its own."""
    nodes: list[DiagramNode]
    """The boxes."""
    wires: list[DiagramWire]
    """The wires."""


class TripSetting(TypedDict):
    """One of the scenario's [trips]."""

    name: str
    """Its name, which its events have too."""
    box: str
    """The name of its box in a diagram."""
    signal: str
    """The column of the trace that it watches."""
    above: float | None
    """The level above which it trips, if there is one."""
    below: float | None
    """The level below which it trips, if there is one."""
    sensors: list[str]
    """The columns of its own sensors."""
    travels: list[str]
    """The columns of its own groups of valves, each of which holds that group's travel."""


class RunSetting(Scales):
    """What is known of a run before it is played: its limits and its hardware."""

    trip_above: float | None
    """The level above which the protection trips, if there is one."""
    trip_below: NotRequired[float | None]
    """The level below which the protection trips, if there is one. Release 0.1.0 stored none."""
    watched: NotRequired[str | None]
    """The column of the trace that the protection watches, if there is one. Release 0.1.0 stored none."""
    trips: NotRequired[list[TripSetting]]
    """The scenario's [trips]. Its [protection] is not among them. Older results lack it."""
    hazards: NotRequired[dict[str, HazardLimit]]
    """The scenario's hazards, by name. Release 0.1.0 stored none."""
    diagram: NotRequired[RunDiagram]
    """The block diagram of the first loop. Release 0.1.0 stored none."""
    further_diagrams: NotRequired[list[RunDiagram]]
    """Those of the other loops. Older results lack them."""


class TripMargin(TypedDict):
    """One trip, on its own, against one demand. Times are from when the process passes its level."""

    demand: str
    """The name of one of the mission's demands, played with no fault; or "this run", with its faults."""
    trip: str
    """The trip's name."""
    hazard: str | None
    """The first that the demand reaches with no trip at all, if any."""
    safety_time_s: float
    """The time that the scenario allows the trip."""
    time_to_hazard_s: float | None
    """To that hazard: the process safety time."""
    time_to_safe_s: float | None
    """Until all the trip's valves have arrived. None if they never do."""
    margin_s: float | None
    """The first of those two times less the second."""
    room: float | None
    """How far the trip keeps the process from the hazard, in that signal's units. Negative beyond it."""


class RunFindings(Remarks, Assumptions, RunSetting):
    """What one run found."""

    description: str
    """The scenario's description."""
    margins: NotRequired[list[TripMargin]]
    """With [trips]: a row for each demand, and each trip whose level that passes."""
    controller: str
    """The controller's architecture, such as "dual"."""
    seed: int
    """The seed of the random numbers."""
    outcome: str
    """nominal, recovered, latent, fail_safe, spurious_trip or unsafe."""
    unsafe_by: NotRequired[str | None]
    """hazard, failed_on_demand, deviation or undecided. None unless unsafe. Releases before 0.3.0 lack it."""
    peak_deviation: float
    """The largest distance of the process value from that of the same run with no faults."""
    later: NotRequired[Later]
    """What would follow the end of the run. Release 0.1.0 stored none."""
    stable: bool | None
    """Whether the loop is stable with no fault. None where that cannot be worked out."""
    settled: bool
    """Whether the fault-free run has settled by its end."""
    wrong_blames: int
    """How many times a healthy unit was isolated after a fault."""
    false_alarms: int
    """How many times a unit was isolated before any fault."""
    events: list[TimelineEvent]
    """What happened, in order."""
    steps: NotRequired[list[TimelineStep]]
    """The changes of setpoint, load and runaway, in order. Older results lack it."""
    dissent: NotRequired[dict[str, list[Span]]]
    """When each unit stood apart in a vote of the controller, or voted to trip.

    A processor has the name of its column in the trace, for it votes in each loop. Older results
    lack it.
    """
    timings: NotRequired[list[Timing]]
    """Each detection after a fault, with its takeover and its bump. Older results lack it."""
    response: StepResponse | None
    """The fault-free step response, where the scenario is a single step of a setpoint."""
    expectations: list[Expectation]
    """The scenario's own checks."""
    lanes: dict[str, list[Stretch]]
    """The state over time of each core unit, and of each other unit that an event names."""
    trace: dict[str, list[float | None]]
    """The signals by name, with a value for each sample. None stands for a value that is not finite."""
    trial: NotRequired[int]
    """For a replay, the number of the campaign's trial, counted from 0."""
    scenario: NotRequired[str | None]
    """For a replay, a scenario file with only the faults that matter. None if it needs a Python function."""


class TitledRun(RunFindings):
    """The findings of a run whose scenario a campaign or a search made up, and gave a title."""

    title: str
    """The title of that scenario."""


class RunData(Heading, RunFindings):
    """The result of `run`, `replay` or `Simulation.result`."""

    kind: Literal["run"]
    """The kind of result."""
