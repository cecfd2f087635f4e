"""The key `span`, which fixes what the largest setpoint would otherwise decide."""

import pytest

import ftcsim
from helpers import play, refusal

STEPS = [{"at": "1 s", "setpoint": 1.2}]


def test_the_allowed_deviation_follows_the_span_and_not_the_setpoints():
    assert play("simplex", steps=STEPS).data["allowed_deviation"] == pytest.approx(0.05 * 1.2)
    assert play("simplex", steps=STEPS, span=3).data["allowed_deviation"] == pytest.approx(0.05 * 3)


def test_a_loop_has_its_own_span():
    plant = {"paths": [{"from": "u", "to": "y", "numerator": [1], "denominator": [1, 1]}]}
    loop = {"process": "y", "valve": "u", "setpoint": 0.5, "pid": {"kp": 1}, "span": 8}
    assert play("simplex", plant=plant, loops=[loop]).data["allowed_deviation"] == pytest.approx(0.4)


@pytest.mark.parametrize(
    ("name", "key", "says"),
    [
        ("cooler_stiction", "span", "has no effect beside plant.range"),
        ("wood_berry", "span", "move it into each loop"),
        ("wood_berry", "loops.1.span", "has no effect beside range"),
    ],
)
def test_a_span_that_would_do_nothing_is_refused(name, key, says):
    tables = ftcsim.load_scenario(name).origin.document.current_data()
    holder = tables["loops"][0] if key.startswith("loops") else tables
    holder["span"] = 2
    assert says in refusal(ftcsim.load_scenario, tables)
