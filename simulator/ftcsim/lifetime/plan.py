"""A model laid out as the record that the compiled engine reads."""

import math
import random
from dataclasses import replace
from itertools import groupby

import numpy as np

from ftcsim.jit.kernels import Array, Record
from ftcsim.lifetime.horizon import Horizon
from ftcsim.lifetime.records import PLAN, Distribution, untouched
from ftcsim.spec.model.group import FAULTS, ByFault, Fault, Group, Law
from ftcsim.spec.model.model import Chain, Model
from ftcsim.spec.model.structure import AtLeast, Not, Structure, holds, names

TAG_BITS = 50  # a sum of tags cannot overflow
LATE_TAG = 0x2545F4914F6CD


def lay_out(model: Model, horizon: Horizon) -> Array:
    plans = untouched(PLAN)
    plan, tags = plans[0], random.Random(0)
    plan.begin, plan.end, plan.renewal = horizon.begin, horizon.end, horizon.renewal
    plan.stops_when_down, plan.most_events = horizon.stops_when_down, horizon.most_events
    plan.late_from, plan.late_tag = math.inf, LATE_TAG
    plan.harm_at_start, plan.harm_at_tests = model.harm_at_start, model.harm_at_tests
    for group in model.groups:
        _add_group(plan, group, set(names(model.up)), tags)
    states = arrows = 0
    for chain in model.chains:
        _add_chain(plan, chain, states, arrows, tags)
        states, arrows = states + len(chain.states), arrows + len(chain.transitions)
    plan.judges_each_block = model.safety_of == "blocks"
    plan.blocks["harm"][: plan.block_count] = [1 - block.fail_safe for block in model.blocks]
    plan.marker = plan.unit_count + plan.block_count + plan.schedule_count

    signals = [name for group in model.groups for name in group.unit_names()] + [
        block.name for block in model.blocks
    ]
    _add_gate(plan, AtLeast(1, (model.up,)), {name: number for number, name in enumerate(signals)})
    if horizon.renewal != 0:
        _mark_harmless_units(plan, model, signals)
    return plans


def _add_group(plan: Record, group: Group, named: set[str], tags: random.Random) -> None:
    block, count = plan.blocks[plan.block_count], len(group.units)
    block.first, block.stop = plan.unit_count, plan.unit_count + count
    block.places = group.need if group.has_spares else count
    block.need, block.bypass, block.crews = group.need, group.bypass, group.crews
    block.can_trip, block.shuts_down = group.can_trip, group.shuts_down
    block.can_start_failed = group.can_start_failed
    _set_rates(block.latent_shares, group.latent_shares)
    _set_law(block.life_law, group.life)
    _set_law(block.repair_law, group.repair)
    _add_common_causes(plan, block, group)

    schedules: list[list[int]] = [[] for _ in group.units]
    for visit in group.visits:
        outage = 1 if visit.is_start else 0 if visit.outage is None else -1
        plan.schedules[plan.schedule_count] = (
            plan.block_count,
            visit.first,
            visit.interval,
            0,
            0,
            visit.finds,
            outage,
        )
        plan.schedule_count += 1
        for at in visit.units:
            schedules[at].append(plan.schedule_count)
    shared_tags: dict[object, list[int]] = {}
    for name, spec, own in zip(group.unit_names(), group.units, schedules, strict=True):
        unit = plan.units[plan.unit_count]
        unit.block, unit.probability, unit.schedules[: len(own)] = plan.block_count, spec.own_probability, own
        unit.repair_time = math.inf if spec.repair_time is None else spec.repair_time
        _set_rates(unit.service_rates, spec.in_service)
        _set_rates(unit.standby_rates, spec.as_spare)
        # Units that are alike share their tags, and so their classes of states.
        kind = name if name in named else replace(spec, name="")
        unit.tags = shared_tags.setdefault(kind, [0, *(tags.getrandbits(TAG_BITS) for _ in range(1, FAULTS))])
        # A failure's class must be known beforehand, whatever an instant repair or a trip then makes of it.
        if unit.repair_time == 0:
            unit.tags[Fault.DETECTED] = unit.tags[Fault.SAFE_DETECTED] = 0
        unit.tags[Fault.SAFE_LATENT] = unit.tags[Fault.SAFE_DETECTED]
        plan.unit_count += 1
    plan.block_count += 1


def _add_common_causes(plan: Record, block: Record, group: Group) -> None:
    count, causes = len(group.units), [(shock.rate, shock.faults) for shock in group.shocks]
    block.shock_rate = sum(shock.rate for shock in group.shocks)
    block.first_shock, block.first_defect = plan.cause_count, plan.cause_count + len(causes)
    causes += [(each.chance, tuple(np.isin(range(count), each.units))) for each in group.defects]
    for rate, faults in causes:
        plan.causes[plan.cause_count] = rate, plan.strike_count
        plan.strikes[plan.strike_count : plan.strike_count + count] = faults
        plan.cause_count, plan.strike_count = plan.cause_count + 1, plan.strike_count + count
    block.stop_defect = plan.cause_count


def _add_chain(plan: Record, chain: Chain, first_state: int, first_arrow: int, tags: random.Random) -> None:
    block = plan.blocks[plan.block_count]
    block.is_chain, block.first = True, first_state
    numbers = {name: first_state + at for at, name in enumerate(chain.states)}
    for name, number in numbers.items():
        plan.states[number] = (
            0,
            0,
            0.0,
            name not in chain.down,
            name in chain.unsafe,
            tags.getrandbits(TAG_BITS) * (number != first_state),
        )
    for source, moves in groupby(sorted(chain.transitions), key=lambda transition: transition[0]):
        arrows = [(numbers[target], rate) for _, target, rate in moves]
        state = plan.states[numbers[source]]
        state.first, state.stop = first_arrow, first_arrow + len(arrows)
        state.exit_rate = sum(rate for _, rate in arrows)
        plan.arrows[state.first : state.stop] = arrows
        first_arrow += len(arrows)
    for test in chain.tests:
        first, stop = plan.move_count, plan.move_count + len(test.moves)
        if test.moves:
            plan.moves[first:stop] = sorted(
                (numbers[old], numbers[new], each) for old, new, each in test.moves
            )
        plan.schedules[plan.schedule_count] = (
            plan.block_count,
            test.interval,
            test.interval,
            first,
            stop,
            0,
            0,
        )
        plan.schedule_count, plan.move_count = plan.schedule_count + 1, stop
    plan.block_count += 1


def _add_gate(plan: Record, term: Structure, signals: dict[str, int]) -> int:
    """The signal that carries this term. Gates come after their inputs, so the last is the system."""
    if not isinstance(term, AtLeast | Not):
        return signals[str(term)]
    inputs = [
        _add_gate(plan, each, signals) for each in (term.terms if isinstance(term, AtLeast) else [term.term])
    ]
    first = plan.gates[plan.gate_count - 1].stop if plan.gate_count else 0
    plan.terms[first : first + len(inputs)] = inputs
    least, most = (term.count, len(inputs)) if isinstance(term, AtLeast) else (0, 0)
    plan.gates[plan.gate_count] = first, first + len(inputs), least, most
    plan.gate_count += 1
    return len(signals) + int(plan.gate_count) - 1


def _mark_harmless_units(plan: Record, model: Model, signals: list[str]) -> None:
    """Those whose lone failure and repair, from full health, changes no score and calls no spare."""
    units = [(group, unit) for group in model.groups for unit in group.units]
    cases = np.arange(len(units) + 1)  # in case i unit i has failed, and in the last case none has
    flags = {name: cases != at for at, name in enumerate(signals[: len(units)])}
    for group in model.groups:
        flags[group.name] = sum(flags[name] for name in group.unit_names()) >= group.need - group.bypass
    flags |= {chain.name: np.full(len(cases), chain.states[0] not in chain.down) for chain in model.chains}
    is_up = holds(model.up, flags)
    for at, (group, unit) in enumerate(units):
        is_safe = flags[group.name][at] or not (plan.judges_each_block or group.shuts_down)
        plan.units[at].is_harmless_alone = (
            is_up[at] and is_up[-1] and is_safe and bool(unit.repair_time) and not group.has_spares
        )


def _set_rates(target: Record, rates: ByFault) -> None:
    target.total, target.by_fault = sum(rates), rates


def _set_law(target: Record, law: Law) -> None:
    """The scale makes the mean 1."""
    target.distribution, target.shape_factor = Distribution[law.name.upper()], law.shape
    target.scale = (
        1 / math.gamma(1 + 1 / law.shape) if law.name == "weibull" else math.exp(-(law.shape**2) / 2)
    )
