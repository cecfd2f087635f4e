"""The rules between a scenario's tables."""

from typing import TYPE_CHECKING

from ftcsim.errors import choose_from
from ftcsim.loop.architectures import CONTROLLERS
from ftcsim.spec import limits
from ftcsim.spec.fields import check
from ftcsim.spec.plant_tables import Loop

if TYPE_CHECKING:
    from ftcsim.loop.scenario import Scenario


def tables_fit(scenario: "Scenario") -> None:
    samples, given = scenario.duration / scenario.sample_time, scenario.model_fields_set
    takes_loops, count = scenario.plant.form != "numerator", len(scenario.loops) or 1
    check(
        (
            "duration",
            samples > limits.SAMPLES,
            f"is {samples:.3g} samples, past the limit of {limits.SAMPLES:,}; shorten it, or raise "
            f"sample_time",
        ),
        (
            "plant.warm_up",
            scenario.sample(scenario.plant.warm_up) > limits.SAMPLES,
            f"is past the limit of {limits.SAMPLES:,} samples; shorten it",
        ),
        ("duration", samples < 1 - 1e-9, "is shorter than one sample; lengthen it, or lower sample_time"),
        (
            "loops",
            takes_loops and not scenario.loops,
            f"is missing; a plant with {scenario.plant.form} needs [[loops]]",
        ),
        (
            "loops",
            scenario.loops and not takes_loops,
            "needs a plant with paths, derivatives or an fmu; add one, or use setpoint and [pid]",
        ),
        *(
            (key, scenario.loops and key in given, "has no effect beside [[loops]]; move it into each loop")
            for key in ("setpoint", "pid", "valve")
        ),
        *(
            (f"steps.{at}.loop", step.loop > count, f"is past the last loop, {count}; lower it")
            for at, step in enumerate(scenario.steps, 1)
        ),
        (
            "voting",
            "voting" in given and not CONTROLLERS[scenario.controller].takes_voting,
            f'has no effect on a {scenario.controller} controller; remove it, or write controller = "voted"',
        ),
        (
            "random_faults.rate_factor",
            scenario.random_faults.rate_factor and scenario.plant.form not in ("derivatives", "fmu"),
            "needs a plant whose states have names; write the plant as [plant.derivatives]",
        ),
        (
            "mission",
            scenario.mission.overspeed_rate and not scenario.protection,
            "overspeed_rate needs a [protection] table; add one, or remove the rate",
        ),
    )


def start_fits(scenario: "Scenario") -> None:
    """Once the plant's start has been worked out."""
    is_wrong = scenario.random_faults.rate_factor and (
        scenario.wears_by < 0 or scenario.plant_model.start_values[scenario.wears_by] < 0
    )
    check(("random_faults.rate_factor", is_wrong, "must be of the plant's states, and not below 0"))
    if protection := scenario.protection:
        (below, above), watched = protection.levels, scenario.watched
        valves = [loop.valve for loop in scenario.loops] or ["valve"]
        check(("protection.process", watched < 0, "is a command; name a process or a state"))
        value = (
            scenario.plant_model.rest_values if scenario.plant.warm_up else scenario.plant_model.start_values
        )[watched]
        check(
            (
                "protection.trip_above",
                above <= value,
                f"is not above the start at {value:g}, so the run would start tripped; raise it",
            ),
            (
                "protection.trip_below",
                below >= value,
                f"is not below the start at {value:g}, so the run would start tripped; lower it",
            ),
            *(
                (
                    "protection.valves",
                    name not in valves,
                    f"'{name}' is no loop's valve; {choose_from(name, valves)}",
                )
                for name in protection.valves or ()
            ),
        )


def own_valves(names: list[str]) -> list[tuple[str, object, str]]:
    fix = "is taken; give each loop its own valve"
    return [(f"loops.{at + 1}.valve", name in ("load", *names[:at]), fix) for at, name in enumerate(names)]


def one_law(loop: Loop, number: int) -> list[tuple[str, object, str]]:
    place, gains = f"loops.{number}." * bool(number), loop.pid.model_fields_set - {"limits", "bumpless"}
    is_missing = number and not loop.law and "pid" not in loop.model_fields_set
    return [
        (f"{place}pid", is_missing, "is missing; add it, or a law"),
        *((f"{place}pid.{key}", loop.law, "has no effect beside a law; remove it") for key in sorted(gains)),
    ]
