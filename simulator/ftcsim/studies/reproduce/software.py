"""Kwon et al.: the printed Goel-Okumoto fit, beside the true maximum of the likelihood."""

import numpy as np

from ftcsim.growth.fit import intensity
from ftcsim.growth.likelihood import Likelihood
from ftcsim.growth.models import MODELS
from ftcsim.results.charts import line
from ftcsim.results.fit import FittedQuantity
from ftcsim.spec import bundled
from ftcsim.spec.fault_log.reader import read_fault_log
from ftcsim.studies.reliability.fit import CHART_REACH, fit
from ftcsim.studies.reproduce.desk import Desk, Explanation
from ftcsim.studies.reproduce.value import Value, matches

LABELS: dict[FittedQuantity, str] = {
    "total_faults": "Total faults N",
    "rate": "Detection rate b",
    "intensity": "Current intensity",
}


def reproduce(desk: Desk) -> None:
    """Add the paper's figures and its chart to the desk."""
    log = read_fault_log(bundled.locate("control_rod", "fault log"), None, "control_rod")
    model = MODELS["goel_okumoto"]
    fitted = fit(log, None)
    best = fitted["models"]["goel_okumoto"]
    maximum = best["log_likelihood"]
    assert maximum is not None  # the bundled log has a fit

    printed_faults = float(desk.printed["total_faults"])
    printed_rate = float(desk.printed["rate"])
    printed_likelihood = Likelihood(model, log)(printed_faults, printed_rate)
    is_no_maximum = printed_likelihood < maximum - 1e-3
    # If the printed intensity follows from the printed fit, that fit is the one the authors used.
    implied_intensity = intensity(model, printed_faults, printed_rate, log.end)
    is_consistent = matches(desk.printed["intensity"], implied_intensity, slack=1e-3)
    for quantity, label in LABELS.items():
        low, high = best["intervals"][quantity]
        reason = (
            "the printed fit is not the maximum of its own likelihood; the true one has the 95% interval "
            f"{low:.3g} to {high:.3g}"
        )
        explanation = Explanation("error in print", reason, holds=is_no_maximum and is_consistent)
        desk.add(label, Value(best[quantity]), desk.printed[quantity], [explanation])
    desk.add("Log-likelihood of the printed fit", Value(printed_likelihood))
    desk.add("Log-likelihood at the maximum", Value(maximum))
    expected_faults = float(printed_faults * model.shape(printed_rate * log.end))
    desk.add("Faults that the printed fit expects", Value(expected_faults), note=f"{log.total} were seen")

    times = np.linspace(0, CHART_REACH * log.end, 50)
    as_printed = printed_faults * model.shape(printed_rate * times)
    chart = fitted["charts"][0]
    chart["name"] = "software_fit"
    chart["series"].append(line("Goel-Okumoto as printed", times, as_printed, "dashed"))
    desk.charts.append(chart)
