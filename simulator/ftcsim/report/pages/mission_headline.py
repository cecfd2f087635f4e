"""The first sentences of a mission study's page."""

from ftcsim.report.wording import hours, number
from ftcsim.results.common import MeasureFigure
from ftcsim.results.mission import MissionData
from ftcsim.spec.measures import FAILURE_ON_DEMAND, HAZARD_FREQUENCY
from ftcsim.spec.outcomes import UNSAFE_CAUSES
from ftcsim.spec.reading.quantity import HOURS_PER_YEAR

SOURCES = {"chain": "measured chain", "textbook": "textbook model", "model": "Markov model"}
FINDINGS = {"agrees": ", and agrees.", "disagrees": ", and DISAGREES."}
UNDECIDED = "; the intervals are too wide to compare."


def source_of(data: MissionData) -> str:
    """Return the name of the model that gave the `exact` figures."""
    return SOURCES[data.get("exact_from", "model")]


def headline(data: MissionData) -> str:
    """Return the hazards for each year, where the result has them; or else its safety and reliability."""
    if HAZARD_FREQUENCY in data["measures"]:
        sentences = _of_hazards(data) + _of_other_harm(data)
    else:
        sentences = _of_chances(data)
    if "precision" in data and not data["precision"]["reached"]:
        sentences.insert(0, "The precision was NOT reached.")
    return " ".join(sentences)


def scaled(value: float | None, scale: float, digits: int = 3) -> str:
    """Return a figure in other units, such as a frequency for each year."""
    return number(None if value is None else value * scale, digits)


def with_interval(figure: MeasureFigure, scale: float = 1.0, unit: str = "") -> str:
    """Return an estimate and its interval, as in "0.021 (0.018 to 0.025)"."""
    low, high = scaled(figure["low"], scale), scaled(figure["high"], scale)
    return f"{scaled(figure['estimate'], scale)}{unit} ({low} to {high})"


def _of_hazards(data: MissionData) -> list[str]:
    measures = data["measures"]
    each_hazard = [
        f"{name} {with_interval(hazard['frequency_per_h'], HOURS_PER_YEAR)}"
        for name, hazard in data["hazards"].items()
    ]
    sentences = [f"Hazards a year, with 95% intervals: {', '.join(each_hazard)}."]
    if on_demand := measures.get(FAILURE_ON_DEMAND):
        is_known = on_demand["estimate"] is not None
        sentences.append(f"Failure on demand: {with_interval(on_demand) if is_known else 'no demand came'}.")
    can_trip = "trips" in data or FAILURE_ON_DEMAND in measures
    if can_trip and (trips := measures.get("spurious_trip_rate_per_h")):
        sentences.append(f"Spurious trips a year: {with_interval(trips, HOURS_PER_YEAR)}.")
    if down := measures.get("mean_unavailability"):
        sentences.append(f"Time down: {with_interval(down, HOURS_PER_YEAR, ' h a year')}.")
    any_hazard = measures[HAZARD_FREQUENCY]
    if "exact" in any_hazard:
        what = "hazards a year" if len(each_hazard) == 1 else "outages with a hazard a year"
        return sentences + _comparison(
            data, any_hazard, f"{scaled(any_hazard['exact'], HOURS_PER_YEAR)} {what}"
        )
    if data.get("verdict") == "disagrees":
        sentences.append(f"The {source_of(data)} has no hazards, and DISAGREES on other measures.")
    return sentences


def _of_other_harm(data: MissionData) -> list[str]:
    """Return a sentence if some unsafe outages reached no hazard, and so are in none of the frequencies."""
    outages = data["outages_per_h"]
    unsafety = data["measures"].get("unsafety")
    if unsafety and any(outages[cause]["estimate"] for cause in UNSAFE_CAUSES if cause != "hazard"):
        return [f"The chance of an unsafe end, with a hazard or without, is {with_interval(unsafety)}."]
    return []


def _of_chances(data: MissionData) -> list[str]:
    measures = data["measures"]
    name = "reliability" if "reliability" in measures else next(iter(measures))
    first = measures[name]
    ends = f"{number(first['low'], 4)} to {number(first['high'], 4)}"
    sentences = []
    if name != "unsafety" and (unsafety := measures.get("unsafety")):
        sentences.append(f"The chance of an unsafe end is {with_interval(unsafety)}.")
    sentences.append(
        f"The {name} at {hours(data['time_h'])} is {number(first['estimate'], 4, 'unknown')} (95%: {ends})."
    )
    if "exact" in first:
        sentences += _comparison(data, first, number(first["exact"], 4))
    if "chain" in data and "textbook" in first:
        sentences.append(f"The textbook model gives {number(first['textbook'], 4)}.")
    if name != "safety" and "unsafety" not in measures and (safety := measures.get("safety")):
        ends = f"{number(safety['low'], 4)} to {number(safety['high'], 4)}"
        sentences.append(f"The safety is {number(safety['estimate'], 4)} ({ends}).")
    return sentences


def _comparison(data: MissionData, figure: MeasureFigure, exact: str) -> list[str]:
    sentences = [f"The {source_of(data)} gives {exact}{FINDINGS.get(figure['verdict'], UNDECIDED)}"]
    if data.get("verdict") == "disagrees" and figure["verdict"] != "disagrees":
        sentences.append("It DISAGREES on other measures.")
    return sentences
