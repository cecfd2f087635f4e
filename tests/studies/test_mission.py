import math

import pytest
import simpy

import ftcsim
from ftcsim.loop.drivers.mission.plain import Mission
from ftcsim.loop.fault_mix import fault_mix
from ftcsim.loop.service.system import SystemInService
from ftcsim.stats.streams import python_stream
from helpers import exact, near, refusal

PROTECTED = {"protection": {"trip_above": 1.1}}
X = math.exp(-0.5)  # one unit's reliability, at 5e-4/h
BP_AND_LCL = (X**4 + 4 * X**3 * (1 - X)) * (2 * X**2 - X**4)
UP = "bp and ((lcl.A and lcl.C) or (lcl.B and lcl.D))"


def halts(controller, groups, rate="5e-4/h", **tables):
    mix = {"kinds": ["halt"], "rates": dict.fromkeys(groups, rate)}
    return {"controller": controller, "duration": "5 s", "random_faults": mix, **tables}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scenario", "reliability"),
    [
        (halts("dual", ["mlc", "sib"]), (2 * X - X**2) ** 2),
        (halts("tmr", ["cpu"]), 3 * X**2 - 2 * X**3),
        (halts("simplex", ["bp", "lcl"], **PROTECTED), BP_AND_LCL),
    ],
)
def test_halts_agree_with_the_closed_forms(scenario, reliability):
    result = ftcsim.mission(scenario, time="1000 h", trials=4000, coverage_trials=1000)
    assert near(result.measures["reliability"], reliability) and result.measures["safety"].estimate == 1
    assert result.verdict == "agrees" and result.measures["reliability"].exact == pytest.approx(reliability)
    assert result.data["missing_from_model"] == result.data["harmless_in_fact"] == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scenario", "groups", "up"),
    [
        (
            halts("dual", ["mlc", "sib"], "2e-3/h", detection={"spare_check": True}),
            {"mlc": (2, 1), "sib": (2, 1)},
            "mlc and sib",
        ),
        (halts("tmr", ["cpu"], "2e-3/h"), {"cpu": (3, 2)}, "cpu"),
        (halts("simplex", ["bp", "lcl"], "1e-3/h", **PROTECTED), {"bp": (4, 3), "lcl": (4, 1)}, UP),
    ],
)
def test_halts_with_repair_agree_with_the_exact_chain(scenario, groups, up):
    rate = next(iter(scenario["random_faults"]["rates"].values()))
    tables = {
        name: {"units": units, "need": need, "failure_rate": rate, "repair_time": "100 h"}
        for name, (units, need) in groups.items()
    }
    model = {"mission": "600 h", "up": up, "groups": tables}
    result = ftcsim.mission(
        scenario | {"mission": {"repair_time": "100 h"}}, time="600 h", trials=3000, model=model
    )
    for name in ("unreliability", "unavailability", "mean_unavailability"):
        assert near(result.measures[name], exact(model, name)), name
    trips = (
        exact(model, "failure_frequency_per_h") / (1 - exact(model, "mean_unavailability"))
        if "bp" in groups
        else 0
    )
    assert near(result.measures["spurious_trip_rate_per_h"], trips)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "groups"),
    [
        ("dual_study", ["mlc", "sib"]),
        ("tmr_study", ["cpu", "io", "sensor"]),
        ("protection_study", ["cpu", "bp", "lcl"]),
    ],
)
def test_skipping_quiet_time_changes_no_event(name, groups):
    busy = {"time": "3 h", "repair_time": "20 min", "proof_test": "1 h", "load_change_rate": "2/h"}
    mix = {
        "rates": dict.fromkeys(groups, "0.3/h"),
        "persistence": {"permanent": 2, "transient": 1, "intermittent": 2},
    }
    table = {
        key: value
        for key, value in ftcsim.load_scenario(name).origin.document.data.items()
        if key != "mission"
    }
    scenario = ftcsim.load_scenario(
        table
        | {"random_faults": mix, "mission": busy | ({"overspeed_rate": "0.2/h"} if "bp" in groups else {})}
    )
    systems = [SystemInService(fault_mix(scenario, needs_rates=True), 3, skips) for skips in (True, False)]
    skipped, played = (
        [Mission(system, python_stream(1, trial)).run() for trial in range(100)] for system in systems
    )
    for history in (*skipped, *played):  # after an outage has begun, long steps may move an event by a sample
        history.log = [
            entry for entry in history.log if not any(each.began_at < entry[0] for each in history.outages)
        ]
    assert skipped == played and sum(len(history.log) for history in played) > 200
    assert systems[0].loop.monitor.played < systems[1].loop.monitor.played / 2


def test_a_latent_fault_waits_for_a_demand():
    """A frozen CPU is harmless until the load changes, and then it is unsafe: two exponential stages."""
    table = {"controller": "simplex", "mission": {"load_change_rate": "2e-3/h"}}
    mix = {"kinds": ["stuck"], "values": {"stuck": 0.5}, "rates": {"cpu": "1e-3/h"}}
    result = ftcsim.mission(table | {"random_faults": mix}, time="1000 h", trials=3000, coverage_trials=500)
    assert near(result.measures["safety"], 2 * math.exp(-1) - math.exp(-2))
    assert result.data["sequences"][0]["steps"] == ["cpu.A stuck (undetected)", "load change"]
    figure = result.data["measures"]["safety"]
    # A fault during a load change does its harm at once. Load changes last for 2e-3 x 1/60 of the time.
    assert 0 < 2 * math.exp(-1) - math.exp(-2) - figure["exact"] < 2e-3 / 60
    assert result.verdict == "agrees"
    assert result.data["measures"]["reliability"]["textbook"] == pytest.approx(math.exp(-1), rel=0.01)
    assert result.data["harmless_in_fact"] and "needs a demand or another fault" in result.text(full=True)


@pytest.mark.slow
def test_latent_faults_combine_and_proof_tests_clear_them():
    mix = {"kinds": ["stuck"], "values": {"stuck": 0}, "rates": {"lcl": "5e-4/h"}}
    table = {"controller": "simplex", "random_faults": mix, **PROTECTED}
    demands = {"time": "3000 h", "overspeed_rate": "3e-4/h", "repair_time": "1 h", "restart_time": "1 yr"}
    untested, tested = (
        ftcsim.mission(
            table | {"mission": demands | more}, trials=1500, coverage_trials=100, chain=False
        ).measures["unsafety"]
        for more in ({}, {"proof_test": "300 h"})
    )
    steps = [(hour + 0.5, -math.expm1(-5e-4 * (hour + 0.5))) for hour in range(3000)]
    assert near(
        untested, sum(3e-4 * math.exp(-3e-4 * hour) * (1 - (1 - dead**2) ** 2) for hour, dead in steps)
    )
    assert tested.high < untested.low / 5


def test_the_sequences_that_the_model_lacks_are_shown():
    mix = {"kinds": ["halt"], "rates": {"mlc": "1e-4/h", "arbiter": "3e-4/h"}}
    result = ftcsim.mission(
        {"controller": "dual", "random_faults": mix},
        time="1000 h",
        trials=1500,
        coverage_trials=1000,
        chain=False,
    )
    assert result.verdict == "disagrees" and result.passed and "model lacks" in str(result)
    assert result.data["missing_from_model"][0]["steps"] == [
        "arbiter halt (undetected)",
        "sib.A wrongly blamed",
        "sib.B wrongly blamed",
    ]


def test_the_uncertainty_of_the_coverage_is_carried():
    few, many = (
        ftcsim.mission("dual_study", trials=50, coverage_trials=count, chain=False).data["measures"][
            "reliability"
        ]
        for count in (100, 10_000)
    )
    assert few["exact_high"] - few["exact_low"] > 5 * (many["exact_high"] - many["exact_low"]) > 0
    assert few["estimate"] == many["estimate"]  # the missions have a stream of their own


def test_refusals():
    assert "needs a rate" in refusal(ftcsim.mission, "dual_mlc_halt")
    assert "no time is quiet" in refusal(ftcsim.mission, "dual_study", overrides={"signals.noise": 1e-5})
    assert "limits" in refusal(ftcsim.mission, "dual_study", time="1e9 yr")


def test_each_mission_has_noise_of_its_own():
    """With no fault, the first false alarm comes at a different sample in each."""
    scenario = ftcsim.load_scenario(halts("dual", ["mlc"], "1e-9/h", signals={"noise": 4e-5}))
    system = SystemInService(fault_mix(scenario, needs_rates=True), 20, skips=False)
    first_alarms = [Mission(system, python_stream(1, trial)).run().log[0][0] for trial in (0, 1, 2, 0)]
    assert len(set(first_alarms)) == 3 and first_alarms[0] == first_alarms[3]


class SimPyAgenda:
    def __init__(self, now):
        self.env, self.now = simpy.Environment(now), now

    @property
    def next_at(self):
        return self.env.peek()

    def add(self, samples, action, *arguments):
        self.env.timeout(self.now + samples - self.env.now).callbacks.append(lambda _: action(*arguments))

    def step(self):
        self.now = self.env.peek()
        self.env.step()

    def clear(self):
        pass


def test_simpy_schedules_the_same_missions(monkeypatch):
    system = SystemInService(fault_mix(ftcsim.load_scenario("tmr_study"), needs_rates=True), 8760, skips=True)
    own = [Mission(system, python_stream(1, trial)).run() for trial in range(60)]
    monkeypatch.setattr("ftcsim.loop.drivers.mission.plain.Agenda", SimPyAgenda)
    assert own == [Mission(system, python_stream(1, trial)).run() for trial in range(60)]
    assert sum(history.faults for history in own) > 200
