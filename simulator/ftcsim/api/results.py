"""Results: the same data as the JSON, with arrays, plots and a notebook display."""

import html
from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ftcsim.errors import InputError, choose_from
from ftcsim.report.folder import write_folder
from ftcsim.report.page import Data, Page
from ftcsim.report.pages.kinds import page_of
from ftcsim.report.terminal import as_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Measure:
    """One figure, with its 95% interval. A field that does not apply, or is infinite, is None."""

    exact: float | None = None
    estimate: float | None = None
    low: float | None = None
    high: float | None = None
    trials: int | None = None
    verdict: str | None = None


def _measure(figure: dict[str, Any]) -> Measure:
    return Measure(**{field.name: figure.get(field.name) for field in fields(Measure)})


class Result:
    """What a study found. `data` is all of it, as it is stored in result.json."""

    def __init__(self, data: Data, _inputs: Iterable[Path] = ()) -> None:
        self.data = data
        self._inputs = list(_inputs)

    @property
    def passed(self) -> bool:
        """False where a check or an expectation failed, as with exit status 1."""
        return self._page.passed

    @property
    def partial(self) -> bool:
        """True where the run was interrupted, and this is what it had so far."""
        return bool(self.data.get("partial"))

    def plot(self, name: str | None = None) -> "Figure":
        """The first plot, or the one that `save` writes as NAME.png."""
        from ftcsim.report.plots.style import drawn

        plots = {plot.name: plot for page in (self._page, *self._page.parts) for plot in page.plots}
        if not plots:
            raise InputError("this result has no plot; for a model, ask for curves=True")
        if name is not None and name not in plots:
            raise InputError(f"there is no plot '{name}'; {choose_from(name, plots)}")
        return drawn(plots[name or next(iter(plots))])

    def html(self) -> str:
        """The self-contained report."""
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
        return as_text(self._page)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self._page.title}: {self._page.verdict}>"

    def _repr_html_(self) -> str:
        # A frame keeps the report's styles out of the notebook.
        style = "width: 100%; height: 48rem; border: 0"
        return f'<iframe srcdoc="{html.escape(self.html())}" style="{style}"></iframe>'

    @cached_property
    def _page(self) -> Page:
        return page_of(self.data)


class RunResult(Result):
    """Of `run` and `replay`."""

    @property
    def outcome(self) -> str:
        """nominal, recovered, latent, fail_safe, spurious_trip or unsafe."""
        return str(self.data["outcome"])

    @property
    def peak_deviation(self) -> float:
        """Of the process value, from the same run with no faults."""
        return float(self.data["peak_deviation"])

    @property
    def events(self) -> list[dict[str, Any]]:
        """Each has time_s and event, and unit, by and kind where they apply."""
        return list(self.data["events"])

    @cached_property
    def trace(self) -> dict[str, NDArray[np.float64]]:
        """time_s, setpoint, process, command, fault_free, load, and each processor's own command."""
        return {name: np.array(column, float) for name, column in self.data["trace"].items()}


class MeasuresResult(Result):
    """Of `analyze`, `estimate`, `validate` and `mission`."""

    @property
    def measures(self) -> dict[str, Measure]:
        """By name."""
        return {name: _measure(figure) for name, figure in self.data["measures"].items()}

    @property
    def verdict(self) -> str | None:
        """agrees, disagrees or inconclusive, where two figures were compared."""
        return self.data.get("verdict")

    @property
    def curves(self) -> dict[str, NDArray[np.float64]]:
        """time_h, and columns such as unreliability_low. Empty without curves=True."""
        header, *rows = self._page.sheets["curves"]() if "curves" in self.data else [[]]
        return dict(zip(map(str, header), np.array(rows, float).T, strict=True))


class CampaignResult(Result):
    """Of `campaign`."""

    @property
    def outcomes(self) -> dict[str, int]:
        """The number of trials with each outcome."""
        return dict(self.data["outcomes"])

    @property
    def coverage(self) -> Measure:
        """The share of trials that were recovered."""
        return _measure(self.data["coverage"])


class SweepResult(Result):
    """Of `sweep`."""

    @property
    def values(self) -> NDArray[np.float64]:
        """The measure, with an axis for the sources and for each varied parameter. NaN if not finite."""
        found = np.array([point.get("exact", point.get("estimate")) for point in self.data["points"]], float)
        return found if self.partial else found.reshape(-1, *map(len, self.data["axes"].values()))


class FitResult(Result):
    """Of `fit`."""

    @property
    def models(self) -> dict[str, dict[str, Any]]:
        """For each growth model: total_faults, rate, intensity, log_likelihood, aic, intervals and more."""
        return dict(self.data["models"])
