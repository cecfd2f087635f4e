"""Years of operation. SimPy brings faults, repairs, proof tests and demands; the real logic decides."""

import math
import random
from collections.abc import Callable, Generator
from dataclasses import dataclass, field
from typing import Any

import simpy

from ftcsim.loop.bench import Bench, Entry
from ftcsim.loop.mix import draw_one
from ftcsim.loop.records import FRAME, NOBODY
from ftcsim.spec.hardware import Kind
from ftcsim.spec.outcomes import OUTCOMES, Event, Outcome

Process = Generator[simpy.Event, Any, None]
Troubles = list[tuple[str, str, str, bool]]  # unit, kind, fate, and whether it was in control

ENDINGS = {Event.MANUAL, Event.TRIP, Event.DEVIATION, Event.MISSED_DEMAND}


@dataclass
class Trouble:
    """A fault that is present, or a healthy unit that was blamed."""

    unit: str
    kind: str
    slots: set[int]
    was_in_control: bool = False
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
    log: list[Entry] = field(default_factory=list)


class Mission:
    def __init__(self, bench: Bench, rng: random.Random) -> None:
        self.bench, self.rng, self.spec = bench, rng, bench.scenario.mission
        self.env = simpy.Environment()
        self.history = History()
        self.troubles: list[Trouble] = []
        self.out: set[int] = set()  # isolated, or found faulty
        self.under_repair: set[int] = set()
        self.demands = {"load": 0, "runaway": 0}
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
                self.react(bench.play(until))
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
            self.react(self.bench.play(int(self.env.now)))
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
            Trouble(choice.target.name, choice.kind, slots - self.out, any(map(bench.is_in_control, slots)))
        )

    def load_change(self) -> None:
        bench = self.bench
        meets_nothing = (
            bench.is_quiet
            and not any(self.demands.values())
            and all(each.is_isolated for each in self.troubles)
        )
        if not (meets_nothing and self.env.peek() - self.env.now > bench.demand_lasts):
            self.begin_demand("load", bench.load)

    def overspeed(self) -> None:
        self.begin_demand("runaway", True)

    def begin_demand(self, key: str, value: float) -> None:
        def end_demand(outages: int) -> Process:
            yield self.env.timeout(self.bench.hold)
            if self.catch_up() and len(self.history.outcomes) == outages:
                self.change_demand(key, -1, value)

        if self.catch_up():
            self.change_demand(key, 1, value)
            self.env.process(end_demand(len(self.history.outcomes)))

    def change_demand(self, key: str, count: int, value: float) -> None:
        self.demands[key] += count
        self.bench.set(key, value if self.demands[key] else 0)

    def proof_tests(self, interval: float) -> Process:
        while True:
            yield self.after(interval)
            self.send_for_repair({slot for trouble in self.troubles for slot in trouble.slots})

    def react(self, entries: list[Entry]) -> None:
        if entries and self.bench.now > self.env.now:
            self.env.run(until=self.bench.now)
        self.history.log += entries
        for _, event, slot, _ in entries:
            if event == Event.DETECTED and slot != NOBODY:
                self.out.add(slot)
                if not any(slot in trouble.slots for trouble in self.troubles):
                    self.troubles.append(Trouble(self.bench.rig.names[slot], "", {slot}))
                for trouble in self.troubles:
                    trouble.is_isolated = trouble.slots <= self.out
                self.send_for_repair({slot})
        if ENDINGS & {event for _, event, _, _ in entries}:
            self.go_down(entries[-1][0], entries)

    def go_down(self, sample: int, entries: list[Entry]) -> None:
        bench = self.bench
        if not self.history.outcomes:
            self.note_troubles()
        if bench.scenario.protection and not any(event == Event.TRIP for _, event, _, _ in entries):
            # As in a run, a trip on a true demand that follows makes the ending a safe one.
            self.history.log += bench.play_through(
                bench.now + bench.scenario.sample(bench.scenario.campaign.watch)
            )
        self.history.outcomes.append(
            "fail_safe" if bench.outcome == Outcome.NOMINAL else OUTCOMES[bench.outcome]
        )
        self.down_since, self.may_restart, self.demands = sample, False, dict.fromkeys(self.demands, 0)
        if self.spec.repair_time:
            self.send_for_repair({slot for trouble in self.troubles for slot in trouble.slots})
            self.env.process(self.outage())

    def note_troubles(self) -> None:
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
        bench.reset(now - FRAME)
        bench.fault[0] = 0
        bench.fault["kind"], bench.fault["slots"] = Kind.HALT, sum(1 << slot for slot in self.under_repair)
        bench.inject(bench.fault)
        if not ENDINGS & {event for _, event, _, _ in bench.play_through(now)}:
            self.history.outages.append((self.down_since, now))
            self.down_since, self.out = None, set(self.under_repair)
            self.troubles = [
                Trouble(bench.rig.names[slot], "halt", {slot}, is_isolated=True) for slot in sorted(self.out)
            ]
