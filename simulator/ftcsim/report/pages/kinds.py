"""For each kind of result, what its page says."""

from collections.abc import Callable

from ftcsim.report.page import Data, Page
from ftcsim.report.pages import campaign, demo, explain, figures, fit, mission, reproduce, run, search, sweep

OUTDATED = (
    "Recompute this result. Version 0.1.0 did not judge the process in manual or after a trip, and stopped "
    "watching early, so its outcomes and safety figures can be far too good."
)


def _judges_a_loop(data: Data) -> bool:
    if data["kind"] == "sweep":
        from ftcsim.studies.reliability.sweep import CAMPAIGN_MEASURES  # it loads every engine

        return data["measure"] in CAMPAIGN_MEASURES
    if data["kind"] == "reproduce":
        return "dual" in data["studies"]
    return data["kind"] in ("run", "campaign", "mission") or any(map(_judges_a_loop, data.get("parts", ())))


def page_of(data: Data) -> Page:
    if data.get("partial") and data.get("trials") == 0:
        page = Page(data["title"], "Nothing was finished.")
    else:
        page = KINDS[data["kind"]](data)
    page.warnings = list(dict.fromkeys([*data.get("warnings", ()), *page.warnings]))
    if doubted := [f"'{part.title}'" for part in page.parts if part.warnings]:
        page.warnings.append(
            f"See the warnings in the report's sections on {', '.join(dict.fromkeys(doubted))}."
        )
    page.notes = [note for note in (*data["notes"], *page.notes) if note not in page.warnings]
    if data["version"] == "0.1.0" and _judges_a_loop(data):
        page.warnings.insert(0, OUTDATED)
    if page.warnings and page.tone == "good":
        page.tone = "warn"
    page.inputs = {**data["inputs"], "version": data["version"], "seed": data.get("seed")}
    if data.get("partial"):
        page.verdict, page.tone = f"PARTIAL RESULT: the run was interrupted. {page.verdict}", "warn"
    return page


KINDS: dict[str, Callable[[Data], Page]] = {
    "run": run.page,
    "analyze": figures.page,
    "estimate": figures.page,
    "validate": figures.page,
    "campaign": campaign.page,
    "mission": mission.page,
    "search": search.page,
    "explain": explain.page,
    "fit": fit.page,
    "sweep": sweep.page,
    "reproduce": reproduce.page,
    "demo": lambda data: demo.page(data, [page_of(part) for part in data["parts"]]),
}
