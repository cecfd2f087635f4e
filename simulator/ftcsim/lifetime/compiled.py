"""The compiled engine as a job, and the pilot runs that learn where splitting should spend its effort."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ftcsim.jit.kernels import Array, Record, blank
from ftcsim.lifetime.horizon import Horizon
from ftcsim.lifetime.plan import LATE_TAG, lay_out
from ftcsim.lifetime.records import CLASSES, LEVELS, LIFE, SPLITTER, TOTALS, untouched
from ftcsim.lifetime.tally import CurveTally, LifetimeTally
from ftcsim.lifetime.trial import simulate
from ftcsim.spec.model.model import Model

PILOT_EVENTS = 400_000
MOST_ROUNDS = 40


@dataclass(frozen=True)
class CompiledJob:
    model: Model
    horizon: Horizon
    key: int
    with_curves: bool
    chunk_size: int = 1
    needs_gil: bool = False
    classes: Array | None = None  # with their importances, for splitting
    late_from: float = math.inf  # from here on states are classed apart, for a measure at the very end
    takes_shortcuts: bool = True

    def empty(self) -> LifetimeTally:
        """Return the tally of no trials."""
        return LifetimeTally()

    def __call__(self, first: int, trials: int) -> LifetimeTally:
        return self._simulate(first, trials, 2**62, learns=False)[0]

    def splitting(self, key: int, late_from: float, rarity: Callable[[LifetimeTally], float]) -> Self:
        """This job with importances, learnt from pilot trials of a stream of their own.

        Each class gets about the same effort, down to those that are entered less often than the
        measure's own `rarity`. Every round finds the classes one failure further out.
        """
        job = replace(self, late_from=late_from, classes=untouched(SPLITTER)[0].classes, with_curves=False)
        entries, smallest, settled_rounds = np.zeros(CLASSES), 0.0, 0
        for number in range(MOST_ROUNDS):
            pilot = replace(job, key=key, horizon=replace(self.horizon, most_events=10 * PILOT_EVENTS))
            tally, classes = pilot._simulate(number * PILOT_EVENTS, PILOT_EVENTS, PILOT_EVENTS, learns=True)
            counted, smallest = classes["entries"] / tally.trials, rarity(tally) or smallest
            has_grown = counted > 4 * np.maximum(entries, smallest)
            # Old counts fade slowly, or a round that missed a costly class would make it look cheap.
            entries = np.maximum(counted, entries / 2)
            job = replace(job, classes=_with_importances(classes, entries, smallest))
            is_settled = not tally.capped and has_grown.sum() <= 0.01 * np.count_nonzero(entries)
            settled_rounds = settled_rounds + 1 if is_settled else 0
            if settled_rounds == 2:
                break
        return replace(job, with_curves=self.with_curves)

    def _simulate(
        self, first: int, trials: int, most_events: int, learns: bool
    ) -> tuple[LifetimeTally, Array]:
        plans, splitters, results = lay_out(self.model, self.horizon), untouched(SPLITTER), blank(TOTALS)
        plan, splitter = plans[0], splitters[0]
        plan.with_curves, plan.learns, plan.late_from = self.with_curves, learns, self.late_from
        if not self.takes_shortcuts:
            plan.units["is_harmless_alone"] = False
        if self.classes is not None:
            plan.splits, splitter.classes, splitter.class_count = (
                True,
                self.classes,
                self.classes["is_used"].sum(),
            )
            splitter.classes["entries"] = 0
        lives = untouched(LIFE, LEVELS + 2 if plan.splits else 1)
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


def _with_importances(classes: Array, entries: Array, rarity: float) -> Array:
    classes = classes.copy()
    is_seen = entries > 0
    # A busy first life is costly, so each may as well bring several visits to every rare class.
    visits = max(entries.max() / math.sqrt(max((entries > rarity).sum(), 1)), 1.0)
    levels = np.log2(visits) - np.log2(np.maximum(entries[is_seen], rarity))
    classes["importance"][is_seen] = 2.0 ** np.round(levels).clip(0, LEVELS)
    classes["importance"][classes["is_used"] & np.isin(classes["key"], (0, LATE_TAG))] = 1.0
    return classes
