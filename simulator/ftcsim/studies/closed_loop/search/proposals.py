"""Which faults a search tries next: each entry of the mix alone, and then those that may work together."""

import random
from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate, combinations, cycle, product

from ftcsim.loop.drivers.search import Faults, Setting
from ftcsim.spec.outcomes import Outcome
from ftcsim.studies.closed_loop.search.record import Record

SIZES = (1.0, 0.0, 0.5, 0.97, 0.7, 0.3)  # both ends, the smallest or a frozen output, and some between
HIDDEN_WEIGHT = 5  # a fault that stays hidden is the likeliest to help another


def singles(record: Record, rng: random.Random) -> Iterator[Faults]:
    choices = range(len(record.free))
    for time, size, choice in product((0.0, 1.0), SIZES, choices):
        yield (Setting(choice, size, time, length=1.0),)
    for choice in cycle(choices):
        yield (Setting(choice, *(rng.random() for _ in Setting._fields[1:])),)


def alike(record: Record) -> Iterator[Faults]:
    """The same fault in two or three units of a group, which defeats a vote."""
    groups: dict[tuple[str, str], list[Setting]] = defaultdict(list)
    for setting in _worst_safe_singles(record):
        entry = record.plan.mix.choices[setting.choice]
        groups[entry.target.group.name, entry.kind.name].append(setting)
    for size, settings in product((2, 3), groups.values()):
        for first, *others in combinations(settings, size):
            yield first, *(first._replace(choice=each.choice) for each in others)


def pairs(record: Record, rng: random.Random) -> Iterator[Faults]:
    """A fault that is safe alone, and then one at full size. Now and then, one more on top of the worst."""
    safe, worst = _worst_safe_singles(record), record.ranked()[:3]
    hidden = (record.scores[(each,)].outcome == Outcome.LATENT for each in safe)
    weights = list(accumulate(HIDDEN_WEIGHT if each else 1 for each in hidden))
    while safe:
        first, second = rng.choices(safe, cum_weights=weights)[0]._replace(time=0.0), rng.choice(safe)
        if rng.random() < 0.2:
            yield first, *rng.choice(worst)[-2:]
        else:
            yield first, second._replace(size=rng.choice((second.size, 0.0, 1.0)), time=0.02)


def subsets(faults: Faults) -> Iterator[Faults]:
    for size in range(1, len(faults)):
        yield from combinations(faults, size)


def _worst_safe_singles(record: Record) -> list[Setting]:
    """For each entry that was never unsafe alone."""
    worst = {faults[0].choice: faults for faults in reversed(record.ranked()) if len(faults) == 1}
    return [faults[0] for _, faults in sorted(worst.items()) if not record.scores[faults].is_unsafe]
