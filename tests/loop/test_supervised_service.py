"""With timers, readmission and a detector, leaving out quiet time changes nothing, on random plants."""

import random

import numba
import pytest

import ftcsim
from ftcsim.loop.drivers.campaign.plan import Plan
from ftcsim.loop.drivers.mission.plain import Mission
from ftcsim.loop.fault_mix import fault_mix
from ftcsim.loop.service.system import SystemInService
from ftcsim.spec.outcomes import OUTCOMES, Event
from ftcsim.stats.streams import python_stream
from helpers import near
from systems import system

pytestmark = pytest.mark.slow

CONTROLLERS = ("standby", "dual", "tmr", "voted", "standby", "simplex")
SEEDS = range(12)


@numba.njit
def lasting_error(seen, state, dt):
    """It goes to manual once a reading has been far from the setpoint for about 600 samples."""
    state[1] += (abs(seen.readings[0] - seen.setpoint) - state[1]) / 600
    return "manual" if state[1] > 0.03 else ""


def supervised(seed, has_detector=False, **changes):
    """Return a random system with each timer, from a few samples to several frames long."""
    rng = random.Random(seed)
    table = system(seed) | {"controller": CONTROLLERS[seed % len(CONTROLLERS)]}
    step = ftcsim.load_scenario(table | {"random_faults": {}}).sample_time
    keys = ("watchdog_time", "switchover_time", "flat_line", "readmit_after")
    table["detection"] = {key: f"{rng.choice([3, 50, 700]) * step} s" for key in keys}
    if table["controller"] == "standby":
        table["standby"] = {"second_path": bool(seed % 4)}
    if seed % 3 == 0:
        holder, key = (table["loops"][0], "actuator") if "loops" in table else (table, "valve")
        holder[key] = holder.get(key, {}) | {"fail_to": -1}
    hours = 12_000 * step / 3600
    targets = ftcsim.load_scenario(table | {"random_faults": {}}).targets
    groups = [name for name in ("cpu", "mlc", "io", "sib", "link", "sensor") if name in targets]
    table["random_faults"] = {
        "rates": dict.fromkeys(groups, f"{0.5 / hours}/h"),
        "kinds": {"halt": 3, "stuck": 2, "bias": 1, "memory": 1},
        "persistence": {"permanent": 2, "transient": 2, "intermittent": 1},
    }
    table["mission"] = {"time": f"{hours} h", "load_change_rate": f"{2 / hours}/h", "load_change": 0.03}
    table["mission"]["hold"] = f"{hours / 10} h"
    if seed % 2:
        table["mission"] |= {"repair_time": f"{hours / 5} h", "proof_test": f"{hours / 2} h"}
    return ftcsim.load_scenario(table | changes, detector=lasting_error if has_detector else None)


def story(history):
    """Return the outages, and what the logic did up to the first of them."""
    end = history.outages[0].began_at if history.outages else float("inf")
    logic = Event.DETECTED, Event.SWITCHOVER, Event.READMITTED, Event.TWO_PRIMARIES, Event.MANUAL
    done = [each[1:] for each in history.log if each.event in logic and each.sample <= end]
    return [each.kind for each in history.outages], done


@pytest.mark.parametrize("seed", SEEDS)
def test_skipping_changes_no_mission(seed):
    scenario = supervised(seed, has_detector=seed in (1, 2, 4))
    mix = fault_mix(scenario, needs_rates=True)
    systems = [SystemInService(mix, scenario.mission.time, skips) for skips in (True, False)]
    skipped, played = ([Mission(each, python_stream(seed, at)).run() for at in range(15)] for each in systems)
    assert list(map(story, skipped)) == list(map(story, played))
    assert systems[0].loop.monitor.played < systems[1].loop.monitor.played


@pytest.mark.parametrize("seed", SEEDS)
def test_a_trial_ends_as_a_plain_run_of_it_does(seed):
    plan = Plan(fault_mix(supervised(seed, has_detector=seed in (1, 2, 4)), needs_rates=False), seed)
    for trial in plan.trials(0, 6):
        run = ftcsim.run(plan.as_tables(trial, ""))
        assert run.data["later"]["outcome"] == OUTCOMES[trial.outcome], plan.faults_of(trial)


def test_with_readmission_passing_halts_no_longer_add_up():
    mix = {"rates": {"cpu": "2e-3/h"}, "kinds": {"halt": 1}, "persistence": {"permanent": 1, "transient": 3}}
    table = {"controller": "standby", "random_faults": mix, "mission": {"time": "500 h"}}
    table["detection"] = {"readmit_after": "10 s"}
    result = ftcsim.mission(table, trials=3000, coverage_trials=50)
    # The first permanent halt, at 2 x 5e-4/h, uses up the spare. The other's next halt is the end.
    expected = (
        ftcsim.analyze(
            {
                "mission": "500 h",
                "chains": {
                    "c": {
                        "initial": "2",
                        "down": ["0"],
                        "transitions": [["2", "1", "1e-3/h"], ["1", "0", "2e-3/h"]],
                    }
                },
            }
        )
        .measures["unreliability"]
        .exact
    )
    assert near(result.measures["unreliability"], expected)
    assert result.verdict == "agrees"


def test_a_search_takes_every_timer_and_a_detector():
    found = ftcsim.search(supervised(4, has_detector=True), trials=100).data
    assert found["worst"]["outcome"] == "unsafe"
