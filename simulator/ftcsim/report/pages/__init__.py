"""For each kind of result, what its page says."""

from collections.abc import Callable

from ftcsim.report.page import Data, Page, Table
from ftcsim.report.pages import campaign, figures, fit, mission, reproduce, run, sweep


def page_of(data: Data) -> Page:
    if data.get("partial") and data.get("trials") == 0:
        page = Page(data["title"], "Nothing was finished.")
    else:
        page = KINDS[data["kind"]](data)
    page.notes = [*data["notes"], *page.notes]
    page.warnings = list(dict.fromkeys([*data.get("warnings", ()), *page.warnings]))
    if page.warnings and page.tone == "good":
        page.tone = "warn"
    page.inputs = {**data["inputs"], "version": data["version"], "seed": data.get("seed")}
    if data.get("partial"):
        page.verdict, page.tone = f"PARTIAL RESULT: the run was interrupted. {page.verdict}", "warn"
    return page


def _demo(data: Data) -> Page:
    parts = [page_of(part) for part in data["parts"]]
    kinds = [part["kind"] for part in data["parts"]]
    passed = all(part.passed for part in parts)
    verdict = (
        "Each architecture met its faults as expected, and Monte Carlo agrees with each Markov model."
        if passed
        else "A check FAILED: see the table."
    )
    notes = [
        "The missions disagree with the Markov model that uses their own measured coverage. That is a "
        "finding about "
        "such models, not a failed check: the report shows which fault sequences make the difference."
    ] * any(part["kind"] == "mission" and part.get("verdict") == "disagrees" for part in data["parts"])
    overview = Table(
        "Results",
        ["Command", "Study", "Verdict"],
        [[kind, part.title, part.verdict] for kind, part in zip(kinds, parts, strict=True)],
    )
    return Page(
        data["title"],
        verdict,
        "good" if passed else "bad",
        passed,
        tables=[overview],
        notes=notes,
        parts=parts,
    )


KINDS: dict[str, Callable[[Data], Page]] = {
    "run": run.page,
    "analyze": figures.page,
    "estimate": figures.page,
    "validate": figures.page,
    "campaign": campaign.page,
    "mission": mission.page,
    "fit": fit.page,
    "sweep": sweep.page,
    "reproduce": reproduce.page,
    "demo": _demo,
}
