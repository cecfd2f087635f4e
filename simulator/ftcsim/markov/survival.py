"""A system that stays down after its first failure, so that its availability is the original's reliability.

Whether a system has *ever* been down depends on how its blocks' failures overlapped in time. In general that
needs their joint chain. Two cases keep it small. Parts in series that share no block survive independently,
so each gets a chain of its own. And a part in which nothing recovers stays down anyway, so it needs none.
"""

from collections.abc import Iterator

from ftcsim.markov.block import Block, System
from ftcsim.markov.product import joint_block
from ftcsim.spec.model.structure import Structure, all_of, is_monotone, names, series_parts


def survival_system(system: System) -> System:
    """Return a system that is up for as long as this one has never been down."""
    blocks: list[Block] = []
    terms: list[Structure] = []
    for number, part in enumerate(_independent_parts(system)):
        if is_monotone(part.up) and all(block.never_recovers for block in part.blocks):
            blocks += part.blocks
            terms.append(part.up)
        else:
            joint = joint_block(part, f"module {number}", stops_when_down=True)
            blocks.append(joint)
            terms.append(joint.name)
    return System(all_of(terms), tuple(blocks))


def _independent_parts(system: System) -> Iterator[System]:
    """Yield the parts of a top-level `and` that share no block."""
    owners = {name: block for block in system.blocks for name in block.flags}
    for up in series_parts(system.up, owners.__getitem__):
        used = {owners[name] for name in names(up)}
        yield System(up, tuple(block for block in system.blocks if block in used))
