"""Units of time that are not hours never pass without a word."""

import math

import pytest

import ftcsim
from helpers import refusal, relative
from open_psa import TIME, basic, named, tag, tree

YEARS = tag("system-mission-time", unit="years")
HOURLY, YEARLY, FIT, PERIOD, PLAIN, YEAR = (
    named("parameter", name) for name in ("hourly", "yearly", "fit", "period", "plain", "year")
)
# The three rates are the same.
PARAMETERS = [
    named("define-parameter", "hourly", 1e-6, unit="hours-1"),
    named("define-parameter", "yearly", 0.00876, unit="years-1"),
    named("define-parameter", "fit", 1000, unit="fit"),
    named("define-parameter", "period", 2, unit="years"),
    named("define-parameter", "plain", tag("mul", YEARLY, 1)),
    named("define-parameter", "year", tag("mul", 365, 24)),
]


def one_event(folder, expression, *others):
    return tree(folder, named("event", "e"), *basic(e=expression), *PARAMETERS, *others)


@pytest.mark.parametrize(
    "expression",
    [
        tag("exponential", tag("mul", HOURLY, 2), YEARS),
        tag("exponential", HOURLY, tag("sub", YEARS, 0.5)),
        tag("exponential", PLAIN, TIME),
        tag("exponential", tag("add", HOURLY, YEARLY), 10),
        tag("exponential", tag("div", 1, PERIOD), TIME),
        tag("exponential", tag("lognormal-deviate", YEARLY, 3, 0.95), TIME),
        tag("exponential", tag("ite", 1, YEARLY, 0), TIME),
        tag("periodic-test", HOURLY, tag("div", PERIOD, 2), 0, TIME),
        tag("sub", 1, tag("exp", tag("neg", tag("mul", HOURLY, YEARS)))),
        tag("mul", HOURLY, PERIOD, 0.5),
        tag("ite", tag("gt", TIME, PERIOD), 0.1, 0.2),
    ],
)
def test_hours_and_years_that_meet_are_refused(expression, tmp_path):
    assert "mixes hours and years" in refusal(ftcsim.analyze, one_event(tmp_path, expression))


@pytest.mark.parametrize("value", [YEARLY, tag("mul", YEARLY, 2)])
def test_a_declaration_does_not_hide_the_unit_of_its_value(value, tmp_path):
    relabelled = named("define-parameter", "rate", value, unit="hours-1")
    path = one_event(tmp_path, tag("exponential", named("parameter", "rate"), TIME), relabelled)
    message = refusal(ftcsim.analyze, path)
    assert "hours" in message
    assert "years" in message


@pytest.mark.parametrize(
    ("rate", "clock", "says"),
    [
        (YEARLY, YEARS, "yearly (years-1) are NOT CONVERTED"),
        (tag("div", YEARLY, 8760), TIME, "yearly (years-1) are NOT CONVERTED"),
        (tag("div", YEARLY, 365, 24), TIME, "yearly (years-1) are NOT CONVERTED"),
        (YEARLY, tag("div", TIME, YEAR), "yearly (years-1) are NOT CONVERTED"),
        (tag("mul", FIT, 1e-9), TIME, "fit (fit) are NOT CONVERTED"),
        (tag("mul", HOURLY, tag("div", PERIOD, PERIOD)), TIME, "period (years) are NOT CONVERTED"),
        (0.00876, YEARS, "The mission time in e counts YEARS"),
    ],
)
def test_units_that_agree_or_are_converted_by_hand_get_a_warning(rate, clock, says, tmp_path):
    result = ftcsim.analyze(one_event(tmp_path, tag("exponential", rate, clock)))
    assert result.measures["unavailability"].exact == relative(-math.expm1(-0.00876))
    assert says in result.data["warnings"][0]


def test_hours_alone_get_no_warning(tmp_path):
    assert ftcsim.analyze(one_event(tmp_path, tag("exponential", HOURLY, TIME))).data["warnings"] == []
