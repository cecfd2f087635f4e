"""A scenario's tables put together: its plant and its control loops."""

from typing import TYPE_CHECKING

from ftcsim.loop.architectures.design import Choices
from ftcsim.loop.fmu.instance import Wiring
from ftcsim.loop.scenario import checks
from ftcsim.loop.scenario.events import signal_name
from ftcsim.loop.scenario.fmus import fmu_model, law_wiring
from ftcsim.loop.scenario.loops import ControlLoop, control_loop
from ftcsim.loop.scenario.plant import PlantModel, plant_model
from ftcsim.spec.fields import Scope, check
from ftcsim.spec.loop_tables import TURBINE
from ftcsim.spec.plant_tables import Loop

if TYPE_CHECKING:
    from ftcsim.loop.scenario import Scenario


def assemble(scenario: "Scenario", scope: Scope) -> tuple[PlantModel, list[ControlLoop], list[Wiring | None]]:
    """The plant, the loops, and each loop's FMU law if it has one."""
    plant, inherited = scenario.plant, {"allowed_deviation": scenario.allowed_deviation, "law": scenario.law}
    own = {
        "actuator": scenario.valve,
        "range": plant.range,
        "unit": plant.unit,
        "operating_point": plant.operating_point,
    }
    single = Loop.model_construct(
        None, process="process", valve="valve", setpoint=scenario.setpoint, pid=scenario.pid, **own
    )
    loops = [
        loop.model_copy(update={key: each for key, each in inherited.items() if not getattr(loop, key)})
        for loop in scenario.loops or [single]
    ]
    check(
        *(
            rule
            for at, loop in enumerate(loops, 1)
            for rule in checks.one_law(loop, at * bool(scenario.loops))
        )
    )
    named = [(f"hazards.{name}", each.signal) for name, each in scenario.hazards.items()]
    named += [
        (f"faults.{at}.when", each.when.signal) for at, each in enumerate(scenario.faults, 1) if each.when
    ]
    named += [("protection.process", signal_name(scenario.protection.process))] if scenario.protection else []
    named += [("random_faults.rate_factor", factor)] if (factor := scenario.random_faults.rate_factor) else []
    watched = [(key, text) for key, text in named if text not in loop_signals(len(loops))]
    check(*checks.own_valves([loop.valve for loop in loops]))
    law_fmus = [
        law_wiring(each.law, "law" if each.law is scenario.law else f"loops.{at}.law", scope)
        if each.law and each.law.fmu
        else None
        for at, each in enumerate(loops, 1)
    ]
    worked_out: list[ControlLoop] = []
    if plant.fmu:
        samples = scenario.sample(scenario.duration + plant.warm_up)
        model = fmu_model(plant, loops, watched, scenario.sample_time, samples, scope)
    else:
        model = plant_model(plant, loops, watched, scenario.sample_time, scope)
    for number, (loop, command) in enumerate(zip(loops, model.rest_commands, strict=True)):
        place, pid = f"loops.{number + 1}." if scenario.loops else "", loop.pid
        advice = "widen them, or change it"
        if not model.equations and not loop.operating_point.model_fields_set:
            advice = (
                f"if the plant holds for deviations, give {place or 'plant.'}operating_point = "
                f"{{ process = {loop.setpoint:g}, valve = ... }}"
            )
        setpoints = [
            loop.setpoint,
            *(step.setpoint or 0.0 for step in scenario.steps if step.loop == number + 1),
        ]
        worked_out.append(
            control_loop(
                number, loop, place, setpoints, command, scenario.detection, scenario.protection, advice
            )
        )
        if not (
            pid.has_own_gains
            or worked_out[-1].has_own_law
            or (plant.numerator, plant.denominator) == tuple(TURBINE.values())
        ):
            scope.notes.append(f"There is no {place}pid.kp, so this plant runs with the turbine's gains.")
        if not (any(pid.terms(scenario.sample_time)[:3]) or worked_out[-1].has_own_law):
            scope.warnings.append(
                f"With {place}pid.kp = 0 there is no control at all, for ti and td multiply kp. For "
                f'integral action alone, give ki, as in ki = "0.01/s".'
            )
    return model, worked_out, law_fmus


def loop_signals(count: int) -> dict[str, int]:
    suffixes = list(enumerate(Choices("", count).suffixes))
    return {f"process{each}": at for at, each in suffixes} | {
        f"command{each}": -1 - at for at, each in suffixes
    }
