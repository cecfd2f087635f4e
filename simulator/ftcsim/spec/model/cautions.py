"""What a model file allows, but seldom means. Each of these is shown beside the headline."""

from collections.abc import Iterator, Mapping

from ftcsim.spec.model.group import Fault, Group
from ftcsim.spec.model.group_resolution import tests_of
from ftcsim.spec.model.group_table import GroupTable
from ftcsim.spec.model.model import Chain, Model
from ftcsim.spec.model.structure import conjuncts, names

UNLIKE = 10  # rates further apart than this factor share little


def cautions(model: Model, tables: Mapping[str, GroupTable]) -> Iterator[str]:
    used, named = {block.name for block in model.used}, set(names(model.up))
    in_series = {term for term in conjuncts(model.up) if isinstance(term, str)}
    for block in model.blocks:
        if block.name not in used:
            yield f"`up` never uses '{block.name}', so the figures LEAVE IT OUT."
        elif isinstance(block, Chain):
            yield from _of_chain(block)
            yield from _of_counted_lists(block)
        else:
            table = tables[block.name]
            goes_by_need = block.name in named or block.can_trip or model.safety_of == "blocks"
            for key, why in _idle_keys(block, table, goes_by_need):
                yield f"In '{block.name}', {key} has NO EFFECT, as {why}."
            yield from _of_tests(block, table)
            yield from _of_group(block, named, in_series)
    yield from _of_uncounted_blocks(model)


def _idle_keys(group: Group, table: GroupTable, goes_by_need: bool) -> Iterator[tuple[str, str]]:
    """Keys that are given, each with the reason why it changes nothing."""
    faults, count, by_need = group.possible_faults, len(group.units), goes_by_need or group.has_spares
    detects = Fault.DETECTED in faults or (bool(group.visits) and group.has_latent_faults)
    has_rate = any(unit.failure_rate or unit.standby_rate for unit in group.units) or bool(table.software)
    rules = {
        "need": (table.need > 1 and not by_need, "`up` names only its units"),
        "bypass": (
            table.bypass and not (by_need and detects),
            "`up` names only its units" if detects else "no failure is ever detected",
        ),
        "shutdown_on_detection": (group.shuts_down and not detects, "no failure is ever detected"),
        "repair_time": (
            faults and not detects and not group.fails_safe,
            "no failure is ever detected or found by a test",
        ),
        "standby_rate": (table.need == count, "every unit is needed, and none is a spare"),
        "crews": ((table.crews or 0) > count, "there are more crews than units"),
        "coverage": (table.probability and not has_rate, "`probability` is always latent"),
        "life": (not has_rate and not group.fails_safe, "there is no failure rate"),
        "staggered": (table.staggered and count == 1, "there is one unit"),
        "beta": (table.beta and not group.shocks and not group.defects, "no failure is of its kind"),
        "beta_detected": (
            table.beta_detected and not faults & {Fault.DETECTED, Fault.SAFE_DETECTED},
            "no failure is detected at once",
        ),
    }
    if count == 1:
        rules |= {key: (getattr(table, key), "there is one unit") for key in ("beta", "beta_detected")}
    return ((key, why) for key, (is_idle, why) in rules.items() if is_idle and key in table.model_fields_set)


def _of_tests(group: Group, table: GroupTable) -> Iterator[str]:
    tests = tests_of(table)
    if tests and not group.has_latent_faults:
        yield (
            f"The proof tests of '{group.name}' find NOTHING, as it has no undetected failures. For those, "
            + ("give du." if table.rates else "set coverage below 1.")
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
    name, units = group.name, group.units
    if Fault.DETECTED in group.possible_faults and any(unit.repair_time == 0 for unit in units):
        yield (
            f"A failure of '{name}' that is detected and repaired in no time is no outage. A short "
            "repair_time would count it."
        )
    for kind, values in (
        ("rate", [unit.failure_rate for unit in units]),
        ("probability", [unit.probability for unit in units]),
    ):
        if (group.shocks if kind == "rate" else group.defects) and max(values) > UNLIKE * min(values):
            yield (
                f"The common cause of '{name}' is a share of its lowest {kind}, far below its highest, and "
                f"spares a unit with no {kind}. If that is not cautious enough, add the shock as a block of "
                "its own."
            )
    if group.can_trip and units[0].repair_time is None:
        yield f"'{name}' has no repair_time, so a trip lasts for ever, and that time does not count as down."
    if group.can_trip and name not in in_series:
        yield f"'{name}' trips the plant by its own need of {group.need}, whatever `up` says."
    left_out = [each for each in group.unit_names() if each not in named]
    if name not in named and left_out and group.units_are_independent:
        listed = ", ".join(left_out[:5]) + ", ..." * (len(left_out) > 5)
        yield f"`up` never uses {listed}, so the figures LEAVE OUT part of '{name}'."


def _of_chain(chain: Chain) -> Iterator[str]:
    arrows: dict[str, list[str]] = {state: [] for state in chain.states}
    for source, target, _ in chain.moves:
        arrows[source].append(target)
    reached, waiting = {chain.states[0]}, [chain.states[0]]
    while waiting:
        found = set(arrows[waiting.pop()]) - reached
        reached |= found
        waiting += found
    if not reached & chain.down:
        yield f"'{chain.name}' can NEVER be down, as nothing leads from its initial state to a down state."
    if any(not any(source in reached for source, _, _ in test.moves) for test in chain.tests):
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
        listed = ", ".join(others[:5])
        if len(others) > 5:
            listed += ", ..."
        yield f"The hazards, outages and demands LEAVE OUT {listed}, as only a chain that lists them counts."
