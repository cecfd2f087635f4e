"""A law with memory outside its state is refused, and so is any run that deviates with no cause."""

import random

import numba
import numpy as np
import pytest

import ftcsim
from helpers import fault, refusal

LAG = {
    "controller": "tmr",
    "duration": "20 s",
    "plant": {"numerator": [2], "denominator": [10, 1]},
    "steps": [{"at": "1 s", "load": 0.1}],
}
STRUCK = LAG | {"faults": [fault("sensor.A", "halt", 0)]}  # so that a deviation alone is no error
MEMORY = {"integral": 0.5}


def pi(setpoint, measurement, state, dt):
    state[0] += 0.2 * (setpoint - measurement) * dt
    return state[0] + 2 * (setpoint - measurement)


def with_global():
    def law(setpoint, measurement, state, dt):
        MEMORY["integral"] += 0.2 * (setpoint - measurement) * dt
        return MEMORY["integral"]

    return law


def with_closure():
    previous = 1.0

    def law(setpoint, measurement, state, dt):
        nonlocal previous
        slope, previous = (measurement - previous) / dt, measurement
        return pi(setpoint, measurement, state, dt) - 0.01 * slope

    return law


class WithAttribute:
    filtered = 1.0

    def __call__(self, setpoint, measurement, state, dt):
        self.filtered += 0.1 * (measurement - self.filtered)
        return pi(setpoint, self.filtered, state, dt)


def with_late_change_of_gain():
    calls = []

    def law(setpoint, measurement, state, dt):
        calls.append(measurement)
        return state[0] + (2 if len(calls) < 2_000 else 3) * (setpoint - measurement)

    return law


def with_memory_that_reaches_only_the_state():
    calls = []

    def law(setpoint, measurement, state, dt):
        calls.append(measurement)
        state[1] = len(calls)
        return state[0]

    return law


def with_dither():
    rng = random.Random(1)
    return lambda *arguments: pi(*arguments) + 1e-6 * rng.random()


HIDDEN = [
    with_global,
    with_closure,
    WithAttribute,
    with_late_change_of_gain,
    with_memory_that_reaches_only_the_state,
    with_dither,
]


@pytest.mark.parametrize("make", HIDDEN)
def test_memory_outside_the_state_is_refused(make):
    assert "keeps memory outside `state`" in refusal(ftcsim.run, ftcsim.load_scenario(STRUCK, law=make()))


@pytest.mark.parametrize("study", [ftcsim.campaign, ftcsim.search, ftcsim.mission])
def test_every_study_refuses_it(study):
    table = LAG | {"random_faults": {"rates": {"cpu": "1e-4/h"}}}
    assert "outside `state`" in refusal(study, ftcsim.load_scenario(table, law=with_global()), trials=2)


def test_a_latch_that_only_a_fault_sets_is_refused():
    latched = []

    def law(setpoint, measurement, state, dt):
        if measurement > 1.5:
            latched.append(True)
        return 0.0 if latched else pi(setpoint, measurement, state, dt)

    ftcsim.run(ftcsim.load_scenario(LAG, law=law))
    spiked = LAG | {"faults": [fault("sensor", "spike", 10, value=1)]}
    assert "outside `state`" in refusal(ftcsim.run, ftcsim.load_scenario(spiked, law=law))


def test_a_law_that_only_logs_is_played_like_the_built_in_one():
    log = []

    def law(setpoint, measurement, state, dt):
        log.append(measurement)
        return pi(setpoint, measurement, state, dt)

    own = ftcsim.run(ftcsim.load_scenario(LAG, law=law))
    built_in = ftcsim.run(LAG | {"pid": {"kp": 2, "ti": "10 s"}})
    assert own.trace["process"] == pytest.approx(built_in.trace["process"], abs=1e-12)


def test_a_law_need_not_take_the_trial_values():
    def law(setpoint, measurement, state, dt):
        if abs(setpoint - measurement) > 0.06:
            raise ValueError("outside the table")
        return pi(setpoint, measurement, state, dt)

    assert ftcsim.run(ftcsim.load_scenario(LAG, law=law)).outcome == "nominal"


def test_a_deviation_with_no_fault_is_an_error():
    @numba.njit
    def law(setpoint, measurement, state, dt):
        return state[0] + 1e-3 * np.random.random()

    scenario = ftcsim.load_scenario(LAG | {"controller": "simplex"}, law=law)
    assert "with no fault, the process parts" in refusal(ftcsim.run, scenario)
    later = ftcsim.load_scenario(
        LAG | {"controller": "simplex", "faults": [fault("cpu.A", "halt", 10)]}, law=law
    )
    assert "with no fault, the process parts" in refusal(ftcsim.run, later)


@pytest.mark.parametrize(
    "cause",
    [
        {"steps": [{"at": "1 s", "load": 0.1, "mode": "manual"}]},
        {"repairs": [{"at": "2 s", "target": "cpu.A"}], "pid": {"kp": 2, "ti": "10 s", "td": "1 s"}},
    ],
)
def test_manual_and_a_repair_are_causes(cause):
    assert ftcsim.run(LAG | {"controller": "simplex"} | cause).data["peak_deviation"] > 1e-6
