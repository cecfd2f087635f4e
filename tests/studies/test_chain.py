import json
import math
import tomllib

import mpmath
import pytest

import ftcsim
from ftcsim.studies.closed_loop.mission.job import Splitting
from helpers import exact, near, relative


def halts(controller, rate, **tables):
    mix = {"kinds": ["halt"], "rates": {"cpu": f"{rate}/h"}}
    mission = {"time": "1 yr", "repair_time": "8 h"}
    return {"controller": controller, "duration": "5 s", "random_faults": mix, "mission": mission, **tables}


def k_of_n(units, need, rate, hours=8760):
    """The unreliability of a birth-death chain, with repairs of 8 h."""
    with mpmath.workdps(40):
        rates = mpmath.zeros(units - need + 2)
        for out in range(units - need + 1):
            rates[out, max(out - 1, 0)] = mpmath.mpf(out) / 8
            rates[out, out + 1] = (units - out) * mpmath.mpf(rate)
            rates[out, out] = -rates[out, out + 1] - mpmath.mpf(out) / 8
        return float(mpmath.expm(rates * hours)[0, units - need + 1])


def measured(scenario, **options):
    return ftcsim.mission(scenario, **{"trials": 10, "coverage_trials": 50, "workers": 1} | options)


QUAD = {"voting": {"channels": 4, "need": 2}}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scenario", "value"),
    [(halts("tmr", 1e-6), k_of_n(3, 2, 1e-6)), (halts("voted", 7e-6, **QUAD), k_of_n(4, 2, 7e-6))],
)
def test_rare_figures_meet_their_closed_forms(scenario, value):
    result = measured(scenario, trials=10**6, precision=0.15, measures="unreliability")
    figure = result.measures["unreliability"]
    assert result.data["method"] == "splitting" and result.data["precision"]["reached"]
    assert near(figure, value) and figure.high - figure.low <= 0.3 * figure.estimate
    assert figure.exact == relative(value, 1e-6) and result.verdict == "agrees"
    # Nothing shows that a single halt never ends the service, and the interval says so.
    assert result.data["measures"]["unreliability"]["exact_high"] > 10 * value


@pytest.mark.slow
@pytest.mark.parametrize("rate", [1e-10, 1e-9])
def test_splitting_finds_a_rare_single_point_of_failure(rate):
    scenario = halts("tmr", 1e-6)
    scenario["random_faults"]["rates"]["software"] = f"{rate}/h"
    result = measured(scenario, trials=10**6, precision=0.2, measures="unreliability", chain=False)
    hours = ftcsim.load_scenario(scenario).mission.time
    assert near(result.measures["unreliability"], k_of_n(3, 2, 1e-6) + rate * hours)
    assert result.data["trials"] < 3000


@pytest.mark.slow
def test_a_precision_takes_plain_missions_where_they_will_do_and_stops_at_a_cap():
    scenario = halts("tmr", 1e-3)
    result = measured(scenario, trials=10**6, precision=0.2, measures="unreliability", chain=False)
    assert result.data["method"] == "plain" and near(result.measures["unreliability"], k_of_n(3, 2, 1e-3))
    capped = measured(scenario, trials=60, precision=0.01, chain=False)
    assert capped.data["trials"] == 60 and "NOT reached" in str(capped)


@pytest.mark.slow
def test_splitting_gives_time_down_too():
    result = measured(
        halts("tmr", 1e-5), trials=10**6, precision=0.2, measures="mean_unavailability", chain=False
    )
    down = 1e-5 * 8 / (1 + 1e-5 * 8)  # the share of time for which one unit is out
    assert near(result.measures["mean_unavailability"], 3 * down**2)


FROZEN = {  # a frozen CPU waits for a load change, unless a test comes first
    "controller": "simplex",
    "random_faults": {"kinds": ["stuck"], "values": {"stuck": 0.5}, "rates": {"cpu": "1e-3/h"}},
    "mission": {
        "time": "900 h",
        "load_change_rate": "2e-3/h",
        "repair_time": "0.01 h",
        "proof_test": "300 h",
    },
}


@pytest.mark.slow
def test_proof_tests_are_periodic_in_the_chain_and_in_its_file():
    def unreliability(rate, cycles):
        return 1 - ((2e-3 * math.exp(-300 * rate) - rate * math.exp(-0.6)) / (2e-3 - rate)) ** cycles

    result = measured(FROZEN)
    model = tomllib.loads(result.data["chain_file"])
    assert result.measures["unreliability"].exact == relative(unreliability(1e-3, 3), 1e-3)
    assert exact(model, "unsafety") == relative(result.measures["unsafety"].exact, 1e-8)
    assert exact(model, "unreliability", "6000 h", rate_cpu="1e-5/h") == relative(
        unreliability(1e-5, 20), 1e-3
    )


@pytest.mark.slow
def test_the_saved_chain_serves_the_commands_for_models(cli):
    command = "mission", "simplex_study", "--trials", 1500, "--coverage-trials", 500, "--chain-precision", 0.2
    status, out, _ = cli(*command, "--save-model", "chain.toml", "--json", "--out", "out")
    found = json.loads(out)
    assert status == 0 and found["exact_from"] == "chain" and found["verdict"] == "agrees"
    assert found["measures"]["unreliability"]["textbook_verdict"] == "disagrees"
    for name in ("unreliability", "unsafety", "mean_unavailability"):
        assert exact("chain.toml", name) == relative(found["measures"][name]["exact"], 1e-8)
    ways = [each["estimate"] for each in found["chain"]["unsafe_sequences"]]
    assert (
        ways == sorted(ways, reverse=True) and 0.5 < sum(ways) / found["measures"]["unsafety"]["exact"] <= 1
    )
    assert cli("sweep", "chain.toml", "--vary", "rate_cpu=1e-5/h,1e-4/h")[0] == 0
    assert cli("export", "out/measured_chain.toml", "--format", "prism")[0] == 0
    assert cli(*command, "--no-chain", "--save-model", "other.toml")[0] == 2


def test_a_saved_chain_says_where_states_in_doubt_decide_a_figure():
    moves = [["up", "down", "1e-3/h"], ["up", "left out", "rare"]]
    logic = {"initial": "up", "down": ["down", "left out"], "in_doubt": "left out", "transitions": moves}
    model = {"mission": "1 h", "parameters": {"rare": "1e-5/h"}, "chains": {"logic": logic}}
    assert ftcsim.analyze(model, measures="reliability").data["warnings"] == []
    swept = ftcsim.sweep(model, vary={"rare": "1e-5/h,3e-3/h"}, measure="reliability").data
    assert swept["points"][1]["hopeful"] == relative(1 + math.expm1(-4e-3) / 4, 1e-9)
    assert "Up to 75% of reliability is owed" in swept["warnings"][0]
    assert "75%" in str(ftcsim.analyze(model, measures="unreliability", overrides={"rare": "3e-3/h"}))
    solved = ftcsim.sweep(model, solve="rare", target=f"{-math.expm1(-4e-3):.9f}").data
    assert "Up to 75% of unreliability is owed" in solved["warnings"][0]
    assert "States in doubt" in str(ftcsim.estimate(model, measures="unreliability", trials=10))


@pytest.mark.slow
def test_a_mission_says_what_its_two_models_cannot_give():
    scenario = halts("tmr", 1e-6)
    scenario["random_faults"]["rates"]["software"] = "1e-8/h"
    result = measured(scenario, chain_precision=0.5)
    assert "has no common mode, so it leaves out software" in " ".join(result.data["notes"])
    result = measured(halts("simplex", 1e-4), chain_precision=0.5)
    assert "unsafety is too rare to resolve" in " ".join(result.data["notes"])
    assert result.measures["unsafety"].exact == 0 < result.data["measures"]["unsafety"]["exact_high"]


@pytest.mark.slow
def test_a_saved_chain_serves_far_lower_rates_and_the_long_run():
    """Two of three bistables must stick before a demand, and the yearly test clears them."""
    trip = {"trip_above": 1.1, "channels": 3, "need": 2}
    scenario = halts("simplex", 0, protection=trip)
    scenario["random_faults"] = {"kinds": ["stuck"], "values": {"stuck": 0}, "rates": {"bp": "2e-6/h"}}
    scenario["mission"] |= {"time": "10 yr", "proof_test": "1 yr", "overspeed_rate": "0.02/yr"}
    model = tomllib.loads(measured(scenario, chain_precision=0.3).data["chain_file"])
    assert exact(model, "unsafety", rate_bp="2e-9/h") == relative(0.2 * (2e-9 * 8760) ** 2, 0.03)
    assert exact(model, "steady_unavailability") < 1e-6


@pytest.mark.slow
def test_splitting_goes_no_deeper_than_it_must_where_faults_stay_hidden(monkeypatch):
    def splitting(least_weight, *others):
        assert least_weight > 1e-8  # the unreliability is near 1e-4
        return Splitting(least_weight, *others)

    monkeypatch.setattr("ftcsim.studies.closed_loop.mission.precision.Splitting", splitting)
    field = {"random_faults.rates": {"mlc": "1e-6/h", "sib": "1e-6/h"}, "mission.repair_time": "8 h"}
    options = {"precision": 0.1, "measures": "unreliability", "chain": False, "trials": 100}
    data = measured("dual_study", overrides=field, **options).data
    assert data["method"] == "splitting" and 50 < data["faults"] < 500


@pytest.mark.slow
def test_the_chain_owes_nothing_to_the_missions():
    few, more = (measured("simplex_study", trials=count, chain_precision=0.5).data for count in (5, 50))
    assert few["chain_file"] == more["chain_file"]


@pytest.mark.parametrize(
    ("overrides", "reason"),
    [
        ({"mission.load_change_rate": "1/h"}, "demands last for 100% of the time"),
        ({"mission.time": "1 min", "random_faults.kinds": ["stuck"], "mission.hold": "1 s"}, "take so long"),
    ],
)
def test_where_no_chain_can_hold_a_scenario_the_textbook_model_stands_in(overrides, reason):
    data = measured("simplex_study", overrides=overrides).data
    assert reason in data["no_chain"] and data["exact_from"] == "textbook" and data["chain_file"] is None
    assert data["measures"]["reliability"]["exact"] == data["measures"]["reliability"]["textbook"]
