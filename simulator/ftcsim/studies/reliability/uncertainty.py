"""What uncertain parameters do to a model's exact figures.

The model is solved exactly at many draws of its uncertain values, and the spread of each measure is read off.
The draws are scrambled Sobol points, which cover the ranges more evenly than random numbers do, so that a
thousand or so are enough.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple, Self

import numpy as np

from ftcsim.errors import InputError, Problem, TooBigError
from ftcsim.execution.runner import Runner
from ftcsim.markov.block import Array
from ftcsim.results.common import Correlation, Estimate, Spread, finite
from ftcsim.results.figures import FiguresFindings, UncertaintySampling
from ftcsim.spec import limits
from ftcsim.spec.measures import HIGHER_IS_BETTER
from ftcsim.spec.model.model import Model
from ftcsim.spec.model.model_file import at_values
from ftcsim.spec.openpsa.schedules import with_schedules
from ftcsim.spec.reading.quantity import Quantity, spell
from ftcsim.stats import intervals
from ftcsim.stats.streams import stream_key
from ftcsim.studies.heartbeat import working_on
from ftcsim.studies.reliability.bands import LEVELS
from ftcsim.studies.reliability.exact import exact_figure, solver_for
from ftcsim.studies.verdict import PrintedFigure

FEWEST_SAMPLES = 16
MOST_SAMPLES = 1_000_000
MOST_PARAMETERS = 20_000
MOST_DRAWS = 50_000_000  # samples times parameters
MOST_CHUNKS = 200
BATCHES = 8  # runs of consecutive points; their means scatter more than independent sequences of full length
MOST_RANKED = 10
HALF_A_SOBOL_STEP = 2.0**-31  # added to each point, so that none is 0, whose quantile may be infinite


def uncertain_names(model: Model) -> list[str]:
    """Return the name of each uncertain value. In a fault tree, that is the name of what has the deviate."""
    if model.tree:
        return [deviate.owner for deviate in model.tree.deviates]
    return list(model.uncertainty)


def check_samples(model: Model, samples: int | None) -> None:
    """Refuse a number of samples that is out of range, and a model that cannot be sampled."""
    if samples is None:
        return
    is_whole = isinstance(samples, int) and not isinstance(samples, bool)
    if not is_whole or not FEWEST_SAMPLES <= samples <= MOST_SAMPLES:
        raise InputError(
            f"--samples: is {samples!r}; give a whole number from {FEWEST_SAMPLES} to {MOST_SAMPLES:,}"
        )
    for distribution in model.uncertainty.values():
        if isinstance(distribution, InputError):  # kept until now, as it matters only for sampling
            raise distribution
    count = len(uncertain_names(model))
    file = model.origin.document.name
    if count == 0 or not model.is_markov:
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
    """Solving a model at each draw, as a job that workers can share. A trial is one draw."""

    model: Model
    hours: float
    measures: tuple[str, ...]
    draws: Array
    """A row for each draw, with each parameter's value. For a fault tree, each deviate's quantile."""
    needs_gil: bool = True

    @property
    def chunk_size(self) -> int:
        """How many draws a worker takes at once."""
        return len(self.draws) // MOST_CHUNKS + 1

    def empty(self) -> SamplesTally:
        """Return the tally of no draws."""
        return SamplesTally([])

    def __call__(self, first: int, count: int) -> SamplesTally:
        rows = []
        for draw in self.draws[first : first + count].tolist():
            solver = solver_for(self._model_at(draw))
            figures = (exact_figure(solver, name, self.hours) for name in self.measures)
            rows.append([SampledFigure(figure["exact"], figure.get("sil")) for figure in figures])
        return SamplesTally(rows)

    def _model_at(self, draw: list[float]) -> Model:
        model = self.model
        if model.tree:
            return replace(model, tree=with_schedules(replace(model.tree, draws=tuple(draw))))
        values = {}
        for name, value in zip(model.uncertainty, draw, strict=True):
            if abs(value) <= limits.SMALLEST:  # a model would refuse it
                value = 0.0
            values[name] = Quantity(Fraction(value), model.origin.parameters[name].dimension)
        try:
            return at_values(model, values)
        except InputError as error:
            drawn = ", ".join(f"{name} = {spell(value)}" for name, value in values.items())
            problem = error.problems[0]
            message = (
                f"at the sample {drawn}, {problem.key} {problem.message}; keep each distribution to "
                "what its key allows, as beta does for a share"
            )
            raise InputError(Problem(message, model.origin.document.name, key="uncertainty")) from None


def add_uncertainty(
    findings: FiguresFindings,
    model: Model,
    samples: int | None,
    seed: int,
    claims: Mapping[str, PrintedFigure],
    runner: Runner,
) -> FiguresFindings:
    """Add its spread to each measure that has an exact value, and its chance to each claim on one.

    Without `samples`, only note that the model has uncertain values. Return the same findings.
    """
    names = uncertain_names(model)
    measures = tuple(
        name
        for name, figure in findings["measures"].items()
        if "exact" in figure and not figure.get("is_undefined")
    )
    if not measures:
        return findings
    if samples is None:
        if names:
            findings["notes"].append(
                "The uncertain values stand at their means. --samples 1024 --measure NAME gives the spread."
            )
        return findings

    draws = _draws(model, len(names), samples, seed)
    hours = math.nan if findings["time_h"] is None else findings["time_h"]
    with working_on("Solving the samples"):
        rows = runner.run("samples", SampleJob(model, hours, measures, draws), samples).rows
    if len(rows) < FEWEST_SAMPLES:  # it was interrupted
        return findings
    findings["uncertainty"] = UncertaintySampling(
        samples=len(rows), seed=seed, method="scrambled Sobol", parameters=len(names)
    )
    for column, name in enumerate(measures):
        figure = findings["measures"][name]
        values = np.array([math.inf if row[column].exact is None else row[column].exact for row in rows])
        figure["uncertainty"] = _spread(values, _correlations(values, draws[: len(rows)], names))
        bands = [row[column].sil for row in rows]
        if None not in bands:
            figure["uncertainty"]["sil"] = {str(level): _chance(np.array(bands) >= level) for level in LEVELS}
        if name in claims:
            claimed = claims[name].value
            is_met = values >= claimed if name in HIGHER_IS_BETTER else values <= claimed
            figure["claim"]["chance"] = _chance(is_met)
    return findings


def _draws(model: Model, parameters: int, samples: int, seed: int) -> Array:
    """Return the draws, as `SampleJob` takes them."""
    from scipy import stats

    sobol = stats.qmc.Sobol(parameters, rng=np.random.default_rng(stream_key(seed, "uncertainty")))
    next_power_of_2 = (samples - 1).bit_length()
    points = sobol.random_base2(next_power_of_2)[:samples] + HALF_A_SOBOL_STEP
    for column, distribution in enumerate(model.uncertainty.values()):
        assert not isinstance(distribution, InputError)  # check_samples has raised it
        quantile = getattr(stats, distribution.name).ppf
        points[:, column] = quantile(
            points[:, column], *distribution.shapes, loc=distribution.loc, scale=distribution.scale
        )
    return np.asarray(points)


def _spread(values: Array, correlations: list[Correlation]) -> Spread:
    if np.isfinite(values).all():
        mean = values.mean()
        half_width = _half_width_of_mean(values)
        mean_low = max(mean - half_width, values.min())
        mean_high = min(mean + half_width, values.max())
        p05, p50, p95 = np.quantile(values, [0.05, 0.5, 0.95], method="hazen")
    else:
        mean = mean_low = mean_high = math.inf
        # This method does not interpolate, which an infinite value would spoil.
        p05, p50, p95 = np.quantile(values, [0.05, 0.5, 0.95], method="inverted_cdf")
    return Spread(
        mean=finite(mean),
        mean_low=finite(mean_low),
        mean_high=finite(mean_high),
        p05=finite(p05),
        p50=finite(p50),
        p95=finite(p95),
        matters_most=correlations[0]["parameter"] if correlations else None,
        parameters=correlations,
    )


def _half_width_of_mean(values: Array) -> float:
    """Return that of the mean's 95% interval, by batch means, as Sobol points are not independent."""
    from scipy import stats

    means = [batch.mean() for batch in np.array_split(values, BATCHES)]
    return stats.t.ppf(0.975, BATCHES - 1) * np.std(means, ddof=1) / math.sqrt(BATCHES)


def _correlations(values: Array, draws: Array, names: Sequence[str]) -> list[Correlation]:
    """Return the parameters that a measure follows most closely, or none if it does not vary.

    Spearman's rank correlation suits a measure that only rises, or only falls, with each parameter.
    """
    from scipy import stats

    if not values.max() > values.min() * (1 + 1e-9):
        return []
    middle_rank = (len(values) + 1) / 2
    value_ranks = stats.rankdata(values, axis=0) - middle_rank
    draw_ranks = stats.rankdata(draws, axis=0) - middle_rank
    norms = np.linalg.norm(value_ranks) * np.linalg.norm(draw_ranks, axis=0)
    correlations = value_ranks @ draw_ranks / np.maximum(norms, 1e-300)
    closest = np.argsort(-abs(correlations))[:MOST_RANKED]
    return [
        Correlation(parameter=names[each], rank_correlation=float(correlations[each])) for each in closest
    ]


def _chance(holds: Array) -> Estimate:
    """Return the share of the draws at which something holds, with its interval."""
    low, high = intervals.binomial(int(holds.sum()), len(holds))
    return Estimate(estimate=float(holds.mean()), low=low, high=high)
