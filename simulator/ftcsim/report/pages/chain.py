"""What a mission's page says of its measured chain."""

from ftcsim.report import drawings
from ftcsim.report.page import Page, Plot, Table
from ftcsim.report.wording import interval, number, percent
from ftcsim.results.common import MeasureFigure
from ftcsim.results.mission import MissionData

ASSUMPTION = (
    "The chain was measured on a random stream of its own, with no mission. It takes each event as over "
    "before the next, but for one that comes during a demand. "
    "Its interval allows for sampling, for states left out, and for a transition never seen."
)


def add_chain(page: Page, data: MissionData) -> None:
    """Add the chain's size, its ways to an unsafe end and its drawing to a mission's page."""
    chain = data["chain"]
    page.summary.append(f"The chain has {chain['states']:,} states, measured in {chain['plays']:,} plays.")
    page.summary += _why_the_textbook_differs(data)
    rows = [
        [number(each["estimate"], 3), interval(each, 2), each["state"], each["event"]]
        for each in chain["unsafe_sequences"]
    ]
    header = ["Chance", "95% interval", "In this state", "This comes"]
    page.tables.append(Table("The likeliest ways to an unsafe end, by the chain", header, rows[:10]))
    caption = "The chain's main states. Repairs, tests and moves among the middle states are not drawn"
    page.plots.append(Plot("chain", caption, lambda: drawings.chain.states(chain["drawing"])))
    page.assumptions.append(ASSUMPTION)


def _why_the_textbook_differs(data: MissionData) -> list[str]:
    chain, first = data["chain"], data["chain"]["first_faults"]
    if not any(map(_differs_from_textbook, data["measures"].values())):
        return []
    reasons = [
        "The textbook model has one coverage for each unit, and fails at once with any fault in control that "
        f"is not covered. In the real logic, {_share(first['ends'])} of the first faults end the service, "
        f"{_share(first['hidden'])} stay hidden, and the rest are covered."
    ]
    if chain["hidden_that_end"] is not None:
        reasons.append(
            f"A hidden fault needs a demand or another fault to do harm, which comes in time for "
            f"{_share(chain['hidden_that_end'])} of them."
        )
    if (demands := chain["failures_from"]["demand"]) >= 0.005:
        reasons.append(f"Demands alone bring {_share(demands)} of the outages.")
    if (lacking := data["sequence_totals"]["missing_from_model"])["count"]:
        reasons.append(f"Sequences that it lacks end {percent(lacking)} of the missions.")
    return [" ".join(reasons)]


def _differs_from_textbook(figure: MeasureFigure) -> bool:
    exact, textbook = figure.get("exact"), figure.get("textbook")
    return exact is not None and textbook is not None and abs(textbook - exact) > 0.02 * min(exact, 1 - exact)


def _share(share: float) -> str:
    return f"{100 * share:.2g}%" if share < 0.995 else "all"
