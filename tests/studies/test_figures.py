"""No figure misleads: SIL bands, warnings, and measures that are left out."""

import math
import time

import pytest
from scipy import stats

import ftcsim
from ftcsim.execution import progress
from ftcsim.studies import heartbeat
from helpers import chain, group, near, refusal, relative

LATENT = {"units": 1, "failure_rate": "4e-6/h", "coverage": 0, "repair_time": "0 h"}
PFD = "mean_unavailability"


def bands(result):
    return {name: each["sil"] for name, each in result.data["measures"].items() if "sil" in each}


@pytest.mark.parametrize("tests", [{"proof_test": "2 yr"}, {"proof_test": "1 d", "first_test": "2 yr"}])
def test_a_band_rests_on_whole_test_cycles(tests):
    model = group("1 week", **LATENT, **tests)
    result, exponent = ftcsim.analyze(model, measures=PFD), 4e-6 * 17520
    figure = result.data["measures"][PFD]
    assert figure["exact"] < 1e-3 and figure["sil"] == 1 and "whole test cycles it is SIL 1" in str(result)
    assert figure["sil_basis"]["value"] == relative(1 + math.expm1(-exponent) / exponent)
    swept = ftcsim.sweep(model, vary={"time": ["1 d", "2 yr"]}, measure=PFD, workers=1)
    assert [point["sil"] for point in swept.data["points"]] == [1, 1]
    simulated = ftcsim.estimate(model, measures=PFD, trials=1000)
    assert bands(simulated) == {PFD: None} and '--time "17520 h"' in " ".join(str(simulated).split())


def test_a_cycle_includes_the_outage_of_its_test():
    model = group("1 yr", **LATENT | {"failure_rate": "1e-9/h"}, tests=[{"every": "1 yr", "duration": "1 d"}])
    assert bands(ftcsim.analyze(model, measures=PFD)) == {PFD: 2}


def test_the_band_of_a_frequency_is_that_of_pfh():
    model = group("30 yr", **LATENT | {"failure_rate": "5e-5/h"}, proof_test="30 yr")
    for result in (
        ftcsim.analyze(model, measures="pfh"),
        ftcsim.estimate(model, measures="pfh", trials=1000),
    ):
        assert bands(result) == {"failure_frequency_per_h": 0, "pfh_per_h": 0}
    assert result.measures["failure_frequency_per_h"].high < 1e-5 and near(result.measures["pfh_per_h"], 5e-5)
    assert bands(ftcsim.analyze(group(units=1, probability=0.02), measures=["pfh_per_h", PFD])) == {
        PFD: 1,
        "pfh_per_h": None,
    }


@pytest.mark.parametrize("power", range(5, 9))
@pytest.mark.parametrize("mission", ["7 h", "1 yr", "13 yr"])
def test_an_edge_belongs_to_the_worse_band(power, mission):
    model = group(mission, units=1, failure_rate=f"1e-{power}/h", repair_time="3 h")
    assert bands(ftcsim.analyze(model, measures="pfh_per_h")) == {"pfh_per_h": power - 5}


def test_only_a_dangerous_down_has_a_band():
    marked = {
        each["name"]: ftcsim.load_model(each["name"]) for each in ftcsim.bundled() if each["kind"] == "model"
    }
    assert all(model.down_is and not model.warnings for model in marked.values())
    for name in ("protection", "tmr"):
        result = ftcsim.analyze(name, measures=[PFD, "pfh"])
        assert set(bands(result).values()) == {None} and "SIL" not in str(result)
    trips = group(units=1, failure_rate="2e-3/h", repair_time="50 h") | {"down_is": "spurious"}
    assert ftcsim.analyze(trips).measures["spurious_trip_rate_per_h"].exact == relative(2e-3)
    assert near(ftcsim.estimate(trips, trials=2000).measures["spurious_trip_rate_per_h"], 2e-3)


@pytest.mark.parametrize(
    ("model", "says"),
    [
        (group(**LATENT) | chain([("a", "b", 1.0)], ["b"]) | {"up": "c"}, "never uses 'g'"),
        (group(units=2, failure_rate="1/h") | {"up": "g.A"}, "never uses g.B"),
        (group(units=2, need=2, failure_rate="1/h") | {"up": "g.A or g.B"}, "need has NO EFFECT"),
        (group(units=1, failure_rate="1/h", beta=0.1), "beta has NO EFFECT"),
        (group(units=1, failure_rate="1/h", standby_rate="0/h"), "standby_rate has NO EFFECT"),
        (group(units=2, failure_rate="1/h", coverage=0, beta_detected=0.1), "beta_detected has NO EFFECT"),
        (group(units=1, probability=0.1, coverage=0.9), "coverage has NO EFFECT"),
        (group(**LATENT), "repair_time has NO EFFECT"),
        (group(units=1, failure_rate="1/h", repair_time="1 h", proof_test="1 d"), "find NOTHING"),
        (group(**LATENT, proof_test="1 d", test_coverage=0), "finds NOTHING"),
        (group(units=1, failure_rate="1/h") | {"parameters": {"spare": 1}}, "Nothing uses the parameter"),
        (group(units=2, probability=[1e-5, 0.1], beta=0.1), "lowest probability"),
        (group(units=2, failure_rate=["0/h", "1/h"], beta=0.1), "spares a unit with no rate"),
        (chain([("a", "b", 1.0), ("c", "a", 1.0)], ["c"]), "NEVER be down"),
    ],
)
def test_warnings_stand_beside_the_headline(model, says):
    text = str(ftcsim.analyze(model, measures="unavailability"))
    assert says in " ".join(text.split("\n\n")[0].split()) and text.count(says) <= 1


@pytest.mark.parametrize(
    "keys",
    [
        LATENT,
        LATENT | {"proof_test": "500 h"},
        LATENT | {"tests": [{"every": "500 h", "coverage": 0.6}]},
        LATENT | {"tests": [{"every": "500 h", "coverage": 0.6}, {"every": "1000 h"}]},
        LATENT | {"coverage": 1, "repair_time": "1 h", "probability": 1e-3},
        {"units": 1, "failure_rate": "4e-6/h"},
        {"units": 1, "probability": 1e-3},
    ],
)
def test_a_pfdavg_that_keeps_rising_is_warned_of(keys):
    early, late = (ftcsim.analyze(group(time, **keys), measures=PFD) for time in ("1000 h", "4000 h"))
    assert ("KEEPS RISING" in str(early)) == (late.measures[PFD].exact > 1.1 * early.measures[PFD].exact)
    assert "RISING" not in str(ftcsim.analyze(group(**keys) | {"down_is": "outage"}, measures=PFD))


def test_certificate_rates_make_a_safety_function():
    result = ftcsim.analyze(group(units=1, rates={"du": "30 FIT", "dd": "0 FIT"}))
    assert "(PFDavg)" in str(result) and "pfh_per_h" in str(result) and bands(result)["pfh_per_h"] == 3


def test_the_description_follows_up():
    model = group(units=2, failure_rate="1/h") | chain([("a", "b", 1.0)], ["b"]) | {"up": "g.A and g.B"}
    page = ftcsim.analyze(model).html()
    assert "g.A and g.B</td>" in page and "1 of 2" not in page and "NOT USED" in page


def test_one_measure_that_is_too_big_is_left_out(monkeypatch):
    monkeypatch.setattr("ftcsim.markov.product.MOST_WORK", 100_000)
    rates = [f"{unit + 1}e-5/h" for unit in range(20)]
    model = group(units=20, failure_rate=rates, repair_time="1e4 h")
    result = ftcsim.analyze(model, curves=False)
    chances = [rate / (rate + 1e-4) for rate in (unit * 1e-5 for unit in range(1, 21))]
    assert result.measures["steady_unavailability"].exact == relative(math.prod(chances))
    assert "unreliability" not in result.measures and "unreliability, reliability" in result.data["notes"][0]
    assert "ftcsim estimate" in refusal(ftcsim.analyze, model, measures="unreliability")


def test_a_group_of_500_units():
    model = group(units=500, need=495, failure_rate="1e-5/h") | {"up": "g"}
    found = ftcsim.analyze(model, measures="unreliability").measures["unreliability"]
    assert found.exact == relative(stats.binom(500, -math.expm1(-0.01)).sf(5))
    assert ftcsim.load_model(model, overrides={"up": "g.OR or g.A"})


def test_time_zero():
    model = group(units=1, probability=0.25, fail_safe=0.6, failure_rate="1/h")
    result = ftcsim.validate(model, time="0 h", trials=4000, curves=True)
    assert result.verdict == "agrees" and PFD not in result.measures and "at t = 0 h" in str(result)
    assert [result.measures[name].exact for name in ("availability", "unsafety")] == [0.75, relative(0.1)]
    assert ftcsim.analyze("tmr", time="0 h").measures["reliability"].exact == 1
    assert "average" in refusal(ftcsim.analyze, model, time="0 h", measures=PFD)


def test_long_work_shows_signs_of_life(monkeypatch):
    said = []

    class Listener(progress.Progress):
        step = said.append

    def slow(*_):
        for _ in range(2000):  # on a slow machine, the reading has shown signs of life already
            time.sleep(0 if any("mttf_h" in text for text in said) else 0.005)
        return 0.5

    monkeypatch.setattr(heartbeat, "PAUSE", 0.01)
    monkeypatch.setattr("ftcsim.markov.solve.Solver.measure", slow)
    with progress.shown_by(Listener()):
        ftcsim.analyze("tmr", measures="mttf_h")
    assert any(text.startswith("Solving for mttf_h") for text in said)


def test_the_bundled_function_has_its_sawtooth():
    result = ftcsim.analyze("safety_function", measures=PFD, curves=True)
    # By first-order formulas. Of the transmitters only the common cause matters.
    shallow, deep = 1.2e-6 * 0.6 * 2190, 1.2e-6 * 0.4 * 17520
    valves = 0.1 * (shallow + deep) / 2 + 0.81 * (shallow**2 / 3 + deep**2 / 3 + shallow * deep / 2)
    assert result.measures[PFD].exact == relative(valves + (5e-9 + 0.05 * 4e-8) * 8760, 0.02)
    assert result.data["shares"][PFD]["valve"]["alone"] == relative(valves, 0.02)
    values = result.plot().axes[0].lines[0].get_ydata()
    assert (
        sum(
            values[at] < values[at - 1] <= values[at - 2] * 2 and values[at - 1] > values[at - 2]
            for at in range(2, len(values))
        )
        == 39
    )
