"""A model laid out as the record that the compiled engine reads. `records` describes its fields."""

import math
import random
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from ftcsim.jit.kernels import Array, Record
from ftcsim.lifetime.horizon import AT_ANY_TIME, Horizon
from ftcsim.lifetime.records import PLAN, Distribution, untouched
from ftcsim.spec.model.group import FAULTS, ByFault, Fault, Group, Law, Visit
from ftcsim.spec.model.model import Chain, ChainTest, Model
from ftcsim.spec.model.structure import AtLeast, Not, Structure, holds, names

TAG_BITS = 50  # so that a sum of tags cannot overflow


def lay_out(model: Model, horizon: Horizon) -> Array:
    """Return the plan of a model's trials, in an array of one record."""
    plans = untouched(PLAN)
    plan = plans[0]
    _set_horizon(plan, horizon)
    plan.judges_each_block = model.safety_of == "blocks"
    plan.harm_at_start = model.harm_at_start
    plan.harm_at_tests = model.harm_at_tests

    writer = _Writer(plan, named=set(names(model.up)))
    for group in model.groups:
        writer.add_group(group)
    for chain in model.chains:
        writer.add_chain(chain)
    plan.first_test_clock = plan.unit_count + plan.block_count
    plan.marker_clock = plan.first_test_clock + plan.schedule_count

    unit_names = [name for group in model.groups for name in group.unit_names()]
    block_names = [block.name for block in model.blocks]
    signals = {name: number for number, name in enumerate(unit_names + block_names)}
    writer.add_gates(AtLeast(1, (model.up,)), signals)  # so that even a lone name has a gate

    if horizon.renewal != AT_ANY_TIME:  # or else each repair may end the trial
        plan.units["is_harmless_alone"][: plan.unit_count] = _harmless_alone(model, unit_names)
    return plans


def _set_horizon(plan: Record, horizon: Horizon) -> None:
    plan.begin = horizon.begin
    plan.end = horizon.end
    plan.stops_when_down = horizon.stops_when_down
    plan.renewal = horizon.renewal
    plan.has_periods = horizon.has_periods
    plan.most_events = horizon.most_events
    plan.late_from = math.inf


class _Writer:
    """Appends blocks and gates to a plan. `named` are the names in the `up` expression."""

    def __init__(self, plan: Record, named: set[str]) -> None:
        self._plan = plan
        self._named = named
        self._tag_source = random.Random(0)
        # How much of each of the plan's arrays is used, where the kernels need no count:
        self._causes = 0
        self._strikes = 0
        self._states = 0
        self._transitions = 0
        self._moves = 0
        self._terms = 0

    def add_group(self, group: Group) -> None:
        plan = self._plan
        block = plan.blocks[plan.block_count]
        block.harm = 1 - group.fail_safe
        block.places = group.need if group.has_spares else len(group.units)
        block.need = group.need
        block.bypass = group.bypass
        block.crews = group.crews
        block.can_trip = group.can_trip
        block.shuts_down = group.shuts_down
        block.can_start_failed = group.can_start_failed
        _set_rates(block.latent_shares, group.latent_shares)
        _set_law(block.life_law, group.life)
        _set_law(block.repair_law, group.repair)

        block.first_unit = plan.unit_count
        self._add_units(group)
        block.stop_unit = plan.unit_count
        self._add_common_causes(block, group)
        for visit in group.visits:
            self._add_visit(block, visit)
        plan.block_count += 1

    def _add_units(self, group: Group) -> None:
        plan = self._plan
        tags_of_kind: dict[object, list[int]] = {}
        for name, spec in zip(group.unit_names(), group.units, strict=True):
            unit = plan.units[plan.unit_count]
            plan.unit_count += 1
            unit.block = plan.block_count
            unit.probability = spec.own_probability
            unit.repair_time = math.inf if spec.repair_time is None else spec.repair_time
            _set_rates(unit.service_rates, spec.in_service)
            _set_rates(unit.standby_rates, spec.as_spare)

            # Units that are alike share their tags, and so their classes of states, unless `up` names them.
            kind = name if name in self._named else replace(spec, name="")
            fresh_tags = [0] + [self._new_tag() for _ in range(Fault.DETECTED, FAULTS)]
            unit.tags = tags_of_kind.setdefault(kind, fresh_tags)
            # A failure's class must be known beforehand, whatever an instant repair or a trip makes of it.
            if unit.repair_time == 0:
                unit.tags[Fault.DETECTED] = 0
                unit.tags[Fault.SAFE_DETECTED] = 0
            unit.tags[Fault.SAFE_LATENT] = unit.tags[Fault.SAFE_DETECTED]

    def _add_common_causes(self, block: Record, group: Group) -> None:
        block.shock_rate = sum(shock.rate for shock in group.shocks)
        block.first_shock = self._causes
        for shock in group.shocks:
            self._new_cause(shock.faults).rate = shock.rate
        block.stop_shock = self._causes

        block.first_defect = self._causes
        for defect in group.defects:
            has_defect = [unit in defect.units for unit in range(len(group.units))]
            self._new_cause(has_defect).chance = defect.chance
        block.stop_defect = self._causes

    def _new_cause(self, strikes: Sequence[int]) -> Record:
        cause = self._plan.causes[self._causes]
        self._causes += 1
        cause.first_strike = self._strikes
        self._strikes += len(strikes)
        self._plan.strikes[cause.first_strike : self._strikes] = strikes
        return cause

    def _add_visit(self, block: Record, visit: Visit) -> None:
        for number in visit.units:
            unit = self._plan.units[block.first_unit + number]
            unit.schedules[unit.schedule_count] = self._plan.schedule_count
            unit.schedule_count += 1
        schedule = self._new_schedule(visit.first, visit.interval)
        schedule.finds = visit.finds
        if visit.is_start:
            schedule.outage_change = 1
        elif visit.outage is not None:
            schedule.outage_change = -1

    def _new_schedule(self, first: float, interval: float) -> Record:
        """Return a new schedule of the block that is being added."""
        plan = self._plan
        schedule = plan.schedules[plan.schedule_count]
        plan.schedule_count += 1
        schedule.block = plan.block_count
        schedule.first = first
        schedule.interval = interval
        return schedule

    def add_chain(self, chain: Chain) -> None:
        plan = self._plan
        block = plan.blocks[plan.block_count]
        block.is_chain = True
        block.harm = 1 - chain.fail_safe
        block.initial_state = self._states
        numbers = {name: number for number, name in enumerate(chain.states, self._states)}
        self._states += len(numbers)

        states = plan.states[block.initial_state : self._states]
        states["is_up"] = [name not in chain.down for name in chain.states]
        states["is_unsafe"] = [name in chain.unsafe for name in chain.states]
        states["tag"] = [self._new_tag() for _ in chain.states]
        states[0].tag = 0  # full health has the key 0
        self._add_transitions(chain, numbers)
        for test in chain.tests:
            self._add_chain_test(test, numbers)
        plan.block_count += 1

    def _add_transitions(self, chain: Chain, numbers: Mapping[str, int]) -> None:
        for source, transitions in groupby(sorted(chain.transitions), key=lambda transition: transition[0]):
            exits = [(numbers[target], rate) for _, target, rate in transitions]
            first = self._transitions
            self._transitions += len(exits)
            self._plan.transitions[first : self._transitions] = exits
            state = self._plan.states[numbers[source]]
            state.first_transition = first
            state.stop_transition = self._transitions
            state.exit_rate = sum(rate for _, rate in exits)

    def _add_chain_test(self, test: ChainTest, numbers: Mapping[str, int]) -> None:
        schedule = self._new_schedule(first=test.first, interval=test.interval)
        schedule.first_move = self._moves
        self._moves += len(test.moves)
        schedule.stop_move = self._moves
        if test.moves:
            moves = sorted(
                (numbers[source], numbers[target], chance) for source, target, chance in test.moves
            )
            self._plan.moves[schedule.first_move : schedule.stop_move] = moves

    def add_gates(self, term: Structure, signals: Mapping[str, int]) -> int:
        """Add the gates of an expression, inner ones first, and return the signal that carries its value."""
        if isinstance(term, AtLeast):
            inputs = [self.add_gates(inner, signals) for inner in term.terms]
            number = self._new_gate(inputs, least=term.count, most=len(inputs))
        elif isinstance(term, Not):
            number = self._new_gate([self.add_gates(term.term, signals)], least=0, most=0)
        else:
            return signals[str(term)]
        return len(signals) + number

    def _new_gate(self, inputs: list[int], least: int, most: int) -> int:
        plan = self._plan
        number = int(plan.gate_count)
        plan.gate_count += 1
        gate = plan.gates[number]
        gate.least = least
        gate.most = most
        gate.first_term = self._terms
        self._terms += len(inputs)
        gate.stop_term = self._terms
        plan.terms[gate.first_term : gate.stop_term] = inputs
        return number

    def _new_tag(self) -> int:
        return self._tag_source.getrandbits(TAG_BITS)


def _harmless_alone(model: Model, unit_names: list[str]) -> list[bool]:
    """Return for each unit whether its lone failure and repair change no score, and call no spare."""
    # All cases are evaluated at once. In case i only unit i has failed, and in the last case none has.
    cases = np.arange(len(unit_names) + 1)
    is_up = {name: cases != number for number, name in enumerate(unit_names)}
    for group in model.groups:
        working = np.count_nonzero([is_up[name] for name in group.unit_names()], axis=0)
        is_up[group.name] = working >= group.need - group.bypass
    for chain in model.chains:
        is_up[chain.name] = np.full(len(cases), chain.states[0] not in chain.down)
    system_is_up = holds(model.up, is_up)
    starts_up = system_is_up[-1]

    harmless = []
    units = [(group, unit) for group in model.groups for unit in group.units]
    for case, (group, unit) in enumerate(units):
        group_counts_alone = model.safety_of == "blocks" or group.shuts_down
        changes_no_score = (
            starts_up and system_is_up[case] and (is_up[group.name][case] or not group_counts_alone)
        )
        repair_takes_time = unit.repair_time not in (None, 0)
        harmless.append(changes_no_score and repair_takes_time and not group.has_spares)
    return harmless


def _set_rates(target: Record, rates: ByFault) -> None:
    target.total = sum(rates)
    target.by_fault = rates


def _set_law(target: Record, law: Law) -> None:
    target.distribution = Distribution[law.name.upper()]
    target.shape_factor = law.shape
    if law.name == "weibull":
        target.scale = 1 / math.gamma(1 + 1 / law.shape)
    elif law.name == "lognormal":
        target.scale = math.exp(-(law.shape**2) / 2)
