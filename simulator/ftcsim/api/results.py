"""Results: the same data as the JSON, with arrays, plots and a notebook display."""

import html
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Generic

import numpy as np
from numpy.typing import NDArray
from typing_extensions import TypeVar

from ftcsim.api.records import Coverage, Event, FailureMode, Hazard, Measure, Share, Trial, measure_of
from ftcsim.errors import InputError, choose_from
from ftcsim.report.columns import as_arrays
from ftcsim.report.folder import write_folder
from ftcsim.report.page import Page
from ftcsim.report.pages.kinds import page_of
from ftcsim.report.terminal import as_text
from ftcsim.results.campaign import CampaignData, TrialRows
from ftcsim.results.closed_loop import Coverage as StoredCoverage
from ftcsim.results.common import best_value
from ftcsim.results.figures import FiguresData, curve_columns
from ftcsim.results.fit import FitData, GrowthFit
from ftcsim.results.kinds import ResultData
from ftcsim.results.mission import MissionData
from ftcsim.results.run import RunData
from ftcsim.results.sweep import SweepData

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Stored = TypeVar("Stored", bound=ResultData, default=ResultData, covariant=True)


class Result(Generic[Stored]):
    """What a study found. `data` is all of it, as it is stored in result.json."""

    def __init__(self, data: Stored, _inputs: Iterable[Path] = ()) -> None:
        self.data = data
        self._inputs = list(_inputs)  # the files that it was computed from, which saving must not replace

    @property
    def passed(self) -> bool:
        """False where a check or an expectation failed, as with exit status 1."""
        return self._page.passed

    @property
    def partial(self) -> bool:
        """True where the run was interrupted, and this is what it had so far."""
        return bool(self.data.get("partial"))

    def plot(self, name: str | None = None) -> "Figure":
        """Return the first plot as a matplotlib figure, or the one that `save` writes as NAME.png."""
        from ftcsim.report.plots.style import drawn

        plots = {plot.name: plot for page in (self._page, *self._page.parts) for plot in page.plots}
        if not plots:
            raise InputError("this result has no plot; for a model, ask for curves=True")
        if name is not None and name not in plots:
            raise InputError(f"there is no plot '{name}'; {choose_from(name, plots)}")
        return drawn(plots[name or next(iter(plots))])

    def text(self, *, full: bool = False) -> str:
        """Return the result as its command prints it. With `full`, it has every table and assumption."""
        return as_text(self._page, full)

    def html(self) -> str:
        """Return the report, as a self-contained HTML document."""
        from ftcsim.report.html import as_html

        return as_html(self._page)

    def save(self, folder: str | Path, *, force: bool = False) -> list[Path]:
        """Write result.json, report.html, and the CSV and PNG files into `folder`, and return their paths.

        An earlier result's files are removed. One that is your own, or edited, is replaced only with `force`.
        """
        # Drawing takes seconds, and whoever interrupted the run is waiting.
        page = replace(self._page, plots=[]) if self.partial else self._page
        return write_folder(Path(folder), page, self.data, self._inputs, force)

    def __str__(self) -> str:
        return self.text()

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self._page.title}: {self._page.verdict}>"

    def _repr_html_(self) -> str:
        # A frame keeps the report's styles out of the notebook.
        style = "width: 100%; height: 48rem; border: 0"
        return f'<iframe srcdoc="{html.escape(self.html())}" style="{style}"></iframe>'

    @cached_property
    def _page(self) -> Page:
        return page_of(self.data)


class RunResult(Result[RunData]):
    """The result of `run` or `replay`: one closed-loop run."""

    @property
    def outcome(self) -> str:
        """nominal, recovered, latent, fail_safe, spurious_trip or unsafe."""
        return self.data["outcome"]

    @property
    def peak_deviation(self) -> float:
        """The largest distance of the process value from that of the same run with no faults."""
        return float(self.data["peak_deviation"])

    @property
    def events(self) -> list[Event]:
        """What happened, in order."""
        return [Event(event) for event in self.data["events"]]

    @cached_property
    def trace(self) -> dict[str, NDArray[np.float64]]:
        """The signals, the readings and the units' states, each with a number for every sample."""
        return as_arrays(self.data)


class MeasuresResult(Result[FiguresData | MissionData]):
    """The result of `analyze`, `estimate`, `validate` or `mission`: measures such as the reliability."""

    @property
    def measures(self) -> dict[str, Measure]:
        """Each measure, by its name."""
        return {name: measure_of(figure) for name, figure in self.data["measures"].items()}

    @property
    def verdict(self) -> str | None:
        """agrees, disagrees or inconclusive, where two figures were compared."""
        return self.data.get("verdict")

    @property
    def hazards(self) -> dict[str, Hazard]:
        """Each hazard of a mission, or of a model whose chain lists hazards, by its name."""
        if "hazards" not in self.data:
            return {}
        return {name: Hazard(hazard) for name, hazard in self.data["hazards"].items()}

    @property
    def curves(self) -> dict[str, NDArray[np.float64]]:
        """Measures over time: time_h, and columns such as unreliability_low. A model's need curves=True."""
        data = self.data
        if "curves" not in data:
            return {}
        return {name: np.array(column, float) for name, column in curve_columns(data["curves"]).items()}


class CampaignResult(Result[CampaignData]):
    """The result of `campaign`: many runs with random faults."""

    @property
    def outcomes(self) -> dict[str, int]:
        """The number of trials with each outcome."""
        return dict(self.data["outcomes"])

    @property
    def outcome_shares(self) -> dict[str, Share]:
        """The share of trials with each outcome."""
        return {outcome: Share(share) for outcome, share in self.data.get("outcome_shares", {}).items()}

    @property
    def coverage(self) -> Measure:
        """The share of trials that were recovered."""
        share = self.data["coverage"]
        return Measure(
            estimate=share["estimate"], low=share["low"], high=share["high"], trials=share["trials"]
        )

    @property
    def coverage_by_unit(self) -> dict[str, Coverage]:
        """The coverage of single faults, by their target."""
        return _coverages(self.data.get("coverage_by_unit", {}))

    @property
    def coverage_by_group(self) -> dict[str, Coverage]:
        """The coverage of single faults, by their target's group."""
        return _coverages(self.data.get("coverage_by_group", {}))

    @property
    def coverage_by_kind(self) -> dict[str, Coverage]:
        """The coverage of single faults, by their kind."""
        return _coverages(self.data.get("coverage_by_kind", {}))

    @property
    def coverage_by_method(self) -> dict[str, Share]:
        """For each method of detection, the share of single faults that it found and that were recovered."""
        return {method: Share(share) for method, share in self.data.get("coverage_by_method", {}).items()}

    @property
    def fmea(self) -> list[FailureMode]:
        """The failure modes and effects analysis: a row for each kind of fault in each unit."""
        return [FailureMode(row) for row in self.data.get("fmea", [])]

    @property
    def worst(self) -> list[Trial]:
        """The worst trials, the worst first."""
        return [Trial(trial) for trial in self.data.get("worst", [])]

    @property
    def rows(self) -> TrialRows:
        """The columns of trials.csv, which `pandas.DataFrame` takes as they are. Empty without rows=True."""
        return dict(self.data.get("rows", {}))


def _coverages(stored: Mapping[str, StoredCoverage]) -> dict[str, Coverage]:
    return {name: Coverage(coverage) for name, coverage in stored.items()}


class SweepResult(Result[SweepData]):
    """The result of `sweep`: one measure over a grid."""

    @property
    def values(self) -> NDArray[np.float64]:
        """The measure, with an axis for the sources and for each varied parameter. NaN if not finite.

        For a partial result it is flat, and has the points that were finished.
        """
        values = np.array([best_value(point) for point in self.data["points"]], float)
        if self.partial:
            return values
        lengths = [len(axis) for axis in self.data["axes"].values()]
        return values.reshape(-1, *lengths)


class FitResult(Result[FitData]):
    """The result of `fit`: software reliability growth models."""

    @property
    def models(self) -> dict[str, GrowthFit]:
        """For each growth model: total_faults, rate, intensity, log_likelihood, aic, intervals and more."""
        return dict(self.data["models"])


def result_of(data: ResultData, inputs: Iterable[Path]) -> Result:
    """Return stored data in the class that suits its kind."""
    match data["kind"]:
        case "run":
            return RunResult(data, inputs)
        case "analyze" | "estimate" | "validate" | "mission":
            return MeasuresResult(data, inputs)
        case "campaign":
            return CampaignResult(data, inputs)
        case "sweep":
            return SweepResult(data, inputs)
        case "fit":
            return FitResult(data, inputs)
        case _:
            return Result(data, inputs)
