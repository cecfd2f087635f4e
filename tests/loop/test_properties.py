"""What must hold of any system: seeded, over random plants, architectures and fault mixes."""

import math

import numpy as np
import pytest

import ftcsim
from ftcsim.loop.drivers.campaign.plan import Plan
from ftcsim.loop.drivers.mission.plain import Mission
from ftcsim.loop.fault_mix import fault_mix
from ftcsim.loop.service.system import SystemInService
from ftcsim.spec.outcomes import OUTCOMES
from ftcsim.stats.streams import python_stream
from systems import FIRST_REAL_PLANT, system

pytestmark = pytest.mark.slow

SEEDS = range(14)
TRIALS = 200


def assert_same_outcomes(*tables):
    first, *others = (ftcsim.campaign(each, trials=TRIALS, workers=1).outcomes for each in tables)
    for other in others:
        for name, count in first.items():
            both = count + other[name]
            assert abs(count - other[name]) <= 4 * math.sqrt(both * (1 - both / (2 * TRIALS))), (first, other)


@pytest.mark.parametrize("seed", SEEDS)
def test_units_and_signs_change_no_outcome(seed):
    assert_same_outcomes(
        system(seed), system(seed, 3600, -0.01), system(seed, -2e-3, 100), system(seed, zero=273.15)
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_a_finer_sample_time_changes_no_outcome(seed):
    assert_same_outcomes(system(seed), system(seed, fineness=3))


@pytest.mark.parametrize("seed", SEEDS)
def test_skipping_changes_no_outcome_of_any_mission(seed):
    table = system(seed)
    hours = 12_000 * ftcsim.load_scenario(table).sample_time / 3600
    groups = [
        name
        for name, each in ftcsim.load_scenario(table).targets.items()
        if name in ("cpu", "mlc", "io", "sib", "bp", *["valve", "sensor"] * (seed >= FIRST_REAL_PLANT))
    ]
    mix = {
        "rates": dict.fromkeys(groups, f"{0.6 / hours}/h"),
        "persistence": {"permanent": 3, "transient": 1, "intermittent": 1},
    }
    demands = {"load_change_rate": f"{2 / hours}/h", "load_change": 0.03, "hold": f"{hours / 10} h"}
    demands |= {"repair_time": f"{hours / 5} h", "proof_test": f"{hours / 2} h"} if seed % 2 else {}
    mix = fault_mix(
        ftcsim.load_scenario(table | {"random_faults": mix, "mission": demands}), needs_rates=True
    )
    played_on = [SystemInService(mix, hours, skips) for skips in (True, False)]
    skipped, played = (
        [Mission(each, python_stream(seed, at)).run() for at in range(12)] for each in played_on
    )
    assert list(map(outages, skipped)) == list(map(outages, played))
    assert any(each.outages for each in played)
    assert played_on[0].loop.monitor.played < played_on[1].loop.monitor.played


def outages(history):
    return [(each.kind, [hazard.number for hazard in each.hazards]) for each in history.outages]


def plain_verdict(table, trace, events):
    """The manual's table, read off a long trace. It ignores all that the judge logged."""
    time, process, fault_free = trace["time_s"], trace["process"], trace["fault_free"]
    first = {each["event"]: each["time_s"] for each in reversed(events)}
    trip, manual = first.get("trip", math.inf), first.get("manual", math.inf)
    level = table.get("protection", {}).get("trip_above", math.inf)
    in_demand = time[(process > level) & (time < trip)]
    response = float(table.get("protection", {}).get("response_time", "0 s").split()[0])
    if "hazards" in table and (process.max() > 1.6 or process.min() < -9):
        return "unsafe"
    if len(in_demand) * time[1] > response + time[1] / 2:
        return "unsafe"
    if trip < math.inf and "hazards" not in table and process[-1] > level:
        return "unsafe"
    if trip < math.inf and process[time == trip][0] > level:
        return "fail_safe"
    anchor = np.where(time > manual, fault_free[time <= manual][-1], fault_free)
    outside = np.maximum(process - np.maximum(anchor, fault_free), np.minimum(anchor, fault_free) - process)
    if outside[time < trip].max() > 0.05:
        return "unsafe"
    if min(trip, manual) < math.inf:
        return "spurious_trip" if trip < math.inf else "fail_safe"
    struck, isolated = (
        {each.get("unit") for each in events if each["event"] == name} for name in ("fault", "detected")
    )
    return "recovered" if struck <= isolated else "latent"


@pytest.mark.parametrize("seed", SEEDS)
def test_a_plain_checker_agrees_with_the_judge(seed):
    table = system(seed)
    table["random_faults"]["kinds"].pop("drift")  # it takes longer than these traces
    plan = Plan(fault_mix(ftcsim.load_scenario(table), needs_rates=False), seed)
    for number, trial in enumerate(plan.trials(0, 6)):
        scenario = ftcsim.load_scenario(plan.as_tables(plan.trial(number), "again"))
        seconds = scenario.duration + 8_000 * scenario.sample_time
        long = ftcsim.run(scenario, overrides={"duration": f"{seconds} s"})
        assert plain_verdict(table, long.trace, long.events) == OUTCOMES[trial.outcome] == long.outcome, (
            number
        )
