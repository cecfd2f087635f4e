"""Kernels: how a drawn chain moves, by its transitions and at its tests. A `chain` is a block's number."""

from ftcsim.jit.kernels import Record, inline, kernel
from ftcsim.lifetime.sampling import next_arrival
from ftcsim.lifetime.units import blame
from ftcsim.stats import draws


@kernel
def set_chain_clock(plan: Record, life: Record, chain: int, stream: Record) -> None:
    """Draw when a chain will leave its state."""
    state = plan.states[life.blocks[chain].state]
    life.clocks[plan.unit_count + chain] = next_arrival(life.status.now, state.exit_rate, stream)


@kernel
def draw_transition(plan: Record, source: int, stream: Record) -> int:
    """Draw one of the transitions out of a state, in proportion to their rates."""
    state = plan.states[source]
    left = draws.uniform(stream) * state.exit_rate
    last = int(state.stop_transition - 1)
    for transition in range(state.first_transition, last):
        left -= plan.transitions[transition].rate
        if left < 0:
            return transition
    return last


@kernel
def take_transition(plan: Record, life: Record, chain: int, transition: int, stream: Record) -> None:
    blame(plan, life, chain)
    _enter(plan, life, chain, plan.transitions[transition].target, stream)


@kernel
def test_chain(plan: Record, life: Record, schedule: Record, stream: Record) -> None:
    """Make one of a test's moves out of the chain's state, each by its chance, or else none."""
    source = life.blocks[schedule.block].state
    left = draws.uniform(stream)
    for index in range(_first_move_from(plan, schedule, source), schedule.stop_move):
        move = plan.moves[index]
        if move.source != source:
            return
        left -= move.chance
        if left < 0:
            _enter(plan, life, schedule.block, move.target, stream)
            return


@inline
def _first_move_from(plan: Record, schedule: Record, source: int) -> int:
    """Find by bisection where a test's moves out of a state begin, or would."""
    low = schedule.first_move
    high = schedule.stop_move
    while low < high:
        middle = (low + high) // 2
        if plan.moves[middle].source < source:
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def _enter(plan: Record, life: Record, chain: int, target: int, stream: Record) -> None:
    """Move a chain to a state. A chain that is away from its initial state counts as one fault."""
    source = life.blocks[chain].state
    initial = plan.blocks[chain].initial_state
    if source == initial:
        life.status.faults += 1
    if target == initial:
        life.status.faults -= 1
    life.status.key += plan.states[target].tag - plan.states[source].tag
    life.blocks[chain].state = target
    set_chain_clock(plan, life, chain, stream)
