"""Kernels: binary decision diagrams in flat arrays.

Nodes 0 and 1 are false and true, and a node comes after its two branches. The kernels never allocate: they
give up when the table is full, and are called again once it has been swept or has grown.
"""

from ftcsim.jit.kernels import Array, entry, inline, kernel

LEVEL, LOW, HIGH, NEXT = range(4)  # of a node; NEXT links those of one bucket
AND, OR, XOR, VARIABLE = range(4)
USED, WORK_LEFT, POSITION = range(3)  # counters
LAST_LEVEL = 2**30
NONE = -1


@inline
def _hash(first: int, second: int, third: int, size: int) -> int:
    mixed = first * 12_582_917 + second * 1_610_612_741 + third * 805_306_457
    return (mixed ^ (mixed >> 21)) & (size - 1)


@kernel
def _node(nodes: Array, buckets: Array, counters: Array, level: int, low: int, high: int) -> int:
    bucket = _hash(level, low, high, len(buckets))
    node = int(buckets[bucket])
    while node and (nodes[node, LEVEL] != level or nodes[node, LOW] != low or nodes[node, HIGH] != high):
        node = int(nodes[node, NEXT])
    if node:
        return node
    node = int(counters[USED])
    if node == len(nodes):
        return NONE
    nodes[node, LEVEL], nodes[node, LOW], nodes[node, HIGH], nodes[node, NEXT] = (
        level,
        low,
        high,
        buckets[bucket],
    )
    buckets[bucket], counters[USED] = node, node + 1
    return node


@kernel
def _apply(
    nodes: Array, buckets: Array, cache: Array, stack: Array, counters: Array, operation: int, f: int, g: int
) -> int:
    """A row of the stack holds the two operands, their level, and the result of their low branches."""
    depth = 0
    while True:
        f, g, result = min(f, g), max(f, g), NONE
        if f == g:
            result = 0 if operation == XOR else f
        elif f == 0:
            result = 0 if operation == AND else g
        elif f == 1 and operation != XOR:
            result = g if operation == AND else 1
        else:
            slot = _hash(operation, f, g, len(cache))
            if cache[slot, 0] == f and cache[slot, 1] == g and cache[slot, 2] == operation:
                result = int(cache[slot, 3])
        side = LOW
        if result == NONE:
            counters[WORK_LEFT] -= 1
            if counters[WORK_LEFT] < 0:
                return NONE
            stack[depth, 0], stack[depth, 1], stack[depth, 3] = f, g, NONE
            stack[depth, 2] = min(nodes[f, LEVEL], nodes[g, LEVEL])
            depth += 1
        else:
            while depth and stack[depth - 1, 3] != NONE:
                depth -= 1
                f, g, low = int(stack[depth, 0]), int(stack[depth, 1]), int(stack[depth, 3])
                if low != result:
                    result = _node(nodes, buckets, counters, int(stack[depth, 2]), low, result)
                if result == NONE:
                    return NONE
                slot = _hash(operation, f, g, len(cache))
                cache[slot, 0], cache[slot, 1], cache[slot, 2], cache[slot, 3] = f, g, operation, result
            if depth == 0:
                return result
            stack[depth - 1, 3], side = result, HIGH
        f, g, level = int(stack[depth - 1, 0]), int(stack[depth - 1, 1]), stack[depth - 1, 2]
        f = int(nodes[f, side]) if nodes[f, LEVEL] == level else f
        g = int(nodes[g, side]) if nodes[g, LEVEL] == level else g


@entry
def run(
    nodes: Array, buckets: Array, cache: Array, stack: Array, counters: Array, program: Array, results: Array
) -> None:
    """Each line of the program is an operation on the results of two earlier lines."""
    while counters[POSITION] < len(program):
        line = counters[POSITION]
        operation, first, second = int(program[line, 0]), int(program[line, 1]), int(program[line, 2])
        if operation == VARIABLE:
            result = _node(nodes, buckets, counters, first, int(results[0]), int(results[1]))
        else:
            result = _apply(
                nodes, buckets, cache, stack, counters, operation, int(results[first]), int(results[second])
            )
        if result == NONE:
            return
        results[line], counters[POSITION] = result, line + 1


@entry
def sweep(nodes: Array, used: int, roots: Array) -> int:
    """Keep only what the roots reach, and renumber them. Gives how many nodes are left."""
    for node in range(used):
        nodes[node, NEXT] = 0
    for root in roots:
        nodes[root, NEXT] = 1
    for node in range(used - 1, 1, -1):
        if nodes[node, NEXT]:
            nodes[nodes[node, LOW], NEXT] = nodes[nodes[node, HIGH], NEXT] = 1
    nodes[0, NEXT], nodes[1, NEXT], kept = 0, 1, 2
    for node in range(2, used):
        if nodes[node, NEXT]:
            low, high = nodes[nodes[node, LOW], NEXT], nodes[nodes[node, HIGH], NEXT]
            nodes[kept, LEVEL], nodes[kept, LOW], nodes[kept, HIGH] = nodes[node, LEVEL], low, high
            nodes[node, NEXT] = kept
            kept += 1
    for at in range(len(roots)):
        roots[at] = nodes[roots[at], NEXT]
    return kept


@entry
def link(nodes: Array, used: int, buckets: Array) -> None:
    for node in range(2, used):
        bucket = _hash(int(nodes[node, LEVEL]), int(nodes[node, LOW]), int(nodes[node, HIGH]), len(buckets))
        nodes[node, NEXT], buckets[bucket] = buckets[bucket], node


@entry
def weigh(nodes: Array, low: Array, high: Array, values: Array, takes_largest: bool) -> None:
    """Each node's value from those of its branches, with a weight for each level and branch."""
    for node in range(2, len(nodes)):
        one = low[nodes[node, LEVEL]] * values[nodes[node, LOW]]
        other = high[nodes[node, LEVEL]] * values[nodes[node, HIGH]]
        values[node] = max(one, other) if takes_largest else one + other


@entry
def descend(
    nodes: Array, chances: Array, values: Array, reach: Array, by_level: Array, passing: Array
) -> None:
    """From the root down: the probability that flows through each level's two branches, and past it.

    `passing` is a binary tree over the levels, so that a range of them is added to with no subtraction.
    """
    leaves = len(passing) // 2
    for node in range(len(nodes) - 1, 1, -1):
        level = nodes[node, LEVEL]
        for side in (LOW, HIGH):
            branch = nodes[node, side]
            weight = reach[node] * (chances[level] if side == HIGH else 1 - chances[level])
            reach[branch] += weight
            by_level[side - LOW, level] += reach[node] * values[branch]
            first, stop = leaves + level + 1, leaves + min(nodes[branch, LEVEL], leaves)
            while first < stop:
                if first & 1:
                    passing[first] += weight * values[branch]
                if stop & 1:
                    passing[stop - 1] += weight * values[branch]
                first, stop = (first + 1) // 2, stop // 2


@kernel
def _without(
    nodes: Array, buckets: Array, cache: Array, stack: Array, counters: Array, f: int, g: int
) -> int:
    """The sets of f that hold no set of g. Here a missing level means that its event is in no set."""
    depth = 0
    while True:
        while f > 1 and nodes[g, LEVEL] < nodes[f, LEVEL]:
            g = int(nodes[g, LOW])
        result, slot = NONE, _hash(0, f, g, len(cache))
        if f == 0 or g == 1 or f == g:
            result = 0
        elif g == 0 or f == 1:
            result = f
        elif cache[slot, 0] == f and cache[slot, 1] == g:
            result = int(cache[slot, 3])
        if result == NONE:
            counters[WORK_LEFT] -= 1
            if counters[WORK_LEFT] < 0:
                return NONE
            stack[depth, 0], stack[depth, 1], stack[depth, 2] = f, g, 0  # and then the stage
            depth, f = depth + 1, int(nodes[f, LOW])
            continue
        while depth and stack[depth - 1, 2] == 2:
            depth -= 1
            f, g, low = int(stack[depth, 0]), int(stack[depth, 1]), int(stack[depth, 3])
            result = _node(nodes, buckets, counters, int(nodes[f, LEVEL]), low, result) if result else low
            if result == NONE:
                return NONE
            slot = _hash(0, f, g, len(cache))
            cache[slot, 0], cache[slot, 1], cache[slot, 3] = f, g, result
        if depth == 0:
            return result
        f, g = int(stack[depth - 1, 0]), int(stack[depth - 1, 1])
        stack[depth - 1, 2] += 1
        shares_event = nodes[g, LEVEL] == nodes[f, LEVEL]
        if stack[depth - 1, 2] == 1:  # the high branch loses g's sets with this event, and then those without
            stack[depth - 1, 3] = result
            f, g = int(nodes[f, HIGH]), int(nodes[g, HIGH]) if shares_event else 0
        else:
            f, g = result, int(nodes[g, LOW]) if shares_event else g


@entry
def minimise(
    nodes: Array, buckets: Array, cache: Array, stack: Array, counters: Array, diagram: Array, results: Array
) -> None:
    """The minimal solutions of each node of the diagram, by Rauzy's rule."""
    while counters[POSITION] < len(diagram):
        node = counters[POSITION]
        low, high = int(results[diagram[node, LOW]]), int(results[diagram[node, HIGH]])
        result = _without(nodes, buckets, cache, stack, counters, high, low)
        if result != NONE:
            result = (
                _node(nodes, buckets, counters, int(diagram[node, LEVEL]), low, result) if result else low
            )
        if result == NONE:
            return
        results[node], counters[POSITION] = result, node + 1
