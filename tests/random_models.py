"""Small models with every key, in which failures are common enough for a few trials to see."""

from hypothesis import strategies as st

CERTIFICATES = [
    {"du": "4e-3/h", "dd": "6e-3/h", "su": "5e-3/h", "sd": "2e-3/h"},
    {"du": "8e-3/h", "su": "9e-3/h"},
]
TESTS = [
    [{"every": "25 h", "coverage": 0.5}, {"every": "50 h"}],
    [
        {"every": "20 h", "coverage": 0.4, "first": "0 h"},
        {"every": "60 h", "coverage": 0.9, "duration": "7 h"},
    ],
    [{"every": "50 h", "duration": "25 h", "first": "0 h"}],
]
EVERY_NEW_KEY = {
    "mission": "150 h",
    "groups": {
        "a": {
            "units": 3,
            "need": 2,
            "rates": CERTIFICATES[0],
            "shutdown_on_detection": True,
            "fail_safe": 0.9,
        }
        | {"ccf": {"model": "mgl", "factors": [0.4, 0.5]}, "repair_time": "15 h", "tests": TESTS[0]},
        "b": {"units": 2, "failure_rate": "4e-3/h", "coverage": 0, "probability": 0.2, "repair_time": "0 h"}
        | {"ccf": {"model": "alpha", "factors": [0.8, 0.2]}, "tests": TESTS[1], "staggered": True},
    },
    "chains": {
        "c": {"initial": "x", "down": ["y"], "unsafe": ["z"], "transitions": [["x", "y", "2e-3/h"]]}
        | {"tests": [{"every": "25 h", "moves": [["y", "x", 0.7], ["y", "z", 0.2]]}]}
    },
}


@st.composite
def groups(draw, most_units):
    units = draw(st.integers(1, most_units))

    def one_of(*choices):
        return draw(st.sampled_from(choices))

    def for_units(*choices):
        each = st.sampled_from(choices)
        return draw(each | st.lists(each, min_size=units, max_size=units))

    table = {"units": units, "need": draw(st.integers(1, units)), "fail_safe": one_of(0.4, 0.9)}
    if draw(st.booleans()):
        table["rates"] = for_units(*CERTIFICATES)
    else:
        table |= {"failure_rate": for_units("4e-3/h", "0.01/h"), "coverage": for_units(1, 0.7, 0)}
    table |= one_of({}, {"shutdown_on_detection": True}) | one_of(
        {}, {}, {"probability": for_units(0.1, 0.3)}
    )
    mgl = {"model": "mgl", "factors": [0.4, 0.5][: units - 1]}
    alpha = {"model": "alpha", "factors": [0.2, 0.1][: units - 1]}
    table |= one_of({}, {"beta": 0.3, "beta_detected": 0.2}, *[{"ccf": mgl}, {"ccf": alpha}] * (units > 1))
    if "rates" not in table and draw(st.booleans()):
        table["standby_rate"] = for_units("0/h", "5e-3/h")
    elif table["need"] > 1:
        table["bypass"] = draw(st.booleans())
    if draw(st.integers(0, 3)) < 3:
        table |= {"repair_time": for_units("15 h", "40 h", "0 h"), "crews": draw(st.integers(1, units))}
    if tests := one_of(
        {}, {"proof_test": "50 h", "test_coverage": 0.6}, *({"tests": each} for each in TESTS)
    ):
        table |= tests | {"staggered": units < 3 and draw(st.booleans())}
    return table


@st.composite
def models(draw):
    ups = ["a and b and c", "a or (b and c)", "atleast(2, a, b.A, c)", "(a.A or not b) and (c or a)"]
    moves = [["x", "y", "5e-3/h"], ["y", "x", "0.05/h"], ["y", "z", "0.02/h"], ["z", "x", "0.03/h"]]
    drawn = {"initial": "x", "down": ["z"], "transitions": moves}
    if draw(st.booleans()):
        drawn |= {"down": ["y"], "unsafe": ["z"]}
    if draw(st.booleans()):
        drawn["tests"] = [
            {"every": "25 h", "moves": [["x", "y", 0.1], ["x", "z", 0.05], ["z", "x", 0.5]]},
            {"every": "50 h", "moves": [["y", "x", 0.7], ["z", "y", 1]]},
        ]
    size = draw(st.sampled_from([3, 2]))
    return {
        "mission": "150 h",
        "up": draw(st.sampled_from(ups)),
        "safety_of": draw(st.sampled_from(["system", "system", "blocks"])),
        "groups": {"a": draw(groups(size)), "b": draw(groups(4 - size))},
        "chains": {"c": drawn},
    }
