"""The keys of trips, groups and demands, and a scenario that stands for a model."""

import tomllib

import pytest

import ftcsim
from helpers import exact, refusal, relative
from safety_functions import pfd_avg, runaways, tank, voted

FILE = """\
controller = "tmr"

[trips.overspeed]
above = 1.1
safety_time = "1 s"
sensors = "probe"
valves = "stop"

[groups.probe]
units = 3
need = 2
rates = { du = "200 FIT" }

[groups.stop]
units = 1
rates = { du = "1000 FIT" }
"""
DEMAND = '[[mission.demands]]\nrate = "1/yr"\n'
MORE_TRIPS = "".join(f'[trips.t{n}]\nabove = 2\nsafety_time = "1 s"\nvalves = "stop"\n' for n in range(4))


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ('sensors = "probe"', 'sensors = "probes"', 6, "did you mean 'probe'?"),
        ('sensors = "probe"', 'sensors = "cpu"', 6, "one of the controller's groups"),
        ('valves = "stop"', 'valves = "probe"', 7, "is a trip's sensors already"),
        ("above = 1.1", "", 3, "give the level at which it trips"),
        ("above = 1.1", "above = 0.9", 4, "would start tripped"),
        ('safety_time = "1 s"', "", 3, "safety_time: is missing"),
        ('safety_time = "1 s"', 'safety_time = "1 ms"', 5, "shorter than one sample"),
        ("above = 1.1", "above = 1.1\ndeadband = 0.1", 5, "add latch = false"),
        ("units = 1", 'units = 1\nacts_on = "valve2"', 16, "act on nothing; did you mean 'valve'?"),
        ("units = 1", "units = 1\ntrip_to = 2", 16, "outside pid.limits"),
        ("units = 1", "", 14, "units: is missing"),
        ("units = 3", "units = 9", 10, "past the limit of 8"),
        ("units = 3", 'units = 3\nstroke_time = "1 s"', 11, "is for a trip's valves"),
        ('rates = { du = "1000 FIT" }', "", 14, "failure_rate: is missing"),
        ('valves = "stop"', 'valves = "valve"', 14, "belongs to no trip, and so acts on nothing"),
        ("[groups.stop]", '[groups.cpu]\nrates = { du = "1 FIT" }\n[groups.stop]', 15, "give failure_rate"),
        ("[groups.stop]", '[groups.valve]\nkinds = ["halt"]\n[groups.stop]', 15, "cannot have a halt fault"),
        ("[groups.stop]", "[groups.cpu]\nunits = 2\n[groups.stop]", 15, "cpu.A, cpu.B, cpu.C"),
        ("[groups.stop]", f'{DEMAND}name = "x"\n[groups.stop]', 14, "changes nothing"),
        ("[groups.stop]", f'{DEMAND}name = "faults"\nload = 1\n[groups.stop]', 16, "is taken"),
        (
            "[groups.stop]",
            f'{DEMAND}name = "x"\nsetpoint = 1\nloop = 2\n[groups.stop]',
            18,
            "past the last loop",
        ),
        ("[groups.stop]", f"{MORE_TRIPS}[groups.stop]", 3, "4"),
    ],
)
def test_a_wrong_key_gets_its_line_and_its_fix(tmp_path, old, new, line, words):
    path = tmp_path / "plant.toml"
    path.write_text(FILE.replace(old, new))
    message = refusal(ftcsim.load_scenario, path)
    assert f"plant.toml:{line}:" in message
    assert words in message


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("standby_rate", "1e-7/h"),
        ("probability", 0.01),
        ("crews", 1),
        ("fail_safe", 0.5),
        ("life", {"distribution": "weibull", "shape": 2}),
        ("repair", "fixed"),
        ("tests", [{"every": "1 yr", "duration": "4 h"}]),
    ],
)
def test_a_mission_refuses_by_name_what_it_cannot_honour(key, value):
    scenario = tank({"pt": voted(1, 2, 1e-6, **{key: value})}, mission=runaways("1/yr"))
    assert ftcsim.load_model(scenario)
    assert f"groups.pt.{key}" in refusal(ftcsim.mission, scenario, trials=1)


def test_a_redundant_group_with_no_common_cause_is_warned_of():
    def warned(**changes):
        result = ftcsim.run(tomllib.loads(FILE), overrides={"duration": "1 s", **changes})
        return {each.split("'")[1] for each in result.data["warnings"] if "NO COMMON CAUSE" in each}

    assert warned() == {"probe"}
    assert warned(**{"groups.probe.beta": 0.1}) == set()
    assert warned(**{"groups.cpu.failure_rate": "1e-6/h"}) == {"probe", "cpu"}


def test_a_scenario_is_the_model_of_its_trip():
    groups = {"pt": voted(2, 3, 2e-6, beta=0.1), "xv": voted(1, 1, 1e-6, stroke_time="3 s")}
    scenario = tank(groups, mission={"time": "1 yr"})
    by_hand = pfd_avg(2, 3, 2e-6, beta=0.1) + pfd_avg(1, 1, 1e-6)
    assert exact(scenario, "mean_unavailability") == relative(by_hand, 2e-3)  # for both may be down at once
    del groups["xv"]["stroke_time"]
    model = {"mission": "1 yr", "groups": groups}
    assert exact(scenario, "mean_unavailability") == exact(model, "mean_unavailability")
    assert exact(ftcsim.load_scenario(scenario), "mean_unavailability") == exact(model, "mean_unavailability")


def test_top_chooses_among_several_trips():
    assert "choose one by --top: high_pressure, relief" in refusal(ftcsim.analyze, "vessel_trip")
    assert "did you mean 'relief'?" in refusal(ftcsim.analyze, "vessel_trip", top="releif")
    explained = ftcsim.explain("vessel_trip", top="relief", measure="pfdavg")
    assert "psv.A" in str(explained)
    assert "xv.A" not in str(explained)


def test_a_sweep_varies_a_trip_of_a_scenario():
    axis = {"groups.psv.proof_test": ["1 yr", "2 yr"]}
    swept = ftcsim.sweep("vessel_trip", top="relief", vary=axis, measure="pfdavg", workers=1)
    halves = [1.2e-6 * (years * 8760 / 2 + 24) for years in (1, 2)]
    assert [point["exact"] for point in swept.data["points"]] == pytest.approx(halves, rel=0.01)


def test_a_shared_sensor_counts_in_the_model_with_all_its_failures():
    mission = {"time": "1 yr", "proof_test": "1 yr", "repair_time": "8 h"}
    scenario = tank(
        trip={"sensors": "sensor"}, random_faults={"rates": {"sensor": "1e-6/h"}}, mission=mission
    )
    result = ftcsim.analyze(scenario, measures="pfdavg")
    assert result.measures["mean_unavailability"].exact == relative(pfd_avg(1, 1, 1e-6), 1e-6)
    assert any("is the controller's too" in each for each in result.data["warnings"])


def test_a_test_of_a_chain_may_come_first_at_its_own_time():
    chain = {"initial": "up", "down": ["down"], "transitions": [["up", "down", "1e-3/h"]]}
    chain["tests"] = [{"every": "1000 h", "first": "300 h", "moves": [["down", "up", 1]]}]
    model = {"mission": "500 h", "chains": {"c": chain}}
    assert exact(model, "unavailability") == relative(0.18126924692201818)  # 1 - exp(-0.2)
    assert (
        ftcsim.validate(model, measures="unavailability", trials=4000, workers=1).data["verdict"] == "agrees"
    )
