"""The exact solver against figures that others computed."""

import math
from itertools import permutations

import pytest

import ftcsim
from helpers import chain, exact, group, reference, relative


@pytest.mark.parametrize(
    ("sib", "comparison", "self_test", "hours", "up", "never_down", "single"),
    [
        (1, 1, 1, 1000, 0.895081, 0.895081, 0.606531),
        (0.9, 0.9, 0.9, 1000, 0.882008, 0.880106, 0.606531),
        (0.9, 0.9, 0.5, 1000, 0.870408, 0.863980, 0.606531),
        (0.5, 0.9, 0.9, 5000, 0.196470, 0.187739, 0.082085),
    ],
)
def test_dual_chain(sib, comparison, self_test, hours, up, never_down, single):
    coverages, time = {"C": sib, "Cc": comparison, "Cd": self_test}, f"{hours} h"
    assert round(exact("dual_chain", "availability", time, **coverages), 6) == up
    assert round(exact("dual_chain", "reliability", time, **coverages), 6) == never_down
    assert round(exact("dual", "reliability", time, mlcs=1, sibs=1), 6) == single


def test_dual_as_groups():
    assert round(exact("dual", "reliability"), 6) == 0.882122
    for (mlcs, sibs), value in {
        (2, 2): 0.696422,
        (2, 1): 0.553075,
        (1, 2): 0.463227,
        (1, 1): 0.367879,
    }.items():
        assert round(exact("dual", "reliability", "2000 h", mlcs=mlcs, sibs=sibs, C=1, Cd=1), 6) == value


@pytest.mark.parametrize("x", [0.01, 0.5, 3])
def test_governors(x):
    time, one = f"{x * 1e4} h", math.exp(-x)
    assert exact("simplex", "reliability", time) == relative(one)
    assert exact("duplex", "reliability", time, Cd=0.8) == relative(1.8 * one - 0.8 * one**2)
    assert exact("tmr", "reliability", time) == relative(3 * one**2 - 2 * one**3)
    assert exact("spares", "reliability", time, working=3, spares=2) == relative(
        one**3 * (1 + 3 * x + 4.5 * x**2)
    )
    assert exact("spares", "mttf_h", working=3, spares=2) == relative(1e4)


def test_mission_time_ratios():
    def hours(model, level, **overrides):
        found = ftcsim.sweep(model, measure="reliability", solve="time", target=level, overrides=overrides)
        return found.data["solutions"][0]["value"]

    for level, ratio in {0.86: 1.7784, 0.95: 2.8353, 0.99: 6.0405}.items():
        assert round(hours("tmr", level) / hours("simplex", level), 4) == ratio
    for coverage, ratio in {0.5: 3.0645, 0.8: 1.3910}.items():
        assert round(hours("tmr", 0.99) / hours("duplex", 0.99, Cd=coverage), 4) == ratio


def test_protection():
    assert round(exact("protection", "mttf_h")) == 2_734_460
    assert round(exact("protection", "unreliability"), 8) == 0.00319553
    assert round(exact("protection", "unreliability", "60 yr"), 6) == 0.174867


def test_nasa_sure():
    for case in reference("nasa_sure_cases.json"):
        sources, targets, _ = map(set, zip(*case["transitions"], strict=True))
        model = chain(case["transitions"], sorted(targets - sources), f"{case['time']} h", case["start"])
        assert case["lower"] * (1 - 5e-5) <= exact(model, "unreliability") <= case["upper"] * (1 + 5e-5), (
            case["model"]
        )


def test_iec_61508():
    for row in reference("iec61508_pfd.csv"):
        need, units = row["architecture"].split("oo")
        model = group(
            f"3 * {row['proof_test_h']} h",
            units=units,
            need=need,
            failure_rate=f"{row['lambda_d_per_h']}/h",
            coverage=row["dc"],
            beta=row["beta"],
            beta_detected=row["beta_d"],
            repair_time=f"{row['mttr_h']} h",
            proof_test=f"{row['proof_test_h']} h",
        )
        assert exact(model, "mean_unavailability") == relative(row["value"], 0.12), row


def test_scram_periodic_tests():
    for case in reference("scram_periodic_test.json"):
        repair = {"repair_time": f"1/({case['repair_rate']}/h)"} if case["repair_rate"] else {}
        tests = {"proof_test": f"{case['interval_h']} h", "first_test": f"{case['first_test_h']} h"}
        model = group(
            f"{case['time_h']} h", units=1, failure_rate=f"{case['rate']}/h", coverage=0, **tests, **repair
        )
        assert exact(model, "unavailability") == pytest.approx(case["probability"], abs=case["abs_tol"])


def test_block_diagrams():
    def unit(reliability, units=1):
        return {"units": units, "failure_rate": f"{-math.log(reliability)!r}/h"}

    for case in reference("rbd_cases.json"):
        if "units" in case:
            pairs = zip(case["unit_reliability"], case["units"], strict=True)
            model, tolerance = {"groups": {f"g{at}": unit(*pair) for at, pair in enumerate(pairs)}}, 1e-5
        else:
            edges = {frozenset(edge) for edge in case.get("edges", [])}
            routes = (route for size in range(1, 6) for route in permutations("12345", size))
            paths = case.get("minimal_path_sets") or [
                route
                for route in routes
                if all(frozenset(step) in edges for step in zip(("s", *route), (*route, "t"), strict=True))
            ]
            up = " or ".join("(" + " and ".join(f"b{block}" for block in path) + ")" for path in paths)
            blocks = {f"b{block}": unit(case["block_reliability"]) for path in paths for block in path}
            model, tolerance = {"up": up, "groups": blocks}, 1e-9
        assert exact(model, "reliability", "1 h") == pytest.approx(case["reliability"], abs=tolerance)
