"""A run beside the scenario's own [expect], which makes the scenario a test."""

from collections.abc import Iterable

from ftcsim.loop.drivers.run import Run
from ftcsim.results.run import Expectation


def check_expectations(played: Run) -> list[Expectation]:
    """Return a check for each key that [expect] has."""
    expect = played.blueprint.scenario.expect
    detections = [event for event in played.events if event["event"] == "detected"]
    first_unit = detections[0].get("unit") if detections else None
    first_method = detections[0].get("by") if detections else None

    checks = []
    if expect.outcome is not None:
        checks.append(_is_equal("outcome", expect.outcome, played.outcome))
    if expect.detected is not None:
        checks.append(_is_equal("detected", expect.detected, first_unit))
    if expect.by is not None:
        checks.append(_is_equal("by", expect.by, first_method))
    if expect.events:
        happened = [event["event"] for event in played.events]
        holds = _come_in_order(expect.events, happened)
        checks.append(Expectation(key="events", expected=list(expect.events), found=happened, holds=holds))
    if expect.peak_deviation is not None:
        most = expect.peak_deviation
        peak = played.peak_deviation
        checks.append(Expectation(key="peak_deviation", expected=most, found=peak, holds=peak <= most))
    return checks


def _is_equal(key: str, expected: str, found: str | None) -> Expectation:
    return Expectation(key=key, expected=expected, found=found, holds=expected == found)


def _come_in_order(expected: Iterable[str], happened: Iterable[str]) -> bool:
    """Return whether the expected events all happened in their order, with any others between."""
    remaining = iter(happened)
    return all(event in remaining for event in expected)  # `in` uses up the iterator as far as the match.
