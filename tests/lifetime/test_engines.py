"""Both engines against the exact solver, with which they share no logic, and against closed forms."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given, settings
from scipy import stats

import ftcsim
from ftcsim.lifetime import horizon
from ftcsim.lifetime.compiled import CompiledJob
from ftcsim.lifetime.horizon import Score
from ftcsim.lifetime.plan import lay_out
from helpers import chain, exact, group, near, refusal
from random_models import EVERY_NEW_KEY, models

ENGINES = {"compiled": 100_000, "simpy": 1_500}
SLOW_WITH_SIMPY = ["compiled", pytest.param("simpy", marks=pytest.mark.slow)]
MISSION = [
    *("unreliability", "unavailability", "mean_unavailability", "failure_frequency_per_h", "unsafety"),
    *("pfh_per_h", "spurious_trip_rate_per_h"),
]


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("model", ["dual", "dual_chain", "simplex", "duplex", "tmr", "mds", "trip_1oo2"])
def test_bundled_models(model, engine):
    result = ftcsim.validate(model, trials=ENGINES[engine], engine=engine)
    assert result.passed, result
    assert result.measures["unreliability"].verdict == "agrees", result


@pytest.mark.parametrize("engine", SLOW_WITH_SIMPY)
def test_protection_over_sixty_years(engine):
    found = ftcsim.estimate(
        "protection", time="60 yr", measures="unreliability", engine=engine, trials=ENGINES[engine] // 5
    )
    assert near(found.measures["unreliability"], 0.174867)


@pytest.mark.slow
@settings(max_examples=11)
@example(model=EVERY_NEW_KEY)
@given(model=models())
def test_random_models(monkeypatch, model):
    """About 250 comparisons, each at about four standard errors."""
    monkeypatch.setattr("ftcsim.lifetime.compiled.PILOT_EVENTS", 40_000)  # no failure here is rare
    solved = ftcsim.analyze(model, measures=MISSION).measures
    for options in (
        {"trials": 20_000},
        {"trials": 200, "engine": "simpy"},
        {"trials": 1_500, "method": "splitting"},
    ):
        for name, figure in ftcsim.estimate(model, measures=MISSION, workers=1, **options).measures.items():
            assert near(figure, solved[name].exact), (name, options, figure, solved[name])


@pytest.mark.slow
@pytest.mark.parametrize("engine", SLOW_WITH_SIMPY)
@pytest.mark.parametrize(
    "model",
    [
        group(
            units=3,
            need=2,
            failure_rate="0.01/h",
            standby_rate="2e-3/h",
            repair_time="30 h",
            crews=1,
            beta=0.1,
        ),
        group(
            units=2,
            failure_rate="0.01/h",
            coverage=0.5,
            repair_time="10 h",
            proof_test="50 h",
            staggered=True,
        ),
        group(
            units=2,
            failure_rate="0.02/h",
            coverage=0.5,
            repair_time="10 h",
            proof_test="50 h",
            first_test="120 h",
        ),
        group(units=2, failure_rate="0.01/h"),
    ],
)
def test_long_run_measures(model, engine):
    measures = ["mttf_h", "steady_unavailability"]
    result = ftcsim.validate(model, measures=measures, engine=engine, trials=ENGINES[engine] // 10)
    assert [result.measures[name].verdict for name in measures] == ["agrees", "agrees"], result


@pytest.mark.parametrize("engine", ENGINES)
def test_an_absorbing_state_ends_a_trial(engine):
    model = chain([("start", "safe", 1.0), ("start", "dead", 3.0)], ["dead"])
    result = ftcsim.estimate(model, measures=["mttf_h", "steady_unavailability"], engine=engine, trials=1000)
    assert result.measures["mttf_h"].estimate is None
    assert "infinite" in result.data["notes"][0]
    assert near(result.measures["steady_unavailability"], 0.75)


@pytest.mark.parametrize("engine", ENGINES)
def test_other_distributions(engine):
    def estimated(measure, mission, **keys):
        model = group(mission, **{"units": 1, "failure_rate": "1e-3/h"} | keys)
        return ftcsim.estimate(model, measures=measure, engine=engine, trials=ENGINES[engine]).measures[
            measure
        ]

    weibull, lognormal = {"distribution": "weibull", "shape": 3}, {"distribution": "lognormal", "sigma": 0.8}
    assert near(
        estimated("unreliability", "700 h", life=weibull),
        stats.weibull_min(3, scale=1000 / math.gamma(4 / 3)).cdf(700),
    )
    assert near(
        estimated("unreliability", "700 h", life=lognormal),
        stats.lognorm(0.8, scale=1000 * math.exp(-0.32)).cdf(700),
    )
    assert estimated(
        "mean_unavailability", "2200 h", life="fixed", repair="fixed", repair_time="100 h"
    ).estimate == pytest.approx(1 / 11)
    # The spare has used up a quarter of its life when it is called.
    assert estimated(
        "mttf_h", "1 h", units=2, standby_rate="2.5e-4/h", life="fixed"
    ).estimate == pytest.approx(1750)
    # The second unit must fail within the first one's repair.
    overlap = -math.expm1(-0.2)
    assert near(
        estimated("mttf_h", "1 h", units=2, repair="fixed", repair_time="200 h"),
        (500 + 1000 * overlap) / overlap,
    )


def test_passing_harmless_failures_changes_nothing():
    job = CompiledJob(
        ftcsim.load_model("protection_demand"), horizon.mission(87_600), key=5, with_curves=False
    )
    quick, full = job(0, 3000), replace(job, takes_shortcuts=False)(0, 3000)
    assert lay_out(job.model, job.horizon)[0].units["is_harmless_alone"].any()
    assert quick.hits[Score.FAILED] > 100
    assert quick.hits == full.hits
    assert quick.sums[: Score.HOURS] == full.sums[: Score.HOURS]


@pytest.mark.parametrize("engine", ENGINES)
def test_curves(engine):
    model = group(units=1, failure_rate="2e-3/h", coverage=0, repair_time="0 h", proof_test="200 h")
    curves = ftcsim.validate(model, curves=True, engine=engine, trials=ENGINES[engine]).curves
    times = curves["time_h"]
    for name, age in (("unreliability", times), ("unavailability", (times - 1) % 200 + 1)):
        assert curves[f"{name}_exact"] == pytest.approx(-np.expm1(-2e-3 * age))
        assert (
            abs(curves[f"{name}_estimate"] - curves[f"{name}_exact"])
            < curves[f"{name}_high"] - curves[f"{name}_low"]
        ).all()


@pytest.mark.slow
def test_a_model_too_big_to_solve_can_be_estimated():
    model = group(
        units=40, need=38, failure_rate=["1e-4/h"] * 39 + ["1.0000001e-4/h"], repair_time="30 h", crews=1
    )
    assert "estimate" in refusal(ftcsim.analyze, model)
    alike = exact(model, "unreliability", **{"groups.g.failure_rate": "1e-4/h"})
    assert near(
        ftcsim.estimate(model, trials=50_000, measures="unreliability").measures["unreliability"], alike
    )
