"""Words for a closed-loop result's deviations, in its own unit of measure."""

from ftcsim.report.wording import number
from ftcsim.results.closed_loop import LoopScale, Scales


def loops_of(scales: Scales) -> list[LoopScale]:
    """Return the scale of each loop, also for a result from before there could be several."""
    if "loops" in scales:
        return scales["loops"]
    unit = scales.get("unit", "")
    return [LoopScale(suffix="", name="process", unit=unit, allowed_deviation=scales["allowed_deviation"])]


def with_unit(value: str, unit: str) -> str:
    """Return a printed number with its unit, if it has one."""
    return f"{value} {unit}" if unit else value


def peak_words(scales: Scales, peak: float) -> str:
    """Return a peak deviation as text. With several loops it may be any loop's, and so has no unit."""
    if len(loops_of(scales)) > 1:
        return f"{number(peak / scales['allowed_deviation'], 3)} times what is allowed"
    return with_unit(number(peak, 3), scales.get("unit", ""))


def deviation_heading(heading: str, scales: Scales) -> str:
    """Return the heading of a column or an axis of deviations, with what they are measured in."""
    if len(loops_of(scales)) > 1:
        return f"{heading} (any loop's, scaled so that {number(scales['allowed_deviation'], 3)} is allowed)"
    if unit := scales.get("unit"):
        return f"{heading} ({unit})"
    return heading
