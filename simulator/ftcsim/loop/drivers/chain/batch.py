"""Measuring a chain's transitions, one independent batch at a time. No mission is used.

Each state has a pool of real simulations, weighted by how often the system gets there in that way. An event
is played on draws from the pool, and the results join the next pools. So a state's transitions are those of
the very faults that it holds in service, such as those that a demand has not found.
"""

import math
import random
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import accumulate
from typing import Any, NamedTuple

from ftcsim.loop.drivers.chain.plays import LOAD, REPAIR, RESTART, RUNAWAY, TEST, Member, Played, Player
from ftcsim.loop.drivers.chain.states import DOWN, HEALTHY, Names, state_of
from ftcsim.loop.fault_mix import Band, FaultMix, rate_keys
from ftcsim.loop.service.running_loop import SystemInService

MOST_FAULTS = 12  # at once; a condition with more is left out
NEGLIGIBLE, SMALL = 1e-9, 3e-5  # beside the chance of failing: in a survey, and in any other batch
PLAY_EFFORT = 2_000  # what a play costs besides its samples, in samples

Cell = tuple[str, str]  # a state, and an event
Pool = list[tuple[float, Member]]


class Row(NamedTuple):
    """What the plays of one event, in one condition, led to. The conditions are numbered in each batch."""

    source: int
    event: str
    kind: str  # of a fault
    target: int
    flow: float  # how often this happens, for each visit to full health
    plays: int
    largest: float  # the most flow that one play stood for
    hours: float  # the sum of flow times `Played.hours`
    squares: float


@dataclass(frozen=True)
class Guide:
    """Where plays are worth most. It decides the effort, and never biases a transition."""

    kept: frozenset[str] | None = None
    importance: Mapping[tuple[str, ...], float] = field(default_factory=dict)  # share of plays, for each flow
    usual: float = 0.7  # for any other cell
    measured: frozenset[Cell] = frozenset()  # any other is played once at least, unless it is negligible
    failing: float = 0.0  # the chance of that, for each visit to full health


class Action(NamedTuple):
    event: str
    kind: str
    rate: float
    play: Callable[[], Played] | None  # none where it is known to change nothing


def event_of(state: str, names: Sequence[str], event: str, keys: Mapping[str, str]) -> str:
    """A state not named by unit has one event for all repairs, and one for each key of `rates`."""
    if state == names[0] and not state.startswith("in all") and not state[0].isdigit():
        return event
    return REPAIR if event.startswith(REPAIR) else keys.get(event, event)


class Batch:
    def __init__(self, mix: FaultMix, hours: float, guide: Guide, rng: random.Random) -> None:
        self.system, self.guide, self.rng, self.hours = (
            SystemInService(mix, hours, True, MOST_FAULTS),
            guide,
            rng,
            hours,
        )
        self.player, self.keys = Player(self.system, rng), rate_keys(mix.scenario)
        self.numbers: dict[Names, int] = {}
        self.rows: dict[tuple[int, str, str, int], list[float]] = defaultdict(lambda: [0.0] * 5)
        self.surveyed: set[Cell] = set()
        self.plays, self.is_cut_short = 0, False

    @property
    def effort(self) -> int:
        return self.system.played + PLAY_EFFORT * self.plays

    def measure(self, size: int, is_survey: bool, most_effort: float) -> dict[str, Any]:
        """With about `size` plays, and those of a survey."""
        pools: dict[str, Pool] = {HEALTHY: [(1.0, self.player.healthy)]}
        while pools and not self.is_cut_short:
            following: dict[str, Pool] = defaultdict(list)
            for state, pool in sorted(pools.items(), key=lambda each: -sum(weight for weight, _ in each[1])):
                for weight, member in self._empty(state, pool, size, is_survey, most_effort):
                    if member.snapshot or (member.names[0].startswith(DOWN) and self.player.spec.repair_time):
                        following[state_of(member.names, self.guide.kept)].append((weight, member))
            pools = following
        rows, names = [[*key, *sums] for key, sums in self.rows.items()], list(map(list, self.numbers))
        return {"size": size, "names": names, "rows": rows, "is_cut_short": self.is_cut_short}

    def _empty(
        self, state: str, pool: Pool, size: int, is_survey: bool, most_effort: float
    ) -> Iterator[tuple[float, Member]]:
        """Plays each event on the pool, and gives the weighted results."""
        cells: dict[tuple[str, ...], list[tuple[float, Member, Action]]] = defaultdict(list)
        for weight, member in pool:
            actions = list(self._actions(member))
            ending = 0.0 if member.snapshot is None else 2 / self.hours  # on average half the mission is left
            stay = weight / (ending + sum(action.rate for action in actions if action.play))
            for action in actions:
                flow = stay * action.rate
                if action.play:
                    cell: tuple[str, ...] = state, event_of(state, member.names, action.event, self.keys)
                    cells[(*cell, action.kind) if state == HEALTHY else cell].append((flow, member, action))
                else:
                    self._note(member, action, Played(member), flow, 0)
        for cell, candidates in cells.items():
            flows = list(accumulate(flow for flow, _, _ in candidates))
            count, weight = self._allot(cell, flows[-1], size, is_survey)
            drawn = self.rng.choices(candidates, cum_weights=flows, k=count) if count else ()
            for _, member, action in drawn:
                self.is_cut_short |= self.effort > most_effort
                if self.is_cut_short:
                    return
                assert action.play
                played, self.plays = action.play(), self.plays + 1
                self._note(member, action, played, weight, 1)
                yield weight, played.member

    def _allot(self, cell: tuple[str, ...], flow: float, size: int, is_survey: bool) -> tuple[int, float]:
        """The number of plays, and the flow that each stands for."""
        guide, whole = self.guide, (cell[0], cell[1])
        wanted = size * flow * guide.importance.get(cell, guide.usual)
        small = NEGLIGIBLE if guide.kept is None else SMALL  # with few states, all can be afforded
        least = NEGLIGIBLE if is_survey else math.inf if whole in guide.measured else small
        if flow > least * (guide.failing or 1e-300) and whole not in self.surveyed:
            self.surveyed.update([whole] * (cell[0] != HEALTHY))
            wanted = max(wanted, 1.0)
        count = int(wanted + self.rng.random())
        return count, flow / (count if wanted >= 1 else wanted or 1.0)

    def _actions(self, member: Member) -> Iterator[Action]:
        player, spec, condition, mix = self.player, self.player.spec, member.condition, self.system.mix
        if member.snapshot is None:
            yield Action(RESTART, "", 1.0, partial(player.outage, member))
            return
        if member is player.healthy:
            for number, choice in enumerate(mix.choices):
                play = partial(player.fault, member, number)
                yield Action(choice.target.name, choice.kind.name, choice.weight, play)
        else:
            for target, band in mix.by_target.items():
                can_strike = condition.can_suffer(mix.choices[band.entries[0]])
                play = partial(self._any_fault, member, band)
                yield Action(target, "", band.rate, play if can_strike else None)
        for event, rate in ((LOAD, spec.load_change_rate), (RUNAWAY, spec.overspeed_rate)):
            if rate:
                is_idle = event == LOAD and member.ignores_load
                yield Action(event, "", rate, None if is_idle else partial(player.demand, member, event))
        for slot in sorted(condition.under_repair):
            event = f"{REPAIR} {self.system.blueprint.names[slot]}"
            yield Action(event, "", 1 / (spec.repair_time or 0.0), partial(player.repair, member, slot))
        if spec.proof_test:  # this rate only weights the pools: on average a fault waits half the interval
            finds_some = condition.troubled - condition.under_repair
            yield Action(TEST, "", 2 / spec.proof_test, partial(player.test, member) if finds_some else None)

    def _any_fault(self, member: Member, band: Band) -> Played:
        return self.player.fault(member, band.draw(self.rng))

    def _note(self, member: Member, action: Action, played: Played, flow: float, plays: int) -> None:
        source = self.numbers.setdefault(member.names, len(self.numbers))
        target = self.numbers.setdefault(played.member.names, len(self.numbers))
        sums = self.rows[source, action.event, action.kind, target]
        sums[0], sums[1], sums[2] = sums[0] + flow, sums[1] + plays, max(sums[2], flow * plays)
        sums[3], sums[4] = sums[3] + flow * played.hours, sums[4] + flow * played.hours**2
