"""Relative accuracy at any stiffness, against mpmath and closed forms."""

import math
import random
from unittest.mock import Mock

import mpmath
import pytest

import ftcsim
from ftcsim.markov import flow, occupancy, transient
from ftcsim.markov.solve import Solver
from helpers import chain, exact, group, refusal, relative

mpmath.mp.dps = 120


def generator(transitions, size, absorbing=()):
    matrix = mpmath.zeros(size)
    for source, target, rate in transitions:
        if source not in absorbing:
            matrix[source, target] += rate
            matrix[source, source] -= rate
    return matrix


@pytest.mark.parametrize("seed", range(6))
def test_random_chains_with_rates_twelve_orders_apart(seed):
    rng, last = random.Random(seed), 5
    transitions = [(state, state + 1, 10 ** rng.uniform(-9, -2)) for state in range(last)]
    transitions += [(state, rng.randrange(state), 10 ** rng.uniform(-2, 3)) for state in range(1, last + 1)]
    transitions += [(0, 1, 1e-9), (1, 0, 1e3)]
    model, free, stopped = (
        chain(transitions, [last]),
        generator(transitions, 6),
        generator(transitions, 6, [last]),
    )
    for hours in (1e-3, 1.0, 1e4, 1e12):
        found = ftcsim.analyze(model, time=f"{hours} h").measures
        ever = mpmath.expm(stopped * hours)[0, last]
        # The exponential of this larger matrix holds the time spent in each state.
        both = mpmath.zeros(12)
        both[:6, :6], both[:6, 6:] = free * hours, mpmath.eye(6)
        whole = mpmath.expm(both)
        assert found["unreliability"].exact == relative(ever, 1e-8)
        assert found["unavailability"].exact == relative(whole[0, last], 1e-8)
        assert found["mean_unavailability"].exact == relative(whole[0, 6 + last], 1e-8)
        assert found["failure_frequency_per_h"].exact == relative(
            whole[0, 6 + last - 1] * free[last - 1, last], 1e-8
        )
    assert found["mttf_h"].exact == relative(mpmath.lu_solve(-stopped[:last, :last], mpmath.ones(last, 1))[0])
    balance = free.T
    balance[0, :] = mpmath.ones(1, 6)
    assert found["steady_unavailability"].exact == relative(
        mpmath.lu_solve(balance, mpmath.eye(6)[:, 0])[last]
    )


def test_a_tiny_reliability_is_not_one_minus_a_large_number():
    assert exact("tmr", "reliability", "3e5 h") == relative(3 * math.exp(-60) - 2 * math.exp(-90))
    assert exact("tmr", "unreliability", "1e-9 h") == relative(3e-26)


def chance_down(failure, repair, hours):
    return failure / (failure + repair) * -mpmath.expm1(-(failure + repair) * hours)


def test_averages_over_independent_blocks():
    rates = [(mpmath.mpf("1e-9"), 1000), (mpmath.mpf("1e-6"), mpmath.mpf("0.001")), (mpmath.mpf("1e-7"), 1)]
    model = group(
        "1e4 h", units=3, failure_rate=["1e-9/h", "1e-6/h", "1e-7/h"], repair_time=["1e-3 h", "1e3 h", "1 h"]
    )

    def down(hours):
        return mpmath.fprod(chance_down(*pair, hours) for pair in rates)

    def failing(hours):
        return down(hours) * sum(pair[0] * (1 / chance_down(*pair, hours) - 1) for pair in rates)

    with mpmath.workdps(40):
        panels = [0, *(10.0**power for power in range(-4, 5))]
        assert exact(model, "mean_unavailability") == relative(mpmath.quad(down, panels) / 1e4, 1e-8)
        assert exact(model, "failure_frequency_per_h") == relative(mpmath.quad(failing, panels) / 1e4, 1e-8)


def test_seventeen_different_units():
    rates = [(1e-3 * (1 + unit / 17), 0.1 + unit / 100) for unit in range(17)]
    keys = {
        "failure_rate": [f"{each}/h" for each, _ in rates],
        "repair_time": [f"1/({each}/h)" for _, each in rates],
    }
    failed = [1]
    for chance in (chance_down(*pair, 100) for pair in rates):
        failed = [
            same * (1 - chance) + fewer * chance
            for same, fewer in zip([*failed, 0], [0, *failed], strict=True)
        ]
    assert exact(group("100 h", units=17, need=15, **keys), "unavailability") == relative(sum(failed[3:]))


def test_the_sparse_methods_give_what_the_dense_ones_do(monkeypatch):
    rates = [f"{1 + unit}e-3/h" for unit in range(8)]
    model = group("300 h", units=8, need=4, failure_rate=rates, repair_time="9 h", beta=0.01)
    model["groups"]["other"] = {"units": 2, "failure_rate": "1e-3/h", "repair_time": "20 h"}
    monkeypatch.setattr(flow.Flow, "_prefers_squaring", lambda *_: True)
    dense = ftcsim.analyze(model).measures
    monkeypatch.setattr(flow.Flow, "_prefers_squaring", lambda *_: False)
    monkeypatch.setattr(occupancy, "MOST_ELIMINATED", 0)
    for name, figure in ftcsim.analyze(model).measures.items():
        assert figure.exact == relative(dense[name].exact, 1e-8), name


def test_many_blocks_in_series():
    pair = {"units": 2, "failure_rate": "1e-3/h"}
    model = {"mission": "100 h", "groups": {f"g{at}": pair for at in range(30)}}
    with mpmath.workdps(30):
        survival = lambda hours: (1 - mpmath.expm1(-hours / 1000) ** 2) ** 30  # noqa: E731
        assert exact(model, "reliability") == relative(survival(100))
        assert exact(model, "mttf_h") == relative(mpmath.quad(survival, [0, 300, 1000, 5000]), 1e-8)


def test_several_closed_classes():
    transitions = [
        ("start", "safe", 1.0),
        ("start", "dead", 2.0),
        ("start", "a", 1.0),
        ("a", "b", 1.0),
        ("b", "a", 3.0),
    ]
    found = ftcsim.analyze(chain(transitions, ["dead", "b"]), time="1e25 h")
    assert found.measures["steady_unavailability"].exact == relative(1 / 2 + 1 / 4 * 1 / 4)
    assert found.measures["unreliability"].exact == relative(3 / 4)
    assert found.data["measures"]["mttf_h"] == {"exact": None}
    assert "infinite" in str(found)


def test_down_from_the_start():
    found = ftcsim.analyze(chain([("dead", "ok", 1.0)], ["dead"], "1 h")).measures
    assert [found[name].exact for name in ("unreliability", "mttf_h", "failure_frequency_per_h")] == [1, 0, 0]
    assert found["mean_unavailability"].exact == relative(1 - math.exp(-1))


@pytest.mark.slow
def test_too_big_points_to_estimate():
    rates = [f"{1 + unit}e-4/h" for unit in range(40)]
    for crews in (40, 1):
        model = group(units=40, need=20, failure_rate=rates, repair_time="8 h", crews=crews)
        assert "ftcsim estimate" in refusal(ftcsim.analyze, model, measures="unreliability")
    hasty = group(units=1, failure_rate="1/h", proof_test="1 s")
    assert "proof tests" in refusal(ftcsim.analyze, hasty, measures="unavailability")


def test_a_long_ladder_is_eliminated_in_panels(monkeypatch):
    """A walk with equal rates takes n (n + 1) / 2 steps to climb n rungs, and is as often on each."""
    monkeypatch.delattr(occupancy, "_eliminate_in_logarithms")  # which would give the same figures, slowly
    model = chain(ladder(300, 2.0, 2.0), [300])
    assert exact(model, "mttf_h") == relative(300 * 301 / 4)
    assert exact(model, "steady_unavailability") == relative(1 / 301)


def ladder(rungs, up, down):
    return [move for at in range(rungs) for move in ((at, at + 1, up), (at + 1, at, down))]


@pytest.mark.parametrize(("need", "rate"), [(100, 1), (2, 100), (1, 1000)])
def test_a_steady_state_whose_chances_span_more_than_a_double(need, rate):
    """With one crew and a repair of 1 h, k units are down in proportion to rate^k n! / (n - k)!."""
    weights = [mpmath.mpf(rate) ** down * mpmath.ff(200, down) for down in range(201)]
    model = group(units=200, need=need, failure_rate=f"{rate}/h", repair_time="1 h", crews=1)
    assert weights[-1] > 1e308
    assert exact(model, "steady_unavailability") == relative(sum(weights[201 - need :]) / sum(weights))


def test_a_mean_life_near_and_beyond_the_largest_double():
    """Climbing from rung k to the next takes 1 + r + ... + r^k hours, where r is the rate of falling."""
    life = sum(1000**power * (90 - power) for power in range(90))
    assert exact(chain(ladder(90, 1.0, 1000.0), [90]), "mttf_h") == relative(life)
    beyond = ftcsim.analyze(chain(ladder(120, 1.0, 1000.0), [120]), measures="mttf_h")
    assert beyond.data["measures"]["mttf_h"] == {"exact": None}


def test_a_closed_class_is_reached_however_long_that_takes():
    moves = [*ladder(120, 1.0, 1000.0), (120, "dead", 1.0), (120, "safe", 3.0)]
    assert exact(chain(moves, ["dead"]), "steady_unavailability") == relative(1 / 4)


def test_a_long_span_of_tests_is_a_multiple_of_one_round(monkeypatch):
    """Each test renews the unit, so the time down in each interval has a closed form."""
    monkeypatch.setattr(transient, "tested", counted := Mock(wraps=transient.tested))
    model = group(
        "900005 h", units=1, failure_rate="1e-3/h", coverage=0, repair_time="0 h", proof_test="10 h"
    )
    hours_down = 90_000 * (10 + 1000 * math.expm1(-0.01)) + 5 + 1000 * math.expm1(-0.005)
    assert Solver(ftcsim.load_model(model)).measure("mean_unavailability", 900005) == relative(
        hours_down / 900005
    )
    assert counted.call_count < 3000


@pytest.mark.slow
@pytest.mark.parametrize("test_coverage", [1, 0.99])
def test_rounds_give_what_single_stretches_do(monkeypatch, test_coverage):
    keys = {"units": 2, "rates": {"du": "1e-4/h", "su": "1e-4/h"}, "repair_time": "20 h", "beta": 0.1}
    tests = [
        {"every": "10 h", "coverage": 0.6},
        {"every": "30 h", "duration": "1 h", "coverage": test_coverage},
    ]
    model = group(**keys, tests=tests)
    model["groups"]["other"] = keys | {"proof_test": "20 h", "staggered": True}
    names = ("mean_unavailability", "failure_frequency_per_h", "pfh_per_h", "spurious_trip_rate_per_h")

    def figures(tests_in_round):
        monkeypatch.setattr(transient, "TESTS_IN_ROUND", tests_in_round)
        solver = Solver(ftcsim.load_model(model))
        return [solver.measure(name, 3007) for name in names]

    assert figures(60) == [relative(figure) for figure in figures(10**9)]
