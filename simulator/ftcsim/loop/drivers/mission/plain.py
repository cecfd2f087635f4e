"""Years of operation. An agenda brings faults, repairs, proof tests and demands; the real logic decides."""

import math
import random
from dataclasses import dataclass, field

from ftcsim.loop.drivers.mission.agenda import Agenda
from ftcsim.loop.service.condition import Condition, Demands, ends_service, judge_outage
from ftcsim.loop.service.running_loop import SystemInService
from ftcsim.loop.simulator import Entry

Troubles = list[tuple[str, str, str, bool]]  # unit, kind, fate, and whether it was in control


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
    def __init__(self, system: SystemInService, rng: random.Random, now: int = 0) -> None:
        self.system, self.rng, self.spec = system, rng, system.scenario.mission
        self.agenda, self.history, self.condition = Agenda(now), History(), Condition(system)
        self.demands: Demands = {"load": [], "runaway": []}
        self.down_since: int | None = None
        self.may_restart = False

    def run(self) -> History:
        if self.system.scenario.signals.noise:
            self.system.noise_seed = self.rng.getrandbits(62)
        self.system.begin()
        self.start_clocks()
        while self.step():
            pass
        return self.finish()

    def start_clocks(self) -> None:
        spec, agenda, faults = self.spec, self.agenda, self.system.mix.total
        agenda.add(self.wait(faults), self.arrival, "fault", faults)
        if spec.load_change_rate:
            agenda.add(self.wait(spec.load_change_rate), self.load_change)
        if spec.overspeed_rate:
            agenda.add(self.wait(spec.overspeed_rate), self.arrival, "runaway", spec.overspeed_rate)
        if spec.proof_test:
            interval = math.ceil(spec.proof_test * self.system.samples_per_hour)
            agenda.add(interval - agenda.now % interval, self.proof_test, interval)

    def step(self) -> bool:
        """On to the next event, from the logic or from the agenda. False at the end."""
        system, is_up = self.system, self.down_since is None
        until = min(self.agenda.next_at, system.end)
        if is_up and not system.is_quiet and system.now < until:
            self.react(system.play_some(int(until)))
        elif until < system.end and (is_up or self.spec.repair_time):
            self.agenda.step()
        else:
            return False
        return True

    def finish(self) -> History:
        self.agenda.clear()  # which refers back to this mission
        if self.down_since is not None:
            self.history.outages.append((self.down_since, self.system.end))
        elif not self.history.outages:
            self.note_troubles()
        return self.history

    def wait(self, rate: float) -> int:
        """In samples."""
        return math.ceil(self.rng.expovariate(rate) * self.system.samples_per_hour)

    def catch_up(self) -> bool:
        """A quiet system is left behind until something is about to touch it. False if it is down."""
        while self.down_since is None and self.system.now < self.agenda.now:
            self.react(self.system.play_some(self.agenda.now))
        return self.down_since is None

    def arrival(self, what: str, rate: float) -> None:
        self.agenda.add(self.wait(rate), self.arrival, what, rate)
        self.begin(what)

    def load_change(self) -> None:
        """Those that are known to leave no trace, and that meet no other event, are passed over."""
        agenda, rate = self.agenda, self.spec.load_change_rate
        self.condition.forget_masked()
        is_alone = self.down_since is None and not (self.demands["load"] or self.demands["runaway"])
        lasts = self.condition.load_change_lasts() if is_alone else math.inf
        ahead, gap, room = 0, self.wait(rate), min(agenda.next_at, self.system.end) - agenda.now - lasts
        while lasts < gap < room - ahead:
            ahead, gap = ahead + gap, self.wait(rate)
        agenda.add(ahead + gap, self.load_change)
        if not (lasts < gap and ahead < room):
            agenda.now += ahead
            self.begin("load")

    def proof_test(self, interval: int) -> None:
        self.agenda.add(interval, self.proof_test, interval)
        self.condition.forget_masked()
        self.send_for_repair(self.condition.troubled)

    def begin(self, what: str) -> None:
        if what == "fault":
            self.fault()
        elif self.catch_up():
            self.demands[what].append(self.agenda.now + self.system.hold)
            self.system.set_demand(what, True)
            self.agenda.add(self.system.hold, self.end_demand, what, len(self.history.outcomes))

    def fault(self, entry: int = -1) -> None:
        choice = self.system.draw(self.rng.getrandbits(62), entry)
        if self.condition.can_suffer(choice):
            self.history.faults += 1
            if self.catch_up():
                self.condition.strike(choice)
            else:  # the plant is open for inspection, so it is found at once
                self.send_for_repair(set(choice.target.slots))

    def end_demand(self, key: str, outages: int) -> None:
        if self.catch_up() and len(self.history.outcomes) == outages:
            self.demands[key].pop(0)
            self.system.set_demand(key, bool(self.demands[key]))

    def react(self, entries: list[Entry]) -> None:
        if entries:
            self.agenda.now = max(self.agenda.now, self.system.now)
            self.history.log += entries
            for slot in self.condition.hear(entries):
                self.send_for_repair({slot})
            if ends_service(entries):
                self.go_down(entries)

    def go_down(self, entries: list[Entry]) -> None:
        history = self.history
        if not history.outcomes:
            self.note_troubles()
        ending = judge_outage(self.system, entries, self.demands, self.rng, self.system.end)
        if ending.outcome == "unsafe" and (history.is_undecided or "unsafe" not in history.outcomes):
            history.is_undecided = ending.is_undecided
        history.hazard = ending.hazard if history.hazard is None else history.hazard
        history.spurious_trips += ending.is_spurious_trip
        history.was_rescued |= ending.was_rescued
        history.log += ending.sequel
        history.outcomes.append(ending.outcome)
        self.down_since, self.may_restart, self.demands = entries[-1][0], False, {"load": [], "runaway": []}
        if self.spec.repair_time:
            self.send_for_repair(self.condition.troubled)
            self.agenda.add(
                math.ceil(self.spec.restart_time * self.system.samples_per_hour), self.allow_restart
            )

    def note_troubles(self) -> None:
        condition = self.condition
        condition.forget_masked()
        self.history.troubles.append(
            [(each.unit, each.kind, condition.fate(each), each.was_in_control) for each in condition.troubles]
        )
        self.history.demand = (
            "overspeed" if self.demands["runaway"] else "load change" if self.demands["load"] else ""
        )

    def allow_restart(self) -> None:
        self.may_restart = True
        self.try_restart()

    def send_for_repair(self, slots: set[int]) -> None:
        for slot in sorted(slots - self.condition.under_repair) if self.spec.repair_time else ():
            self.condition.under_repair.add(slot)
            self.agenda.add(self.wait(1 / (self.spec.repair_time or 0.0)), self.repair, slot)

    def repair(self, slot: int) -> None:
        is_up = self.catch_up()
        if not self.history.outcomes:
            self.note_troubles()
        self.condition.mend(slot)
        if is_up:
            self.history.log += self.system.replace(slot)
        else:
            self.try_restart()

    def try_restart(self) -> None:
        now = self.agenda.now
        if self.may_restart and self.down_since is not None and self.condition.restart(now):
            self.history.outages.append((self.down_since, now))
            self.down_since = None
