"""The few words by which a result is marked. Safety and agreement each have a badge of their own.

Two figures can agree that a plant is dangerous, so agreement never looks like safety.
"""

from collections.abc import Iterable

from ftcsim.report.page import Badge
from ftcsim.report.wording import number
from ftcsim.results.common import MeasureFigure, Share, Verdict
from ftcsim.results.mission import MissionData
from ftcsim.results.run import RunData
from ftcsim.spec.outcomes import UNSAFE_CAUSES

AGREEMENT: dict[Verdict, Badge] = {
    "agrees": Badge("figures agree", "plain"),
    "inconclusive": Badge("figures too uncertain to compare", "plain"),
    "disagrees": Badge("figures disagree", "warn"),
}


def agreement(verdict: Verdict, figures: Iterable[MeasureFigure]) -> Badge:
    """Return whether the figures agree with a model's, without hiding that some could not be compared."""
    if verdict == "agrees" and any(figure.get("verdict") == "inconclusive" for figure in figures):
        return Badge("figures agree, where they can be compared", "plain")
    return AGREEMENT[verdict]


def safety_of_run(data: RunData) -> Badge:
    """Return how safe a run is, by its end and by what would follow it."""
    later = data["later"]["events"] if "later" in data else []
    if data["stable"] is False:
        return Badge("unstable", "bad")
    if data["outcome"] == "unsafe":
        return Badge("unsafe", "bad")
    if any(event["event"] == "undecided" for event in later):
        return Badge("safety undecided", "warn")
    if "later" in data and data["later"]["outcome"] == "unsafe":
        return Badge("unsafe if left alone", "bad")
    if data["outcome"] == "latent":
        return Badge("safe so far, with a hidden fault", "warn")
    if data["outcome"] == "spurious_trip":
        return Badge("safe, but tripped with no demand", "warn")
    return Badge("safe", "good")


def safety_of_trials(unsafe: Share | MeasureFigure, trials: str) -> Badge:
    """Return the share of unsafe `trials`, such as "missions".

    To see none is no proof, so that is not marked as good, and comes with the upper end of its interval.
    """
    if unsafe["estimate"]:
        return Badge(f"unsafe in {_percent(unsafe['estimate'])} of {trials}", "bad")
    return Badge(f"no unsafe end seen: at most {_percent(unsafe['high'] or 1.0)} of {trials}", "plain")


def safety_of_missions(data: MissionData) -> Badge:
    """Return the chance of an unsafe end, or whether there was one if that measure was not asked for."""
    if "unsafety" in data["measures"]:
        return safety_of_trials(data["measures"]["unsafety"], "missions")
    outages = data.get("outages_per_h", {})
    has_unsafe_outage = any(outages[kind]["estimate"] for kind in UNSAFE_CAUSES if kind in outages)
    if has_unsafe_outage or data["endings"].get("unsafe"):
        return Badge("some missions were unsafe", "bad")
    return Badge("no unsafe end seen", "plain")


def _percent(share: float) -> str:
    digits = 3 if share > 0.1 else 2
    return f"{number(100 * share, digits)}%"
