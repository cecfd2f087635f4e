"""A measured chain as a model file."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from json import dumps

from ftcsim.loop.drivers.chain.states import HEALTHY, LEFT_OUT, DownState, State
from ftcsim.studies.closed_loop.chain.counts import Counts, Move, Rate, TestMove
from ftcsim.studies.closed_loop.chain.labels import state_label

PREAMBLE = """\
# Written by `ftcsim mission`: a chain that was measured from the real logic. Its factors hold for that
# scenario's fault mix and repair times alone, and their sampling error is in that result's interval.
# Rates and times may be changed. Far from the measured ones, more of the time is spent in the states that
# begin "in all", which merge many conditions, and in "left out", which counts as unsafe.
"""


def model_file(counts: Counts, title: str, hours: float) -> str:
    """Return the chain as TOML. It is written line by line, so that each transition has a line of its own."""
    moves = _merged_moves(counts)
    tests = {test: own for test in counts.plan.tests if (own := list(counts.test_moves(test)))}
    every_move: list[Move | TestMove] = [*moves, *(move for own in tests.values() for move in own)]
    states = dict.fromkeys(state for move in every_move for state in (move.source, move.target))
    outages = [state for state in states if isinstance(state, DownState)]
    if not outages:  # a model needs one
        outages = [LEFT_OUT]
        moves.append(Move(HEALTHY, LEFT_OUT, Rate(0.0)))
    used = {move.rate.parameter for move in moves}

    lines = ["format = 1", f"title = {_text(f'{title}: measured chain')}", f'mission = "{hours!r} h"']
    lines += ['down_is = "outage"', "", "[parameters]"]
    lines += [f'{name} = "{rate!r}/h"' for name, rate in counts.parameters.items() if name in used]
    lines += [f'{test.name} = "{test.interval_h!r} h"' for test in tests]
    lines += ["", "[chains.logic]", f"initial = {_text(state_label(HEALTHY))}"]
    lines += _outage_keys(outages)
    lines += ["transitions = [", *(_row(move, _rate_text(move.rate)) for move in moves), "]"]
    for test, own in tests.items():
        lines += ["", "[[chains.logic.tests]]", f"every = {_text(test.name)}", "moves = ["]
        lines += [*(_row(move, float(f"{move.chance:.12g}")) for move in own), "]"]
    return PREAMBLE + "\n".join([*lines, ""])


def _merged_moves(counts: Counts) -> list[Move]:
    """Return the chain's moves, with one for each pair of states and parameter."""
    factors: dict[tuple[State, State, str], float] = defaultdict(float)
    for move in counts.moves():
        factors[move.source, move.target, move.rate.parameter] += move.rate.factor
    return [
        Move(source, target, Rate(factor, parameter))
        for (source, target, parameter), factor in factors.items()
        if factor
    ]


def _outage_keys(outages: list[DownState]) -> Iterator[str]:
    yield f"down = {_names(outages)}"
    yield f"unsafe = {_names(state for state in outages if state.is_unsafe)}"
    yield f"in_doubt = {_names(state for state in outages if state.is_in_doubt)}"


def _names(states: Iterable[State]) -> str:
    return _text([state_label(state) for state in states])


def _rate_text(rate: Rate) -> str:
    return f"{rate.factor:.12g} * {rate.parameter}" if rate.parameter else f"{rate.factor:.12g}/h"


def _row(move: Move | TestMove, size: str | float) -> str:
    return f"    {_text([state_label(move.source), state_label(move.target), size])},"


def _text(value: object) -> str:
    return dumps(value, ensure_ascii=False).replace("\x7f", " ")
