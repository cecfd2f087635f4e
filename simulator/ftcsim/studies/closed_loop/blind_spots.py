"""Warnings of what the judge cannot see in a scenario, so that its outcomes may look too safe."""

import math
from collections.abc import Iterator

from ftcsim.loop.blueprint import Blueprint

LIGHTLY_DAMPED = 0.5
EARLY_MATTERS = 0.2  # of the allowed deviation
FEWEST_SAMPLES = 8  # in one period of an oscillation


def blind_spots(blueprint: Blueprint) -> Iterator[str]:
    if blueprint.scenario.protection:
        yield from _after_a_trip(blueprint)
    yield from _early_valves(blueprint)
    ringing = (
        abs(pole.imag) for pole in blueprint.plant.poles if abs(pole.real) < LIGHTLY_DAMPED * abs(pole)
    )
    period = 2 * math.pi / (max(ringing, default=0.0) or 1e-300)
    if period < FEWEST_SAMPLES * blueprint.scenario.sample_time:
        yield (
            f"The plant oscillates with a period of {period:.3g} s, and is judged only at its samples, so a "
            f'peak between two can be missed. sample_time = "{period / 20:.1g} s" would show it.'
        )


def _early_valves(blueprint: Blueprint) -> Iterator[str]:
    """A limited valve makes each sample's travel at its start, and so is half a sample early."""
    step = blueprint.scenario.sample_time
    for loop in blueprint.loops:
        if loop.actuator and (rate := loop.actuator.rate_limit) and (stroke := loop.pid.span / rate) > step:
            pace = loop.pid.span * blueprint.open_loop.fastest_move(loop.input, loop.number, stroke)
            if (error := pace * step / 2) > EARLY_MATTERS * loop.allowed:
                finer = 0.1 * loop.allowed / pace
                yield (
                    f"A rate-limited valve moves half a sample early, which can take about {error:.2g} off a "
                    f'peak of {loop.name}. sample_time = "{finer:.1g} s" would do.'
                )


def _after_a_trip(blueprint: Blueprint) -> Iterator[str]:
    scenario, protection = blueprint.scenario, blueprint.scenario.protection
    assert protection
    guarded = {(each.signal, each.sign > 0) for each in blueprint.hazards}
    for side, level in zip(("below", "above"), protection.levels, strict=True):
        if guarded and math.isfinite(level) and (scenario.watched, side == "above") not in guarded:
            yield (
                f"No hazard lies {side} the trip level of {level:g}. With [hazards], a trip whose valves "
                "reach their trip position is judged by the hazards, so it counts as safe even if it fails "
                "to stop the process. Name a limit there."
            )
    if not blueprint.open_loop.is_self_regulating and not guarded:
        yield (
            "This plant does not come to rest by itself, and after a trip it may run away from the trip "
            "level. Only [hazards] can judge that: name a limit on each side."
        )
    running = (loop for loop in blueprint.loops if not loop.is_tripped and loop.number != scenario.watched)
    if names := [loop.name for loop in running if not any(loop.number == each for each, _ in guarded)]:
        yield (
            f"A trip on a true demand counts as fail_safe, however far {' or '.join(names)} has strayed, "
            "which it does not trip. Only [hazards] can judge that: name a limit there."
        )
