"""Every growth model fitted to one fault log, and ranked."""

import numpy as np

from ftcsim.errors import InputError
from ftcsim.growth.fit import fit_model, intensity
from ftcsim.growth.models import MODELS
from ftcsim.spec.fault_log.reader import FaultLog
from ftcsim.studies.result import Data, line, line_chart


def fit(log: FaultLog, target: float | None) -> Data:
    if target is not None and not 1e-100 < target < 1e100:
        raise InputError(f"--target: is {target}; give an intensity above 0, in faults per {log.unit}")
    models = {name: {"title": model.title, **fit_model(model, log, target)} for name, model in MODELS.items()}
    ranking = sorted(
        (name for name in models if models[name]["converged"]), key=lambda name: models[name]["aic"]
    )
    notes = list(log.notes)
    if (
        log.counts
        and len(log.counts) > 2
        and list(log.counts) == sorted(log.counts)
        and log.counts[0] < log.counts[-1]
    ):
        notes.append(
            "The counts never fall. If they are running totals, give each period's own count instead."
        )
    if any(models[name]["intervals"]["rate"][0] == 0 for name in ranking):
        notes.append(
            "Where an interval has no upper end, the data are also consistent with no growth at all."
        )
    return {
        "faults": log.total,
        "end": log.end,
        "unit": log.unit,
        "target": target,
        "shows_growth": models["goel_okumoto"]["converged"],
        "ranking": ranking,
        "models": models,
        "notes": notes,
        "warnings": list(log.warnings),
        "charts": _charts(log, {name: models[name] for name in ranking}),
    }


def _charts(log: FaultLog, fits: dict[str, Data]) -> list[Data]:
    times = np.linspace(0, 1.25 * log.end, 101)[1:]
    seen = np.cumsum(log.counts or np.ones(len(log.times)))
    every = len(seen) // 500 + 1
    faults, intensities = [], []
    for name, found in fits.items():
        model, scale, rate = MODELS[name], found.get("scale", found["total_faults"]), found["rate"]
        faults.append(line(model.title, times, scale * model.shape(rate * times)))
        intensities.append(line(model.title, times, intensity(model, scale, rate, times)))
    faults.append(line("Observed", log.times[::every], seen[::every], "points"))
    x_label = f"Time of testing ({log.unit})"
    charts = [line_chart("faults", "Faults found", x_label, "Cumulative faults", faults, linear=True)]
    if fits:
        charts.append(
            line_chart("intensity", "Failure intensity", x_label, f"Faults per {log.unit}", intensities)
        )
    return charts
