"""What a mission's page says of its measured chain."""

from ftcsim.report import drawings
from ftcsim.report.page import Plot, Table
from ftcsim.report.wording import interval, number, percent
from ftcsim.results.common import MeasureFigure
from ftcsim.results.mission import MissionData

ASSUMPTION = (
    "The chain was measured on a random stream of its own, with no mission. It takes each event as over "
    "before the next, but for one that comes during a demand. "
    "Its interval allows for sampling, for states left out, and for a transition never seen."
)
WAYS_SHOWN = 10


def unsafe_ways(data: MissionData) -> Table:
    """Return the likeliest ways to an unsafe end."""
    rows = [
        [f"{number(each['estimate'], 3)} ({interval(each, 3)})", each["event"], each["state"]]
        for each in data["chain"]["unsafe_sequences"][:WAYS_SHOWN]
    ]
    header = ["Chance (95% interval)", "This comes", "In this state"]
    return Table("The likeliest ways to an unsafe end, by the chain", header, rows, in_terminal=False)


def drawing(data: MissionData) -> Plot:
    """Return the plot of the chain's main states."""
    caption = "The chain's main states. Repairs, tests and moves among the middle states are not drawn"
    return Plot("chain", caption, lambda: drawings.chain.states(data["chain"]["drawing"]))


def why_the_textbook_differs(data: MissionData) -> Table:
    """Return a table with a reason in each row. It is empty if the two models are close."""
    rows = [[reason] for reason in _reasons(data)]
    return Table("Why the textbook model differs", ["Reason"], rows, in_terminal=False)


def _reasons(data: MissionData) -> list[str]:
    chain, first = data["chain"], data["chain"]["first_faults"]
    if not any(map(_differs_from_textbook, data["measures"].values())):
        return []
    reasons = [
        "The textbook model has one coverage for each unit, and fails at once with any fault in control that "
        "is not covered.",
        f"In the real logic, {_share(first['ends'])} of the first faults end the service, "
        f"{_share(first['hidden'])} stay hidden, and the rest are covered.",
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
    return reasons


def _differs_from_textbook(figure: MeasureFigure) -> bool:
    exact, textbook = figure.get("exact"), figure.get("textbook")
    return exact is not None and textbook is not None and abs(textbook - exact) > 0.02 * min(exact, 1 - exact)


def _share(share: float) -> str:
    return f"{100 * share:.2g}%" if share < 0.995 else "all"
