"""The compiled engine as a job, and the pilot runs that learn where splitting should spend its effort.

Splitting works best where every class of states is visited about equally often. So a class that is entered
once in n lives should have an importance of about n. A pilot run counts the entries into each class that is
one failure away from those it visits. Those classes get their importances, so the next run visits them, and
finds the classes one failure further out. The rounds end when little that matters is still being found.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ftcsim.jit.kernels import Array, Record, blank
from ftcsim.lifetime.horizon import Horizon
from ftcsim.lifetime.plan import lay_out
from ftcsim.lifetime.records import CLASSES, LATE_TAG, LEVELS, LIFE, SPLITTER, TOTALS, untouched
from ftcsim.lifetime.tally import CurveTally, LifetimeTally
from ftcsim.lifetime.trial import simulate
from ftcsim.spec.model.model import Model

PILOT_EVENTS = 400_000  # in one round
MOST_ROUNDS = 40
SETTLED_ROUNDS = 2  # in a row, which end the pilot runs
NO_LIMIT = 2**62


@dataclass(frozen=True)
class CompiledJob:
    """Trials of a model in the compiled engine, as a job for a `Runner`."""

    model: Model
    horizon: Horizon
    key: int
    """Selects the stream of random numbers."""
    with_curves: bool
    chunk_size: int = 1
    needs_gil: bool = False
    classes: Array | None = None
    """The table of classes of states with their importances, or None for no splitting."""
    late_from: float = math.inf
    """When the late stretch begins. Its states are classed apart, for a measure at the very end."""
    takes_shortcuts: bool = True
    """Whether harmless failures are passed over quickly. It changes no result."""

    def empty(self) -> LifetimeTally:
        """Return the tally of no trials."""
        return LifetimeTally()

    def __call__(self, first: int, trials: int) -> LifetimeTally:
        """Run so many trials, from the one numbered `first`."""
        tally, _ = self._simulate(first, trials, most_events=NO_LIMIT, learns=False)
        return tally

    def splitting(self, key: int, late_from: float, rarity: Callable[[LifetimeTally], float]) -> Self:
        """Return this job with importances, which are learnt from pilot trials of the stream `key`.

        `rarity` gives the chance of the event that is sought, from a tally, or 0 if it was not seen. No class
        gets more importance than that event needs.
        """
        classes = untouched(SPLITTER)[0].classes
        horizon = replace(self.horizon, most_events=10 * PILOT_EVENTS)
        pilot = replace(self, key=key, horizon=horizon, late_from=late_from, with_curves=False)
        entries = np.zeros(CLASSES)  # into each class, for each trial
        sought = 0.0
        settled_rounds = 0
        for number in range(MOST_ROUNDS):
            tally, classes = replace(pilot, classes=classes)._simulate(
                first=number * PILOT_EVENTS, trials=PILOT_EVENTS, most_events=PILOT_EVENTS, learns=True
            )
            sought = rarity(tally) or sought
            counted = classes["entries"] / tally.trials
            grown = np.count_nonzero(counted > 4 * np.maximum(entries, sought))
            # Old counts fade slowly, or a round that missed a costly class would make it look cheap.
            entries = np.maximum(counted, entries / 2)
            classes = _with_importances(classes, entries, sought)

            is_settled = tally.capped == 0 and grown <= 0.01 * np.count_nonzero(entries)
            settled_rounds = settled_rounds + 1 if is_settled else 0
            if settled_rounds == SETTLED_ROUNDS:
                break
        return replace(self, late_from=late_from, classes=classes)

    def _simulate(
        self, first: int, trials: int, most_events: int, learns: bool
    ) -> tuple[LifetimeTally, Array]:
        """Return the trials' tally, and the table of classes, which has their entries if the run `learns`."""
        plans = lay_out(self.model, self.horizon)
        plan = plans[0]
        plan.with_curves = self.with_curves
        plan.late_from = self.late_from
        plan.learns = learns
        if not self.takes_shortcuts:
            plan.units["is_harmless_alone"] = False

        splitters = untouched(SPLITTER)
        splitter = splitters[0]
        if self.classes is not None:
            plan.splits = True
            splitter.classes = self.classes
            splitter.classes["entries"] = 0
            splitter.class_count = np.count_nonzero(self.classes["is_used"])

        # A copy has at least twice the importance of the life that it leaves, which bounds their nesting.
        lives = untouched(LIFE, LEVELS + 2 if plan.splits else 1)
        results = blank(TOTALS)
        simulate(plans, lives, splitters, results, self.key, first, trials, most_events)
        return _tally_of(results[0]), splitter.classes


def _tally_of(totals: Record) -> LifetimeTally:
    """Copy the kernel's running totals into plain values."""
    curves = zip(totals.curve_sums, totals.curve_squares, totals.largest_in_curves, strict=True)
    return LifetimeTally(
        trials=int(totals.trials),
        events=int(totals.events),
        endless=int(totals.endless),
        capped=int(totals.capped),
        hits=totals.hits.tolist(),
        sums=totals.sums.tolist(),
        squares=totals.squares.tolist(),
        with_hours=totals.with_hours.tolist(),
        with_idle=totals.with_idle.tolist(),
        largest=totals.largest.tolist(),
        curves=[
            CurveTally(sums=sums.tolist(), squares=squares.tolist(), largest=largest.tolist())
            for sums, squares, largest in curves
        ],
    )


def _with_importances(classes: Array, entries: Array, sought: float) -> Array:
    """Return the classes with importances at which each is visited about equally often.

    `entries` are those into each class for each plain trial. A class that is entered less often than the
    `sought` event occurs is treated as if it were entered that often.
    """
    # A busy first life is costly, so each may as well bring several visits to every rare class.
    classes_that_matter = max(int(np.count_nonzero(entries > sought)), 1)
    visits = max(entries.max() / math.sqrt(classes_that_matter), 1.0)
    is_seen = entries > 0
    levels = np.log2(visits) - np.log2(np.maximum(entries[is_seen], sought))

    classes = classes.copy()
    classes["importance"][is_seen] = 2.0 ** np.round(levels).clip(0, LEVELS)
    is_full_health = classes["is_used"] & np.isin(classes["key"], (0, LATE_TAG))
    classes["importance"][is_full_health] = 1.0
    return classes
