"""The mean unavailability over many tests, against closed forms."""

import math

import mpmath
import pytest

import ftcsim
from ftcsim.trees import panels
from helpers import exact, relative
from open_psa import TIME, basic, events, named, tag, tree

MEAN = "mean_unavailability"


def one_event(folder, expression):
    return tree(folder, named("event", "e"), *basic(e=expression))


def sawtooth_mean(exponent):
    return 1 + math.expm1(-exponent) / exponent


@pytest.mark.parametrize(("weights", "degree"), [(panels.WEIGHTS, 22), (panels.GAUSS_WEIGHTS, 13)])
def test_each_rule_is_exact_up_to_its_degree(weights, degree):
    for power in range(degree + 1):
        assert weights @ (2 * panels.POINTS - 1) ** power == pytest.approx(
            (1 - power % 2) / (power + 1), abs=1e-14
        )


@pytest.mark.parametrize(
    "clock",
    [
        TIME,
        tag("div", tag("mul", TIME, 3), 3),
        pytest.param(tag("max", TIME, 0), marks=pytest.mark.slow),  # whose tests must be searched for
    ],
)
def test_35000_tests_are_not_too_many(clock, tmp_path):
    path = one_event(tmp_path, tag("periodic-test", 1e-3, 24, 24, clock))
    assert exact(path, MEAN, f"{35_000 * 24} h") == relative(sawtooth_mean(0.024))


@pytest.mark.slow
def test_35000_tests_that_take_time_and_lead_to_repairs(tmp_path):
    """A component that never fails by itself is down for each test's hour, and for the repair of its harm."""
    path = one_event(tmp_path, tag("periodic-test", 0, 0, 2, 24, 0, 0.1, 1, 0, 1, 0, TIME))
    assert exact(path, MEAN, f"{35_000 * 24} h") == relative((1 + 0.1 / 2) / 24)


@pytest.mark.parametrize("repair_rate", [1e-3, 0.05, 1, 30, 1e3, 1e5])
def test_a_quick_repair_after_a_test_is_not_stepped_over(repair_rate, tmp_path):
    """One unit is repaired while the other, just tested, begins to age. That is a bump which starts at 0."""
    repaired = tag("periodic-test", 1e-3, repair_rate, 1000, 1000, TIME)
    ageing = tag("periodic-test", 2e-3, 1000, 1000, TIME)
    path = tree(tmp_path, tag("and", *events("ab")), *basic(a=repaired, b=ageing))

    def first_cycle(t):
        return mpmath.expm1(-1e-3 * t) * mpmath.expm1(-2e-3 * t)

    def second_cycle(t):
        if repair_rate == 1e-3:
            back = repair_rate * t * mpmath.exp(-1e-3 * t)
        else:
            back = repair_rate * (mpmath.exp(-1e-3 * t) - mpmath.exp(-repair_rate * t)) / (repair_rate - 1e-3)
        available = math.exp(-1) * mpmath.exp(-1e-3 * t) - math.expm1(-1) * back
        return (available - 1) * mpmath.expm1(-2e-3 * t)

    edges = [0, *(10.0**power for power in range(-6, 4))]
    hours_down = mpmath.quad(first_cycle, [0, 1000]) + mpmath.quad(second_cycle, edges)
    assert exact(path, MEAN, "2000 h") == relative(float(hours_down) / 2000, 1e-11)


def test_a_test_whose_interval_changes_is_followed(tmp_path):
    interval = tag("ite", tag("lt", TIME, 4000), 1000, 10)
    path = one_event(tmp_path, tag("periodic-test", 1e-4, interval, 0, TIME))
    assert exact(path, MEAN, "8000 h") == relative((sawtooth_mean(0.1) + sawtooth_mean(0.001)) / 2)


def test_the_importances_of_a_mean(tmp_path):
    tested = tag("periodic-test", 1e-4, 4, 4, TIME)
    path = tree(tmp_path, tag("and", *events("ab")), *basic(a=tested, b=0.25))
    data = ftcsim.explain(path, measure=MEAN).data  # which takes more than one batch of times
    assert data["cut_sets"] == [{"units": ["a", "b"], "probability": relative(sawtooth_mean(4e-4) / 4)}]
    assert data["importance"]["b"]["birnbaum"] == relative(sawtooth_mean(4e-4))
    assert data["importance"]["a"]["birnbaum"] == relative(0.25)


def test_events_with_the_same_deviate_are_drawn_apart(tmp_path):
    even = tag("uniform-deviate", 0, 1)
    path = tree(tmp_path, tag("and", *events("ab")), *basic(a=even, b=even))
    figure = ftcsim.analyze(path, samples=64, workers=1).data["measures"]["unavailability"]
    assert figure["uncertainty"]["mean"] == pytest.approx(1 / 4, abs=0.02)  # and not 1 / 3
