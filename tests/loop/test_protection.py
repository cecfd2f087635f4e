from itertools import product

import numpy as np
import pytest

import ftcsim
from ftcsim.loop import simulation
from ftcsim.loop.blueprint import Blueprint
from ftcsim.loop.scenario.events import Fault
from ftcsim.loop.simulator import Simulator
from ftcsim.spec.outcomes import Event
from helpers import events, fault, play

TRIP = {"trip_above": 1.1}
RUNAWAY = [{"at": "30 s", "runaway": True}]
RACKS = [f"{group}.{channel}" for group in ("bp", "lcl") for channel in "ABCD"]


def should_trip(stuck, is_demand):
    bistables = [is_demand if value is None else value for value in stuck[:4]]
    a, b, c, d = (sum(bistables) >= 2 if value is None else value for value in stuck[4:])
    return bool((a or c) and (b or d))


def test_every_combination_of_failed_racks():
    """Each rack is healthy, never trips or always does: 6,561 cases, before a demand and then during it."""
    table = {
        "controller": "simplex",
        "duration": "0.5 s",
        "protection": TRIP,
        "steps": [{"at": "0.3 s", "runaway": True}],
    }
    scenario = ftcsim.load_scenario(table | {"plant": {"numerator": [2], "denominator": [0.01, 1]}})
    blueprint = Blueprint(scenario, len(RACKS))
    sim = Simulator(blueprint, 1, is_reference=True)
    runaway = blueprint.steps(scenario.steps)[0]
    reference = np.zeros(11)
    faults = {
        (rack, value): blueprint.fault(0, Fault.model_construct(target=rack, kind="stuck", value=value), True)
        for rack, value in product(RACKS, (0, 1))
    }

    def trips_until(sample):
        while sim.record.now < sample:
            simulation.play(sim.handle, sample, reference, simulation.NO_TRACE)
            yield from (entry.sample for entry in sim.take_log() if entry.event == Event.TRIP)

    start = sim.array.copy()
    for stuck in product((None, 0, 1), repeat=8):
        sim.become(start)
        for key in faults.keys() & set(zip(RACKS, stuck, strict=True)):
            simulation.inject(sim.handle, faults[key])
        trips = list(trips_until(6))
        simulation.apply_step(sim.handle, runaway)
        trips += trips_until(11)
        if should_trip(stuck, is_demand=False):
            assert trips == [0], stuck
        elif should_trip(stuck, is_demand=True):
            assert trips == [7], stuck
        else:
            assert trips == [], stuck


def test_every_combination_of_halted_racks():
    for halted in product((None, 1), repeat=8):
        faults = [fault(rack, "halt", 1) for rack, each in zip(RACKS, halted, strict=True) if each]
        outcome = play("simplex", *faults, protection=TRIP, duration="2 s").outcome
        assert (outcome == "spurious_trip") == should_trip(halted, False), halted


@pytest.mark.parametrize("controller", ["simplex", "dual", "tmr"])
def test_a_trip_stops_the_overspeed_and_latches(controller):
    result = play(controller, fault("bp.A", "stuck", 5, value=0), protection=TRIP, steps=RUNAWAY)
    process, command = result.trace["process"], result.trace["command"]
    first = np.argmax(process > 1.1)
    assert result.outcome == "fail_safe"
    assert events(result, "trip")[0]["time_s"] == result.trace["time_s"][first]
    assert not command[first:].any()
    assert process.max() < 1.105
    assert process[-1] < 1


@pytest.mark.parametrize("dead", [["bp.A", "bp.B", "bp.C"], ["lcl.A", "lcl.C"], ["breaker.B", "lcl.D"]])
def test_a_missed_demand_is_unsafe(dead):
    result = play(
        "dual", *(fault(rack, "stuck", 5, value=0) for rack in dead), protection=TRIP, steps=RUNAWAY
    )
    assert result.outcome == "unsafe"
    assert events(result, "missed_demand")
    assert not events(result, "trip")


def test_bypass_makes_it_two_of_three():
    def outcome(count, **keys):
        faults = [fault(f"bp.{channel}", "halt", 5 + at) for at, channel in enumerate("ABC"[:count])]
        return play("dual", *faults, protection=TRIP | {"bypass": True}, **keys)

    assert [outcome(count).outcome for count in (1, 2, 3)] == ["recovered", "recovered", "spurious_trip"]
    assert [event["unit"] for event in events(outcome(2), "bypass")] == ["bp.A"]
    assert outcome(1, steps=RUNAWAY).outcome == "fail_safe"


def test_a_rack_that_votes_alone_is_found_and_a_silent_one_is_not():
    assert [
        play("dual", fault("bp.B", "stuck", value=value), protection=TRIP).outcome for value in (1, 0)
    ] == ["recovered", "latent"]
