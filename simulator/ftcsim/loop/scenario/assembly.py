"""A scenario's tables put together: its plant and its control loops."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ftcsim.loop.architectures.design import loop_suffixes
from ftcsim.loop.scenario import checks
from ftcsim.loop.scenario.equations_plant import equations_model
from ftcsim.loop.scenario.fmus import fmu_model, law_wiring
from ftcsim.loop.scenario.linear_plant import linear_model
from ftcsim.loop.scenario.loops import ControlLoop
from ftcsim.loop.scenario.plant import Mention, PlantModel
from ftcsim.loop.scenario.tables.loop_tables import TURBINE
from ftcsim.loop.scenario.tables.plant_tables import Loop
from ftcsim.spec.reading.fields import Scope
from ftcsim.spec.reading.rules import check

if TYPE_CHECKING:
    from ftcsim.loop.scenario.scenario import Scenario


def assemble(scenario: "Scenario", scope: Scope) -> tuple[PlantModel, list[ControlLoop]]:
    """Return a scenario's plant and loops. What its author should know of them goes into the scope."""
    tables = loop_tables(scenario)
    check(checks.of_loops(tables, are_listed=bool(scenario.loops)))
    model = _plant_model(scenario, tables, scope)
    law_fmus = []
    for number, table in enumerate(tables, 1):
        place = "law" if table.law is scenario.law else f"loops.{number}.law"
        first_reading = model.start_values[number - 1]
        law_fmus.append(law_wiring(table, place, first_reading, scenario.sample_time, scope))
    loops = [
        ControlLoop(scenario, number, table, model.rest_commands[number], law_fmus[number])
        for number, table in enumerate(tables)
    ]
    for loop in loops:
        if not loop.has_own_law:
            _remark_on_gains(scenario, loop, scope)
    return model, loops


def loop_signals(count: int) -> dict[str, int]:
    """Return the names that each of so many loops has for its signals, with their numbers for `value_of`."""
    suffixes = loop_suffixes(count)
    processes = {f"process{suffix}": number for number, suffix in enumerate(suffixes)}
    commands = {f"command{suffix}": -1 - number for number, suffix in enumerate(suffixes)}
    return processes | commands


def loop_tables(scenario: "Scenario") -> list[Loop]:
    """Return a [[loops]] entry for each loop, with what it inherits from the top level filled in."""
    inherited = {"allowed_deviation": scenario.allowed_deviation, "law": scenario.law}
    tables = []
    for table in scenario.loops or [_single_loop(scenario)]:
        missing = {key: value for key, value in inherited.items() if not getattr(table, key)}
        tables.append(table.model_copy(update=missing))
    return tables


def _single_loop(scenario: "Scenario") -> Loop:
    """Return the one loop of a scenario with no [[loops]], whose keys are spread over the top level."""
    return Loop.model_construct(
        process="process",
        valve="valve",
        setpoint=scenario.setpoint,
        pid=scenario.pid,
        actuator=scenario.valve,
        range=scenario.plant.range,
        span=scenario.span,
        unit=scenario.plant.unit,
        operating_point=scenario.plant.operating_point,
    )


def _plant_model(scenario: "Scenario", loops: list[Loop], scope: Scope) -> PlantModel:
    plant = scenario.plant
    mentions = [Mention(f"loops.{number}.process", loop.process) for number, loop in enumerate(loops, 1)]
    mentions += [each for each in _other_mentions(scenario) if each.text not in loop_signals(len(loops))]
    if plant.fmu:
        samples = scenario.sample(scenario.duration + plant.warm_up)
        return fmu_model(plant, loops, mentions, scenario.sample_time, samples, scope)
    if plant.derivatives:
        travels = tuple(shutoff.name for shutoff in scenario.shutoffs)
        return equations_model(plant, loops, travels, mentions, scenario.sample_time, scope)
    return linear_model(plant, loops, mentions, scenario.sample_time)


def _other_mentions(scenario: "Scenario") -> Iterator[Mention]:
    """Yield each signal that the scenario names outside its loops."""
    for name, hazard in scenario.hazards.items():
        yield Mention(f"hazards.{name}", hazard.signal)
    for number, fault in enumerate(scenario.faults, 1):
        if fault.when:
            yield Mention(f"faults.{number}.when", fault.when.signal)
    for trip in scenario.all_trips:
        yield Mention(f"{trip.table}.process", trip.process)
    if scenario.random_faults.rate_factor:
        yield Mention("random_faults.rate_factor", scenario.random_faults.rate_factor)


def _remark_on_gains(scenario: "Scenario", loop: ControlLoop, scope: Scope) -> None:
    """Point out a PID whose gains are probably not what its author meant."""
    key = f"{loop.place}pid.kp"
    is_turbine = (scenario.plant.numerator, scenario.plant.denominator) == tuple(TURBINE.values())
    if not loop.pid.has_own_gains and not is_turbine:
        scope.notes.append(f"There is no {key}, so this plant runs with the turbine's gains.")
    terms = loop.pid.terms(scenario.sample_time)
    if terms.proportional == terms.integral == terms.derivative == 0:
        scope.warnings.append(
            f"With {key} = 0 there is no control at all, for ti and td multiply kp. For "
            f'integral action alone, give ki, as in ki = "0.01/s".'
        )
