"""One mission: an agenda of random and periodic events, applied to a system in service."""

import math
import random
from collections.abc import Iterable

from ftcsim.loop.drivers.mission.agenda import Agenda
from ftcsim.loop.drivers.mission.history import History, SeenFault
from ftcsim.loop.service.events import Demand, DemandEnd, ProofTest, Repair
from ftcsim.loop.service.passages import Passage
from ftcsim.loop.service.system import News, SystemInService
from ftcsim.spec.outcomes import OutageKind


class Mission:
    """The life of one system, from new to the end of the mission time.

    The agenda has its own clock. A quiet system is left behind it until something is about to touch it.
    """

    def __init__(self, system: SystemInService, rng: random.Random) -> None:
        self.system = system
        self.loop = system.loop
        self.plan = system.plan
        self.rng = rng
        self.agenda = Agenda(0)
        self.history = History()
        self.may_restart = False
        self.is_down_for_good = False
        self.idle_tests: list[ProofTest] = []  # kept off the agenda, while there is no fault to find

    def run(self) -> History:
        """Play the whole mission."""
        if self.system.scenario.signals.noise:
            self.loop.noise_seed = self.rng.getrandbits(62)
        self.system.begin()
        self.start_clocks()
        while self.step():
            pass
        return self.finish()

    def start_clocks(self) -> None:
        """Put the next fault, the next demand of each kind and any tests on the agenda."""
        agenda = self.agenda
        if self.system.mix.total:
            agenda.add(self.wait(self.system.mix.total), self.fault_arrives)
        for demand in self.plan.demands:
            agenda.add(self.wait(demand.rate), self.demand_arrives, demand)
        self.idle_tests = list(self.plan.tests)
        if self.system.condition.faults:
            self.plan_tests()

    def step(self) -> bool:
        """Go on to the next event, from the logic or from the agenda. Return False at the end."""
        loop, is_up = self.loop, self.system.is_up
        until = min(self.agenda.next_at, loop.end)
        if is_up and not loop.is_quiet and loop.now < until:
            self.advance_to(int(until))
        elif until < loop.end and not self.is_down_for_good:
            self.agenda.step()
        else:
            return False
        return True

    def finish(self) -> History:
        """Close the history, and return it."""
        self.agenda.clear()  # which refers back to this mission
        if not self.history.outages:
            self.note_condition()
        return self.history

    def samples(self, hours: float) -> int:
        """Return a time in whole samples."""
        return math.ceil(hours * self.loop.samples_per_hour)

    def wait(self, rate: float) -> int:
        """Return a random wait in samples, for an event with this rate for each hour."""
        hours = -math.log(1.0 - self.rng.random()) / rate  # as `expovariate` has it, without the call
        return math.ceil(hours * self.loop.samples_per_hour)

    def catch_up(self) -> bool:
        """Bring the system up to the agenda's time, and return whether it is up."""
        while self.system.is_up and self.loop.now < self.agenda.now:
            self.advance_to(self.agenda.now)
        return self.system.is_up

    def advance_to(self, until: int) -> None:
        """Play toward the sample `until`, and act on the first events."""
        news = self.system.advance_to(until)
        if news.entries:
            self.agenda.now = max(self.agenda.now, self.loop.now)
            self.hear(news)

    def hear(self, news: News) -> None:
        """Log the events, plan the tests and repairs, and go down if the service has ended."""
        self.history.log += news.entries
        if self.idle_tests and self.system.condition.faults:
            self.plan_tests()
        if news.sent_for_repair:
            self.plan_repairs(news.sent_for_repair)
        if news.ends_service:
            self.go_down()

    def fault_arrives(self) -> None:
        """The faults' clock has struck."""
        self.agenda.add(self.wait(self.system.mix.total), self.fault_arrives)
        self.any_fault()

    def any_fault(self) -> None:
        """Let a fault strike, from the whole of the mix."""
        self.strike(-1)

    def strike(self, entry: int) -> None:
        """Let a fault strike, from one entry of the mix; or with -1, from any."""
        fault = self.loop.draw_fault(self.rng.getrandbits(62), entry)
        if self.system.condition.can_fail(fault.choice.slots):
            self.history.faults += 1
            self.catch_up()
            self.hear(self.system.apply(fault))

    def demand_arrives(self, demand: Demand) -> None:
        """A demand's clock has struck."""
        if passage := self.system.passage(demand):
            self._pass_over(demand, passage)
        else:
            self.agenda.add(self.wait(demand.rate), self.demand_arrives, demand)
            self.begin_demand(demand)

    def most_to_pass_over(self, demand: Demand) -> float:
        """Return how many demands in a row may be passed over, at the most."""
        return math.inf

    def note_passed_over(self, demand: Demand, count: int) -> None:
        """Take note that so many demands were passed over."""

    def _pass_over(self, demand: Demand, passage: Passage) -> None:
        """Draw the demands up to the next event, and play only those whose wake something else would meet.

        A *train* is one demand, or several that each come in the wake of the one before.
        """
        agenda = self.agenda
        next_event = min(agenda.next_at, self.loop.end) - agenda.now
        most = self.most_to_pass_over(demand)
        if passage.leads_to is not None:  # the next one meets another state
            most = min(most, 1)
        may_overlap = False  # until it is asked, which is only if need be, for it takes a play
        rate, length = demand.rate, passage.length
        passed, at = 0, 0
        train: list[int] = []
        while at < next_event:
            train.append(at)
            gap = self.wait(rate)
            meets_event = at + length >= next_event
            at += gap
            if meets_event or passed + len(train) > most:
                break
            if gap > length:
                passed += len(train)
                train.clear()
                if passed >= most:
                    break
            elif not may_overlap:
                may_overlap = self.system.may_overlap(demand)
                if not may_overlap:
                    break
        if passed:
            self.system.pass_over(passage)
            self.note_passed_over(demand, passed)
        for offset in train:
            agenda.add(offset, self.begin_demand, demand)
        agenda.add(at, self.demand_arrives, demand)

    def begin_demand(self, demand: Demand) -> None:
        """Begin a demand, unless the plant is down."""
        if self.catch_up():
            self.system.apply(demand)
            self.agenda.add(demand.hold, self.end_demand, demand, self.history.interruptions)

    def end_demand(self, demand: Demand, interruptions_before: int) -> None:
        """End a demand, unless an outage has ended it already."""
        if self.catch_up() and self.history.interruptions == interruptions_before:
            self.system.apply(DemandEnd(demand))

    def proof_test(self, test: ProofTest) -> None:
        """Make a test, and plan the next. With no fault to find, it falls idle."""
        if self.system.condition.faults:
            self.agenda.add(self.samples(test.interval_h), self.proof_test, test)
            if self.system.devices_found_by(test):
                self.catch_up()
            self.hear(self.system.apply(test))
        else:
            self.idle_tests.append(test)

    def plan_tests(self) -> None:
        """Put the idle tests back on the agenda, each at the next time that it is due."""
        while self.idle_tests:
            test = self.idle_tests.pop(0)
            interval = self.samples(test.interval_h)
            since_first = self.agenda.now - self.samples(test.first_h)
            wait = interval - since_first % interval if since_first >= 0 else -since_first
            self.agenda.add(wait, self.proof_test, test)

    def plan_repairs(self, slots: Iterable[int]) -> None:
        """Draw the time at which each of these units will be replaced."""
        for slot in slots:
            self.agenda.add(self.wait(1 / self.plan.repair_hours[slot]), self.repair, slot)

    def repair(self, slot: int) -> None:
        """Replace a unit, which may let a plant that is down restart."""
        self.catch_up()
        if not self.history.outages:
            self.note_condition()
        self.hear(self.system.apply(Repair(slot)))
        self.try_restart()

    def go_down(self) -> None:
        """Have the outage judged, and plan the restart."""
        system = self.system
        if not self.history.outages:
            self.note_condition()
        self.hear(system.go_down(self.rng))
        assert system.outage
        if (relief := system.outage).kind == OutageKind.NONE:
            self.hear(system.carry_on(self.agenda.now))
            if system.is_up:
                self.history.reliefs.append(relief)
                return
        self.history.outages.append(system.outage)
        self.may_restart = False
        self.is_down_for_good = not system.may_come_back
        if system.may_come_back:
            self.agenda.add(self.samples(self.plan.restart_hours), self.allow_restart)

    def allow_restart(self) -> None:
        """The least time down has passed."""
        self.may_restart = True
        self.try_restart()

    def try_restart(self) -> None:
        """Restart a plant that is down, if it may and can."""
        system = self.system
        if system.is_up or not self.may_restart:
            return
        self.hear(system.try_restart(self.agenda.now))
        if system.is_up:
            self.history.restarts.append(self.agenda.now)
        elif not system.condition.under_repair:
            self.is_down_for_good = True

    def note_condition(self) -> None:
        """Keep what is wrong now, for the fault sequences."""
        system = self.system
        system.forget_masked()
        condition = system.condition
        self.history.conditions.append(
            [
                SeenFault(each.unit, each.kind, condition.fate(each), each.was_in_control)
                for each in condition.faults
            ]
        )
        self.history.demand = None
        for demand, ends in system.demands.items():
            if ends and not (self.history.demand and demand.is_routine):  # a runaway is the one to name
                self.history.demand = demand
