"""Years in service: what an outage reveals, the restart, and how often each hazard comes."""

import math
import tomllib
from types import SimpleNamespace

import pytest

import ftcsim
from ftcsim.studies.closed_loop.chain import labels
from helpers import exact, near, refusal, relative

YEAR = 8760
# Left alone, the pressure goes to 50 bar times the valve's opening, less the load.
VESSEL = {
    "controller": "simplex",
    "duration": "10 min",
    "sample_time": "1 s",
    "setpoint": 20,
    "allowed_deviation": 4,
    "plant": {"numerator": [50], "denominator": [60, 1], "operating_point": {"process": 20, "valve": 0.4}},
    "pid": {"kp": 0.08, "ti": "40 s"},
    "protection": {"trip_above": 28, "channels": 1, "need": 1, "response_time": "2 s"},
    "hazards": {"relief": "process > 32", "rupture": "process > 36"},
}
MAINTAINED = {"time": "10 yr", "repair_time": "1 h", "proof_test": "2 yr", "hold": "10 min"}


def stuck(value, mission, kinds=("stuck",), **rates):
    mix = {"kinds": kinds, "values": {"stuck": value}, "rates": rates}
    return VESSEL | {"random_faults": mix, "mission": mission}


def missions(scenario, trials=1000, **options):
    options = {"coverage_trials": 20, "chain_precision": 0.3, "workers": 1} | options
    return ftcsim.mission(scenario, trials=trials, **options)


def holds(figure, value):
    """Within twice the 95% interval."""
    return near(SimpleNamespace(**figure), value)


def survival(failures, demands, years):
    """The chance that a fault and then a demand do not both come."""
    return (demands * math.exp(-failures * years) - failures * math.exp(-demands * years)) / (
        demands - failures
    )


def share_stuck(failures, demands, years):
    """Of the time between tests, for a channel that each demand puts right."""
    both = failures + demands
    return failures / both * (1 + math.expm1(-both * years) / (both * years))


@pytest.fixture(scope="module")
def stuck_channel():
    return missions(stuck(0, MAINTAINED | {"overspeed_rate": "0.4/yr"}, bp="0.1/yr"), 1500)


@pytest.mark.parametrize(
    ("path", "value"),
    [
        ("measures.failure_on_demand", share_stuck(0.1, 0.4, 2)),
        ("measures.hazard_frequency_per_h", share_stuck(0.1, 0.4, 2) * 0.4 / YEAR),
        ("hazards.rupture.frequency_per_h", share_stuck(0.1, 0.4, 2) * 0.4 / YEAR),
        ("hazards.rupture.ever", 1 - survival(0.1, 0.4, 2) ** 5),
        ("outages_per_h.safe_trip", (1 - share_stuck(0.1, 0.4, 2)) * 0.4 / YEAR),
    ],
)
def test_missions_chain_and_saved_chain_meet_the_closed_forms(stuck_channel, path, value):
    figure = stuck_channel.data
    saved = ftcsim.analyze(tomllib.loads(figure["chain_file"])).data
    for key in path.split("."):
        figure, saved = figure[key], saved[key]
    assert holds(figure, value)
    assert figure["exact"] == relative(value, 2e-3)  # its repairs take an hour, and not no time
    assert saved["exact"] == relative(figure["exact"], 1e-8)


def test_the_released_share_of_a_hazard_is_that_of_being_first(stuck_channel):
    hazards = stuck_channel.data["hazards"]
    assert hazards["rupture"]["estimate"] == 0
    assert hazards["relief"]["estimate"] == hazards["relief"]["ever"]["estimate"]


def test_the_headline_gives_hazards_first(stuck_channel):
    text = " ".join(str(stuck_channel).split())
    parts = [
        "Hazards a year",
        "rupture 0.0",
        "Failure on demand",
        "Spurious trips",
        "Time down",
        "and agrees",
    ]
    places = [text.index(part) for part in parts]
    assert places == sorted(places)


@pytest.mark.slow
def test_a_stop_of_the_controller_is_no_test_of_the_trip():
    kinds = {"stuck": 1e-9, "ad_timeout": 1}
    scenario = stuck(0, MAINTAINED | {"overspeed_rate": "0.4/yr"}, kinds, bp="0.1/yr", io="1/yr")
    result = missions(scenario, 500)
    assert near(result.measures["failure_on_demand"], share_stuck(0.1, 0.4, 2))
    assert result.measures["failure_on_demand"].exact == relative(share_stuck(0.1, 0.4, 2), 0.05)
    assert holds(result.data["outages_per_h"]["manual"], 1 / YEAR)


def test_a_plant_restarts_after_a_trip_with_no_repair_time():
    mission = {"time": "20 yr", "overspeed_rate": "0.5/yr", "hold": "10 min", "restart_time": "1 h"}
    result = missions(stuck(0, mission, bp="0.04/yr"), 600)
    assert near(result.measures["unsafety"], 1 - survival(0.04, 0.5, 20))
    assert result.measures["unsafety"].exact == relative(1 - survival(0.04, 0.5, 20), 1e-3)
    assert "the chances flatter it" in " ".join(result.data["warnings"])


@pytest.mark.parametrize(
    ("opening", "kind"), [(0.0, "deviation"), (0.6, "failed_on_demand"), (0.9, "hazard")]
)
def test_each_outage_counts_once_by_its_gravest_cause(opening, kind):
    result = missions(stuck(opening, MAINTAINED, valve="0.1/yr"), 400, chain=False)
    seen = {name: each for name, each in result.data["outages_per_h"].items() if each["hits"]}
    assert list(seen) == [kind]
    assert holds(seen[kind], 0.1 / YEAR)


def test_a_fault_that_prevents_the_restart_is_found():
    """A valve that seizes open while a halted CPU is being replaced does no harm, and is replaced too."""
    kinds = {"halt": 1, "stuck": 1e-9}
    scenario = stuck(0.9, {"time": "20 yr", "repair_time": "0.5 yr"}, kinds, cpu="2/yr", valve="0.5/yr")
    result = missions(scenario, 100, chain=False)
    assert result.measures["mean_unavailability"].estimate > 0.5
    assert near(result.measures["hazard_frequency_per_h"], 0.5 / YEAR)


@pytest.mark.slow
def test_many_outages_fix_the_time_down_and_the_textbook_repairs_a_lone_halt():
    mix = {"kinds": ["halt"], "rates": {"cpu": "1e-5/h"}}
    scenario = VESSEL | {"random_faults": mix, "mission": {"time": "20 yr", "repair_time": "8 h"}}
    figure = missions(scenario, 2000, chain=False).data["measures"]["mean_unavailability"]
    assert holds(figure, 8e-5)
    assert figure["high"] / figure["low"] < 1.15  # 3,500 exponential outages give 4.7% to either side
    assert figure["textbook"] == relative(8e-5, 1e-3)


def test_the_new_measures_need_their_tables():
    assert "needs a scenario with [hazards]" in refusal(
        ftcsim.mission, "dual_study", measures="hazard_frequency_per_h"
    )
    assert "[protection]" in refusal(ftcsim.mission, "dual_study", measures="failure_on_demand")


def test_with_no_demand_failure_on_demand_is_unknown():
    result = missions(stuck(0.0, MAINTAINED, valve="0.1/yr"), 20)
    figure = result.data["measures"]["failure_on_demand"]
    assert (figure["estimate"], figure["low"], figure["high"]) == (None, 0, 1)
    assert "no demand came" in " ".join(str(result).split())


@pytest.mark.slow
def test_splitting_and_the_chain_see_a_runaway_during_a_load_change():
    """The trip shuts the valve, but a load of -0.7 alone then holds the vessel at 35 bar."""
    demands = {"overspeed_rate": "0.1/yr", "load_change_rate": "2/yr", "load_change": -0.7}
    scenario = stuck(0, MAINTAINED | demands, bp="1e-12/h")
    scenario["pid"] = {"kp": 0.5, "ti": "40 s", "limits": [-0.5, 1]}
    scenario["protection"] = VESSEL["protection"] | {"trip_to": 0}
    result = missions(scenario, 10**5, precision=0.2, measures="hazard_frequency_per_h", chain_precision=0.1)
    figure = result.data["measures"]["hazard_frequency_per_h"]
    # Under the load, a runaway takes 8 s to the trip, and 60 ln(7/3) = 51 s more to the relief. The load may
    # also come second, within the 19 s that a runaway alone takes to the trip.
    value = 0.1 / YEAR * 2 / YEAR * (600 - 59 + 19) / 3600
    assert result.data["method"] == "splitting"
    assert holds(figure, value)
    assert figure["exact_low"] <= value <= figure["exact_high"]
    assert figure["exact"] == relative(value, 0.5)


@pytest.mark.slow
def test_no_figure_of_the_chain_rests_on_a_label(monkeypatch):
    mix = {"kinds": ["halt"], "rates": {"cpu": "1e-4/h"}}
    scenario = {"controller": "tmr", "random_faults": mix, "mission": {"repair_time": "8 h"}}
    before = missions(scenario, 5, chain_precision=0.9).measures["unreliability"].exact
    monkeypatch.setitem(labels.STATUSES, labels.Status.OUT, "away")
    after = missions(scenario, 5, chain_precision=0.9)
    assert after.measures["unreliability"].exact == before
    assert exact(tomllib.loads(after.data["chain_file"]), "unreliability") == relative(before, 1e-8)


def test_a_chain_with_outages_is_saved_as_it_goes(tmp_path):
    scenario = stuck(0.9, MAINTAINED, valve="0.1/yr")
    whole = missions(scenario, 20, checkpoints=tmp_path)
    assert (
        missions(scenario, 20, checkpoints=tmp_path, resume=True).data["chain_file"]
        == whole.data["chain_file"]
    )
