"""What a model file allows, but seldom means. Each of these is shown beside the headline."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from ftcsim.errors import first_few
from ftcsim.spec.model.group import Fault, Group
from ftcsim.spec.model.group_resolution import tests_of
from ftcsim.spec.model.group_table import GroupTable
from ftcsim.spec.model.model import Chain, Model
from ftcsim.spec.model.structure import conjuncts, names

UNLIKE = 10  # rates further apart than this factor share little
MOST_NAMES = 5  # in one warning


def cautions(model: Model, tables: Mapping[str, GroupTable]) -> Iterator[str]:
    """Yield each warning on a model. `tables` are its groups as the file gives them."""
    used = {block.name for block in model.used}
    named = set(names(model.up))
    in_series = {term for term in conjuncts(model.up) if isinstance(term, str)}
    for block in model.blocks:
        if block.name not in used:
            yield f"`up` never uses '{block.name}', so the figures LEAVE IT OUT."
        elif isinstance(block, Chain):
            yield from _of_chain(block)
            yield from _of_counted_lists(block)
        else:
            table = tables[block.name]
            need_counts = block.name in named or block.can_trip or model.safety_of == "blocks"
            for key, why in _idle_keys(block, table, need_counts or block.has_spares):
                if key in table.model_fields_set:
                    yield f"In '{block.name}', {key} has NO EFFECT, as {why}."
            yield from _of_tests(block, table)
            yield from _of_group(block, named, in_series)
    yield from _of_uncounted_blocks(model)


def no_common_cause(group: Group) -> Iterator[str]:
    """Yield a warning if a group is redundant, and nothing can fail several of its units at once.

    That suits a textbook figure, but hardly a safety claim. So this is for figures that get a SIL band.
    """
    failing = [unit for unit in group.units if unit.failure_rate or unit.probability]
    if group.need == len(group.units) or len(failing) < 2 or group.defects:
        return
    common = {fault for shock in group.shocks for fault in shock.faults}
    if _has_undetected(common):
        return
    if Fault.DETECTED not in common:
        lack = "NO COMMON CAUSE"
    elif _has_undetected(group.possible_faults):
        lack = "NO COMMON CAUSE of undetected failures"
    else:
        return
    yield (
        f"'{group.name}' is redundant and has {lack}, so its figures may be far too good for a SIL claim. "
        "Give it a beta, such as 0.1, unless another block stands for that cause."
    )


def lacking_common_causes(model: Model) -> Iterator[str]:
    """Yield `no_common_cause` for each group of a model, as far as `up` relies on its redundancy."""
    named = set(names(model.up))
    in_series = {term for term in conjuncts(model.up) if isinstance(term, str)}
    for group in model.without_unused().groups:
        if len(named.intersection(group.unit_names()) - in_series) > 1:
            yield from no_common_cause(replace(group, need=1))  # `up` has a vote of its own
        elif group.name in named:
            yield from no_common_cause(group)


def _has_undetected(faults: set[int]) -> bool:
    return any(fault >= Fault.LATENT for fault in faults)


def _idle_keys(group: Group, table: GroupTable, need_counts: bool) -> Iterator[tuple[str, str]]:
    """Yield each key that would change nothing in this group, with the reason."""
    faults = group.possible_faults
    count = len(group.units)
    detects = Fault.DETECTED in faults or (bool(group.visits) and group.has_latent_faults)
    has_rate = any(unit.failure_rate or unit.standby_rate for unit in group.units) or bool(table.software)
    if table.need > 1 and not need_counts:
        yield "need", "`up` names only its units"
    if table.bypass and not detects:
        yield "bypass", "no failure is ever detected"
    elif table.bypass and not need_counts:
        yield "bypass", "`up` names only its units"
    if group.shuts_down and not detects:
        yield "shutdown_on_detection", "no failure is ever detected"
    if faults and not detects and not group.fails_safe:
        yield "repair_time", "no failure is ever detected or found by a test"
    if table.need == count:
        yield "standby_rate", "every unit is needed, and none is a spare"
    if table.crews and table.crews > count:
        yield "crews", "there are more crews than units"
    if table.probability and not has_rate:
        yield "coverage", "`probability` is always latent"
    if not has_rate and not group.fails_safe:
        yield "life", "there is no failure rate"
    if count == 1:
        for key in ("staggered", "beta", "beta_detected"):
            if getattr(table, key):
                yield key, "there is one unit"
        return
    if table.beta and not group.shocks and not group.defects:
        yield "beta", "no failure is of its kind"
    if table.beta_detected and not faults & {Fault.DETECTED, Fault.SAFE_DETECTED}:
        yield "beta_detected", "no failure is detected at once"


def _of_tests(group: Group, table: GroupTable) -> Iterator[str]:
    tests = tests_of(table)
    if tests and not group.has_latent_faults:
        fix = "give du" if table.certificates else "set coverage below 1"
        yield (
            f"The proof tests of '{group.name}' find NOTHING, as it has no undetected failures. "
            f"For those, {fix}."
        )
    elif any(test.coverage == 0 for test in tests):
        yield f"A proof test of '{group.name}' finds NOTHING dangerous, as its own coverage is 0."
    if tests and table.repair_time is None:
        yield f"'{group.name}' has no repair_time, so what its proof tests find is never repaired."
    elif tests and group.can_start_failed:
        yield (
            f"The probability of '{group.name}' holds only until a test finds the failure. For a chance on "
            "every demand, give it a group of its own, with no test."
        )


def _of_group(group: Group, named: set[str], in_series: set[str]) -> Iterator[str]:
    name = group.name
    units = group.units
    if Fault.DETECTED in group.possible_faults and any(unit.repair_time == 0 for unit in units):
        yield (
            f"A failure of '{name}' that is detected and repaired in no time is no outage. A short "
            "repair_time would count it."
        )
    if group.shocks:
        yield from _of_unlike_units(name, "rate", [unit.failure_rate for unit in units])
    if group.defects:
        yield from _of_unlike_units(name, "probability", [unit.probability for unit in units])
    if group.can_trip and units[0].repair_time is None:
        yield f"'{name}' has no repair_time, so a trip lasts for ever, and that time does not count as down."
    if group.can_trip and name not in in_series:
        yield f"'{name}' trips the plant by its own need of {group.need}, whatever `up` says."
    left_out = [each for each in group.unit_names() if each not in named]
    if name not in named and left_out and group.units_are_independent:
        yield f"`up` never uses {first_few(left_out, MOST_NAMES)}, so the figures LEAVE OUT part of '{name}'."


def _of_unlike_units(name: str, kind: str, values: list[float]) -> Iterator[str]:
    if max(values) > UNLIKE * min(values):
        yield (
            f"The common cause of '{name}' is a share of its lowest {kind}, far below its highest, and "
            f"spares a unit with no {kind}. If that is not cautious enough, add the shock as a block of "
            "its own."
        )


def _reachable_states(chain: Chain) -> set[str]:
    targets: dict[str, set[str]] = {state: set() for state in chain.states}
    for source, target, _ in chain.moves:
        targets[source].add(target)
    reached = {chain.states[0]}
    waiting = [chain.states[0]]
    while waiting:
        found = targets[waiting.pop()] - reached
        reached |= found
        waiting += found
    return reached


def _of_chain(chain: Chain) -> Iterator[str]:
    reached = _reachable_states(chain)
    if not reached & chain.down:
        yield f"'{chain.name}' can NEVER be down, as nothing leads from its initial state to a down state."
    tested = [{source for source, _, _ in test.moves} for test in chain.tests]
    if any(states.isdisjoint(reached) for states in tested):
        yield f"A test of '{chain.name}' finds NOTHING, as it moves no state that can be reached."


def _of_counted_lists(chain: Chain) -> Iterator[str]:
    """Warn of each list whose states are also reached from a down state outside it, which does not count."""
    between_down = [(source, target) for source, target, _ in chain.moves if source in chain.down]
    for key, states in chain.counted_lists.items():
        for source, target in between_down:
            if target in states and source not in states:
                yield (
                    f"In '{chain.name}', {key} does NOT COUNT the move from '{source}' to '{target}', as the "
                    "chain is down already. To count it, branch where the outage begins."
                )
                break


def _of_uncounted_blocks(model: Model) -> Iterator[str]:
    counting = [chain.name for chain in model.counting_chains]
    others = [f"'{block.name}'" for block in model.used if block.name not in counting]
    if counting and others:
        listed = first_few(others, MOST_NAMES)
        yield f"The hazards, outages and demands LEAVE OUT {listed}, as only a chain that lists them counts."
