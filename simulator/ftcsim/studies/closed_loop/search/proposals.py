"""Which faults a search tries next: each entry of the mix alone, and then those that may work together.

The fields of a `Setting` run from 0 to 1, across what the mix allows.
"""

import random
from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate, combinations, cycle, product

from ftcsim.loop.drivers.search import Faults, Setting
from ftcsim.spec.outcomes import Outcome
from ftcsim.studies.closed_loop.search.history import History

SIZES = (1.0, 0.0, 0.5, 0.97, 0.7, 0.3)  # both ends, the smallest or a frozen output, and some between
EARLIEST = 0.0
SOON_AFTER = 0.02
LATEST = 1.0
HIDDEN_WEIGHT = 5  # A fault that stays hidden is the likeliest to help another.
ON_TOP_SHARE = 0.2  # of the proposals of `pairs`, which add a fault to one of the worst runs


def singles(history: History, rng: random.Random) -> Iterator[Faults]:
    """Propose each entry of the mix at some fixed sizes, early and late, and then at random without end."""
    choices = range(len(history.plan.choices))
    for time, size, choice in product((EARLIEST, LATEST), SIZES, choices):
        yield (Setting(choice, size=size, time=time, length=1.0),)
    for choice in cycle(choices):
        drawn = {name: rng.random() for name in Setting._fields if name != "choice"}
        yield (Setting(choice, **drawn),)


def alike(history: History) -> Iterator[Faults]:
    """Propose the same fault in two units of a group, and then in three, which is what defeats a vote."""
    by_group_and_kind: dict[tuple[str, str], list[Setting]] = defaultdict(list)
    for setting in _worst_safe_singles(history):
        entry = history.plan.mix.choices[setting.choice]
        by_group_and_kind[entry.target.group.name, entry.kind.name].append(setting)
    for units in (2, 3):
        for settings in by_group_and_kind.values():
            for chosen in combinations(settings, units):
                model = chosen[0]
                yield tuple(model._replace(choice=setting.choice) for setting in chosen)


def pairs(history: History, rng: random.Random) -> Iterator[Faults]:
    """Propose without end a fault that is safe alone, and soon after it another, often at full size.

    Now and then the first fault goes ahead of one of the worst runs instead, which can make a triple.
    """
    safe = _worst_safe_singles(history)
    if not safe:
        return
    worst_runs = history.worst_first()[:3]
    weights = [HIDDEN_WEIGHT if history.scores[(each,)].outcome == Outcome.LATENT else 1 for each in safe]
    cumulative_weights = list(accumulate(weights))
    while True:
        first = rng.choices(safe, cum_weights=cumulative_weights)[0]._replace(time=EARLIEST)
        second = rng.choice(safe)
        if rng.random() < ON_TOP_SHARE:
            last_two = rng.choice(worst_runs)[-2:]
            yield first, *last_two
        else:
            size = rng.choice((second.size, 0.0, 1.0))
            yield first, second._replace(size=size, time=SOON_AFTER)


def subsets(faults: Faults) -> Iterator[Faults]:
    """Propose each part of a set of faults, but for the empty one and the whole."""
    for size in range(1, len(faults)):
        yield from combinations(faults, size)


def _worst_safe_singles(history: History) -> list[Setting]:
    """Return the worst setting of each entry that was never unsafe alone, in the order of the mix."""
    worst: dict[int, Setting] = {}
    for faults in history.worst_first():
        if len(faults) == 1:
            worst.setdefault(faults[0].choice, faults[0])
    settings = [worst[choice] for choice in sorted(worst)]
    return [setting for setting in settings if not history.scores[(setting,)].is_unsafe]
