"""Kwon et al.: the printed Goel-Okumoto fit, beside the true maximum of the likelihood."""

import numpy as np

from ftcsim.growth.fit import intensity
from ftcsim.growth.likelihood import Likelihood
from ftcsim.growth.models import MODELS
from ftcsim.spec import bundled
from ftcsim.spec.fault_log.reader import read_fault_log
from ftcsim.studies.reliability.fit import fit
from ftcsim.studies.reproduce.desk import Desk, Explanation, Value, matches
from ftcsim.studies.result import line

LABELS = {"total_faults": "Total faults N", "rate": "Detection rate b", "intensity": "Current intensity"}


def reproduce(desk: Desk) -> None:
    log, model, printed = (
        read_fault_log(bundled.locate("control_rod", "fault log"), None, "control_rod"),
        MODELS["goel_okumoto"],
        desk.printed,
    )
    fitted = fit(log, None)
    best = fitted["models"]["goel_okumoto"]
    scale, rate = float(printed["total_faults"]), float(printed["rate"])
    height = Likelihood(model, log)(scale, rate)
    is_no_maximum = height < best["log_likelihood"] - 1e-3
    follows = matches(printed["intensity"], intensity(model, scale, rate, log.end), 1e-3)
    for key, label in LABELS.items():
        low, high = best["intervals"][key]
        reason = (
            "the printed fit is not the maximum of its own likelihood; the true one has the 95% interval "
            f"{low:.3g} to {high:.3g}"
        )
        desk.add(
            label,
            Value(best[key]),
            printed[key],
            [Explanation("error in print", reason, is_no_maximum and follows)],
        )
    desk.add("Log-likelihood of the printed fit", Value(height))
    desk.add("Log-likelihood at the maximum", Value(best["log_likelihood"]))
    desk.add(
        "Faults that the printed fit expects",
        Value(float(scale * model.shape(rate * log.end))),
        note=f"{log.total} were seen",
    )

    chart, times = fitted["charts"][0], np.linspace(0, 1.25 * log.end, 50)
    chart["series"].append(
        line("Goel-Okumoto as printed", times, scale * model.shape(rate * times), "dashed")
    )
    desk.charts.append(chart | {"name": "software_fit"})
