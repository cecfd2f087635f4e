"""Trips in service: simulated figures beside closed forms, and the table of protection layers."""

import math
import tomllib

import pytest

import ftcsim
from helpers import reference
from safety_functions import HOURS_PER_YEAR, perfect, pfd_avg, runaways, tank, voted


def mission(scenario, **options):
    return ftcsim.mission(scenario, **{"chain": False, "workers": 1, **options}).data


def holds(figure, value):
    """Within twice the 95% interval, as `helpers.near` has it."""
    middle = figure["estimate"]
    return middle - 2 * (middle - figure["low"]) <= value <= middle + 2 * (figure["high"] - middle)


def on_demand(group, name="pt", precision=0.2):
    """Return the simulated failure on demand of one group, with demands too rare to act as tests."""
    scenario = tank({name: group}, mission=runaways("0.01/yr", time="2 yr"))
    found = mission(scenario, precision=precision, measures="failure_on_demand")
    return found["trips"]["high"]["failure_on_demand"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "need", "units", "more"),
    [
        ("xv", 1, 1, {"partial": 0.8}),
        ("xv", 1, 2, {"beta": 0.2}),
        ("solver", 2, 2, {"dd": 1e-4}),
        ("pt", 2, 3, {}),
    ],
)
def test_failure_on_demand_meets_the_closed_form(name, need, units, more):
    keys = dict(more)
    if partial := keys.pop("partial", None):
        keys["tests"] = [{"every": "0.5 yr", "coverage": partial}, {"every": "1 yr"}]
    if "dd" in keys:
        keys["repair_time"] = "100 h"
    figure = on_demand(voted(need, units, 1e-5, **keys), name)
    expected = pfd_avg(need, units, 1e-5, **more, repair_h=100 if "dd" in more else 8)
    assert holds(figure, expected)
    assert figure["textbook"] == pytest.approx(expected, rel=0.02)


@pytest.mark.slow
def test_failure_on_demand_meets_the_standards_table():
    rows = [
        row for row in reference("iec61508_pfd.csv") if row["architecture"] == "1oo2" and float(row["dc"])
    ]
    row = max(rows, key=lambda row: (row["proof_test_h"] == "8760", float(row["value"])))
    rate, coverage = float(row["lambda_d_per_h"]), float(row["dc"])
    betas = {"beta": float(row["beta"]), "beta_detected": float(row["beta_d"])}
    figure = on_demand(voted(1, 2, rate * (1 - coverage), rate * coverage, **betas))
    assert holds(figure, float(row["value"]))


@pytest.mark.slow
@pytest.mark.parametrize(("need", "units"), [(1, 2), (2, 2), (2, 3)])
def test_spurious_trips_meet_the_closed_form(need, units):
    # With one vote needed every safe failure trips. With two, another must be waiting for its test.
    rate, beta = 5e-6, 0.1
    scenario = tank({"pt": voted(need, units, 0.0, su=rate, beta=beta)}, mission={"time": "10 yr"})
    figure = mission(scenario, trials=4000)["trips"]["high"]["spurious_trips_per_h"]
    own = (1 - beta) * rate
    singles = units * own if need == 1 else math.comb(units, 2) * own**2 * HOURS_PER_YEAR
    assert holds(figure, singles + beta * rate)
    assert figure["textbook"] == pytest.approx(singles + beta * rate, rel=0.05)


@pytest.mark.slow
def test_a_lone_shutoff_valve_gives_the_chance_of_a_rupture():
    fails, demands = 3e-6 * HOURS_PER_YEAR, 0.1
    survives = (demands * math.exp(-fails) - fails * math.exp(-demands)) / (demands - fails)
    assert 1 - survives**20 == pytest.approx(0.0249, abs=5e-5)
    scenario = tank({"xv": voted(1, 1, 3e-6)}, mission=runaways("0.1/yr", time="20 yr"))
    assert holds(mission(scenario, trials=4000)["hazards"]["rupture"]["ever"], 1 - survives**20)


def layers(scenario, trials=60):
    found = mission(scenario, trials=trials)
    return {row["demand"]: row for row in found["layers"]}, found


def test_a_valve_that_is_too_slow_is_named():
    rows, found = layers(tank({"xv": voted(1, 1, 1e-7, stroke_time="10 min")}, mission=runaways("1/yr")), 10)
    assert holds(rows["runaway"]["hazard_frequency_per_h"], 1 / HOURS_PER_YEAR)
    assert rows["runaway"]["standing"] == "higher"
    assert any("The valve is too slow" in each and "takes 600 s" in each for each in found["warnings"])


def test_a_sensor_that_is_shared_with_the_cause_is_named():
    own = {"failure_rate": "1e-5/h", "kinds": ["stuck"], "values": {"stuck": 5}, "repair_time": "8 h"}
    scenario = tank(
        {"sensor": own | {"proof_test": "1 yr"}}, {"sensors": "sensor"}, mission={"time": "20 yr"}
    )
    rows, found = layers(scenario)
    assert holds(rows["faults"]["hazard_frequency_per_h"], 1e-5)
    assert rows["faults"]["product_per_h"] < 1e-5 / 10
    assert any("The sensor is shared with the cause" in each for each in found["warnings"])


def test_frequent_demands_and_harmless_ones_are_named():
    scenario = tank({"xv": voted(1, 1, 1e-4)}, mission=runaways("20/yr", time="2 yr"))
    scenario["mission"]["demands"] += [
        {"name": "mild", "rate": "2/yr", "setpoint": 30},
        {"name": "ripple", "rate": "2/yr", "load": 0.01},
    ]
    rows, found = layers(scenario, 20)
    assert rows["runaway"]["standing"] == "lower"
    assert "too frequent for PFDavg" in rows["runaway"]["reasons"][0]
    assert "never reaches the hazard" in rows["mild"]["reasons"][0]
    assert rows["ripple"]["trips"] == []
    parts = [each["hazard_frequency_per_h"]["estimate"] for each in found["demands"].values()]
    assert sum(parts) == pytest.approx(found["measures"]["hazard_frequency_per_h"]["estimate"])


def test_only_a_plant_with_a_trip_has_spurious_trips_in_its_headline():
    guarded = tank(random_faults={"rates": {"cpu": "1/yr"}}, mission={"time": "1 d"})
    bare = {key: value for key, value in guarded.items() if key not in ("trips", "groups")}
    options = {"trials": 5, "coverage_trials": 5, "chain": False, "workers": 1}
    assert "Spurious trips a year" in str(ftcsim.mission(guarded, **options))
    assert "Spurious trips a year" not in str(ftcsim.mission(bare, **options))


def test_a_page_speaks_of_no_textbook_model_where_it_has_none():
    scenario = tank({"xv": voted(1, 1, 1e-4)}, mission=runaways("2/yr", time="2 yr"))
    text = ftcsim.mission(scenario, trials=20, chain=False, workers=1).text(full=True)
    assert "Fault sequences that ended missions" in text
    assert "textbook" not in text


def test_a_relief_valve_meets_its_demands_with_no_outage():
    scenario = tank(trip={"latch": False, "deadband": 2}, mission=runaways("2/yr", restart_time="8 h"))
    found = mission(scenario, trials=10)
    assert holds(found["trips"]["high"]["demands_per_h"], 2 / HOURS_PER_YEAR)
    assert found["trips"]["high"]["failure_on_demand"]["estimate"] == 0
    assert found["measures"]["unreliability"]["estimate"] == 0
    assert found["measures"]["mean_unavailability"]["estimate"] == 0


def test_the_short_forms_are_named_demands():
    groups = {"xv": voted(1, 1, 1e-4)}
    short = {"overspeed_rate": "1/yr", "load_change_rate": "3/yr", "load_change": 0.05}
    demands = [
        {"name": "load change", "rate": "3/yr", "load": 0.05},
        {"name": "overspeed", "rate": "1/yr", "runaway": True},
    ]
    first, second = (mission(tank(groups, mission=each), trials=30) for each in (short, {"demands": demands}))
    assert first["measures"] == second["measures"]
    assert first["demands"] == second["demands"]


def test_loads_that_overlap_add_up():
    # Either alone is ridden out. Both at once are beyond the valve, and so trip the plant.
    each = {"rate": "2/d", "load": -0.3, "hold": "1 h"}
    demands = [{"name": "first", **each}, {"name": "second", **each}]
    scenario = tank({"xv": perfect()}, mission={"time": "2 d", "demands": demands})
    assert mission(scenario, trials=20)["trips"]["high"]["demands_per_h"]["hits"] > 0
    del demands[1]
    assert mission(scenario, trials=20)["trips"]["high"]["demands_per_h"]["hits"] == 0


@pytest.mark.slow
def test_a_common_cause_of_the_controllers_own_group():
    rate, beta, hours = 1e-4, 0.3, 4000
    groups = {"cpu": {"failure_rate": f"{rate}/h", "kinds": ["halt"], "beta": beta}}
    found = mission({"controller": "tmr", "groups": groups, "mission": {"time": f"{hours} h"}}, trials=1500,
                    coverage_trials=100)  # fmt: skip
    alone = math.exp(-(1 - beta) * rate * hours)
    assert holds(
        found["measures"]["reliability"], math.exp(-beta * rate * hours) * (3 * alone**2 - 2 * alone**3)
    )
    assert tomllib.loads(found["model_file"])["groups"]["cpu"]["beta"] == beta


@pytest.mark.slow
def test_the_chain_follows_staggered_tests_that_shut_the_plant_down():
    sensors = voted(2, 2, 2e-5, su=1e-5, staggered=True, shutdown_on_detection=True)
    valves = voted(1, 1, 1e-5, tests=[{"every": "0.25 yr", "coverage": 0.7}, {"every": "1 yr"}])
    scenario = tank({"pt": sensors, "xv": valves}, mission=runaways("0.3/yr", time="4 yr"))
    found = mission(scenario, trials=1200, chain=True, chain_precision=0.3)
    for figure in (found["measures"]["hazard_frequency_per_h"], found["outages_per_h"]["spurious_trip"]):
        assert holds(figure, figure["exact"])
    saved = ftcsim.analyze(tomllib.loads(found["chain_file"]), measures="hazard_frequency_per_h")
    expected = found["measures"]["hazard_frequency_per_h"]["exact"]
    assert saved.measures["hazard_frequency_per_h"].exact == pytest.approx(expected, rel=1e-6)


@pytest.mark.slow
def test_skipping_gives_the_outcomes_of_playing_every_sample():
    sensors = voted(2, 3, 0.1, dd=0.1, su=0.1, beta=0.2, bypass=1, proof_test="2 h", repair_time="20 min")
    valves = voted(1, 2, 0.2, su=0.05, stroke_time="3 s", proof_test="3 h", repair_time="30 min")
    scenario = tank(
        {"pt": sensors, "xv": valves}, valve={"lag": "2 s"}, mission=runaways("0.5/h", time="12 h")
    )
    skipped, played = (mission(scenario, trials=25, skip_quiet_time=each) for each in (True, False))
    assert skipped["trips"]["high"]["failure_on_demand"]["hits"] > 0
    assert skipped["trips"] == played["trips"]
    assert skipped["outages_per_h"] == played["outages_per_h"]
