"""Certificate rates, tests and common cause, against closed forms and published figures."""

import math

import pytest
from scipy import integrate

import ftcsim
from helpers import exact, group, reference, refusal, relative

INSTANT = {"failure_rate": "1e-3/h", "coverage": 0, "repair_time": "0 h"}
RATES = {"du": "1e-5/h", "dd": "2e-4/h", "su": "3e-4/h", "sd": "4e-4/h"}
TRIPS = "spurious_trip_rate_per_h"


def failed(hours, rate=1e-3):
    return -math.expm1(-rate * hours)


def test_pfh_of_omeiri_innal_and_liu():
    for row in reference("omeiri2021_pfh.csv"):
        rate, coverage = float(row["lambda_d_per_h"]), float(row["dc"])
        model = group(
            f"{row['proof_test_h']} h",
            units=int(row["architecture"][-1]),
            need=int(row["architecture"][0]),
            rates={"du": f"{rate * (1 - coverage)!r}/h", "dd": f"{rate * coverage!r}/h"},
            shutdown_on_detection=True,
            repair_time=f"{row['mttr_h']} h",
            proof_test=f"{row['proof_test_h']} h",
        )
        assert exact(model, "pfh_per_h") == relative(row["pfh_per_h"], 0.005)


@pytest.mark.parametrize("repair", ["20 h", "0 h"])
def test_one_channel(repair):
    model = group(units=1, rates=RATES, shutdown_on_detection=True, repair_time=repair)
    assert exact(model, "pfh_per_h") == relative(1e-5)
    # Trips stop once the channel has failed unseen, but the plant runs on.
    found = ftcsim.analyze(model, overrides={"groups.g.rates.du": "0/h"}).measures
    assert found[TRIPS].exact == relative(9e-4)
    assert found["mean_unavailability"].exact == 0


def test_without_a_shutdown_a_detected_failure_is_dangerous():
    model = group(units=1, rates=RATES | {"du": "0/h"}, repair_time="20 h")
    assert exact(model, "pfh_per_h") == relative(2e-4)
    assert exact(model, "steady_unavailability") == relative(2e-4 * 20 / (1 + 9e-4 * 20))


def test_two_votes_trip_and_a_test_finds_the_first():
    keys = {"units": 2, "need": 2, "repair_time": "0 h", "proof_test": "250 h"}
    # Each trip renews both units. Within one interval, trips are every second of the alternating failures.
    trips = integrate.quad(lambda t: 1e-3 * 2 / 3 * failed(3 * t), 0, 250)[0]
    assert exact(group(rates={"du": "0/h", "su": "1e-3/h"}, **keys), TRIPS) == relative(trips / 250)
    seen = group("1e9 h", units=2, need=2, rates={"du": "0/h", "sd": "1e-3/h"}, repair_time="10 h")
    assert exact(seen, TRIPS) == relative(2e-2 * 1e-3 / (1 + 2e-2), 1e-6)


def test_the_trips_of_a_series_add_up_and_so_do_the_shares():
    def trips(rate):
        return {"units": 1, "rates": {"du": "0/h", "sd": rate}, "repair_time": "100 h"}

    data = ftcsim.analyze({"mission": "1000 h", "groups": {"a": trips("1e-3/h"), "b": trips("3e-3/h")}}).data
    assert data["measures"][TRIPS]["exact"] == relative(4e-3)
    assert data["shares"][TRIPS]["b"] == {"alone": relative(3e-3), "share": relative(0.75)}


def test_a_test_that_defeats_the_group_shuts_the_plant_down():
    model = group(units=1, proof_test="300 h", shutdown_on_detection=True, **INSTANT)
    assert exact(model, TRIPS) == relative(3 * failed(300) / 1000)


def test_partial_and_full_tests():
    def down(hours):
        """A deep failure comes only while the unit works, and stays until the full test."""
        return 1 - (1 - 0.4 * failed(100)) ** (hours % 500 // 100) * (1 - failed(hours % 100))

    mean = integrate.quad(down, 0, 500, points=range(100, 500, 100), epsrel=1e-11)[0] / 500
    model = group(units=1, tests=[{"every": "100 h", "coverage": 0.6}, {"every": "500 h"}], **INSTANT)
    assert exact(model, "mean_unavailability") == relative(mean)
    assert exact(model, "risk_reduction_factor") == relative(1 / mean)


def test_a_test_that_takes_time_is_an_outage_but_no_failure():
    model = group(units=1, tests=[{"every": "100 h", "duration": "4 h"}], **INSTANT)
    assert exact(model, "steady_unavailability") == relative(1 - failed(96) / 0.1)
    assert exact(model, "unavailability", "202 h") == 1
    assert exact(model, "pfh_per_h") == relative(1e-3)
    pair = {"groups.g.units": 2, "groups.g.staggered": True}  # A is under test, and B was at 100 h
    assert exact(model, "unavailability", "152 h", **pair) == relative(failed(48))


def test_a_failure_on_demand():
    model = group(units=3, need=2, probability=0.1, failure_rate="1e-3/h")
    for time, chance in (("0 h", 0.1), ("500 h", 1 - 0.9 * (1 - failed(500)))):
        for measure in ("unavailability", "unreliability"):
            assert exact(model, measure, time) == relative(3 * chance**2 - 2 * chance**3)
    assert exact(group(units=1, probability=0.1, failure_rate="1e-3/h"), "mttf_h") == relative(900)
    assert "starts in one state" in refusal(ftcsim.export, model)


@pytest.mark.parametrize(
    ("ccf", "shares"),
    [
        ({"model": "mgl", "factors": [0.1, 0.3]}, (0.9, 0.07 / 2, 0.03)),
        ({"model": "alpha", "factors": [0.9, 0.06, 0.04]}, (0.9 / 1.14, 0.06 / 1.14, 0.12 / 1.14)),
    ],
)
def test_greek_letters_and_alpha_factors(ccf, shares):
    def all_three(one, two, three):
        """By the number of pairs that were struck: with two or three, no unit is left."""
        rest = (1 - two) ** 3 * one**3 + 3 * two * (1 - two) ** 2 * one + 3 * two**2 * (1 - two) + two**3
        return three + (1 - three) * rest

    on_demand = all_three(*(0.05 * share for share in shares))
    assert exact(group(units=3, probability=0.05, ccf=ccf), "unavailability") == relative(on_demand)
    in_time = all_three(*(failed(1000 * share) for share in shares))
    assert exact(group(units=3, failure_rate="1e-3/h", ccf=ccf), "unreliability") == relative(in_time)


def test_common_cause_between_unlike_units():
    def expected(shock, own):
        return 1 - (1 - failed(1000, shock)) * (1 - math.prod(failed(1000, rate) for rate in own))

    unlike = group(units=2, failure_rate=["1e-3/h", "2e-3/h"], coverage=[0, 1], beta=0.2)
    assert exact(unlike, "unreliability") == relative(expected(2e-4, (8e-4, 1.8e-3)))
    with_perfect = group(units=3, need=2, failure_rate=["1e-3/h", "1e-3/h", "0/h"], beta=0.2)
    assert exact(with_perfect, "unreliability") == relative(expected(2e-4, (8e-4, 8e-4)))


@pytest.mark.parametrize(
    ("keys", "says"),
    [
        ({"rates": RATES, "coverage": 0.5}, "rates: replaces coverage"),
        ({"rates": {"dd": "1 FIT"}}, "du: is missing"),
        ({"rates": {"du": 35}}, '"35 FIT"'),
        ({"rates": RATES, "units": "2oo3"}, "write units = 3 and need = 2"),
        ({"rates": RATES, "standby_rate": "0/h"}, "voting units"),
        ({"probability": 0.1, "ccf": {"model": "mgl", "factors": [0.1]}}, "give 2 factors"),
        (
            {"probability": 0.1, "ccf": {"model": "alpha", "factors": [0.9, 0.05]}},
            "3 factors that add up to 1",
        ),
        ({"probability": 0.1, "beta": 0.1, "ccf": {"model": "mgl", "factors": [0.1, 0.1]}}, "replaces beta"),
        ({"probability": 0.1, "tests": [{"every": "1 h", "duration": "2 h"}]}, "shorter than the interval"),
        ({"probability": 0.1, "tests": [{"every": "1 h"}], "proof_test": "1 h"}, "replaces proof_test"),
    ],
)
def test_refusals(keys, says):
    assert says in refusal(ftcsim.analyze, group(**{"units": 3} | keys))


def test_the_first_cycle_of_staggered_tests_does_not_set_the_band():
    """Of (rate T)^2, PFDavg is 7/48 in the first cycle and 10/48 in each later one."""
    model = group(
        "1 yr", units=2, rates={"du": "9e-7/h"}, staggered=True, repair_time="0 h", proof_test="1 yr"
    )
    found, square = ftcsim.analyze(model).data["measures"]["mean_unavailability"], (9e-7 * 8760) ** 2
    assert found["exact"] == relative(7 / 48 * square, 0.01)
    assert found["exact"] < 1e-5
    assert found["sil_basis"]["value"] == relative(9.7 / 48 * square, 0.01)
    worse = ftcsim.analyze(model, overrides={"groups.g.rates.du": "9e-6/h"})
    assert worse.data["measures"]["mean_unavailability"]["sil"] == 2
    assert "over whole test cycles" in str(worse)


def test_the_band_allows_for_the_repair_after_a_test():
    model = group("2190 h", units=1, rates={"du": "8.5e-7/h"}, repair_time="168 h", proof_test="2190 h")
    found = ftcsim.analyze(model).data["measures"]["mean_unavailability"]
    assert found["exact"] == relative(8.5e-7 * 1095, 0.01)
    assert found["sil"] == 2
    assert found["sil_basis"]["value"] == relative(8.5e-7 * (1095 + 0.9 * 168), 0.01)


def test_a_solved_interval_is_checked_over_whole_cycles():
    model = group("3 yr", units=1, rates={"du": "1.3e-7/h"}, repair_time="0 h", proof_test="interval")
    model["parameters"] = {"interval": "1 yr"}
    data = ftcsim.sweep(model, solve="interval", target="9.9e-4", measure="pfdavg").data
    (solution,) = data["solutions"]
    assert solution["value"] > 18_000
    assert "over whole test cycles" in data["warnings"][0]
    assert solution["over_whole_cycles"]["value"] == relative(2 * 9.9e-4 / 1.3e-7, 0.001)
