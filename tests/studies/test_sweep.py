import math

import numpy as np
import pytest

import ftcsim
from helpers import exact, near, refusal, relative


def test_two_parameters(tmp_path):
    result = ftcsim.sweep("duplex", vary={"Cd": "0:1:3", "time": "100 h:1e4 h:3:log"}, measure="reliability")
    coverage, one = np.array([[0], [0.5], [1]]), np.exp(-np.array([0.01, 0.1, 1]))
    assert result.values[0] == pytest.approx((1 + coverage) * one - coverage * one**2)
    assert {"sweep.csv", "sweep.png", "report.html"} <= {path.name for path in result.save(tmp_path)}


def test_models_side_by_side():
    assert ftcsim.sweep(["simplex", "tmr", "spares"], measure="mttf_h").values == pytest.approx(
        [1e4, 1e4 * 5 / 6, 2e4]
    )


def test_sources_from_dicts_are_told_apart_and_a_campaigns_warnings_are_kept():
    spanless = {"controller": "simplex", "duration": "5 s", "setpoint": 0, "pid": {"limits": [-1, 1]}}
    titled = ftcsim.sweep([spanless | {"title": name} for name in ("a", "b")], trials=20).data
    assert [point["source"] for point in titled["points"]] == ["a", "b"]
    assert titled["warnings"] == ftcsim.campaign(spanless, trials=20).data["warnings"] != []
    ranked = ftcsim.sweep(["tmr", "tmr"], rank=True).data
    assert len({each["source"] for each in ranked["rankings"]}) == 2


def test_simulated_points():
    for point, rate in zip(
        ftcsim.sweep("simplex", vary={"lambda": ["1e-4/h", "1e-3/h"]}, trials=20_000).data["points"],
        (0.1, 1),
        strict=True,
    ):
        assert near(
            ftcsim.Measure(**{key: point[key] for key in ("estimate", "low", "high")}), -math.expm1(-rate)
        )


def test_a_campaign():
    mix = {"targets": ["mlc"], "kinds": ["bias"], "values": {"bias": 0.1}}
    result = ftcsim.sweep(
        {"controller": "dual", "random_faults": mix}, vary={"detection.threshold": [0.09, 0.5]}, trials=100
    )
    assert result.values.tolist() == [[1, 0]]


def test_solving_for_a_target():
    def solved(model, name, measure, target):
        result = ftcsim.sweep(model, solve=name, measure=measure, target=target)
        return result.data["solutions"][0]["value"], result.passed

    assert solved("simplex", "time", "reliability", 0.99)[0] == relative(-1e4 * math.log(0.99))
    assert solved("duplex", "Cd", "mttf_h", "14990 h")[0] == relative(0.998)
    assert solved("duplex", "Cd", "mttf_h", "2e4 h") == (None, False)
    repair = solved("protection", "mttr", "mttf_h", "60 yr")[0]
    assert exact("protection", "mttf_h", mttr=f"{repair} h") == relative(60 * 8760) and repair == relative(
        8 * 311.4 / 60, 0.02
    )
    assert "continuous" in refusal(solved, "spares", "spares", "reliability", 0.9)


def test_ranking_by_elasticity():
    (ranking,) = ftcsim.sweep("duplex", rank=True, measure="mttf_h").data["rankings"]
    assert [(row["parameter"], round(row["elasticity"], 5)) for row in ranking["parameters"]] == [
        ("lambda", -1),
        ("Cd", round(0.4 / 1.4, 5)),
    ]


@pytest.mark.parametrize(
    ("measure", "rates"),
    [
        ("failure_frequency_per_h", [2e-5, 2e-6, 2e-7, 2e-8, 2e-9]),
        ("mean_unavailability", [1e-3, 1e-4, 1e-5, 1e-6, 1e-7]),
    ],
)
def test_sil_bands(measure, rates):
    result = ftcsim.sweep(
        "simplex",
        vary={"lambda": [f"{rate}/h" for rate in rates]},
        measure=measure,
        overrides={"down_is": "dangerous"},
    )
    assert [point["sil"] for point in result.data["points"]] == [0, 1, 2, 3, 4] and "no certification" in str(
        result
    )


def test_ranking_where_a_proof_test_falls_exactly_at_the_end():
    """For one tested unit, both measures are very nearly proportional to the interval."""
    unit = {
        "units": 1,
        "failure_rate": "1e-8/h",
        "coverage": 0,
        "repair_time": "0 h",
        "proof_test": "interval",
    }
    model = {"mission": "10 yr", "parameters": {"interval": "1 yr", "unused": 1}, "groups": {"g": unit}}
    for measure in ("mean_unavailability", "unavailability"):
        result = ftcsim.sweep(model, rank=True, measure=measure)
        assert result.data["rankings"][0]["parameters"][0]["elasticity"] == pytest.approx(1, abs=1e-3)
        assert "not smooth" in result.data["notes"][-1]
