"""Stepping a run from outside."""

import numpy as np
import pytest

import ftcsim
from helpers import fault, play, refusal


def assert_same(result, expected):
    assert (result.outcome, result.events) == (expected.outcome, expected.events)
    assert result.data["trace"] == expected.data["trace"]


@pytest.mark.parametrize("name", ["dual_sib_pulled", "tmr_masking", "protection_overspeed", "quad_governor"])
def test_stepping_gives_the_trace_of_a_run(name):
    noisy = {"signals.noise": 1e-5}
    simulation = ftcsim.Simulation(name, overrides=noisy)
    expected = ftcsim.run(name, overrides=noisy)
    seen = []
    for _ in range(500):
        before = simulation.process
        simulation.step()
        seen.append((before, simulation.command))
    assert seen == list(zip(expected.trace["process"][:500], expected.trace["command"][:500], strict=True))
    assert len(simulation.result().trace["time_s"]) == 501
    assert simulation.time_s == 25
    simulation.advance("35 s")
    assert_same(simulation.result(), expected)
    assert simulation.outcome == expected.outcome
    assert simulation.events == expected.events


def test_acting_from_outside_equals_a_script():
    simulation = ftcsim.Simulation({"controller": "dual", "duration": "1 s"})
    simulation.advance("5 s")
    simulation.load, simulation.setpoint = 0.1, 0.99
    simulation.inject("sib.A", "bus_error", at="40 s")
    simulation.advance("15 s")
    simulation.inject(target="mlc.A", kind="drift", rate="0.1/s")
    simulation.advance("10 s")
    simulation.repair("mlc.A")
    simulation.advance("30 s")
    faults = fault("sib.A", "bus_error", 40), fault("mlc.A", "drift", rate="0.1/s")
    script = {
        "steps": [{"at": "5 s", "load": 0.1, "setpoint": 0.99}],
        "repairs": [{"at": "30 s", "target": "mlc.A"}],
    }
    assert_same(simulation.result(), play("dual", *faults, **script))


def own_pi(setpoint, measurement, state, dt):
    state[3] += dt / 4 * (setpoint - measurement)
    return state[0] + state[3] + 5 * (setpoint - measurement)


def test_a_copy_goes_its_own_way():
    scenario = ftcsim.load_scenario(
        {"controller": "simplex", "steps": [{"at": "1 s", "load": 0.05}]}, law=own_pi
    )
    trunk = ftcsim.Simulation(scenario)
    trunk.advance("20 s")
    branch = trunk.copy()
    branch.inject("cpu.A", "custom", function=lambda value, age: value + age)
    for each in (branch, trunk):
        each.advance("40 s")
    assert_same(trunk.result(), ftcsim.run(scenario))
    assert branch.outcome == "unsafe"
    assert np.array_equal(branch.result().trace["fault_free"], trunk.result().trace["process"])


def test_wrong_calls_are_named():
    simulation = ftcsim.Simulation("dual_mlc_halt")
    simulation.advance("2 s")
    assert "did you mean 'mlc.A'" in refusal(simulation.inject, "mlc.a1", "halt")
    assert "value: is missing" in refusal(simulation.inject, "mlc.A", "bias")
    assert "unknown key" in refusal(simulation.inject, "mlc.A", "halt", size=1)
    assert "is past" in refusal(simulation.inject, "mlc.A", "halt", at="1 s")
    assert "has no unit" in refusal(simulation.advance, 5)
    assert "finite" in refusal(setattr, simulation, "load", float("nan"))
    assert "limited" in refusal(simulation.advance, "1 yr")
    with pytest.raises(AttributeError):
        simulation.set_point = 2


def test_parts_of_a_sample_add_up():
    simulation, times = ftcsim.Simulation("dual_mlc_halt"), []
    for _ in range(100):
        simulation.advance("20 ms")
        times.append(simulation.time_s)
    assert times[:5] == [0.05, 0.05, 0.1, 0.1, 0.1]
    assert times[-1] == 2
