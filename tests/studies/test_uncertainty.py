"""Uncertain parameters, through measures that equal the parameter itself."""

import math

import pytest
from scipy import stats

import ftcsim
from helpers import group, refusal, relative
from open_psa import TIME, basic, named, tag, tree

SIGMA = math.log(3) / stats.norm.ppf(0.95)
LOGNORMAL = stats.lognorm(SIGMA, scale=0.004 * math.exp(-(SIGMA**2) / 2))
Q = "unavailability"


def uncertain(**spread):
    return group(units=1, probability="p") | {"parameters": {"p": 0.004}, "uncertainty": {"p": spread}}


def fits(result, law, tolerance):
    found = result.data["measures"][Q]["uncertainty"]
    expected = pytest.approx([law.mean(), *law.ppf([0.05, 0.5, 0.95])], rel=tolerance)
    return [found[key] for key in ("mean", "p05", "p50", "p95")] == expected


@pytest.mark.parametrize(
    ("spread", "law"),
    [
        ({"distribution": "lognormal", "error_factor": 3}, LOGNORMAL),
        ({"distribution": "uniform", "low": "p/2", "high": 0.006}, stats.uniform(0.002, 0.004)),
        ({"distribution": "triangular", "low": 0, "high": 0.01}, stats.triang(0.2, 0, 0.01)),
        ({"distribution": "gamma", "sd": 0.002}, stats.gamma(4, scale=0.001)),
        ({"distribution": "beta", "sd": 0.002}, stats.beta(0.004 * 995, 0.996 * 995)),
    ],
)
def test_each_distribution(spread, law):
    """One of 128 points lies in each 128th of the distribution, which bounds the error."""
    assert fits(ftcsim.analyze(uncertain(**spread), measures=Q, samples=128, workers=1), law, 0.06)


@pytest.mark.parametrize(
    ("deviate", "law"),
    [
        (tag("lognormal-deviate", 0.004, 3, 0.95), LOGNORMAL),
        (tag("normal-deviate", 0.1, 0.02), stats.norm(0.1, 0.02)),
        (tag("uniform-deviate", 0.1, 0.3), stats.uniform(0.1, 0.2)),
        (tag("gamma-deviate", 4, 0.01), stats.gamma(4, scale=0.01)),
        (tag("beta-deviate", 2, 9), stats.beta(2, 9)),
    ],
)
def test_a_trees_deviates(deviate, law, tmp_path):
    path = tree(tmp_path, named("event", "e"), *basic(e=deviate))
    assert fits(ftcsim.analyze(path, measures=Q, samples=512, workers=1), law, 0.02)


def test_each_sample_is_banded_over_its_own_test_cycle(tmp_path):
    def drawn(interval):
        every = named("parameter", "every")
        event = basic(e=tag("periodic-test", 1e-7, every, every, TIME))
        path = tree(tmp_path, named("event", "e"), *event, named("define-parameter", "every", interval))
        return ftcsim.analyze(path, time="1 d", measures="pfdavg", samples=16, workers=1).data["measures"]

    # PFDavg is half the rate times the interval, so SIL 3 needs an interval below 20,000 h.
    found = drawn(tag("uniform-deviate", 10_000, 50_000))["mean_unavailability"]["uncertainty"]
    assert found["sil"]["3"]["estimate"] == pytest.approx(0.25, abs=1 / 16)
    assert "stays above 0" in refusal(drawn, tag("normal-deviate", 10_000, 50_000))


def test_the_chance_of_a_band_and_of_a_claim_and_what_matters_most():
    model = uncertain(distribution="lognormal", error_factor=3)
    model["groups"]["other"] = {"units": 1, "failure_rate": "rate"}
    model["parameters"]["rate"] = "1e-9/h"
    model["uncertainty"]["rate"] = {"distribution": "gamma", "sd": "rate / 2"}
    claims = {"pfdavg": "0.004"}
    result = ftcsim.validate(model, measures="pfdavg", claims=claims, samples=64, trials=1000, workers=1)
    figure = result.data["measures"]["mean_unavailability"]
    assert figure["claim"]["chance"]["estimate"] == pytest.approx(LOGNORMAL.cdf(0.004), abs=1 / 64)
    assert figure["uncertainty"]["sil"]["2"]["estimate"] == pytest.approx(LOGNORMAL.cdf(0.01), abs=1 / 64)
    assert figure["uncertainty"]["parameters"][0] == {"parameter": "p", "rank_correlation": relative(1, 1e-3)}
    assert "0.004 or better with a chance of only" in " ".join(str(result).split())
    assert "--samples" in str(ftcsim.analyze(model, measures=Q))


@pytest.mark.parametrize(
    ("model", "says"),
    [
        (uncertain(distribution="uniform", low=0, high=0.1), "is the mean"),
        (uncertain(distribution="gamma", error_factor=3), "gamma takes sd"),
        (uncertain(distribution="gamma", sd="1/h"), "same kind of unit"),
        (uncertain(distribution="uniform", low=-0.002, high=0.01), "at the sample p = -"),
        (
            uncertain(distribution="gamma", sd=1)
            | {"uncertainty": {"q": {"distribution": "gamma", "sd": 1}}},
            "[parameters]",
        ),
        ("tmr", "add [uncertainty]"),
    ],
)
def test_refusals(model, says):
    assert says in refusal(ftcsim.analyze, model, measures=Q, samples=16, workers=1)


def test_a_value_may_be_set_outside_its_distribution_until_it_is_drawn():
    model, changed = uncertain(distribution="uniform", low=0.002, high=0.006), {"p": 0.5}
    assert ftcsim.analyze(model, measures=Q, overrides=changed).measures[Q].exact == 0.5
    assert "is the mean" in refusal(ftcsim.analyze, model, overrides=changed, samples=16)
