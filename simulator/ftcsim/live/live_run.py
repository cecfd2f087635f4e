"""One controller's run on the live page, with a record of what was done to it.

Each action is an entry of [[steps]], [[repairs]] or [[faults]]. It is read and scheduled just as a file's
entry is, which is why the saved scenario repeats the run to the bit.
"""

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

import tomli_w

from ftcsim.errors import TooBigError
from ftcsim.live.menu import menu
from ftcsim.live.messages import Frame, Judgement, Opening
from ftcsim.loop.blueprint import Blueprint
from ftcsim.loop.drivers.run import Stepper
from ftcsim.loop.scenario.events import Fault, Repair, Step
from ftcsim.loop.scenario.scenario import Scenario
from ftcsim.loop.scenario.writing import Tables, read_like, tables_of
from ftcsim.report.screen.samples import thinned
from ftcsim.report.screen.stage import stage
from ftcsim.report.screen.story import Story, tell
from ftcsim.report.wording import words
from ftcsim.spec import limits
from ftcsim.spec.reading.fields import plain
from ftcsim.studies.closed_loop.run import trace
from ftcsim.studies.closed_loop.run.lanes import lanes
from ftcsim.studies.closed_loop.run.setting import setting
from ftcsim.studies.closed_loop.run.steps import steps_in

Script = Literal["steps", "repairs", "faults"]

SCRIPTS: dict[Script, type[Step | Repair | Fault]] = {"steps": Step, "repairs": Repair, "faults": Fault}
WHOLE_UP_TO = 8  # samples in a frame. A longer one is thinned
MOST_LINES = 500  # of the timeline, and phases of one box, that the page gets
REASONS = {  # for each outcome, or for its cause where it can have several
    "nominal": "no fault has struck",
    "recovered": "each fault was isolated or masked",
    "latent": "a fault has not been found",
    "fail_safe": "it went to manual",
    "safe_trip": "it tripped on a true demand",
    "spurious_trip": "it tripped with no demand",
    "unsafe": "played on, the trip does not save it",
    "hazard": "it reached a hazard",
    "failed_on_demand": "the trip failed on demand",
    "deviation": "it left the allowed deviation",
    "undecided": "the plant cannot be followed",
}


class Entry(NamedTuple):
    """An entry of [[steps]], [[repairs]] or [[faults]]."""

    script: Script
    sample: int
    keys: Mapping[str, Any]
    """As a file gives them, apart from the time."""
    read: Step | Repair | Fault


class LiveRun:
    """A run that goes on for as long as it is played, and keeps no trace."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.blueprint = Blueprint(scenario, limits.FAULTS)
        self.stepper = Stepper(self.blueprint, scenario.seed, is_brief=False)
        self.entries = entries_of(scenario)
        self._setting = setting(self.blueprint)
        self._valves = [f"valve{loop.suffix}" for loop in self.blueprint.loops]  # Any may yet be struck.
        self._told: object = None  # how far the run had come when its story was last sent

    def opening(self) -> Opening:
        """Return what the page needs to lay this run out."""
        diagrams = [self._setting["diagram"], *self._setting["further_diagrams"]]
        columns = trace.columns(self.blueprint, self.stepper.recording, self._valves)
        return Opening(
            controller=self.scenario.controller,
            stage=stage(self._setting, diagrams, columns),
            menu=menu(self.blueprint),
        )

    def checked(self, script: Script, keys: Mapping[str, Any]) -> Entry:
        """Return an entry for the next sample, or raise an `InputError` if a file could not have it."""
        read = self.scenario.read_table(SCRIPTS[script], {"at": "0 s", **keys}, script)
        if isinstance(read, Step) and read.loop > len(self.blueprint.loops):
            raise TooBigError(f"there is no loop {read.loop}; the last is {len(self.blueprint.loops)}")
        if isinstance(read, Fault) and len(self.stepper.faults) >= limits.FAULTS:
            raise TooBigError(
                f"a scenario has at most {limits.FAULTS} faults; save this one, and start again"
            )
        return Entry(script, self.stepper.now, keys, read)

    def schedule(self, entry: Entry) -> None:
        """Let an entry happen at its sample."""
        self.entries.append(entry)
        stepper = self.stepper
        if isinstance(entry.read, Step):
            stepper.schedule(entry.sample, self.blueprint.steps([entry.read])[0])
        elif isinstance(entry.read, Repair):
            stepper.schedule(entry.sample, entry.read)
        else:
            stepper.faults.append(entry.read)
            stepper.schedule(entry.sample, len(stepper.faults) - 1)

    def play(self, samples: int) -> Frame:
        """Play some samples, and return what is new."""
        stepper = self.stepper
        stepper.check_can_go_on()
        events_before = len(stepper.events)
        stepper.play(stepper.now + samples)
        recording = stepper.take_recording()
        columns = trace.columns(self.blueprint, recording, self._valves)
        dissent = trace.dissent(self.blueprint, recording)

        first_sample = recording.first_sample
        times_s = [event["time_s"] for event in stepper.events[events_before:]]
        times_s += [
            self.scenario.seconds(each.sample) for each in stepper.journal if each.sample >= first_sample
        ]
        stretches = samples if samples <= WHOLE_UP_TO else 1
        frame = Frame(samples=thinned(columns, dissent, times_s, stretches, near_events=3))

        progress = len(stepper.events), len(stepper.journal), stepper.outcome
        if progress != self._told:
            self._told = progress
            frame["story"] = self._story()
            frame["judgement"] = self._judgement()
        return frame

    def _story(self) -> Story:
        scenario = self.scenario
        events = self.stepper.events
        unit_lanes = lanes(scenario, events, end_s=scenario.seconds(self.stepper.now))
        story = tell(self._setting, events, steps_in(scenario, self.stepper.journal), unit_lanes)
        phases = {name: changes[-MOST_LINES:] for name, changes in story["phases"].items()}
        return Story(timeline=story["timeline"][-MOST_LINES:], phases=phases)

    def _judgement(self) -> Judgement:
        outcome = self.stepper.judged_outcome()
        cause = outcome
        if outcome == "unsafe":
            cause = self.stepper.pair.unsafe_by or outcome  # There is none yet where a trip is going to fail.
        elif outcome == "fail_safe" and self.stepper.pair.sim.record.judge.was_demand:
            cause = "safe_trip"
        return Judgement(outcome=outcome, words=f"So far {words(outcome)}: {REASONS[cause]}.")

    def as_file(self) -> str:
        """Return a scenario that repeats this run, up to the last sample that was played."""
        scenario = self.scenario
        tables = tables_of(scenario)
        tables["title"] = f"{scenario.name} (live)"
        tables["description"] = "Saved from ftcsim live."
        tables["duration"] = scenario.time_text(max(self.stepper.now - 1, 1))
        for script in SCRIPTS:
            tables.pop(script, None)
            if past := self._past(script):
                tables[script] = past
        self._keep_the_spans(tables)
        return tomli_w.dumps(tables)

    def _past(self, script: Script) -> list[Tables]:
        """Return the entries of a script whose times have come, as a file gives them."""
        tables = []
        for number, entry in enumerate(each for each in self.entries if each.script == script):
            if entry.sample >= self.stepper.now:
                continue
            table = {"at": self.scenario.time_text(entry.sample), **entry.keys}
            fault = entry.read
            if isinstance(fault, Fault) and self.scenario.targets[fault.target].kinds[fault.kind].is_tested:
                # That was drawn by the fault's number, which changes where a fault before it is left out.
                table["self_test_finds"] = self.stepper.is_findable(number)
            tables.append(table)
        return tables

    def _keep_the_spans(self, tables: Tables) -> None:
        """State each span that the new setpoints would change, and with it the tolerances and the faults."""
        saved_loops = read_like(self.scenario, tables).control_loops
        for loop, saved in zip(self.blueprint.loops, saved_loops, strict=True):
            if saved.span != loop.span:
                holder = tables["loops"][loop.number] if self.scenario.loops else tables
                holder["span"] = loop.span


def entries_of(scenario: Scenario) -> list[Entry]:
    """Return a scenario's own steps, repairs and faults."""
    tables = tables_of(scenario)
    entries = []
    for script in SCRIPTS:
        for table, read in zip(tables.get(script, []), getattr(scenario, script), strict=True):
            keys = {plain(key): value for key, value in table.items() if plain(key) != "at"}
            entries.append(Entry(script, scenario.sample(read.at), keys, read))
    return entries
