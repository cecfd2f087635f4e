"""Years of operation. SimPy brings faults, repairs, proof tests and demands; the real logic decides."""

import math
import random
from collections.abc import Callable, Generator
from dataclasses import dataclass, field
from typing import Any

import simpy

from ftcsim.loop.drivers.bench import Bench
from ftcsim.loop.drivers.mix import draw_one
from ftcsim.loop.rig import Entry
from ftcsim.loop.state import FRAME
from ftcsim.spec.outcomes import OUTCOMES, Event, Outcome

Process = Generator[simpy.Event, Any, None]
Troubles = list[tuple[str, str, str, bool]]  # unit, kind, fate, and whether it was in control

UNKNOWN = -1  # in place of a hazard's number, where that could not be decided
ENDINGS = {Event.MANUAL, Event.TRIP, Event.DEVIATION, Event.MISSED_DEMAND, Event.HAZARD, Event.UNDECIDED}


@dataclass
class Trouble:
    """A fault that is present, or a healthy unit that was blamed."""

    unit: str
    kind: str
    slots: set[int]
    was_in_control: bool = False
    struck_at: int = 0
    is_isolated: bool = False

    @property
    def fate(self) -> str:
        return "wrongly blamed" if not self.kind else "isolated" if self.is_isolated else "undetected"


@dataclass
class History:
    outages: list[tuple[int, int]] = field(default_factory=list)
    outcomes: list[str] = field(default_factory=list)  # of each outage
    # What was wrong before each repair, until the system first went down; then what was wrong at that time.
    troubles: list[Troubles] = field(default_factory=list)
    demand: str = ""
    faults: int = 0
    spurious_trips: int = 0
    hazard: int | None = None  # the first that was reached
    is_undecided: bool = False  # and not unsafe in any other outage
    was_rescued: bool = False
    log: list[Entry] = field(default_factory=list)

    @property
    def has_hidden_faults(self) -> bool:
        """Beyond any that brought it down."""
        lasted = self.troubles[: -1 if self.outcomes else None]
        return any(fate == "undetected" for troubles in lasted for _, _, fate, _ in troubles)


class Mission:
    def __init__(self, bench: Bench, rng: random.Random) -> None:
        self.bench, self.rng, self.spec = bench, rng, bench.scenario.mission
        self.env = simpy.Environment()
        self.history = History()
        self.troubles: list[Trouble] = []
        self.out: set[int] = set()  # isolated, or found faulty
        self.under_repair: set[int] = set()
        self.demands: dict[str, list[int]] = {"load": [], "runaway": []}  # when each that lasts will end
        self.down_since: int | None = None
        self.may_restart = False

    def run(self) -> History:
        bench, env, spec = self.bench, self.env, self.spec
        if bench.scenario.signals.noise:
            bench.noise_seed = self.rng.getrandbits(62)
        bench.reset(0)
        for rate, act in (
            (bench.mix.total, self.fault),
            (spec.load_change_rate, self.load_change),
            (spec.overspeed_rate, self.overspeed),
        ):
            if rate:
                env.process(self.arrivals(rate, act))
        if spec.proof_test:
            env.process(self.proof_tests(spec.proof_test))
        while self.down_since is None or spec.repair_time:
            until = int(min(env.peek(), bench.end))
            if self.down_since is None and not bench.is_quiet and bench.now < until:
                self.react(bench.play_some(until))
            elif until < bench.end:
                env.step()
            else:
                break
        if self.down_since is not None:
            self.history.outages.append((self.down_since, bench.end))
        elif not self.history.outages:
            self.note_troubles()
        return self.history

    def after(self, hours: float) -> simpy.Event:
        return self.env.timeout(math.ceil(hours * self.bench.samples_per_hour))

    def arrivals(self, rate: float, act: Callable[[], None]) -> Process:
        arrival = self.after(self.rng.expovariate(rate))
        while True:
            yield arrival
            arrival = self.after(self.rng.expovariate(rate))  # first, so that `act` can see it coming
            act()

    def catch_up(self) -> bool:
        """A quiet rig is left behind until something is about to touch it. False if the system is down."""
        while self.down_since is None and self.bench.now < self.env.now:
            self.react(self.bench.play_some(int(self.env.now)))
        return self.down_since is None

    def fault(self) -> None:
        bench = self.bench
        choice = bench.mix.choices[draw_one(bench.choices, bench.fault, self.rng.getrandbits(62))]
        slots = set(map(int, choice.target.slots))
        if slots <= self.out:
            return
        self.history.faults += 1
        if not self.catch_up():  # the plant is open for inspection, so it is found at once
            self.send_for_repair(slots)
            return
        bench.inject(bench.fault)
        self.troubles.append(
            Trouble(
                choice.target.name,
                choice.kind.name,
                slots - self.out,
                any(map(bench.is_in_control, slots)),
                bench.now,
            )
        )

    def load_change(self) -> None:
        bench = self.bench
        self.forget_masked()
        meets_nothing = (
            bench.is_quiet
            and not any(self.demands.values())
            and all(each.is_isolated for each in self.troubles)
        )
        if not (meets_nothing and self.env.peek() - self.env.now > bench.demand_lasts):
            self.begin_demand("load")

    def overspeed(self) -> None:
        self.begin_demand("runaway")

    def begin_demand(self, key: str) -> None:
        def end_demand(outages: int) -> Process:
            yield self.env.timeout(self.bench.hold)
            if self.catch_up() and len(self.history.outcomes) == outages:
                self.demands[key].pop(0)
                self.set_demand(key, bool(self.demands[key]))

        if self.catch_up():
            self.demands[key].append(int(self.env.now) + self.bench.hold)
            self.set_demand(key, True)
            self.env.process(end_demand(len(self.history.outcomes)))

    def set_demand(self, key: str, is_on: bool) -> None:
        self.bench.set(key, is_on * (self.bench.load if key == "load" else 1))

    def forget_masked(self) -> None:
        bench = self.bench
        self.troubles = [
            each
            for each in self.troubles
            if each.slots & self.out or each.struck_at >= bench.now or any(map(bench.is_hidden, each.slots))
        ]

    def proof_tests(self, interval: float) -> Process:
        while True:
            yield self.after(interval)
            self.forget_masked()
            self.send_for_repair({slot for trouble in self.troubles for slot in trouble.slots})

    def react(self, entries: list[Entry]) -> None:
        if entries and self.bench.now > self.env.now:
            self.env.run(until=self.bench.now)
        self.history.log += entries
        for _, event, slot, _ in entries:
            if event == Event.DETECTED and slot >= 0:
                self.out.add(slot)
                if not any(slot in trouble.slots for trouble in self.troubles):
                    self.troubles.append(Trouble(self.bench.blueprint.names[slot], "", {slot}))
                for trouble in self.troubles:
                    trouble.is_isolated = trouble.slots <= self.out
                self.send_for_repair({slot})
        if ENDINGS & {event for _, event, _, _ in entries}:
            self.go_down(entries[-1][0], entries)

    def go_down(self, sample: int, entries: list[Entry]) -> None:
        if not self.history.outcomes:
            self.note_troubles()
        self.judge_outage(entries)
        self.down_since, self.may_restart, self.demands = sample, False, {key: [] for key in self.demands}
        if self.spec.repair_time:
            self.send_for_repair({slot for trouble in self.troubles for slot in trouble.slots})
            self.env.process(self.outage())

    def judge_outage(self, entries: list[Entry]) -> None:
        bench, history = self.bench, self.history
        history.spurious_trips += bench.outcome == Outcome.SPURIOUS_TRIP
        if bench.outcome != Outcome.UNSAFE or bench.scenario.protection or bench.scenario.hazards:
            history.log += (sequel := self.play_out())
            entries = entries + sequel
        events = {event for _, event, _, _ in entries}
        if bench.outcome == Outcome.UNSAFE and (history.is_undecided or "unsafe" not in history.outcomes):
            history.is_undecided = Event.UNDECIDED in events
        if history.hazard is None:
            reached = (number for at, event, _, number in entries if event == Event.HAZARD and at < bench.end)
            history.hazard = next(reached, UNKNOWN if bench.has_given_up else None)
        history.was_rescued |= Event.OPERATOR in events and bench.was_rescued
        history.outcomes.append("fail_safe" if bench.outcome == Outcome.NOMINAL else OUTCOMES[bench.outcome])

    def play_out(self) -> list[Entry]:
        """Until the outcome is decided. Demands end when due, and new ones come while the valve is held."""
        bench, spec, entries = self.bench, self.spec, []
        changes = [(end, key, -1) for key, ends in self.demands.items() for end in ends]
        for key, rate in (("load", spec.load_change_rate), ("runaway", spec.overspeed_rate)):
            at, until = bench.now, bench.held_until if rate else 0
            while at < until:
                at += math.ceil(self.rng.expovariate(rate) * bench.samples_per_hour)
                changes += [(at, key, 1), (at + bench.hold, key, -1)] * (at < until)
        lasting = {key: len(ends) for key, ends in self.demands.items()}
        for at, key, change in sorted(changes):
            entries += bench.play_through(max(at, int(bench.twin.record.now)))
            lasting[key] += change
            self.set_demand(key, lasting[key] > 0)
        return entries + bench.decide()

    def note_troubles(self) -> None:
        self.forget_masked()
        self.history.troubles.append(
            [(each.unit, each.kind, each.fate, each.was_in_control) for each in self.troubles]
        )
        self.history.demand = (
            "overspeed" if self.demands["runaway"] else "load change" if self.demands["load"] else ""
        )

    def outage(self) -> Process:
        yield self.after(self.spec.restart_time)
        self.may_restart = True
        self.try_restart()

    def send_for_repair(self, slots: set[int]) -> None:
        for slot in sorted(slots - self.under_repair) if self.spec.repair_time else ():
            self.under_repair.add(slot)
            self.env.process(self.repair(slot, self.rng.expovariate(1.0) * (self.spec.repair_time or 0.0)))

    def repair(self, slot: int, hours: float) -> Process:
        yield self.after(hours)
        is_up = self.catch_up()
        if not self.history.outcomes:
            self.note_troubles()
        self.under_repair.discard(slot)
        self.out.discard(slot)
        for trouble in self.troubles:
            trouble.slots.discard(slot)
        self.troubles = [trouble for trouble in self.troubles if trouble.slots]
        if is_up:
            self.history.log += self.bench.replace(slot)
        else:
            self.try_restart()

    def try_restart(self) -> None:
        """Start from rest with the units under repair taken out. The logic itself shows if that can run."""
        bench, now = self.bench, int(self.env.now)
        if not self.may_restart or self.down_since is None:
            return
        units = list(bench.blueprint.hardware.units.values())
        if any(units[slot].group.is_lone for slot in self.under_repair):  # the logic would never notice
            return
        bench.reset(now - FRAME)
        for slot in sorted(self.under_repair):
            bench.take_out(slot)
        if not ENDINGS & {event for _, event, _, _ in bench.play_through(now)}:
            self.history.outages.append((self.down_since, now))
            self.down_since, self.out = None, set(self.under_repair)
            self.troubles = [
                Trouble(bench.blueprint.names[slot], "halt", {slot}, is_isolated=True)
                for slot in sorted(self.out)
            ]
