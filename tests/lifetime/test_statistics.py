"""Rare events, intervals and verdicts."""

import json
import math
from dataclasses import replace
from itertools import permutations

import pytest
from scipy import stats

import ftcsim
from ftcsim.lifetime import horizon
from helpers import chain, exact, group, near, refusal, relative

RARE = {"units": 4, "need": 2, "failure_rate": "5e-6/h", "repair_time": "8 h"}
LOOP = [
    ("ok", "a", 1e-5),
    ("a", "ok", 0.1),
    ("a", "b", 100.0),
    ("b", "a", 3600.0),
    ("b", "dead", 4e-8),
    ("dead", "ok", 0.1),
]


@pytest.mark.slow
@pytest.mark.parametrize("measure", ["unreliability", "mean_unavailability"])
@pytest.mark.parametrize(
    "model",
    [
        group("1 yr", **RARE),
        group("1 yr", **RARE | {"failure_rate": "1.5e-6/h", "coverage": 0.99}),
        group("1 yr", **RARE, coverage=0.9, proof_test="1 month"),
        group("1 yr", **RARE, beta=1e-8),
        group("1 yr", **RARE | {"failure_rate": "0.1/h", "repair_time": "10 ms"}),
        chain(LOOP, ["dead"], "1 yr"),
    ],
)
def test_rare_events_reach_their_precision(model, measure):
    result = ftcsim.estimate(model, precision=0.05, measures=measure)
    found, truth = result.measures[measure], exact(model, measure)
    assert truth < 1e-7
    assert result.data["measures"][measure]["method"] == "splitting"
    assert near(found, truth)
    assert (found.high - found.low) / 2 <= 0.05 * found.estimate


@pytest.mark.parametrize(
    "measure", ["unavailability", "mttf_h", "steady_unavailability", "failure_frequency_per_h", "unsafety"]
)
def test_the_other_measures_can_be_split_too(measure):
    assert near(
        ftcsim.estimate("rare_2oo4", precision=0.05, measures=measure).measures[measure],
        exact("rare_2oo4", measure),
    )


def test_plain_trials_are_used_while_they_can_do_it():
    result = ftcsim.estimate("tmr", precision=0.05)
    assert result.data["measures"]["unreliability"]["method"] == "plain"
    assert result.data["precision"]["reached"]


def test_a_cap_that_is_hit_is_reported():
    result = ftcsim.estimate("rare_2oo4", precision=0.001, trials=2000)
    assert result.data["trials"] == 2000
    assert not result.data["precision"]["reached"]
    assert "NOT reached" in str(result)
    assert "cap of 2,000 trials" in str(result)


def test_a_system_that_cannot_fail_ends_a_run_to_a_precision():
    result = ftcsim.estimate(group(units=2, failure_rate=["1e-3/h", "0/h"], repair_time="1 h"), precision=0.1)
    assert not result.data["precision"]["reached"]
    assert result.measures["unreliability"].high > 0


def test_no_failures_still_give_an_interval():
    result = ftcsim.validate("rare_2oo4", trials=1000)
    assert result.measures["unreliability"].high == relative(1 - 0.025 ** (1 / 1000))
    assert result.verdict == "inconclusive"
    assert result.passed
    for figure in result.measures.values():
        high = math.inf if figure.high is None else figure.high
        assert figure.low < high
        assert figure.low <= figure.exact <= high


def test_the_longest_outage_does_not_depend_on_the_order_of_a_set():
    """It sets an interval's upper end. 0.1 + 0.2 + 0.3 rounds differently in another order."""
    stages = [("ok", "a", 1e-3), ("a", "b", 1 / 0.1), ("b", "c", 1 / 0.2), ("c", "ok", 1 / 0.3)]
    model = ftcsim.load_model(chain(stages, ["a", "b", "c"]))
    outages = {
        horizon.longest_outage(replace(model, chains=(replace(model.chains[0], down=order),)))
        for order in permutations("abc")
    }
    assert list(outages) == [relative(1.2)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "options"),
    [
        (group(units=3, need=2, failure_rate="1e-3/h", repair_time="20 h"), {"trials": 30}),
        (
            group(units=3, need=2, failure_rate="1e-3/h", repair_time="20 h"),
            {"precision": 0.2, "method": "plain"},
        ),
        (group("1 yr", **RARE), {"trials": 500, "method": "splitting"}),
    ],
)
def test_calibration_in_short(model, options, monkeypatch):
    """`make calibrate` takes 1,000 seeds. These few would show a true coverage of 80%."""
    monkeypatch.setattr("ftcsim.lifetime.compiled.PILOT_EVENTS", 20_000)
    measures, loaded, seeds = ("unreliability", "mean_unavailability"), ftcsim.load_model(model), range(120)
    runs = [
        ftcsim.estimate(loaded, measures=measures, seed=seed, workers=1, **options).measures for seed in seeds
    ]
    for name in measures:
        truth = exact(model, name)
        assert sum(run[name].low <= truth <= run[name].high for run in runs) >= stats.binom.ppf(
            1e-4, len(seeds), 0.95
        )


def test_validate_exits_1_on_a_different_model(cli, tmp_path):
    ftcsim.new("tmr", tmp_path / "other.toml")[0].write_text(
        ftcsim.load_model("tmr").origin.document.text.replace("1e-4/h", "1.05e-4/h")
    )
    assert cli("validate", "tmr")[0] == 0
    status, out, _ = cli("validate", "tmr", "--simulate", "other.toml", "--json")
    found = json.loads(out)["measures"]["unreliability"]
    assert (status, found["verdict"]) == (1, "disagrees")
    assert 0.01 < found["detectable"] < abs(found["estimate"] / found["exact"] - 1)


@pytest.mark.parametrize(
    ("claim", "status"),
    [
        ("unreliability=0.003", 0),
        ("unreliability=0.0030", 1),
        ("unreliability=0.32%", 0),
        ("mttf_h=312 yr", 0),
        ("mttf_h=311.4 yr", 1),
    ],
)
def test_a_claim_is_as_precise_as_its_digits(cli, claim, status):
    assert cli("validate", "protection", "--claim", claim, "--trials", 20_000)[0] == status


def test_a_refuted_claim_has_the_right_figure_beside_it():
    result = ftcsim.validate(group(units=1, probability=0.25), claims={"unavailability": "0.1"}, trials=100)
    assert "not fit the model. The unavailability at 1000 h is 0.25 exact" in " ".join(str(result).split())


def test_bad_claims():
    assert "did you mean 'unreliability'" in refusal(ftcsim.validate, "tmr", claims={"unreliabilty": 0.1})
    assert "above 1" in refusal(ftcsim.validate, "tmr", claims={"reliability": 97})


def test_other_distributions_are_compared_with_the_exponential_model_and_labelled():
    model = group(units=1, failure_rate="1e-3/h", life={"distribution": "weibull", "shape": 3})
    result = ftcsim.validate(model, trials=20_000, measures=["unreliability", "mttf_h"])
    assert [figure.verdict for figure in result.measures.values()] == ["disagrees", "agrees"]
    assert "same-mean exponential model" in str(result)
