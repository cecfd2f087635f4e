"""The page of a software reliability fit."""

from ftcsim.report.page import Page, Table
from ftcsim.report.pages.common import chart_plot, sheet
from ftcsim.report.wording import interval, number
from ftcsim.results.fit import FitData, FittedQuantity, GrowthFit

ASSUMPTIONS = [
    (
        "Failures are a Poisson process whose intensity changes only through testing, and each fault "
        "found is removed."
    ),
    "Intervals are 95% profile-likelihood intervals. With few faults they are approximate, and very wide.",
    "A small p-value says that the model fits badly. An AIC within 2 of the best is as good as the best.",
]


def page(data: FitData) -> Page:
    """Return the page of `fit`."""
    fits = [data["models"][name] for name in data["ranking"]]
    result = Page(
        data["title"],
        _verdict(data, fits),
        tone="plain" if data["shows_growth"] else "warn",
        summary=[
            f"{data['faults']:,} faults in a testing time of {data['end']:g} ({data['unit']}). "
            "Intervals are at 95%."
        ],
        plots=[chart_plot(chart) for chart in data["charts"]],
        assumptions=ASSUMPTIONS,
    )
    if fits:
        result.tables.append(_models_table(data, fits))
    for model in data["models"].values():
        if not model["converged"]:
            result.notes.append(f"{model['title']} has no finite fit: {model['reason']}.")
    if fits and not data["shows_growth"]:
        result.notes.append(
            "The fit that remains predicts a fall that the data have yet to show. Treat it with caution."
        )
    result.sheets["fits"] = sheet(
        [{"model": name, **model} for name, model in data["models"].items()],
        ["model", "converged", *_quantity_labels(data), "log_likelihood", "aic"],
    )
    return result


def _verdict(data: FitData, fits: list[GrowthFit]) -> str:
    if not data["shows_growth"]:
        return (
            f"No finite fit exists for the Goel-Okumoto model: {data['models']['goel_okumoto']['reason']}. "
            "The data show no reliability growth that it can measure."
        )
    best = fits[0]
    return (
        f"{best['title']} fits best. The current intensity is {_with_interval(best, 'intensity')} "
        f"faults per {data['unit']}."
    )


def _quantity_labels(data: FitData) -> dict[FittedQuantity, str]:
    labels: dict[FittedQuantity, str] = {
        "total_faults": "Total faults",
        "rate": f"Rate (per {data['unit']})",
        "remaining_faults": "Remaining faults",
        "intensity": f"Current intensity (per {data['unit']})",
    }
    if data["target"] is not None:
        labels["further_testing"] = f"Further testing to an intensity of {data['target']:g}"
    return labels


def _models_table(data: FitData, fits: list[GrowthFit]) -> Table:
    """Return a table with a column for each model that has a fit."""
    rows = [
        [label, *(_with_interval(fit, quantity) for fit in fits)]
        for quantity, label in _quantity_labels(data).items()
    ]
    rows.append(["Log-likelihood", *(number(fit["log_likelihood"]) for fit in fits)])
    rows.append(["AIC", *(number(fit["aic"]) for fit in fits)])
    tests = [fit["goodness_of_fit"] for fit in fits]
    p_values = [number(test["p_value"], 2, absent="too few faults") for test in tests]
    rows.append([f"Fit: p-value ({tests[0]['test']})", *p_values])
    return Table("Models, best first by AIC", ["", *(fit["title"] for fit in fits)], rows)


def _with_interval(fit: GrowthFit, quantity: FittedQuantity) -> str:
    value = fit.get(quantity)
    if value is None:
        return "unlimited"
    low, high = fit["intervals"][quantity]
    return f"{number(value, 5)} ({interval({'low': low, 'high': high}, 3)})"
