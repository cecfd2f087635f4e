"""Several blocks joined into one chain, whose state is the state of each.

Only the states that can be reached are built, by a breadth-first search from the start. For a first failure
the search stops at every down state, and one absorbing state, the *sink*, stands for them all. So 17 units of
which 15 must work take 155 states, and not 131,072.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy import sparse

from ftcsim.markov.block import Array, Block, System, jump_matrix, matrix_of, rate_matrix, too_big
from ftcsim.markov.joint_states import JointStates, Moves
from ftcsim.spec import limits
from ftcsim.spec.model.structure import Structure

MOST_WORK = 400_000_000  # transitions times blocks: a few seconds


def joint_block(
    system: System,
    name: str,
    stops_when_down: bool,
    most_states: int = limits.STATES,
    also: Mapping[str, Structure] | None = None,
) -> Block:
    """Return a system as one block, whose flag `name` says that it is up. `also` defines further flags.

    With `stops_when_down`, the last state is the sink, in which every flag is false.
    """
    joint = JointStates(system, MOST_WORK)
    starts, start_chances = joint.initial(most_states)
    codes, transitions = _explore(joint, starts, stops_when_down, most_states)
    states = _Numbering(codes, has_sink=stops_when_down)

    terms = {name: system.up, **(also or {})}
    flags = {flag: states.flag(joint.holds(term, codes)) for flag, term in terms.items()}
    ends_in = np.arange(states.size)  # for each state, where the chain is once it has arrived there
    if stops_when_down:
        ends_in[~flags[name]] = states.sink

    sources = states.numbers(transitions.sources)
    targets = ends_in[states.numbers(transitions.targets)]
    rates = rate_matrix(states.size, sources, targets, transitions.values)
    harm = system.blocks[0].harm
    if any(block.harm != harm for block in system.blocks):
        harmful_rates = rate_matrix(states.size, sources, targets, transitions.values * transitions.harms)
        harm = harmful_rates * rates.power(-1)

    tests = tuple(
        replace(test, moves=states.jumps(joint.moves(codes, number, test.moves)))
        for number, block in enumerate(system.blocks)
        for test in block.tests
    )
    return Block(
        name=name,
        rates=rates,
        flags=flags,
        label=lambda state: joint.describe(int(codes[state])),
        tests=tests,
        after_tests=jump_matrix(ends_in) if stops_when_down and tests else None,
        initial=np.bincount(ends_in[states.numbers(starts)], start_chances, states.size),
        harm=harm,
    )


class _Numbering:
    """The numbers of a joint chain's states: their places in `codes`, and then the sink if there is one."""

    def __init__(self, codes: Array, has_sink: bool) -> None:
        self._codes = codes
        self._has_sink = has_sink
        self._order = np.argsort(codes)
        self.sink = len(codes)
        self.size = len(codes) + 1 if has_sink else len(codes)

    def numbers(self, codes: Array) -> Array:
        """Return the number of each state. One that the search left out gets the sink's."""
        places = np.searchsorted(self._codes[self._order], codes).clip(max=len(self._codes) - 1)
        nearest = self._order[places]
        return np.where(self._codes[nearest] == codes, nearest, self.sink)

    def flag(self, holds: Array) -> Array:
        """Return a flag that has these values in the states with codes, and is false in the sink."""
        return np.append(holds, False) if self._has_sink else holds

    def jumps(self, moves: Moves) -> sparse.csr_array:
        """Return the matrix of a test that makes these moves, and leaves the sink alone."""
        sources = self.numbers(moves.sources)
        targets = self.numbers(moves.targets)
        chances = moves.values
        if self._has_sink:
            sources = np.append(sources, self.sink)
            targets = np.append(targets, self.sink)
            chances = np.append(chances, 1.0)
        return matrix_of(self.size, sources, targets, chances)


def _explore(
    joint: JointStates, starts: Array, stops_when_down: bool, most_states: int
) -> tuple[Array, Moves]:
    """Return the codes of the states that can be reached, and the transitions out of them."""
    blocks = joint.system.blocks

    def going_on(codes: Array) -> Array:
        """Return those of the states in which the chain does not stop."""
        return codes[joint.holds(joint.system.up, codes)] if stops_when_down else codes

    frontier = starts
    if stops_when_down and len(blocks) == 1:  # a long chain need not be walked a step at a time
        frontier = np.union1d(starts, going_on(np.arange(blocks[0].size)))
    found = [frontier]
    seen = set(frontier.tolist())
    transitions = []
    while len(frontier):
        moves = joint.transitions(going_on(frontier))
        transitions.append(moves)
        reached = [going_on(np.unique(moves.targets))]
        # Down states that a test leads to are kept: another test of the same instant may undo it.
        for number, block in enumerate(blocks):
            reached += [joint.moves(frontier, number, test.moves).targets for test in block.tests]
        new = [code for code in np.unique(np.concatenate(reached)).tolist() if code not in seen]
        seen.update(new)
        if len(seen) > most_states:
            raise too_big(f"its chain has more than {most_states:,} states")
        frontier = np.array(new, joint.dtype)
        found.append(frontier)
    return np.concatenate(found), Moves.joined(transitions)
