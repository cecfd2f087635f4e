"""Kernels that build and read decision diagrams, which are kept in flat arrays.

A node is a row of `nodes`. It asks about the event at its *level*, and goes on to its *high* branch if that
event occurs, and to its *low* branch if not. Nodes 0 and 1 are the answers false and true. Every node comes
after its two branches, so one pass up or down the array visits them in a useful order.

Building takes four more arrays:

| Array | Holds |
|---|---|
| `buckets` | A hash table of the nodes, so that no node is made twice |
| `cache` | Recent results, so that an operation on the same two nodes is seldom done twice |
| `stack` | The operations under way. Recursion could overflow, as a diagram may have thousands of levels |
| `counters` | How many nodes are in use, how much work is still allowed, and which line is next |

The kernels never allocate. They give up when the nodes or the allowed work run out, and `DiagramBuilder`
calls them again. They share one file so that numba's cache sees a change to any of them.
"""

from ftcsim.jit.kernels import Array, entry, inline, kernel

FALSE = 0
TRUE = 1
FIRST_INNER = 2  # the first node that asks about an event
TERMINAL_LEVEL = 2**30  # of false and true: below every event
NONE = -1  # in place of a node that is not known yet, or that could not be made

# The columns of `nodes`. NEXT links the nodes of one bucket, and is 0 at the last.
LEVEL, LOW, HIGH, NEXT = range(4)
# The columns of a program, and its operations. The first operand of VARIABLE is a level.
OPERATION, FIRST, SECOND = range(3)
AND, OR, XOR, VARIABLE = range(4)
# The columns of `cache` and of `stack`. Both begin with the two operands.
LEFT, RIGHT, CACHED_OPERATION, CACHED_RESULT = range(4)
TOP_LEVEL = 2  # in the stack of `_apply`
STAGE = 2  # in the stack of `_without`
LOW_RESULT = 3
# The entries of `counters`.
USED, WORK_LEFT, POSITION = range(3)

# The stages of `_without`, by the result that each waits for.
LOW_BRANCH, HIGH_LESS_HIGH, HIGH_LESS_LOW = range(3)
WITHOUT = 0  # its operation in the cache, which it shares with no other


# The table of nodes


@inline
def _hash(first: int, second: int, third: int, size: int) -> int:
    """Return a place in a table whose size is a power of two."""
    mixed = first * 12_582_917 + second * 1_610_612_741 + third * 805_306_457
    return (mixed ^ (mixed >> 21)) & (size - 1)


@kernel
def _find_or_add(nodes: Array, buckets: Array, counters: Array, level: int, low: int, high: int) -> int:
    """Return the one node with this level and these branches, or NONE if there is no room to add it."""
    bucket = _hash(level, low, high, len(buckets))
    node = int(buckets[bucket])
    while node != 0:
        if nodes[node, LEVEL] == level and nodes[node, LOW] == low and nodes[node, HIGH] == high:
            return node
        node = int(nodes[node, NEXT])

    node = int(counters[USED])
    if node == len(nodes):
        return NONE
    counters[USED] = node + 1
    nodes[node, LEVEL] = level
    nodes[node, LOW] = low
    nodes[node, HIGH] = high
    nodes[node, NEXT] = buckets[bucket]
    buckets[bucket] = node
    return node


@inline
def _recall(cache: Array, operation: int, left: int, right: int) -> int:
    """Return the result of an operation if the cache still has it, and otherwise NONE."""
    slot = _hash(operation, left, right, len(cache))
    if (
        cache[slot, LEFT] == left
        and cache[slot, RIGHT] == right
        and cache[slot, CACHED_OPERATION] == operation
    ):
        return int(cache[slot, CACHED_RESULT])
    return NONE


@inline
def _remember(cache: Array, operation: int, left: int, right: int, result: int) -> None:
    slot = _hash(operation, left, right, len(cache))
    cache[slot, LEFT] = left
    cache[slot, RIGHT] = right
    cache[slot, CACHED_OPERATION] = operation
    cache[slot, CACHED_RESULT] = result


@entry
def sweep(nodes: Array, used: int, roots: Array) -> int:
    """Keep only the nodes that `roots` reach, renumber them and the roots, and return how many are left.

    The column NEXT first marks the nodes to keep, and then holds their new numbers. `link` restores it.
    """
    for node in range(used):
        nodes[node, NEXT] = 0
    for root in roots:
        nodes[root, NEXT] = 1
    for node in range(used - 1, TRUE, -1):
        if nodes[node, NEXT] != 0:
            nodes[nodes[node, LOW], NEXT] = 1
            nodes[nodes[node, HIGH], NEXT] = 1

    nodes[FALSE, NEXT] = FALSE
    nodes[TRUE, NEXT] = TRUE
    kept = FIRST_INNER
    for node in range(FIRST_INNER, used):
        if nodes[node, NEXT] != 0:
            nodes[kept, LEVEL] = nodes[node, LEVEL]
            nodes[kept, LOW] = nodes[nodes[node, LOW], NEXT]
            nodes[kept, HIGH] = nodes[nodes[node, HIGH], NEXT]
            nodes[node, NEXT] = kept
            kept += 1
    for index in range(len(roots)):
        roots[index] = nodes[roots[index], NEXT]
    return kept


@entry
def link(nodes: Array, used: int, buckets: Array) -> None:
    """Enter the nodes in use into empty buckets."""
    for node in range(FIRST_INNER, used):
        bucket = _hash(int(nodes[node, LEVEL]), int(nodes[node, LOW]), int(nodes[node, HIGH]), len(buckets))
        nodes[node, NEXT] = buckets[bucket]
        buckets[bucket] = node


# The diagram of a tree


@entry
def run(
    nodes: Array, buckets: Array, cache: Array, stack: Array, counters: Array, program: Array, results: Array
) -> None:
    """Go on with a program, and put the root of each line's diagram in `results`."""
    while counters[POSITION] < len(program):
        line = counters[POSITION]
        operation = int(program[line, OPERATION])
        if operation == VARIABLE:
            # The terminals come from `results`: given constants, numba would compile the callee again.
            level = int(program[line, FIRST])
            result = _find_or_add(nodes, buckets, counters, level, int(results[FALSE]), int(results[TRUE]))
        else:
            left = int(results[program[line, FIRST]])
            right = int(results[program[line, SECOND]])
            result = _apply(nodes, buckets, cache, stack, counters, operation, left, right)
        if result == NONE:
            return
        results[line] = result
        counters[POSITION] = line + 1


@kernel
def _apply(
    nodes: Array,
    buckets: Array,
    cache: Array,
    stack: Array,
    counters: Array,
    operation: int,
    left: int,
    right: int,
) -> int:
    """Return the AND, OR or XOR of two diagrams, or NONE if the nodes or the allowed work run out.

    Take the first event that either diagram asks about. The result asks about it too. Its low branch is the
    operation on the two low branches, and its high branch is that on the two high branches.
    """
    depth = 0
    while True:
        left, right = min(left, right), max(left, right)
        result = _known_result(cache, operation, left, right)
        if result == NONE:
            # Open a frame, and begin with the low branches.
            counters[WORK_LEFT] -= 1
            if counters[WORK_LEFT] < 0:
                return NONE
            stack[depth, LEFT] = left
            stack[depth, RIGHT] = right
            stack[depth, TOP_LEVEL] = min(nodes[left, LEVEL], nodes[right, LEVEL])
            stack[depth, LOW_RESULT] = NONE
            depth += 1
            side = LOW
        else:
            # Close each frame that was waiting for its high branch.
            while depth > 0 and stack[depth - 1, LOW_RESULT] != NONE:
                depth -= 1
                low = int(stack[depth, LOW_RESULT])
                if low != result:  # or else the event does not matter, and gets no node
                    result = _find_or_add(nodes, buckets, counters, int(stack[depth, TOP_LEVEL]), low, result)
                if result == NONE:
                    return NONE
                _remember(cache, operation, int(stack[depth, LEFT]), int(stack[depth, RIGHT]), result)
            if depth == 0:
                return result
            stack[depth - 1, LOW_RESULT] = result
            side = HIGH

        level = stack[depth - 1, TOP_LEVEL]
        left = int(stack[depth - 1, LEFT])
        right = int(stack[depth - 1, RIGHT])
        if nodes[left, LEVEL] == level:
            left = int(nodes[left, side])
        if nodes[right, LEVEL] == level:
            right = int(nodes[right, side])


@inline
def _known_result(cache: Array, operation: int, left: int, right: int) -> int:
    """Return a result that is plain or cached, and otherwise NONE. `left` is the smaller node number."""
    if left == right:
        return FALSE if operation == XOR else left
    if left == FALSE:
        return FALSE if operation == AND else right
    if left == TRUE and operation != XOR:
        return right if operation == AND else TRUE
    return _recall(cache, operation, left, right)


# The diagram of its minimal cut sets. Each path to true is a set, of the events at which it goes high. An
# event that a path skips is not in the set. So false has no sets, and true has the empty set alone.


@entry
def minimise(
    nodes: Array, buckets: Array, cache: Array, stack: Array, counters: Array, diagram: Array, results: Array
) -> None:
    """Go on through the nodes of a tree's diagram, and put the minimal cut sets of each in `results`.

    By Rauzy's rule, a node has the sets of its low branch. It also has those of its high branch, each with
    the node's own event added, unless they contain one of the former.
    """
    while counters[POSITION] < len(diagram):
        node = counters[POSITION]
        low = int(results[diagram[node, LOW]])
        high = _without(nodes, buckets, cache, stack, counters, int(results[diagram[node, HIGH]]), low)
        if high == NONE:
            return
        result = _join_sets(nodes, buckets, counters, int(diagram[node, LEVEL]), low, high)
        if result == NONE:
            return
        results[node] = result
        counters[POSITION] = node + 1


@inline
def _join_sets(nodes: Array, buckets: Array, counters: Array, level: int, low: int, high: int) -> int:
    """Return the sets of `low`, and those of `high` with this level's event added, or NONE for no room."""
    if high == FALSE:
        return low
    return _find_or_add(nodes, buckets, counters, level, low, high)


@kernel
def _without(
    nodes: Array, buckets: Array, cache: Array, stack: Array, counters: Array, sets: int, banned: int
) -> int:
    """Return those of `sets` that contain none of the sets of `banned`, or NONE if room or work runs out.

    Take the first event of `sets`. Its low branch loses what contains a banned set without that event. Its
    high branch loses first what contains a banned set with the event, and then what contains one without.
    """
    depth = 0
    while True:
        # A banned set with an event that none of `sets` has can be contained in none.
        while sets > TRUE and nodes[banned, LEVEL] < nodes[sets, LEVEL]:
            banned = int(nodes[banned, LOW])
        result = _known_remainder(cache, sets, banned)
        if result == NONE:
            # Open a frame, and begin with the low branch.
            counters[WORK_LEFT] -= 1
            if counters[WORK_LEFT] < 0:
                return NONE
            stack[depth, LEFT] = sets
            stack[depth, RIGHT] = banned
            stack[depth, STAGE] = LOW_BRANCH
            depth += 1
            sets = int(nodes[sets, LOW])
            continue

        # Close each frame that was at its last stage.
        while depth > 0 and stack[depth - 1, STAGE] == HIGH_LESS_LOW:
            depth -= 1
            sets = int(stack[depth, LEFT])
            low = int(stack[depth, LOW_RESULT])
            result = _join_sets(nodes, buckets, counters, int(nodes[sets, LEVEL]), low, result)
            if result == NONE:
                return NONE
            _remember(cache, WITHOUT, sets, int(stack[depth, RIGHT]), result)
        if depth == 0:
            return result

        # Take the open frame to its next stage.
        frame = depth - 1
        sets = int(stack[frame, LEFT])
        banned = int(stack[frame, RIGHT])
        shares_event = nodes[banned, LEVEL] == nodes[sets, LEVEL]
        if stack[frame, STAGE] == LOW_BRANCH:
            stack[frame, STAGE] = HIGH_LESS_HIGH
            stack[frame, LOW_RESULT] = result
            sets = int(nodes[sets, HIGH])
            banned = int(nodes[banned, HIGH]) if shares_event else FALSE
        else:
            stack[frame, STAGE] = HIGH_LESS_LOW
            sets = result
            if shares_event:
                banned = int(nodes[banned, LOW])


@inline
def _known_remainder(cache: Array, sets: int, banned: int) -> int:
    """Return what `_without` gives if that is plain or cached, and otherwise NONE."""
    if sets == FALSE or banned == TRUE:  # every set contains the empty one
        return FALSE
    if sets == banned:
        return FALSE
    if banned == FALSE or sets == TRUE:
        return sets
    return _recall(cache, WITHOUT, sets, banned)


# Reading a diagram


@entry
def weigh(nodes: Array, low_weights: Array, high_weights: Array, values: Array, takes_largest: bool) -> None:
    """Fill in each node's value from the terminals up: the sum, or the larger, of its two weighted branches.

    The weights are given for each level. `values` comes with those of the two terminals.
    """
    for node in range(FIRST_INNER, len(nodes)):
        level = nodes[node, LEVEL]
        low = low_weights[level] * values[nodes[node, LOW]]
        high = high_weights[level] * values[nodes[node, HIGH]]
        values[node] = max(low, high) if takes_largest else low + high


@entry
def weigh_each(nodes: Array, order: Array, chances: Array, values: Array, root: int, results: Array) -> None:
    """Put the root's probability in `results`, for each column of `chances`, which has a row for each event.

    `values` has a row for each node, and comes with those of the two terminals. Its width is the number of
    columns that share one pass over the nodes.
    """
    width = values.shape[1]
    for first in range(0, len(results), width):
        count = min(width, len(results) - first)
        for node in range(FIRST_INNER, len(nodes)):
            occurs = chances[order[nodes[node, LEVEL]], first:]
            low = values[nodes[node, LOW]]
            high = values[nodes[node, HIGH]]
            own = values[node]
            for column in range(count):
                own[column] = (1 - occurs[column]) * low[column] + occurs[column] * high[column]
        for column in range(count):
            results[first + column] = values[root, column]


@entry
def descend(
    nodes: Array, chances: Array, values: Array, reach: Array, by_branch: Array, skipping: Array
) -> None:
    """Split the top event's probability at each level, among the paths that go low, go high or skip it.

    `chances` are those of each level's event, and `values` are each node's probability of true. `reach`
    comes with a weight at the root, and gets the chance of arriving at each node. `by_branch[0]` gets the
    probability of the paths through each level if all went low there, and `by_branch[1]` if all went high.
    `skipping` is a segment tree, which gets the probability of the paths that skip each level.
    """
    leaves = len(skipping) // 2
    for node in range(len(nodes) - 1, TRUE, -1):
        level = nodes[node, LEVEL]
        for side in (LOW, HIGH):
            branch = nodes[node, side]
            taken = reach[node] * (chances[level] if side == HIGH else 1 - chances[level])
            reach[branch] += taken
            by_branch[side - LOW, level] += reach[node] * values[branch]
            _add_to_range(skipping, level + 1, min(nodes[branch, LEVEL], leaves), taken * values[branch])


@inline
def _add_to_range(tree: Array, first: int, stop: int, amount: float) -> None:
    """Add to a range of a segment tree's leaves. A leaf's total is its own entry plus its ancestors'.

    A running sum would be simpler, but it subtracts, and so would lose the small probabilities.
    """
    leaves = len(tree) // 2
    first += leaves
    stop += leaves
    while first < stop:
        if first & 1:
            tree[first] += amount
        if stop & 1:
            tree[stop - 1] += amount
        first = (first + 1) // 2
        stop //= 2
