"""Measuring a chain's transitions, one independent batch at a time.

Each state has a pool of real simulations, weighted by how often the system gets there in that way. An event
is played on draws from the pool, and the results join the next pools. So a state's transitions are those of
the very faults that it holds in service, such as those that a demand has not found.

An event may come while a demand still disturbs the loop. That is rare, and can be far worse than either
alone, so it is a variant with plays of its own.
"""

import random
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from itertools import accumulate
from typing import NamedTuple

from ftcsim.loop.drivers.chain.plays import MOST_FAULTS, Member, Played, Player
from ftcsim.loop.drivers.chain.states import HEALTHY, Description, DownState, State, state_of
from ftcsim.loop.drivers.chain.tally import MeasuredBatch, Row, Transition
from ftcsim.loop.drivers.chain.triggers import RESTART, Stratum, Trigger, TriggerKind, Variant, cell_of
from ftcsim.loop.fault_mix import Band, FaultMix
from ftcsim.loop.service.events import Demand
from ftcsim.loop.service.system import SystemInService

NEGLIGIBLE, SMALL = 1e-9, 3e-5  # beside the chance of failing: in a survey, and in any other batch
PLAYS_OF_TWO_DEMANDS = 5  # at once, in full health, in each batch: they may be the only way to a hazard
PLAY_EFFORT = 2_000  # what a play costs besides its samples, in samples


@dataclass(frozen=True)
class Guide:
    """Where plays are worth most. It decides the effort, and never biases a transition."""

    kept: frozenset[State] | None = None
    """The detailed states that are not merged into others. With none given, all are kept."""
    importance: Mapping[Stratum, float] = field(default_factory=dict)
    """A stratum's share of the plays, for each unit of its flow."""
    usual: float = 0.7
    """The same, for any stratum that is not listed."""
    measured: frozenset[Stratum] = frozenset()
    """Any other stratum is played once at least, unless it is negligible."""
    failing: float = 0.0
    """The chance of an outage, for each visit to full health."""


class Weighted(NamedTuple):
    """A member of a pool, and how often the system gets there for each visit to full health."""

    flow: float
    member: Member


class Action(NamedTuple):
    """Something that can happen to a member."""

    trigger: Trigger
    rate: float
    play: Callable[[], Played] | None
    """None where it is known to change nothing."""
    variant: Variant = Variant()


class Candidate(NamedTuple):
    """A play that may be drawn."""

    flow: float
    member: Member
    action: Action


class Batch:
    """Follows the flow from full health, through ever rarer states, until it has all come back."""

    def __init__(self, mix: FaultMix, hours: float, guide: Guide, rng: random.Random) -> None:
        self.system = SystemInService(mix, hours, True, MOST_FAULTS)
        self.hours = hours
        self.guide = guide
        self.rng = rng
        self.player = Player(self.system, rng)
        self.rate_keys = {target: rate.name for target, rate in mix.named_rates.items()}
        self.overlaps = {demand: self.system.chance_of_meeting(demand) for demand in self.system.plan.demands}
        self.alone = max(1 - sum(self.overlaps.values()), 0.0)  # the chance that an event meets no demand
        self.numbers: dict[Description, int] = {}
        self.rows: dict[Transition, Row] = {}
        self.surveyed: set[Stratum] = set()
        self.plays = 0
        self.is_cut_short = False

    @property
    def effort(self) -> int:
        """The work so far, in samples."""
        return self.system.loop.monitor.played + self.player.samples_apart + PLAY_EFFORT * self.plays

    def measure(self, size: int, is_survey: bool, most_effort: float) -> MeasuredBatch:
        """Make about `size` plays. A survey also plays each cell that is not negligible."""
        pools: dict[State, list[Weighted]] = {HEALTHY: [Weighted(1.0, self.player.healthy)]}
        while pools and not self.is_cut_short:
            following: dict[State, list[Weighted]] = defaultdict(list)
            for state in sorted(pools, key=lambda state: -sum(each.flow for each in pools[state])):
                for result in self._empty(state, pools[state], size, is_survey, most_effort):
                    target = state_of(result.member.description, self.guide.kept)
                    if self._leads_on(target):
                        following[target].append(result)
            pools = following
        return MeasuredBatch(size, list(self.numbers), list(self.rows.values()), self.is_cut_short)

    def _leads_on(self, state: State) -> bool:
        if isinstance(state, DownState):
            return state.may_come_back
        return state != HEALTHY

    def _empty(
        self, state: State, pool: list[Weighted], size: int, is_survey: bool, most_effort: float
    ) -> Iterator[Weighted]:
        """Play each event on draws from a pool, and give the results."""
        for stratum, candidates in self._candidates(state, pool).items():
            flows = list(accumulate(candidate.flow for candidate in candidates))
            count, flow = self._allot(stratum, flows[-1], size, is_survey)
            for _, member, action in (
                self.rng.choices(candidates, cum_weights=flows, k=count) if count else ()
            ):
                if self.effort > most_effort:
                    self.is_cut_short = True
                    return
                assert action.play
                played = action.play()
                self.plays += 1
                self._row(member, action, played.member).add(flow, played.hours, was_played=True)
                yield Weighted(flow, played.member)

    def _candidates(self, state: State, pool: list[Weighted]) -> dict[Stratum, list[Candidate]]:
        """Share each member's flow among all that can happen to it. What changes nothing is noted at once."""
        ending = (
            0.0 if isinstance(state, DownState) else 2 / self.hours
        )  # on average half the mission is left
        strata: dict[Stratum, list[Candidate]] = defaultdict(list)
        for flow, member in pool:
            actions = list(self._actions(member))
            stay = flow / (ending + sum(action.rate for action in actions if action.play))
            for action in actions:
                if action.play:
                    stratum = Stratum(cell_of(state, action.trigger, self.rate_keys), action.variant)
                    strata[stratum].append(Candidate(stay * action.rate, member, action))
                else:
                    self._row(member, action, member).add(stay * action.rate, 0.0, was_played=False)
        return strata

    def _allot(self, stratum: Stratum, flow: float, size: int, is_survey: bool) -> tuple[int, float]:
        """Return the number of plays, and the flow that each stands for."""
        wanted = size * flow * self.guide.importance.get(stratum, self.guide.usual)
        if self._must_be_played(stratum, flow, is_survey):
            is_two_demands = stratum.cell.trigger.kind == TriggerKind.DEMAND and stratum.variant.during
            wanted = max(
                wanted, PLAYS_OF_TWO_DEMANDS if is_two_demands and stratum.cell.state == HEALTHY else 1
            )
            self.surveyed.add(stratum)
        count = int(wanted + self.rng.random())
        if wanted >= 1:
            return count, flow / count
        return count, flow / (wanted or 1.0)

    def _must_be_played(self, stratum: Stratum, flow: float, is_survey: bool) -> bool:
        guide = self.guide
        if stratum in self.surveyed or (stratum in guide.measured and not is_survey):
            return False
        least = (
            NEGLIGIBLE if is_survey or guide.kept is None else SMALL
        )  # with few states, all can be afforded
        return flow > least * (guide.failing or 1e-300)

    def _actions(self, member: Member) -> Iterator[Action]:
        player, plan, condition = self.player, self.system.plan, member.snapshot.condition
        if member.snapshot.outage:
            yield Action(RESTART, 1.0, partial(player.outage, member))
            return
        yield from self._faults(member)
        for demand in plan.demands:
            yield from self._demands(member, demand)
        for slot in sorted(condition.under_repair):
            trigger = Trigger(TriggerKind.REPAIR, self.system.units[slot].name)
            yield Action(trigger, 1 / plan.repair_hours[slot], partial(player.repair, member, slot))
        for test in plan.tests:
            rate = 2 / test.interval_h  # It only weights the pools: a fault waits half the interval.
            finds_any = condition.found_by(test) - condition.under_repair
            play = partial(player.test, member, test) if finds_any else None
            yield Action(Trigger(TriggerKind.TEST, test.name), rate, play)

    def _demands(self, member: Member, demand: Demand) -> Iterator[Action]:
        trigger = Trigger(TriggerKind.DEMAND, demand.name)
        play = None if demand in member.ignores else partial(self.player.demand, member, demand)
        yield Action(trigger, demand.rate * self.alone, play)
        for earlier, chance in self.overlaps.items():
            is_ignored = earlier is demand and demand in member.ignores_trains
            play = None if is_ignored else partial(self.player.demand, member, demand, earlier)
            yield Action(trigger, demand.rate * chance, play, Variant(during=earlier.name))

    def _faults(self, member: Member) -> Iterator[Action]:
        mix = self.system.mix
        if member is self.player.healthy:
            yield from self._first_faults(member)
            return
        for target, band in mix.by_target.items():
            can_strike = member.snapshot.condition.can_fail(mix.choices[band.entries[0]].slots)
            play = partial(self._fault_at_any_time, member, band) if can_strike else None
            yield Action(Trigger(TriggerKind.FAULT, target), band.rate, play)

    def _first_faults(self, healthy: Member) -> Iterator[Action]:
        """Give each kind of fault on its own, and each target's faults during each routine demand."""
        mix = self.system.mix
        routine = {demand: chance for demand, chance in self.overlaps.items() if demand.is_routine}
        alone = max(1 - sum(routine.values()), 0.0)
        for entry, choice in enumerate(mix.choices):
            trigger = Trigger(TriggerKind.FAULT, choice.target.name)
            play = partial(self.player.fault, healthy, entry)
            yield Action(trigger, choice.weight * alone, play, Variant(fault_kind=choice.kind.name))
        for target, band in mix.by_target.items():
            for demand, chance in routine.items():
                play = partial(self._fault_during, healthy, band, demand)
                yield Action(
                    Trigger(TriggerKind.FAULT, target), band.rate * chance, play, Variant(during=demand.name)
                )

    def _fault_at_any_time(self, member: Member, band: Band) -> Played:
        (during,) = self.rng.choices([*self.overlaps, None], [*self.overlaps.values(), self.alone])
        return self._fault_during(member, band, during)

    def _fault_during(self, member: Member, band: Band, demand: Demand | None) -> Played:
        return self.player.fault(member, band.draw(self.rng), demand)

    def _row(self, member: Member, action: Action, result: Member) -> Row:
        source = self.numbers.setdefault(member.description, len(self.numbers))
        target = self.numbers.setdefault(result.description, len(self.numbers))
        transition = Transition(source, action.trigger, action.variant, target)
        return self.rows.get(transition) or self.rows.setdefault(transition, Row(transition))
