"""Warnings of what the judge cannot see in a scenario, so that its outcomes may look too safe."""

import math
from collections.abc import Iterator

from ftcsim.loop.blueprint import Blueprint

LIGHTLY_DAMPED = 0.5  # the damping ratio below which a mode counts as an oscillation
EARLY_MATTERS = 0.2  # of the allowed deviation
FEWEST_SAMPLES = 8  # in one period of an oscillation
ADVISED_SAMPLES = 20  # in one period too


def blind_spots(blueprint: Blueprint) -> Iterator[str]:
    """Warn of harm that can come after a trip or between two samples, and not show in the outcome."""
    yield from _after_a_trip(blueprint)
    yield from _early_valves(blueprint)
    yield from _peaks_between_samples(blueprint)


def _after_a_trip(blueprint: Blueprint) -> Iterator[str]:
    """After a trip the allowed deviation no longer applies, so much is left to [hazards]."""
    scenario = blueprint.scenario
    trips = scenario.all_trips
    if not trips:
        return
    has_hazards = len(blueprint.hazards) > 0

    for trip in trips:
        hazards = [hazard for hazard in blueprint.hazards if hazard.signal == scenario.variable_of(trip)]
        sides_with_a_hazard = {"above" if hazard.sign > 0 else "below" for hazard in hazards}
        for side, level in zip(("below", "above"), trip.levels, strict=True):
            if has_hazards and math.isfinite(level) and side not in sides_with_a_hazard:
                yield (
                    f"No hazard lies {side} the trip level of {level:g}. With [hazards], a trip whose valves "
                    "reach their trip position is judged by the hazards, so it counts as safe even if it "
                    "fails to stop the process. Name a limit there."
                )

    if not blueprint.open_loop.is_self_regulating and not has_hazards:
        yield (
            "This plant does not come to rest by itself, and after a trip it may run away from the trip "
            "level. Only [hazards] can judge that: name a limit on each side."
        )

    judged_signals = {*map(scenario.variable_of, trips), *(hazard.signal for hazard in blueprint.hazards)}
    shut_off = {shutoff.loop for shutoff in scenario.shutoffs}
    unjudged = [
        loop.name
        for loop in blueprint.loops
        if not loop.is_tripped and loop.number not in judged_signals | shut_off
    ]
    if unjudged:
        yield (
            f"A trip on a true demand counts as fail_safe, however far {' or '.join(unjudged)} has strayed, "
            "which it does not trip. Only [hazards] can judge that: name a limit there."
        )


def _early_valves(blueprint: Blueprint) -> Iterator[str]:
    """A rate-limited valve makes each sample's travel at its start, and so is half a sample early."""
    sample_time = blueprint.scenario.sample_time
    for loop in blueprint.loops:
        if not loop.actuator or not loop.actuator.rate_limit:
            continue
        stroke_s = loop.pid.span / loop.actuator.rate_limit
        if stroke_s <= sample_time:
            continue
        move_per_s = loop.pid.span * blueprint.open_loop.fastest_move(loop.input, loop.number, stroke_s)
        error = move_per_s * sample_time / 2
        if error > EARLY_MATTERS * loop.allowed:
            finer_s = 0.1 * loop.allowed / move_per_s
            yield (
                f"A rate-limited valve moves half a sample early, which can take about {error:.2g} off a "
                f'peak of {loop.name}. sample_time = "{finer_s:.1g} s" would do.'
            )


def _peaks_between_samples(blueprint: Blueprint) -> Iterator[str]:
    oscillating = [pole for pole in blueprint.plant.poles if abs(pole.real) < LIGHTLY_DAMPED * abs(pole)]
    if not oscillating:
        return
    period_s = 2 * math.pi / max(abs(pole.imag) for pole in oscillating)
    if period_s < FEWEST_SAMPLES * blueprint.scenario.sample_time:
        yield (
            f"The plant oscillates with a period of {period_s:.3g} s, and is judged only at its samples, so "
            f'a peak between two can be missed. sample_time = "{period_s / ADVISED_SAMPLES:.1g} s" would '
            "show it."
        )
