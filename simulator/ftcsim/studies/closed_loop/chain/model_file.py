"""A measured chain as a model file."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from json import dumps

from ftcsim.loop.drivers.chain.states import HEALTHY, LEFT_OUT, DownState, State
from ftcsim.loop.scenario.scenario import Scenario
from ftcsim.spec.outcomes import OUTAGE_KINDS, OutageKind, Response
from ftcsim.studies.closed_loop.chain.counts import Counts, Move, Rate, TestMove
from ftcsim.studies.closed_loop.chain.labels import state_label
from ftcsim.studies.closed_loop.service_figures import chain_counts_demands

Label = Callable[[State], str]

PREAMBLE = """\
# Written by `ftcsim mission`: a chain that was measured from the real logic. Its factors hold for that
# scenario's fault mix and repair times alone, and their sampling error is in that result's interval.
# Rates and times may be changed. Far from the measured ones, more of the time is spent in the states that
# begin "in all", which merge many conditions, and in "left out", which counts as unsafe. The chance that
# an event comes during a demand stays as it was measured, whatever the demand's rate becomes.
"""


def model_file(counts: Counts, title: str, hours: float) -> str:
    """Return the chain as TOML. It is written line by line, so that each transition has a line of its own."""
    label = partial(state_label, hazard_names=list(counts.scenario.hazards))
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
    lines += ["", "[chains.logic]", "measured = true", f"initial = {_text(state_label(HEALTHY))}"]
    lines += _outage_keys(outages, counts.scenario, label)
    lines += ["transitions = [", *(_row(move, _rate_text(move.rate), label) for move in moves), "]"]
    for test, own in tests.items():
        lines += ["", "[[chains.logic.tests]]", f"every = {_text(test.name)}"]
        if test.first_h != test.interval_h:
            lines.append(f'first = "{test.first_h / test.interval_h!r} * {test.name}"')
        lines.append("moves = [")
        lines += [*(_row(move, float(f"{move.chance:.12g}"), label) for move in own), "]"]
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


def _outage_keys(outages: list[DownState], scenario: Scenario, label: Label) -> Iterator[str]:
    """Give the lines that say what each down state stands for. An outage is counted by its first stage."""

    def listed(states: Iterable[DownState]) -> str:
        return _text([label(state) for state in states])

    yield f"down = {listed(outages)}"
    yield f"unsafe = {listed(state for state in outages if state.is_unsafe)}"
    yield f"in_doubt = {listed(state for state in outages if state.is_in_doubt)}"
    first = [state for state in outages if state.begins_an_outage]
    for number, name in enumerate(scenario.hazards):
        yield f"hazards.{_text(name)} = {listed(state for state in first if number in state.hazards)}"
    for kind, name in enumerate(OUTAGE_KINDS):
        if kind != OutageKind.HAZARD or scenario.hazards:
            yield f"outages.{name} = {listed(state for state in first if state.kind == kind)}"
    if chain_counts_demands(scenario):
        yield f"demands.met = {listed(state for state in first if state.response == Response.MET)}"
        yield f"demands.failed = {listed(state for state in first if state.response == Response.FAILED)}"


def _rate_text(rate: Rate) -> str:
    return f"{rate.factor:.12g} * {rate.parameter}" if rate.parameter else f"{rate.factor:.12g}/h"


def _row(move: Move | TestMove, size: str | float, label: Label) -> str:
    return f"    {_text([label(move.source), label(move.target), size])},"


def _text(value: object) -> str:
    return dumps(value, ensure_ascii=False).replace("\x7f", " ")
