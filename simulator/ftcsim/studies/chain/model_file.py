"""A measured chain as a model file."""

from collections import defaultdict
from json import dumps

from ftcsim.loop.drivers.chain.states import HEALTHY
from ftcsim.studies.chain.counts import Counts
from ftcsim.studies.chain.solution import is_down, is_in_doubt, is_unsafe

PREAMBLE = """\
# Written by `ftcsim mission`: a chain that was measured from the real logic. Its factors hold for that
# scenario's fault mix and repair times alone, and their sampling error is in that result's interval.
# Rates and times may be changed. Far from the measured ones, more of the time is spent in the states that
# begin "in all", which merge many conditions, and in "left out", which counts as unsafe.
"""


def model_file(counts: Counts, title: str, hours: float) -> str:
    """By hand, so that each transition has one line."""
    factors: dict[tuple[str, str, str], float] = defaultdict(float)
    for source, target, parameter, factor in counts.moves():
        factors[source, target, parameter] += factor
    moves: list[list[str | float]] = [
        [*key[:2], f"{factor:.12g} * {key[2]}" if key[2] else f"{factor:.12g}/h"]
        for key, factor in factors.items()
        if factor
    ]
    moves = moves or [[HEALTHY, "left out", "0/h"]]
    tested: list[list[str | float]] = [
        [source, target, float(f"{chance:.12g}")] for source, target, chance in counts.tested()
    ]
    states = dict.fromkeys(str(state) for move in (*moves, *tested) for state in move[:2])
    if not any(map(is_down, states)):
        moves, states = [*moves, [HEALTHY, "left out", "0/h"]], states | {"left out": None}
    used = {parameter for _, _, parameter in factors}
    lines = ["format = 1", f"title = {_text(f'{title}: measured chain')}", f'mission = "{hours!r} h"']
    lines += ['down_is = "outage"', "", "[parameters]"]
    lines += [f'{name} = "{rate!r}/h"' for name, rate in counts.parameters.items() if name in used]
    lines += [f'proof_test = "{counts.spec.proof_test!r} h"'] * bool(tested)
    lines += ["", "[chains.logic]", f"initial = {_text(HEALTHY)}"]
    lines += [
        f"{key} = {_text(list(filter(test, states)))}"
        for key, test in (("down", is_down), ("unsafe", is_unsafe), ("in_doubt", is_in_doubt))
    ]
    lines += ["transitions = [", *(f"    {_text(move)}," for move in moves), "]"]
    if tested:
        lines += ["", "[[chains.logic.tests]]", 'every = "proof_test"', "moves = ["]
        lines += [*(f"    {_text(move)}," for move in tested), "]"]
    return PREAMBLE + "\n".join([*lines, ""])


def _text(value: object) -> str:
    return dumps(value, ensure_ascii=False).replace("\x7f", " ")
