"""What uncertain parameters do to a model's exact figures, by scrambled Sobol points."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple, Self

import numpy as np

from ftcsim.errors import InputError, Problem, TooBigError
from ftcsim.execution.runner import Runner
from ftcsim.markov.block import Array
from ftcsim.spec import limits
from ftcsim.spec.measures import HIGHER_IS_BETTER
from ftcsim.spec.model.model import Model
from ftcsim.spec.model.model_file import at_values
from ftcsim.spec.openpsa.schedules import with_schedules
from ftcsim.spec.reading.quantity import Quantity, spell
from ftcsim.stats import intervals
from ftcsim.stats.streams import stream_key
from ftcsim.studies.heartbeat import working_on
from ftcsim.studies.reliability.exact import figure, solver_for
from ftcsim.studies.result import Data, finite
from ftcsim.studies.verdict import PrintedFigure

FEWEST_SAMPLES, MOST_SAMPLES, MOST_DRAWS, MOST_PARAMETERS = 16, 1_000_000, 50_000_000, 20_000
BATCHES = 8  # runs of consecutive points; their means scatter more than independent sequences of full length
MOST_RANKED = 10


def uncertain_names(model: Model) -> list[str]:
    return [step.owner for step in model.tree.deviates] if model.tree else list(model.uncertainty)


def check_samples(model: Model, samples: int | None) -> None:
    if samples is None:
        return
    if (
        isinstance(samples, bool)
        or not isinstance(samples, int)
        or not FEWEST_SAMPLES <= samples <= MOST_SAMPLES
    ):
        raise InputError(
            f"--samples: is {samples!r}; give a whole number from {FEWEST_SAMPLES} to {MOST_SAMPLES:,}"
        )
    for spread in model.uncertainty.values():
        if isinstance(spread, InputError):
            raise spread
    count, file = len(uncertain_names(model)), model.origin.document.name
    if not count or not model.is_markov:
        fix = "give it deviates" if model.tree else "add [uncertainty], and keep its times exponential"
        raise InputError(
            Problem(f"has nothing uncertain that can be solved exactly; {fix}", file, key="--samples")
        )
    if count > MOST_PARAMETERS or count * samples > MOST_DRAWS:
        raise TooBigError(
            Problem(f"is too many for {count:,} uncertain values; use fewer", file, key="--samples")
        )


class SampledFigure(NamedTuple):
    """One measure at one draw of the uncertain values."""

    exact: float | None
    """None where it is infinite."""
    sil: int | None
    """None where the measure has no band."""


@dataclass(frozen=True)
class SamplesTally:
    """The exact figures at some draws of the uncertain values."""

    rows: list[list[SampledFigure]]
    """A row for each draw, in order, with a figure for each measure."""

    @property
    def trials(self) -> int:
        """How many draws it covers."""
        return len(self.rows)

    def merge(self, other: Self) -> "SamplesTally":
        """Return the tally of these draws followed by the `other` ones."""
        return SamplesTally(self.rows + other.rows)


@dataclass(frozen=True)
class SampleJob:
    model: Model
    hours: float
    measures: tuple[str, ...]
    draws: Array  # [sample, parameter]: values, or for a tree quantiles
    needs_gil: bool = True

    @property
    def chunk_size(self) -> int:
        return len(self.draws) // 200 + 1

    def empty(self) -> SamplesTally:
        """Return the tally of no draws."""
        return SamplesTally([])

    def __call__(self, first: int, count: int) -> SamplesTally:
        rows = []
        for row in self.draws[first : first + count].tolist():
            solver = solver_for(self._at(row))
            figures = (figure(solver, name, self.hours) for name in self.measures)
            rows.append([SampledFigure(each["exact"], each.get("sil")) for each in figures])
        return SamplesTally(rows)

    def _at(self, row: list[float]) -> Model:
        model = self.model
        if model.tree:
            return replace(model, tree=with_schedules(replace(model.tree, draws=tuple(row))))
        values = {
            name: Quantity(
                Fraction(value * (abs(value) > limits.SMALLEST)), model.origin.parameters[name].dimension
            )
            for name, value in zip(model.uncertainty, row, strict=True)
        }
        try:
            return at_values(model, values)
        except InputError as error:
            drawn, problem = (
                ", ".join(f"{name} = {spell(value)}" for name, value in values.items()),
                error.problems[0],
            )
            message = (
                f"at the sample {drawn}, {problem.key} {problem.message}; keep each distribution to "
                "what its key allows, as beta does for a share"
            )
            raise InputError(Problem(message, model.origin.document.name, key="uncertainty")) from None


def add_uncertainty(
    data: Data, model: Model, samples: int | None, seed: int, claims: Mapping[str, PrintedFigure], runner: Runner
) -> Data:
    """To each measure that has an exact value."""
    names = uncertain_names(model)
    measures = tuple(
        name for name, each in data["measures"].items() if "exact" in each and not each.get("is_undefined")
    )
    if samples is None or not measures:
        hint = "The uncertain values stand at their means. --samples 1024 --measure NAME gives the spread."
        data["notes"] += [hint] * bool(names and measures)
        return data
    draws = _draws(model, len(names), samples, seed)
    with working_on("Solving the samples"):
        job = SampleJob(model, math.nan if data["time_h"] is None else data["time_h"], measures, draws)
        rows = runner.run("samples", job, samples).rows
    if len(rows) < FEWEST_SAMPLES:
        return data
    data["uncertainty"] = {
        "samples": len(rows),
        "seed": seed,
        "method": "scrambled Sobol",
        "parameters": len(names),
    }
    for at, name in enumerate(measures):
        values = np.array([math.inf if row[at].exact is None else row[at].exact for row in rows])
        entry, bands = data["measures"][name], [row[at].sil for row in rows]
        entry["uncertainty"] = _spread(values) | _ranking(values, draws[: len(rows)], names)
        if None not in bands:
            entry["uncertainty"]["sil"] = {
                str(level): _chance(np.array(bands) >= level) for level in range(1, 5)
            }
        if name in claims:
            is_met = (
                values >= claims[name].value if name in HIGHER_IS_BETTER else values <= claims[name].value
            )
            entry["claim"]["chance"] = _chance(is_met)
    return data


def _draws(model: Model, count: int, samples: int, seed: int) -> Array:
    from scipy import stats

    sobol = stats.qmc.Sobol(count, rng=np.random.default_rng(stream_key(seed, "uncertainty")))
    points = sobol.random_base2((samples - 1).bit_length())[:samples] + 2.0**-31  # so never 0
    for at, spread in enumerate(model.uncertainty.values()):
        assert not isinstance(spread, InputError)
        points[:, at] = getattr(stats, spread.name).ppf(
            points[:, at], *spread.shapes, loc=spread.loc, scale=spread.scale
        )
    return np.asarray(points)


def _spread(values: Array) -> Data:
    from scipy import stats

    is_finite = bool(np.isfinite(values).all())
    found = np.quantile(values, [0.05, 0.5, 0.95], method="hazen" if is_finite else "inverted_cdf")
    mean = low = high = math.inf
    if is_finite:
        means = [each.mean() for each in np.array_split(values, BATCHES)]
        mean, half = (
            values.mean(),
            stats.t.ppf(0.975, BATCHES - 1) * np.std(means, ddof=1) / math.sqrt(BATCHES),
        )
        low, high = max(mean - half, values.min()), min(mean + half, values.max())
    keys = ("mean", "mean_low", "mean_high", "p05", "p50", "p95")
    return dict(zip(keys, map(finite, (mean, low, high, *found)), strict=True))


def _ranking(values: Array, draws: Array, names: Sequence[str]) -> Data:
    """By Spearman's rank correlation, which suits a figure that only rises, or only falls, with each."""
    from scipy import stats

    rows: list[Data] = []
    if values.max() > values.min() * (1 + 1e-9):
        ranks, others = (stats.rankdata(each, axis=0) - (len(values) + 1) / 2 for each in (values, draws))
        found = ranks @ others / np.maximum(np.linalg.norm(ranks) * np.linalg.norm(others, axis=0), 1e-300)
        rows = [
            {"parameter": names[at], "rank_correlation": float(found[at])}
            for at in np.argsort(-abs(found))[:MOST_RANKED]
        ]
    return {"matters_most": rows[0]["parameter"] if rows else None, "parameters": rows}


def _chance(holds: Array) -> Data:
    low, high = intervals.binomial(int(holds.sum()), len(holds))
    return {"estimate": float(holds.mean()), "low": low, "high": high}
