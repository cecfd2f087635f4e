"""For each kind of result, what its page says."""

from typing import assert_never

from ftcsim.report.page import Badge, Page, Recipe
from ftcsim.report.pages import campaign, demo, explain, figures, fit, mission, reproduce, run, search, sweep
from ftcsim.results.kinds import ResultData
from ftcsim.results.sweep import CAMPAIGN_MEASURES
from ftcsim.spec.plurals import counted
from ftcsim.studies.result import distinct

OUTDATED = (
    "Recompute this result. Version 0.1.0 did not judge the process in manual or after a trip, and stopped "
    "watching early, so its outcomes and safety figures can be far too good."
)
OUTDATED_MISSIONS = (
    "Recompute this result's safety figures. Version 0.2.0 took every outage for a proof test, never "
    "restarted a plant that has no repair_time, and missed demands that overlap, so they can be far too good."
)


def _has_missions(data: ResultData) -> bool:
    if data["kind"] == "demo":
        return any(_has_missions(part) for part in data["parts"])
    return data["kind"] == "mission"


def _judges_a_loop(data: ResultData) -> bool:
    """Return whether any figure of a result rests on the outcomes of closed-loop runs."""
    if data["kind"] == "sweep":
        return data["measure"] in CAMPAIGN_MEASURES
    if data["kind"] == "reproduce":
        return "dual" in data["studies"]
    if data["kind"] == "demo":
        return any(_judges_a_loop(part) for part in data["parts"])
    return data["kind"] in ("run", "campaign", "mission")


def page_of(data: ResultData) -> Page:
    """Return the page of a result: that of its kind, with the remarks and the recipe that all have."""
    if data.get("partial") and data.get("trials") == 0:
        page = Page(data["title"], "Nothing was finished.")
    else:
        page = _page_of_kind(data)
    page.warnings = distinct([*data.get("warnings", []), *page.warnings])
    if doubted := distinct(f"'{part.title}'" for part in page.parts if part.warnings):
        page.warnings.append(f"See the warnings in the report's sections on {', '.join(doubted)}.")
    page.notes = [note for note in (*data["notes"], *page.notes) if note not in page.warnings]
    if data["version"] == "0.1.0" and _judges_a_loop(data):
        page.warnings.insert(0, OUTDATED)
    if data["version"] == "0.2.0" and _has_missions(data):
        page.warnings.insert(0, OUTDATED_MISSIONS)
    if page.warnings and page.tone == "good":
        page.tone = "warn"
    if page.warnings:
        page.badges.append(Badge(counted(len(page.warnings), "warning"), "warn"))
    page.recipe = _recipe(data)
    if data.get("partial"):
        page.verdict = f"PARTIAL RESULT: the run was interrupted. {page.verdict}"
        page.badges.append(Badge("interrupted", "warn"))
        page.tone = "bad" if page.tone == "bad" else "warn"
    return page


def _recipe(data: ResultData) -> Recipe:
    seed = None if data["kind"] == "explain" or data["kind"] == "fit" else data.get("seed")
    return Recipe(data["inputs"]["command"], data["inputs"]["files"], data["version"], seed)


def _page_of_kind(data: ResultData) -> Page:
    match data["kind"]:
        case "run":
            return run.page(data)
        case "campaign":
            return campaign.page(data)
        case "search":
            return search.page(data)
        case "mission":
            return mission.page(data)
        case "analyze" | "estimate" | "validate":
            return figures.page(data)
        case "explain":
            return explain.page(data)
        case "sweep":
            return sweep.page(data)
        case "fit":
            return fit.page(data)
        case "reproduce":
            return reproduce.page(data)
        case "demo":
            return demo.page(data, [page_of(part) for part in data["parts"]])
        case _:
            assert_never(data)
