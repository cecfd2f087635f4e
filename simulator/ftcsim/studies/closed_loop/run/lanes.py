"""Each unit's state over time, worked out from a run's events. A plot draws it as one lane for each unit."""

from dataclasses import dataclass, field

from ftcsim.loop.scenario.scenario import Scenario
from ftcsim.results.run import Stretch, TimelineEvent, UnitState


@dataclass
class _Unit:
    """A unit as the events so far have left it."""

    group: str
    has_standby: bool
    """Whether only one unit of its group is active at a time."""
    state: UnitState
    faults: int = 0
    lane: list[Stretch] = field(default_factory=list)

    def extend_lane(self, now_s: float, end_s: float) -> None:
        """Record that the unit stays as it is now until the end of the run."""
        is_faulty = self.faults > 0
        if self.lane and self.lane[-1]["from_s"] == now_s:  # Of the states in one sample, the last counts.
            self.lane.pop()
        if self.lane:
            last = self.lane[-1]
            if last["state"] == self.state and last["faulty"] == is_faulty:
                last["to_s"] = end_s
                return
            last["to_s"] = now_s
        self.lane.append(Stretch(from_s=now_s, to_s=end_s, state=self.state, faulty=is_faulty))


def lanes(scenario: Scenario, events: list[TimelineEvent], end_s: float) -> dict[str, list[Stretch]]:
    """Return the lane of each core unit, and of each other unit that an event names."""
    units = _units_at_the_start(scenario)
    for unit in units.values():
        unit.extend_lane(0.0, end_s)
    for event in events:
        if "unit" in event:
            _apply(scenario, units, event["event"], event["unit"])
        for unit in units.values():
            unit.extend_lane(event["time_s"], end_s)

    named = {event.get("unit") for event in events}
    return {name: unit.lane for name, unit in units.items() if scenario.units[name].is_core or name in named}


def _units_at_the_start(scenario: Scenario) -> dict[str, _Unit]:
    units = {}
    for name, unit in scenario.units.items():
        group = unit.group
        is_spare = group.has_standby and name != group.names[0]
        units[name] = _Unit(group.name, group.has_standby, "standby" if is_spare else "active")
    return units


def _apply(scenario: Scenario, units: dict[str, _Unit], event: str, name: str) -> None:
    """Change the units as an event at the unit `name` does."""
    unit = units[name]
    if event == "fault":
        unit.faults += 1
    elif event == "cleared":
        unit.faults -= 1
    elif event == "detected":
        unit.state = "isolated"
    elif event == "bypass":
        unit.state = "bypassed"
    elif event in ("repaired", "readmitted"):
        if event == "repaired":
            unit.faults = 0
        unit.state = "standby" if unit.has_standby and _active_peers(units, unit) else "active"
    elif event == "two_primaries":
        unit.state = "active"
    elif event in ("switchover", "one_primary"):
        # In a TMR controller the event names a CPU, and what switches over is the I/O board that it carries.
        successor = units[scenario.hardware.designs[0].carries.get(name, name)]
        for peer in _active_peers(units, successor):
            peer.state = "standby"
        successor.state = "active"


def _active_peers(units: dict[str, _Unit], unit: _Unit) -> list[_Unit]:
    """Return the other units of this unit's group that are active."""
    peers = [other for other in units.values() if other is not unit and other.group == unit.group]
    return [peer for peer in peers if peer.state == "active"]
