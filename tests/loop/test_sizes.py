"""A fault's size means the same in a file, in a draw, in a search and in a replay."""

import pytest

import ftcsim
from ftcsim.loop.architectures import ALL_KINDS
from ftcsim.loop.blueprint import Blueprint
from ftcsim.loop.fault_mix import fault_mix
from ftcsim.loop.faults.sizes import KEYS, Sizing, choose_size
from ftcsim.loop.scenario.events import Fault

DRAWN_KINDS = sorted(
    {kind.name for kind in ALL_KINDS} - {"custom", "du", "dd", "su", "sd"}
)  # which have no size


@pytest.fixture(scope="module")
def mix():
    """A loop whose sensors read from 10 to 40, and whose valve runs from -1 to 1."""
    table = {
        "controller": "tmr",
        "setpoint": 20,
        "plant": {"numerator": [40], "denominator": [5, 1], "range": [10, 40]},
        "pid": {"kp": 0.1, "ti": "5 s", "limits": [-1, 1]},
        "protection": {"trip_above": 30},
        "random_faults": {
            "targets": ["cpu.A", "io.A", "sensor.A", "valve.A", "bp.A"],
            "kinds": DRAWN_KINDS,
            "sizes": [0.01, 0.25],
        },
    }
    return fault_mix(ftcsim.load_scenario(table), needs_rates=False)


def chosen(mix, blueprint, number, position):
    row = mix.lay_out(blueprint)[number]
    row.fault.number = number
    choose_size(row.fault, row.bounds, position)
    return row.fault


@pytest.mark.parametrize(
    ("target", "kind", "position", "expected"),
    [
        ("sensor.A", "bias", 1.0, {"value": 7.5}),
        ("sensor.A", "bias", 0.0, {"value": -7.5}),
        ("sensor.A", "bias", 0.75, {"value": 1.5}),  # the geometric mean of 1% and 25%, of 30
        ("cpu.A", "bias", 1.0, {"value": 0.5}),
        ("io.A", "bias", 1.0, {"value": 0.5}),
        ("io.A", "ad_fault", 1.0, {"value": 7.5}),
        ("bp.A", "bias", 1.0, {"value": 7.5}),
        ("sensor.A", "gain", 0.0, {"value": 0.75}),
        ("sensor.A", "drift", 1.0, {"rate": "0.75/s"}),
        ("sensor.A", "stuck", 0.0, {"value": 10}),
        ("sensor.A", "stuck", 1.0, {"value": 40}),
        ("sensor.A", "stuck", 0.5, {}),
        ("bp.A", "stuck", 1.0, {"value": 1}),
        ("cpu.A", "delay", 0.0, {"delay": "0.05 s"}),
        ("cpu.A", "delay", 1.0, {"delay": "1.6 s"}),
        ("cpu.A", "bit_flip", 1.0, {"bit": 63}),
        ("cpu.A", "halt", 1.0, {}),
    ],
)
def test_a_size_is_a_share_of_the_signal_that_it_strikes(mix, target, kind, position, expected):
    number = [(each.target.name, each.kind.name) for each in mix.choices].index((target, kind))
    (table,) = mix.as_tables(chosen(mix, Blueprint(mix.scenario, 1), number, position))
    assert table == pytest.approx({"at": "0.0 s", "target": target, "kind": kind, **expected})


@pytest.mark.parametrize("position", [0.1, 0.5, 0.9])
def test_every_kind_is_read_back_as_it_was_written(mix, position):
    assert sorted({each.kind.name for each in mix.choices}) == DRAWN_KINDS
    blueprint = Blueprint(mix.scenario, 1)
    for number, choice in enumerate(mix.choices):
        fault = chosen(mix, blueprint, number, position)
        (table,) = mix.as_tables(fault)
        again = blueprint.fault(number, mix.scenario.read_table(Fault, table, "fault"), is_findable=False)
        assert again.has_value == fault.has_value, table
        if fault.has_value:
            assert again.value == fault.value, table
        if choice.kind.sizing in (Sizing.DELAY, Sizing.BIT):
            assert again.steps == fault.steps, table


def test_every_sizing_has_keys_that_a_fault_takes():
    for sizing in Sizing:
        assert set(KEYS[sizing].names) <= set(Fault.model_fields), sizing
