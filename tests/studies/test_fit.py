import numpy as np
import pytest
from scipy import optimize, stats

import ftcsim
from helpers import reference, relative

COUNTS, ENDS = np.array([9, 14, 8, 9, 2, 3]), np.array([1, 3, 4.5, 8, 10, 15])
MEANS = {
    "goel_okumoto": lambda a, b, t: a * (1 - np.exp(-b * t)),
    "delayed_s_shaped": lambda a, b, t: a * (1 - (1 + b * t) * np.exp(-b * t)),
    "musa_okumoto": lambda a, b, t: a * np.log(1 + b * t),
}


def log_likelihood(name, scale, rate):
    return stats.poisson.logpmf(COUNTS, np.diff(MEANS[name](scale, rate, np.append(0, ENDS)))).sum()


def fitted(**options):
    return ftcsim.fit({"faults": COUNTS, "end": ENDS}, **options)


def test_the_control_rod_software():
    found = ftcsim.fit("control_rod").models["goel_okumoto"]
    digits = {
        "total_faults": (5, 20.40993),
        "rate": (6, 0.381783),
        "intensity": (6, 0.538288),
        "log_likelihood": (3, -10.219),
    }
    assert all(round(found[key], places) == value for key, (places, value) in digits.items())


def test_published_fits():
    for case in reference("goel_okumoto.json"):
        log = {"faults": case["counts"]} if "counts" in case else {"failure_time": case["failure_times"]}
        result = ftcsim.fit(log, end=case.get("end_time"))
        found = result.models["goel_okumoto"]
        assert found["converged"] == case.get("converged", True)
        if not found["converged"]:
            assert "No finite fit exists" in str(result) and found["total_faults"] is None
            continue
        assert found["total_faults"] == relative(case["a"], 1e-4)
        # Tohma's rate is published to three digits only, which is coarser than 1e-4.
        assert found["rate"] == relative(case["b"], 1e-4) or (
            case["name"] == "Tohma" and round(found["rate"], 4) == case["b"]
        )
        for key in {"log_likelihood", "aic"} & set(case):
            assert found[key] == relative(case[key], 1e-6)


@pytest.mark.parametrize("name", MEANS)
def test_unequal_periods_against_a_direct_search(name):
    found = fitted().models[name]
    best = optimize.minimize(
        lambda logs: -log_likelihood(name, *np.exp(logs)), [3, -1], method="Nelder-Mead", tol=1e-12
    )
    assert [found.get("scale", found["total_faults"]), found["rate"]] == pytest.approx(
        np.exp(best.x), rel=1e-5
    )
    assert found["aic"] == relative(4 + 2 * best.fun)


def test_the_ends_of_a_profile_interval_lie_at_the_critical_height():
    found = fitted().models["goel_okumoto"]
    scales = {
        "total_faults": lambda value, rate: value,
        "remaining_faults": lambda value, rate: value * np.exp(15 * rate),
        "intensity": lambda value, rate: value * np.exp(15 * rate) / rate,
    }
    for key, scale in scales.items():
        for end in found["intervals"][key]:
            best = optimize.minimize_scalar(
                lambda rate, scale=scale, end=end: -log_likelihood("goel_okumoto", scale(end, rate), rate),
                bounds=(0.01, 1),
            )
            assert 2 * (found["log_likelihood"] + best.fun) == pytest.approx(
                stats.chi2.ppf(0.95, 1), abs=1e-3
            ), key


def test_further_testing_and_ranking():
    result = fitted(target=0.01)
    found = result.models["goel_okumoto"]
    assert found["further_testing"] == relative(np.log(found["intensity"] / 0.01) / found["rate"])
    assert fitted(target=100).models["goel_okumoto"]["further_testing"] == 0
    assert [result.models[name]["aic"] for name in result.data["ranking"]] == sorted(
        each["aic"] for each in result.models.values()
    )


def test_goodness_of_fit():
    times = np.sort(np.random.default_rng(0).exponential(10, 200))
    found = ftcsim.fit({"failure_time": times}).models["goel_okumoto"]
    direct = stats.kstest(times, stats.truncexpon(found["rate"] * times[-1], scale=1 / found["rate"]).cdf)
    assert found["goodness_of_fit"]["statistic"] == relative(direct.statistic)
    assert found["goodness_of_fit"]["p_value"] == pytest.approx(direct.pvalue, abs=0.02)
    assert (
        ftcsim.fit({"faults": [60, 2, 50, 1, 30, 0, 5]}).models["goel_okumoto"]["goodness_of_fit"]["p_value"]
        < 1e-6
    )


@pytest.mark.parametrize("counts", [[1, 2, 3, 4], [3, 3, 3, 3], [0, 0], [5, 0, 0], [4]])
def test_data_with_no_finite_fit(counts):
    result = ftcsim.fit({"faults": counts})
    assert not result.models["goel_okumoto"]["converged"] and "No finite fit exists" in result.html()
