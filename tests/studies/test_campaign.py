import json
import math
from functools import cache

import pytest

import ftcsim
from ftcsim import Measure
from ftcsim.loop.drivers.campaign.plan import Plan
from ftcsim.loop.fault_mix import fault_mix
from ftcsim.spec.outcomes import METHODS, OUTCOMES
from helpers import exact, near, refusal, relative

EVERYTHING = {
    "campaign.double_share": 0.5,
    "random_faults.persistence": {"permanent": 2, "transient": 1, "intermittent": 1},
}
TARGETS = {
    "dual_study": ["mlc", "sib", "stb", "arbiter", "software", "power"],
    "tmr_study": ["cpu", "io", "sensor", "link", "software"],
    "protection_study": ["cpu", "bp", "lcl", "breaker"],
}


def scenario(controller="dual", detection=None, **mix):
    return {"controller": controller, "duration": "5 s", "random_faults": mix, "detection": detection or {}}


def share(found):
    return Measure(estimate=found["estimate"], low=found["low"], high=found["high"])


def plan_of(name, **more):
    loaded = ftcsim.load_scenario(
        name, overrides=EVERYTHING | {"random_faults.targets": TARGETS[name]} | more
    )
    return Plan(fault_mix(loaded, needs_rates=False), seed=1)


@pytest.mark.slow
def test_a_coverage_known_by_construction():
    """Halts are always found, a small bias never, and a memory fault as often as the test reaches it."""
    mix = {"kinds": {"halt": 2, "memory": 5, "bias": 3}, "values": {"memory": 0, "bias": 0.01}}
    result = ftcsim.campaign(
        scenario(detection={"self_test_reach": 0.7}, targets="mlc", **mix), trials=20_000
    )
    assert result.coverage.low < 0.2 + 0.5 * 0.7 < result.coverage.high
    assert near(share(result.data["coverage_by_kind"]["memory"]), 0.7)
    assert near(share(result.data["coverage_by_method"]["watchdog"]), 0.2)
    assert sum(result.outcomes.values()) == 20_000 and result.data["dual"]["Cc"]["count"] == 0


@pytest.mark.slow
def test_the_comparison_covers_the_sizes_above_its_threshold():
    found = ftcsim.campaign(scenario(targets="mlc.B", kinds="bias", sizes=[0.01, 0.4])).data["dual"]
    assert near(share(found["Cc"]), math.log(0.4 / 0.05) / math.log(0.4 / 0.01)) and found["Cd"]["count"] == 0


as_bundled = cache(ftcsim.campaign)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "method"),
    [
        ("dual_study", "self_test"),
        ("dual_study", "comparison"),
        ("dual_study", "loopback"),
        ("tmr_study", "vote"),
    ],
)
def test_switching_a_method_off_lowers_the_coverage(name, method):
    on, off = as_bundled(name), ftcsim.campaign(name, overrides={f"detection.{method}": False})
    assert off.coverage.high < on.coverage.low and off.data["coverage_by_method"][method]["count"] == 0


def test_a_latent_fault_is_watched_through_a_demand():
    result = ftcsim.campaign(scenario(targets="mlc.A", kinds="stuck"), trials=3000)
    assert result.data["wrong_blame"]["low"] > 0.3  # a third of them freeze, and only the demand shows it


def test_an_overspeed_shows_a_blocked_trip():
    """Two racks that never vote block a trip if they are A and C, or B and D: 4 of the 16 ordered pairs."""
    table = scenario("simplex", targets="lcl", kinds="stuck", values={"stuck": 0})
    result = ftcsim.campaign(
        table | {"protection": {"trip_above": 1.1}, "campaign": {"double_share": 1}}, trials=2000
    )
    assert near(share(result.data["outcome_shares"]["unsafe"]), 1 / 4)


def test_the_grid_has_every_unit_kind_and_time():
    result = ftcsim.campaign(
        scenario(kinds=["halt", "bus_error"]) | {"campaign": {"grid_times": 3}}, grid=True
    )
    assert result.data["trials"] == 4 * 2 * 3 and {row["trials"] for row in result.data["fmea"]} == {3}
    assert (result.outcomes["recovered"], result.outcomes["latent"]) == (18, 6)  # the spare SIB is not polled


def test_latency_quantiles():
    """A memory fault waits 1 to 6 samples for its test, each as likely."""
    table = scenario(targets="mlc", kinds="memory", values={"memory": 0}) | {
        "campaign": {"window": ["0 s", "2.95 s"]}
    }
    data = ftcsim.campaign(table, trials=6000).data
    assert data["latency_s"]["upper_edges"] == pytest.approx([0.05, 0.1, 0.15, 0.2, 0.25, 0.3])
    assert data["latency_s"]["median"]["low"] <= 0.175 <= data["latency_s"]["median"]["high"] + 0.025
    assert data["latency_s"]["p90"]["estimate"] == 0.3 and data["fmea"][0]["mean_latency_s"] == pytest.approx(
        0.175, abs=0.01
    )


def test_false_alarms_need_noise():
    rates = [
        ftcsim.campaign("dual_study", trials=200, overrides={"signals.noise": each}).data["false_alarm"][
            "estimate"
        ]
        for each in (0, 5e-5, 5e-4)
    ]
    assert rates[0] == 0 < rates[1] < rates[2] == 1


@pytest.mark.parametrize("name", TARGETS)
def test_shortcuts_change_no_result(name):
    plan = plan_of(name)
    quick, plan.takes_shortcuts = plan.trials(0, 3000), False
    full = plan.trials(0, 3000)
    assert quick["samples"].sum() < full["samples"].sum()
    for field in ("outcome", "peak_deviation", "method", "latency", "wrong_blame"):
        assert (quick[field] == full[field]).all(), field


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "more"), [*((name, {}) for name in TARGETS), ("dual_study", {"signals.noise": 3e-5})]
)
def test_a_replayed_trial_equals_the_original(name, more):
    plan = plan_of(name, **more)
    for number, trial in enumerate(plan.trials(0, 80)):
        again = ftcsim.run(plan.as_tables(plan.trial(number), "again"))
        assert (again.data["later"]["outcome"] if trial.is_undecided else again.outcome) == OUTCOMES[
            trial.outcome
        ], number
        # A trial takes long steps, and leaves its fault-free twin once that has all but settled.
        assert again.peak_deviation == pytest.approx(trial.peak_deviation, abs=1e-7), number
        assert trial.method < 0 or METHODS[trial.method] in [event.get("by") for event in again.events]


@pytest.mark.slow
def test_the_worst_trial_is_saved_with_only_the_faults_that_matter(cli):
    options = ["campaign", "dual_study", "--set", "campaign.double_share=1", "--seed", 7]
    worst = json.loads(cli(*options, "--trials", 1000, "--json")[1])["worst"]
    sizes = []
    for trial in worst:
        again = json.loads(
            cli(*options, "--replay", trial["trial"], "--json", "--save-scenario", "cut.toml")[1]
        )
        assert (again["outcome"], again["peak_deviation"]) == ("unsafe", trial["peak_deviation"])
        assert ftcsim.run("cut.toml").outcome == "unsafe"
        sizes.append(len(ftcsim.load_scenario("cut.toml").faults))
    assert 1 in sizes


@pytest.mark.slow
def test_the_saved_model_has_the_measured_coverage(cli, tmp_path):
    out = cli("campaign", "dual_study", "--trials", 2000, "--json", "--save-model", "m.toml", "--out", "out")[
        1
    ]
    coverage = json.loads(out)["coverage_by_unit"]
    expected = 1.0
    for group, rate in (("mlc", 0.35), ("sib", 0.15)):
        active, spare = (coverage[f"{group}.{unit}"] for unit in "AB")
        first, second = (math.exp(-rate * (1 - each["masked"] / each["trials"])) for each in (active, spare))
        expected *= first + active["detected"] / (active["trials"] - active["masked"]) * (1 - first) * second
    assert coverage["mlc.A"]["masked"] > 0
    assert exact("m.toml", "reliability") == relative(expected)
    assert (tmp_path / "out/fmea.csv").read_text().count("\n") == 1 + 2 * 18 + 2 * 14


def test_the_report_prints_the_mix_and_its_caution():
    text = ftcsim.campaign(scenario(targets="mlc", kinds={"halt": 3, "stuck": 1}), trials=10).text(full=True)
    assert "depends on the fault mix" in text and "halt 75.0%, stuck 25.0%" in text
    assert "none of these kinds" in refusal(ftcsim.campaign, scenario(targets="sib", kinds="alu"))


def test_a_campaign_says_when_its_own_demands_spoil_it():
    near_trip = {"controller": "dual", "protection": {"trip_above": 1.001}, "campaign": {"load_change": -0.1}}
    assert "campaign.load_change" in refusal(ftcsim.campaign, near_trip)
    for table, says in [
        ({"protection": {"trip_above": 3}}, "NOT tested"),
        ({"pid": {"gains": "published"}}, "NOT settled"),
    ]:
        assert says in " ".join(ftcsim.campaign({"controller": "dual"} | table, trials=1).data["notes"])
