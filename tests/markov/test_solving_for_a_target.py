"""The search for a parameter's value, next to the limits of what a model allows."""

import math

import pytest

import ftcsim
from ftcsim.cli.studies import _measure_and_target
from ftcsim.errors import InputError, TooBigError
from ftcsim.studies.reliability.design import _nearest_bracket
from helpers import group, relative


def search(function, error):
    """Search from 1 for a zero of a function that is refused above 1,000. Count the steps above 600."""
    slow = []

    def excess(place):
        value = math.exp(place)
        if value > 1000:
            raise error("past the limit")
        if value > 600:
            slow.append(value)
        return function(value)

    return _nearest_bracket(excess, 0.0), len(slow)


def test_a_measure_that_has_levelled_off_is_not_followed_to_a_limit_of_size():
    assert search(lambda value: 1 + 1 / value, TooBigError) == (None, 0)


@pytest.mark.parametrize("error", [InputError, TooBigError])
def test_a_target_just_inside_a_limit_is_found(error):
    (low, high), _ = search(lambda value: value - 990, error)
    assert low < math.log(990) < high


@pytest.mark.slow
def test_a_time_that_meets_a_target_only_within_a_cycle():
    """Before the first test, one unit's PFDavg is close to half its rate times the time."""
    model = group("10 yr", units=1, rates={"du": "1e-6/h"}, repair_time="8 h", proof_test="1 yr")
    result = ftcsim.sweep(model, solve="time", measure="pfdavg", target=1e-4, workers=1)
    assert result.data["solutions"][0]["value"] == relative(200, 1e-3)
    assert "There no time meets the target." in result.data["warnings"][0]


def test_a_target_needs_no_name_beside_a_measure():
    assert _measure_and_target(["pfdavg"], "1e-4") == ("pfdavg", "1e-4")
