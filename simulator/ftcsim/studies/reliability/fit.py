"""Every growth model fitted to one fault log, and ranked."""

from collections.abc import Mapping

import numpy as np

from ftcsim.errors import InputError
from ftcsim.growth.fit import fit_model, intensity
from ftcsim.growth.models import MODELS
from ftcsim.results.charts import LineChart, line, line_chart
from ftcsim.results.fit import FitFindings, GrowthFit
from ftcsim.spec.fault_log.reader import FaultLog

CHART_REACH = 1.25  # the curves go on to this multiple of the testing time
MOST_OBSERVED_POINTS = 500


def fit(log: FaultLog, target: float | None) -> FitFindings:
    """Fit each growth model. With a `target` intensity, also give the further testing that reaches it."""
    if target is not None and not 1e-100 < target < 1e100:
        raise InputError(f"--target: is {target}; give an intensity above 0, in faults per {log.unit}")
    models = {name: fit_model(model, log, target) for name, model in MODELS.items()}
    aics = {name: found["aic"] for name, found in models.items() if found["aic"] is not None}
    ranking = sorted(aics, key=lambda name: aics[name])
    fits = {name: models[name] for name in ranking}
    return FitFindings(
        faults=log.total,
        end=log.end,
        unit=log.unit,
        target=target,
        shows_growth=models["goel_okumoto"]["converged"],
        ranking=ranking,
        models=models,
        notes=_notes(log, fits),
        warnings=list(log.warnings),
        charts=_charts(log, fits),
    )


def _notes(log: FaultLog, fits: Mapping[str, GrowthFit]) -> list[str]:
    notes = list(log.notes)
    if _looks_like_running_totals(log):
        notes.append(
            "The counts never fall. If they are running totals, give each period's own count instead."
        )
    if any(_allows_no_growth(found) for found in fits.values()):
        notes.append(
            "Where an interval has no upper end, the data are also consistent with no growth at all."
        )
    return notes


def _looks_like_running_totals(log: FaultLog) -> bool:
    counts = list(log.counts or ())
    return len(counts) > 2 and counts == sorted(counts) and counts[0] < counts[-1]


def _allows_no_growth(found: GrowthFit) -> bool:
    lowest_rate, _ = found["intervals"]["rate"]
    return lowest_rate == 0


def _charts(log: FaultLog, fits: Mapping[str, GrowthFit]) -> list[LineChart]:
    """Return the chart of the faults found, and that of the intensity if any model has a fit."""
    times = np.linspace(0, CHART_REACH * log.end, 101)[1:]
    faults = []
    intensities = []
    for name, found in fits.items():
        model = MODELS[name]
        scale = found.get("scale", found["total_faults"])
        rate = found["rate"]
        assert scale is not None and rate is not None  # every model here has a fit
        faults.append(line(model.title, times, scale * model.shape(rate * times)))
        intensities.append(line(model.title, times, intensity(model, scale, rate, times)))

    seen = np.cumsum(log.counts or np.ones(len(log.times)))
    stride = len(seen) // MOST_OBSERVED_POINTS + 1
    faults.append(line("Observed", log.times[::stride], seen[::stride], "points"))
    x_label = f"Time of testing ({log.unit})"
    faults_chart = line_chart("faults", "Faults found", x_label, "Cumulative faults", faults)
    faults_chart["linear"] = True
    if not fits:
        return [faults_chart]
    y_label = f"Faults per {log.unit}"
    return [faults_chart, line_chart("intensity", "Failure intensity", x_label, y_label, intensities)]
