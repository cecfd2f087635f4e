"""The state in which a scenario's simulations begin: every unit healthy, and the plant at its start."""

import math

import numpy as np

from ftcsim.jit.kernels import Array, Record
from ftcsim.loop.architectures import CONTROLLERS
from ftcsim.loop.control import fmu
from ftcsim.loop.control.law import programs_per_loop
from ftcsim.loop.control.limiter import set_limiter
from ftcsim.loop.control.on_off import set_on_off
from ftcsim.loop.control.pid import set_gains
from ftcsim.loop.initial_supervisor import set_supervisor, supervisor_lengths
from ftcsim.loop.initial_trips import set_trips
from ftcsim.loop.process import integrator, linear
from ftcsim.loop.process.dynamics import PUSH, open_loop
from ftcsim.loop.process.valve import set_valve
from ftcsim.loop.scenario.loops import NO_RANGE, ControlLoop
from ftcsim.loop.scenario.scenario import Scenario
from ftcsim.loop.simulation import STATE
from ftcsim.loop.state import NEVER, NOBODY
from ftcsim.spec.outcomes import METHODS

STREAM_BITS = 46  # a unit's noise streams begin at its slot, plus one, shifted by so many bits


def initial_state(scenario: Scenario, fault_places: int) -> Array:
    """Return the state as an array of one record, with room for so many copies of faults."""
    start = STATE.new(_lengths(scenario, fault_places))
    sim = start[0]
    _set_settings(sim, scenario)
    _set_units(sim, scenario)
    for spec in scenario.control_loops:
        loop = sim.loops[spec.number]
        _connect_loop(sim, loop, scenario, spec)
        _set_law(loop.law, scenario, spec)
        _set_valve(loop, scenario, spec)
        _start_loop(sim, loop, scenario, spec)
    set_supervisor(sim, scenario)
    _set_plant(sim, scenario)
    set_trips(sim, scenario)
    _set_hazards(sim, scenario)
    for spec in scenario.control_loops:
        _set_band(sim, scenario, spec)
    return start


def _law_size(scenario: Scenario) -> int:
    """Return how many numbers of state each program has for a law of the user's, or 0 if there is none."""
    loops = scenario.control_loops
    sizes = [loop.pid.state_size for loop in loops if loop.pid.law]
    sizes += [fmu.STATE_SIZE for loop in loops if loop.law_fmu]
    return max(sizes, default=0)


def _lengths(scenario: Scenario, fault_places: int) -> dict[str, int]:
    """Return the length of each part of the state."""
    hardware = scenario.hardware
    loops = len(scenario.control_loops)
    units = len(hardware.units)
    hazards = len(scenario.hazards)
    trips = len(scenario.all_trips)
    programs = loops * programs_per_loop(hardware.processors)
    signals = units + (loops - 1) * hardware.processors
    lengths = {
        "loops": loops,
        "variables": len(scenario.plant_model.sampled.output),
        "programs": programs,
        "law_states": programs * _law_size(scenario),
        "in_service": units,
        "is_bypassed": units,
        "failed_self_test": units,
        "damage": units,
        "findings": units,
        "outputs": signals,
        "suspicion": signals,
        "trips": trips,
        "shutoffs": len(scenario.shutoffs),
        "hazards": hazards,
        "faults": fault_places,
        "log": 2 * (fault_places + units) + 8 * loops + hazards + 3 * trips,  # more than one sample can fill
        **_plant_lengths(scenario),
        **supervisor_lengths(scenario),
    }
    for design in hardware.designs:
        lengths.update(design.lengths)
    return lengths


def _plant_lengths(scenario: Scenario) -> dict[str, int]:
    model = scenario.plant_model
    if model.fmu:  # its outputs stand for its states
        outputs = len(model.fmu.outputs)
        return {"states": outputs, "state_scales": outputs, "work": len(model.fmu.inputs) + outputs}
    if equations := model.equations:
        return integrator.lengths(len(equations.states), len(equations.inputs), len(equations.variables))
    return linear.lengths(model.sampled)


def _set_settings(sim: Record, scenario: Scenario) -> None:
    """Set what holds for the whole simulation: its times, its signals and its methods of detection."""
    sim.sample_time = scenario.sample_time
    sim.operator_samples = scenario.sample(scenario.operator.response_time)
    sim.faults_due = NEVER
    sim.law_size = _law_size(scenario)
    sim.automatic_loops = len(scenario.control_loops)
    for key in ("noise", "adc_step", "dac_step"):
        sim.signals[key] = getattr(scenario.signals, key)
    for key in (*METHODS, "spare_check", "degrade_to_one"):
        sim.detection[key] = bool(getattr(scenario.detection, key))
    sim.detection.persistence = scenario.detection.persistence
    sim.detection.checks_last_good_state = scenario.detection.blame == "last_good_state"


def _set_units(sim: Record, scenario: Scenario) -> None:
    hardware = scenario.hardware
    sim.architecture = list(CONTROLLERS).index(scenario.controller)
    sim.processors = hardware.processors
    sim.in_service[:] = True
    for group in hardware.groups:
        slots = np.array(hardware.slots([group]))
        if group.loop == 0 and group.noise_stream is not None:
            streams = group.noise_stream + np.arange(len(slots))
        else:
            streams = (slots + 1) << STREAM_BITS
        sim.damage["noise_stream"][slots] = streams
    slot_of = {name: slot for slot, name in enumerate(hardware.units)}
    for design in hardware.designs:
        design.set_up(sim, slot_of)


def _connect_loop(sim: Record, loop: Record, scenario: Scenario, spec: ControlLoop) -> None:
    """Tell a loop which programs, signals and units are its own, and by what thresholds to check them."""
    hardware = scenario.hardware
    loop.number = spec.number
    loop.first_program = spec.number * programs_per_loop(hardware.processors)
    if spec.number > 0:  # the first loop uses the processors' own signals
        loop.first_signal = len(hardware.units) + (spec.number - 1) * hardware.processors
    boards = hardware.of_loop("io", spec.number)
    loop.boards = len(boards)
    loop.first_io = loop.io = loop.selected = boards.start if boards else NOBODY
    loop.first_sensor = hardware.of_loop("sensor", spec.number).start
    loop.valve_slot = hardware.of_loop("valve", spec.number).start
    loop.dead_reading = spec.dead_reading

    detection = scenario.detection
    loop.threshold = detection.threshold * spec.pid.span
    loop.loopback_threshold = detection.loopback_threshold * spec.pid.span
    loop.position_threshold = detection.position_threshold * spec.pid.span
    loop.sensor_tolerance = spec.sensor_tolerance


def _set_law(law: Record, scenario: Scenario, spec: ControlLoop) -> None:
    set_gains(law, spec.pid, scenario.sample_time)
    if spec.law and spec.is_on_off:
        set_on_off(law, spec.law)
    if spec.law_fmu:
        law.is_own = True
        law.is_fmu = True
    if scenario.limiter and spec.number == 0:
        set_limiter(law, scenario.limiter, scenario.sample_time)


def _set_valve(loop: Record, scenario: Scenario, spec: ControlLoop) -> None:
    loop.trip_to = spec.trip_to
    loop.runaway_to = spec.runaway_to
    loop.rest_command = spec.rest_command
    for valve in (loop.valve, loop.inlet, loop.healthy_valve):
        set_valve(valve, spec.actuator, spec.first_command, scenario.sample_time)


def _start_loop(sim: Record, loop: Record, scenario: Scenario, spec: ControlLoop) -> None:
    """Fill a loop's memory as if it had long been reading its first value, and writing its first command."""
    process = scenario.plant_model.start_values[spec.number]
    reading = float(np.clip(process, *spec.readable))
    command = spec.first_command
    _set_variable(sim.variables[spec.number], process, spec.span, spec.readable)

    loop.is_in_control = True
    loop.setpoint = loop.rest_setpoint = spec.setpoint
    loop.reading = reading
    loop.command = loop.written = loop.station.command = command
    loop.station.responds_at = NEVER
    loop.registers[0] = command
    loop.registers[1] = loop.law.low  # the spare is cold

    programs = sim.programs[loop.first_program : loop.first_program + programs_per_loop(sim.processors)]
    programs["integral"] = 0.0 if loop.law.is_fmu else command
    programs["output"] = command
    programs["demand"] = programs["reading"] = reading
    if not spec.has_own_law:
        target = spec.setpoint if loop.law.derivative_on_error else 0.0
        programs["previous"] = target - reading

    last = sim.outputs["last"]
    last[loop.first_signal : loop.first_signal + sim.processors] = command
    last[scenario.hardware.of_loop("io", spec.number)] = command
    last[scenario.hardware.of_loop("sensor", spec.number)] = reading


def _set_variable(variable: Record, start: float, span: float, readable: tuple[float, float]) -> None:
    variable.value = variable.rest = variable.lowest = variable.highest = start
    variable.span = span
    variable.range_low, variable.range_high = readable


def _set_plant(sim: Record, scenario: Scenario) -> None:
    model = scenario.plant_model
    loops = scenario.control_loops
    sim.lost_state = NOBODY
    sim.inputs_moved_at = -NEVER
    sim.wears_by = scenario.wears_by
    sim.worn_at = math.inf
    for number in range(len(loops), len(model.start_values)):  # the variables that no loop controls
        value = model.start_values[number]
        _set_variable(sim.variables[number], value, abs(value) or loops[0].span, NO_RANGE)

    if model.fmu:
        sim.has_fmu_plant = True
        sim.load_at_rest = model.load_at_rest
        sim.states = model.start_values
        sim.state_scales = 1 / sim.variables["span"]
    elif model.equations:
        sim.states = model.start_states
        sim.state_scales = 1 / np.array(model.state_sizes)
        integrator.set_up(sim)
    else:
        linear.set_up(sim, model.sampled)


def _set_hazards(sim: Record, scenario: Scenario) -> None:
    for hazard, condition in zip(sim.hazards, scenario.hazards.values(), strict=True):
        hazard.signal = scenario.signal_numbers[condition.signal]
        hazard.sign = 1 if condition.is_above else -1
        hazard.level = condition.level
        hazard.excess = -math.inf
        if hazard.signal >= 0:
            hazard.span = sim.variables[hazard.signal].span
        else:  # a loop's command
            hazard.span = scenario.control_loops[-1 - hazard.signal].pid.span


def _set_band(sim: Record, scenario: Scenario, spec: ControlLoop) -> None:
    """Set how the judge sees a loop."""
    plant = open_loop(scenario.plant_model.sampled)
    step_response = plant.moves(spec.input, spec.number)
    largest_gain = max(np.abs(step_response).max(), 1e-300)
    band = sim.loops[spec.number].judge
    band.allowed = spec.allowed
    band.weight = scenario.control_loops[0].allowed / spec.allowed
    band.expected = sim.variables[spec.number].value
    band.telling_move = max(spec.allowed / largest_gain, 1e-6 * spec.pid.span)
    if plant.is_unstable:
        band.push = math.copysign(PUSH * spec.pid.span, _worse_side(sim, scenario, spec) * step_response[-1])


def _worse_side(sim: Record, scenario: Scenario, spec: ControlLoop) -> float:
    """Return a number whose sign is the way in which an unstable process is pushed.

    That is toward its nearest hazard, or else away from a lone trip level.
    """
    distances = [hazard.level - spec.setpoint for hazard in sim.hazards if hazard.signal == spec.number]
    if distances:
        return min(distances, key=abs)
    trips = scenario.all_trips
    trips_only_above = trips and all(trip.levels.below == -math.inf for trip in trips)
    return -1.0 if trips_only_above else 1.0
