"""The page of a software reliability fit."""

from ftcsim.report.page import Data, Page, Table
from ftcsim.report.pages.common import charts, sheet
from ftcsim.report.wording import interval, number

ASSUMPTIONS = [
    (
        "Failures are a Poisson process whose intensity changes only through testing, and each fault "
        "found is removed."
    ),
    "Intervals are 95% profile-likelihood intervals. With few faults they are approximate, and very wide.",
    "A small p-value says that the model fits badly. An AIC within 2 of the best is as good as the best.",
]


def page(data: Data) -> Page:
    unit, models = data["unit"], data["models"]
    fits = [models[name] for name in data["ranking"]]

    def cell(found: Data, key: str) -> str:
        if found.get(key) is None:
            return "unlimited"
        return (
            f"{number(found[key], 5)} "
            f"({interval(dict(zip(('low', 'high'), found['intervals'][key], strict=True)), 3)})"
        )

    if data["shows_growth"]:
        verdict = (
            f"{fits[0]['title']} fits best. The current intensity is {cell(fits[0], 'intensity')} "
            f"faults per {unit}."
        )
    else:
        verdict = (
            f"No finite fit exists for the Goel-Okumoto model: {models['goel_okumoto']['reason']}. The "
            "data show no reliability growth that it can measure."
        )
    result = Page(data["title"], verdict, "plain" if data["shows_growth"] else "warn")
    result.summary = [
        f"{data['faults']:,} faults in a testing time of {data['end']:g} ({unit}). Intervals are at 95%."
    ]
    quantities = {
        "total_faults": "Total faults",
        "rate": f"Rate (per {unit})",
        "remaining_faults": "Remaining faults",
        "intensity": f"Current intensity (per {unit})",
    }
    if data["target"] is not None:
        quantities["further_testing"] = f"Further testing to an intensity of {data['target']:g}"
    rows = [[label, *(cell(each, key) for each in fits)] for key, label in quantities.items()]
    rows += [
        [label, *(number(each[key]) for each in fits)]
        for key, label in (("log_likelihood", "Log-likelihood"), ("aic", "AIC"))
    ]
    if fits:
        rows.append(
            [
                f"Fit: p-value ({fits[0]['goodness_of_fit']['test']})",
                *(number(each["goodness_of_fit"]["p_value"], 2, "too few faults") for each in fits),
            ]
        )
        result.tables = [Table("Models, best first by AIC", ["", *(each["title"] for each in fits)], rows)]
    result.notes = [
        f"{each['title']} has no finite fit: {each['reason']}."
        for each in models.values()
        if not each["converged"]
    ]
    if fits and not data["shows_growth"]:
        result.notes.append(
            "The fit that remains predicts a fall that the data have yet to show. Treat it with caution."
        )
    result.plots, result.assumptions = charts(data["charts"]), ASSUMPTIONS
    result.sheets["fits"] = sheet(
        [{"model": name, **each} for name, each in models.items()],
        ["model", "converged", *quantities, "log_likelihood", "aic"],
    )
    return result
