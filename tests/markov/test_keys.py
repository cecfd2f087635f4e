"""Each group key, against a closed form or a chain drawn by hand."""

import math

from scipy import integrate

import ftcsim
from helpers import chain, exact, group, refusal, relative

RATE, HOURS = 1e-3, 1000
UNIT = {"failure_rate": "1e-3/h"}
TESTED = UNIT | {"coverage": 0, "repair_time": "0 h", "proof_test": "250 h"}


def failed(age, rate=RATE):
    return -math.expm1(-rate * age)


def mean(function):
    return (
        integrate.quad(function, 0, HOURS, points=range(125, HOURS, 125), epsabs=0, epsrel=1e-11)[0] / HOURS
    )


def same_measures(model, drawn):
    for (name, one), other in zip(
        ftcsim.analyze(model).measures.items(), ftcsim.analyze(drawn).measures.values(), strict=True
    ):
        assert one.exact == relative(other.exact), name


def test_cold_spare_with_one_crew_and_common_cause():
    own, shock, repair = 0.8e-3, 0.2e-3, 0.01
    drawn = [(0, 1, own), (0, 2, shock), (1, 2, own + shock), (1, 0, repair), (2, 1, repair)]
    same_measures(
        group(units=2, standby_rate="0/h", beta=0.2, crews=1, repair_time="100 h", **UNIT), chain(drawn, [2])
    )


def test_a_latent_spare_takes_its_place_all_the_same():
    half = RATE / 2
    drawn = [
        ("both", "one", 2 * half),
        ("both", "dead", half),
        ("both", "trap", half),
        ("trap", "dead", RATE),
        ("one", "dead", RATE),
    ]
    same_measures(group(units=2, standby_rate="1e-3/h", coverage=0.5, **UNIT), chain(drawn, ["dead"]))


def test_one_crew_serves_unlike_units_in_order():
    a, b = 1e-3, 3e-3
    drawn = [
        ("ok", "a", a),
        ("ok", "b", b),
        ("a", "ab", b),
        ("b", "ba", a),
        ("a", "ok", 0.1),
        ("b", "ok", 0.02),
        ("ab", "b", 0.1),
        ("ba", "a", 0.02),
    ]
    model = group(units=2, failure_rate=["1e-3/h", "3e-3/h"], repair_time=["10 h", "50 h"], crews=1)
    same_measures(model, chain(drawn, ["ab", "ba"]))


def test_bypass_turns_two_of_four_into_two_of_three():
    drawn = [(count, count + 1, (4 - count) * RATE) for count in range(4)] + [
        (count, count - 1, count / 8) for count in range(1, 5)
    ]
    same_measures(group(units=4, need=3, bypass=True, repair_time="8 h", **UNIT), chain(drawn, [3, 4]))
    never_bypassed = group(units=4, need=3, coverage=0, **UNIT)
    assert exact(never_bypassed, "unreliability", **{"groups.g.bypass": 1}) == relative(
        exact(never_bypassed, "unreliability")
    )


def test_the_two_betas():
    shock = RATE * (0.6 * 0.1 + 0.4 * 0.3)
    model = group(units=2, coverage=0.6, beta=0.3, beta_detected=0.1, **UNIT)
    assert exact(model, "reliability") == relative(
        math.exp(-shock * HOURS) * (1 - failed(HOURS, RATE - shock) ** 2)
    )


def test_proof_tests():
    model = group(units=1, **TESTED)
    assert exact(model, "unavailability") == relative(failed(250))  # the test at t has not happened yet
    assert exact(model, "unavailability", "1001 h") == relative(failed(1))
    assert exact(model, "failure_frequency_per_h") == relative(failed(250) / 250)
    assert exact(model, "mttf_h") == relative(1 / RATE)
    for measure in ("mean_unavailability", "steady_unavailability"):
        assert exact(model, measure) == relative(1 - failed(250) / (RATE * 250))


def test_mean_life_of_a_tested_pair():
    both = failed(250) ** 2
    assert exact(group(units=2, **TESTED), "mttf_h") == relative(
        250 * mean(lambda t: 1 - failed(t % 250) ** 2) / both
    )


def test_staggered_tests():
    expected = mean(lambda t: failed(t % 250) * failed(t if t < 125 else (t - 125) % 250))
    assert exact(group(units=2, staggered=True, **TESTED), "mean_unavailability") == relative(expected)


def test_imperfect_tests():
    def down(hours):
        """Found failures stop the unit until the next test, so it is lost for good only while it works."""
        working = (1 - 0.2 * failed(250)) ** (hours // 250)
        return 1 - working * (1 - failed(hours % 250))

    model = group(units=1, test_coverage=0.8, **TESTED)
    assert exact(model, "mean_unavailability") == relative(mean(down))
    assert exact(model, "steady_unavailability") == relative(1)


def test_not_and_atleast():
    model = group(units=3, **UNIT) | {"up": "atleast(2, g.A, g.B, not g.C)"}
    q = failed(HOURS)
    assert exact(model, "availability") == relative((1 - q) ** 2 + 2 * q * (1 - q) * q)


def test_a_fitted_intensity_becomes_a_common_cause(tmp_path):
    ftcsim.fit("control_rod").save(tmp_path)
    software = {"fit": str(tmp_path / "result.json"), "period": "1 week", "ratio": 0.01}
    model = group(units=3, failure_rate="0/h", software=software)
    assert exact(model, "mttf_h") == relative(168 / 0.01 / 0.538288, 1e-6)


def test_other_distributions_are_refused():
    assert "ftcsim estimate" in refusal(ftcsim.analyze, group(units=1, life="fixed", **UNIT))


def test_proof_tests_that_can_do_nothing_get_a_note():
    notes = ftcsim.analyze(group(units=1, proof_test="1 d", **UNIT)).data["notes"]
    assert "find NOTHING" in notes[0]
    assert "never repaired" in notes[1]


def test_the_plot_follows_tests_that_fall_on_the_curves_own_points():
    drawn = ftcsim.analyze(group(units=1, **TESTED | {"proof_test": "20 h"}), curves=True).plot(
        "unavailability"
    )
    points = drawn.axes[0].lines[0].get_xydata()
    assert len(points) >= 2 * HOURS / 20  # the foot and the tip of each tooth
    for hours, value in points:
        assert value == relative(failed(hours % 20), 1e-6)
