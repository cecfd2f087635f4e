"""The supervisor's part of the state in which a scenario's simulations begin."""

from ftcsim.jit.kernels import Record
from ftcsim.loop.process.dynamics import open_loop
from ftcsim.loop.scenario.scenario import Scenario
from ftcsim.loop.state import FRAME, NEVER
from ftcsim.loop.supervisor.python_detector import places_of

FORGIVING_TIME = 24 * 3600.0  # seconds in service, after which a unit's earlier returns count no more


def supervisor_lengths(scenario: Scenario) -> dict[str, int]:
    """Return the lengths of the supervisor's parts, which are empty where nothing needs them."""
    hardware = scenario.hardware
    detection = scenario.detection
    sensors = len(hardware.of_loop("sensor", 0))
    places = places_of(len(scenario.control_loops), sensors, hardware.processors, detection.state_size)
    return {
        "timers": len(hardware.units) if detection.longest_wait else 0,
        "detector": places.end if detection.detector else 0,
    }


def set_supervisor(sim: Record, scenario: Scenario) -> None:
    """Fill in the supervisor's settings and its timers. The loops must have been started."""
    for loop, spec in zip(sim.loops, scenario.control_loops, strict=True):
        loop.sensors = len(scenario.hardware.of_loop("sensor", spec.number))
        loop.passed_written = loop.passed_command = spec.first_command
        if spec.fail_to is not None:
            loop.has_fail_position = True
            loop.fail_to = spec.fail_to
    if not _is_supervised(scenario):
        return

    detection = scenario.detection
    supervisor = sim.supervisor
    supervisor.is_on = True
    supervisor.watchdog_samples = scenario.sample(detection.watchdog_time)
    supervisor.switchover_samples = scenario.sample(detection.switchover_time)
    if detection.flat_line:
        supervisor.flat_samples = max(scenario.sample(detection.flat_line), 1)
        # The plant's first answer to a move of the valve is read two samples after its dead time.
        supervisor.dead_samples = scenario.sample(open_loop(scenario.plant_model.sampled).dead_time) + 2
    if detection.readmit_after:
        supervisor.readmit_samples = max(scenario.sample(detection.readmit_after), 1)
        supervisor.forgiving_samples = max(scenario.sample(FORGIVING_TIME), FRAME)
        is_comparing = detection.comparison and detection.vote
        supervisor.compares_commands = is_comparing and "threshold" in scenario.hardware.designs[0].keys
    if detection.detector:
        supervisor.first_state = len(sim.detector) - detection.state_size
        sim.detector[supervisor.first_state] = scenario.control_loops[0].setpoint
    if detection.longest_wait:
        _set_timers(sim, scenario)


def _set_timers(sim: Record, scenario: Scenario) -> None:
    controller = scenario.hardware.designs[0].groups
    for timers, unit in zip(sim.timers, scenario.units.values(), strict=True):
        timers.has_watchdog = unit.group.role == "processor" or unit.group.has_watchdog
        timers.is_readmittable = bool(scenario.detection.readmit_after) and unit.group in controller
        timers.returned_at = -NEVER
    for loop in sim.loops:
        sensors = sim.timers[loop.first_sensor : loop.first_sensor + loop.sensors]
        sensors["last_signal"] = loop.reading
        sensors["valve_then"] = loop.valve.position


def _is_supervised(scenario: Scenario) -> bool:
    detection = scenario.detection
    has_fail_position = any(loop.fail_to is not None for loop in scenario.control_loops)
    return bool(detection.longest_wait or detection.detector or has_fail_position)
