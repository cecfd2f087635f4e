"""A scenario's tables put together: its plant and its control loops."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ftcsim.loop.architectures.design import loop_suffixes
from ftcsim.loop.scenario import checks
from ftcsim.loop.scenario.events import signal_name
from ftcsim.loop.scenario.fmus import fmu_model, law_wiring
from ftcsim.loop.scenario.loops import ControlLoop
from ftcsim.loop.scenario.plant import PlantModel, equations_model, linear_model
from ftcsim.loop.scenario.tables.loop_tables import TURBINE
from ftcsim.loop.scenario.tables.plant_tables import Loop
from ftcsim.spec.reading.fields import Scope
from ftcsim.spec.reading.rules import check

if TYPE_CHECKING:
    from ftcsim.loop.scenario.scenario import Scenario


def assemble(scenario: "Scenario", scope: Scope) -> tuple[PlantModel, list[ControlLoop]]:
    plant, loops = scenario.plant, _loops(scenario)
    check(checks.of_loops(loops, bool(scenario.loops)))
    named = [(f"loops.{at}.process", loop.process) for at, loop in enumerate(loops, 1)]
    named += [(key, text) for key, text in _signals(scenario) if text not in loop_signals(len(loops))]
    places = ["law" if each.law is scenario.law else f"loops.{at}.law" for at, each in enumerate(loops, 1)]
    law_fmus = [law_wiring(loop.law, place, scope) for loop, place in zip(loops, places, strict=True)]
    if plant.fmu:
        samples = scenario.sample(scenario.duration + plant.warm_up)
        model = fmu_model(plant, loops, named, scenario.sample_time, samples, scope)
    elif plant.derivatives:
        model = equations_model(plant, loops, named, scenario.sample_time, scope)
    else:
        model = linear_model(plant, loops, named, scenario.sample_time)
    parts = zip(loops, model.rest_commands, law_fmus, strict=True)
    worked_out = [ControlLoop(scenario, number, *each) for number, each in enumerate(parts)]
    for loop in (each for each in worked_out if not each.has_own_law):
        kp = f"{loop.place}pid.kp"
        if not loop.pid.has_own_gains and (plant.numerator, plant.denominator) != tuple(TURBINE.values()):
            scope.notes.append(f"There is no {kp}, so this plant runs with the turbine's gains.")
        if not any(loop.pid.terms(scenario.sample_time)[:3]):
            scope.warnings.append(
                f"With {kp} = 0 there is no control at all, for ti and td multiply kp. For "
                f'integral action alone, give ki, as in ki = "0.01/s".'
            )
    return model, worked_out


def _loops(scenario: "Scenario") -> list[Loop]:
    """With what each takes from the top level. A scenario with no [[loops]] has all of its one there."""
    own = {key: getattr(scenario.plant, key) for key in ("range", "unit", "operating_point")}
    own |= {"setpoint": scenario.setpoint, "pid": scenario.pid, "actuator": scenario.valve}
    inherited = {"allowed_deviation": scenario.allowed_deviation, "law": scenario.law}
    return [
        loop.model_copy(update={key: each for key, each in inherited.items() if not getattr(loop, key)})
        for loop in scenario.loops or [Loop.model_construct(None, process="process", valve="valve", **own)]
    ]


def _signals(scenario: "Scenario") -> Iterator[tuple[str, str]]:
    """Each that the scenario names, after its key."""
    yield from ((f"hazards.{name}", each.signal) for name, each in scenario.hazards.items())
    for at, fault in enumerate(scenario.faults, 1):
        yield from [(f"faults.{at}.when", fault.when.signal)] if fault.when else ()
    if scenario.protection:
        yield "protection.process", signal_name(scenario.protection.process)
    if scenario.random_faults.rate_factor:
        yield "random_faults.rate_factor", scenario.random_faults.rate_factor


def loop_signals(count: int) -> dict[str, int]:
    suffixes = list(enumerate(loop_suffixes(count)))
    processes = {f"process{each}": at for at, each in suffixes}
    return processes | {f"command{each}": -1 - at for at, each in suffixes}
