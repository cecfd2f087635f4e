"""Safety, unsafe states and a chain's tests, against closed forms."""

import math

import pytest
from scipy import integrate

import ftcsim
from helpers import chain, exact, group, refusal, relative

UNIT = {"failure_rate": "1e-3/h"}
SERIES = {
    "mission": "1000 h",
    "groups": {"a": {"units": 1, "fail_safe": 0.3, **UNIT}, "b": {"units": 2, "fail_safe": 0.6, **UNIT}},
}


def failed(hours, rate=1e-3):
    return -math.expm1(-rate * hours)


def drawn(transitions, down, **keys):
    model = chain(transitions, down)
    model["chains"]["c"] |= keys
    return model


def test_safety_follows_up():
    model = group(units=3, fail_safe=0.8, **UNIT) | {"up": "g.A and g.C"}
    assert exact(model, "unsafety") == relative(0.2 * failed(2000))


@pytest.mark.parametrize("repair", [{}, {"groups.a.repair_time": "5 h"}])
def test_the_block_that_is_first_decides(repair):
    by_a = integrate.quad(lambda t: 1e-3 * (1 - failed(t)) * (1 - failed(t) ** 2), 0, 1000)[0]
    by_b = 1 - (1 - failed(1000)) * (1 - failed(1000) ** 2) - by_a
    assert exact(SERIES, "unsafety", **repair) == relative(0.7 * by_a + 0.4 * by_b)
    assert exact(SERIES, "safety", **repair) == relative(1 - 0.7 * by_a - 0.4 * by_b)


def test_in_parallel_the_last_block_to_fail_decides():
    model = SERIES | {"up": "a or b.A"}
    assert exact(model, "unsafety") == relative((0.7 + 0.4) / 2 * failed(1000) ** 2)
    quick = {"groups.a.repair_time": "1e12 h"}  # so that the two are solved as one chain
    assert exact(model, "unsafety", **quick) == relative(0.55 * failed(1000) ** 2, 1e-7)


def test_safeties_of_blocks_multiply():
    assert exact(SERIES | {"safety_of": "blocks"}, "safety") == relative(
        (1 - 0.7 * failed(1000)) * (1 - 0.4 * failed(1000) ** 2)
    )


def test_an_unsafe_state_counts_after_a_safe_outage():
    moves = [("on", "off", 0.01), ("off", "on", 0.1), ("on", "bad", 1e-3), ("off", "bad", 1e-3)]
    model = drawn([*moves, ("bad", "on", 1.0)], ["off"], unsafe=["bad"])
    assert exact(model, "unsafety") == relative(failed(1000))
    assert exact(model, "unreliability", "10 h") == relative(failed(10, 0.011))
    assert exact(model, "unsafety", **{"chains.c.unsafe": []}) == 0
    assert 'label "unsafe"' in ftcsim.export(model)
    assert "peripheries" in ftcsim.export(model, format="dot")


def test_unsafe_states_beside_a_group():
    model = drawn([("on", "bad", 2e-3)], [], unsafe="bad") | group(units=1, fail_safe=0.25, **UNIT)
    assert exact(model, "safety") == relative((1 - failed(2000)) * (1 - 0.75 * failed(1000)))


def test_a_test_moves_by_chance():
    tests = [{"every": "250 h", "moves": [["stuck", "ok", "found"]]}]
    model = drawn([("ok", "stuck", 1e-3)], ["stuck"], tests=tests) | {"parameters": {"found": 0.7}}
    down = failed(250)
    for _ in range(3):
        down = 1 - (1 - 0.3 * down) * (1 - failed(250))
    assert exact(model, "unavailability") == relative(down)
    assert "test every 250 h: 0.7" in ftcsim.export(model, format="dot")


def test_a_test_can_do_harm():
    tests = [{"every": "300 h", "moves": [["ok", "bad", 0.1], ["ok", "off", 0.2]]}]
    model = drawn([("off", "ok", 1e3)], ["off"], unsafe=["bad"], tests=tests, initial="ok")
    assert exact(model, "unsafety") == relative(1 - 0.9**3)
    assert exact(model, "unreliability") == relative(1 - 0.7**3)
    assert exact(model, "failure_frequency_per_h") == relative(0.3 * (1 + 0.9 + 0.81) / 1000)
    assert exact(model, "mttf_h") == relative(300 / 0.3)


@pytest.mark.parametrize(
    ("keys", "says"),
    [
        ({"tests": [{"every": "1 h", "moves": [["a", "b", 0.6], ["a", "c", 0.5]]}]}, "add up to 1.1"),
        ({"unsafe": ["z"]}, "no transition has the state 'z'"),
        ({"unsafe": ["b"], "fail_safe": 0.5}, "keep one"),
    ],
)
def test_refusals(keys, says):
    assert says in refusal(ftcsim.analyze, drawn([("a", "b", 1.0)], ["b"], **keys))
