"""A tab of the live page, with no server and no browser: its replies, and the scenarios that it saves."""

import json
import random
import shutil
import tomllib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ftcsim
from ftcsim.live.offers import GIVEN, offers
from ftcsim.live.session import Session
from ftcsim.loop.architectures import CONTROLLERS
from ftcsim.spec import limits
from helpers import ROOT, fault

BUNDLED = offers(None)


class Tab:
    """Sends requests as the page does, and keeps what it would show."""

    def __init__(self, scenario, **options):
        is_bundled = isinstance(scenario, str)
        self.session = Session(BUNDLED if is_bundled else offers(ftcsim.load_scenario(scenario)))
        self.columns = [{}, {}]
        self.told = [{}, {}]
        self.started = self.do("start", scenario=scenario if is_bundled else GIVEN, **options)

    def ask(self, do, **keys):
        reply = json.loads(json.dumps(self.session.answer(json.dumps({"do": do, **keys})), allow_nan=False))
        for number, frame in enumerate(reply.get("frames", [])):
            self.told[number] |= frame
            for name, values in frame["samples"]["columns"].items():
                self.columns[number].setdefault(name, []).extend(values)
        return reply

    def do(self, do, **keys):
        reply = self.ask(do, **keys)
        assert "error" not in reply, reply["error"]
        return reply

    def outcome(self, run=0):
        return self.told[run]["judgement"]["outcome"]

    def timeline(self, run=0):
        return [line["text"] for line in self.told[run]["story"]["timeline"]]

    def saved(self, run=0):
        return tomllib.loads(self.do("save", run=run)["file"]["text"])

    def check_that_the_saved_file_repeats_it(self, run=0, **options):
        result = ftcsim.run(self.saved(run), **options)
        shown = self.columns[run]
        assert result.data["trace"]["time_s"][-1] == pytest.approx(shown["time_s"][-1])
        samples = np.rint(np.array(shown["time_s"]) / result.trace["time_s"][1]).astype(int)
        for name in shown.keys() & result.data["trace"].keys() - {"time_s"}:
            again = result.trace[name][samples].clip(-1e100, 1e100)
            assert np.array_equal(np.array(shown[name], float), again, equal_nan=True), name
        assert result.data["events"] == self.session.runs[run].stepper.events
        return result


def test_a_fault_shows_in_the_reply_to_its_click():
    tab = Tab("dual_study")
    tab.do("play", samples=99)
    tab.do("inject", target="mlc.A", kind="halt")
    assert tab.timeline() == ["mlc.A has a fault: halt", "mlc.A is isolated, by watchdog", "mlc.B takes over"]
    assert tab.columns[0]["time_s"][-1] == 5.0
    assert tab.outcome() == "recovered"


def test_a_simplex_fails_where_a_tmr_does_not():
    tab = Tab({"controller": "tmr"}, beside="simplex")
    tab.do("inject", target="cpu.A", kind="stuck", size=1.0)
    tab.do("play", samples=1000)
    assert (tab.outcome(0), tab.outcome(1)) == ("recovered", "unsafe")
    assert tab.check_that_the_saved_file_repeats_it(0).outcome == "recovered"
    assert tab.check_that_the_saved_file_repeats_it(1).outcome == "unsafe"


def test_the_second_controller_gets_each_fault_in_the_unit_that_corresponds():
    tab = Tab("dual_mlc_halt", beside="tmr")
    tab.do("play", samples=500)
    assert tab.timeline(1)[:2] == ["the load steps to 0.1", "cpu.A has a fault: halt"]
    tab.do("inject", run=1, target="io.B", kind="halt")
    assert "sib.B has a fault: halt" in tab.timeline(0)
    before = tab.timeline(0)
    assert "no counterpart" in tab.do("inject", run=1, target="cpu.C", kind="halt")["notice"]
    tab.do("inject", run=1, target="sensor.A", kind="halt", on_both=False)
    assert tab.timeline(0) == before


def test_the_second_controller_keeps_the_trips_and_drops_the_first_ones_groups():
    trip = {"above": 1.05, "safety_time": "1 s", "sensors": "sensor", "valves": "valve"}
    groups = {"sensor": {"need": 3}, "link": {"failure_rate": "100 FIT"}}
    tab = Tab({"controller": "tmr", "trips": {"overspeed": trip}, "groups": groups}, beside="simplex")
    tab.do("step", key="runaway", value=True)
    tab.do("play", samples=400)
    assert (
        tab.timeline(0) == tab.timeline(1) == ["the valve runs away, whatever its command", "overspeed trips"]
    )
    assert tab.told[0]["judgement"]["words"] == "So far nominal: no fault has struck."
    tab.do("inject", target="cpu.A", kind="halt")
    assert tab.told[0]["judgement"]["words"] == "So far fail-safe: it tripped on a true demand."
    tab.check_that_the_saved_file_repeats_it(1)


def test_without_its_script_a_scenario_stays_at_rest():
    tab = Tab("dual_mlc_halt", is_scripted=False)
    tab.do("play", samples=1200)
    assert tab.timeline() == []


@pytest.mark.parametrize("steps", [[], [{"at": "50 s", "setpoint": 3}]], ids=["raised", "never reached"])
def test_a_setpoint_does_not_change_the_saved_runs_tolerances(steps):
    tab = Tab({"controller": "tmr", "steps": steps})
    tab.do("step", key="setpoint", value=1.4)
    tab.do("inject", target="sensor.B", kind="drift", size=0.01)
    tab.do("play", samples=400)
    assert "sensor.B is isolated, by vote" in tab.timeline()
    tab.check_that_the_saved_file_repeats_it()


def test_the_self_test_finds_the_same_faults_though_a_scripted_one_is_left_out():
    scenario = {"controller": "voted", "voting": {"channels": 8, "need": 2}}
    tab = Tab(scenario | {"detection": {"self_test_reach": 0.5}, "faults": [fault("cpu.A", "halt", 50)]})
    for letter in "ABCDEFGH":
        tab.do("inject", target=f"cpu.{letter}", kind="memory")
    tab.do("play", samples=20)
    assert {each["self_test_finds"] for each in tab.saved()["faults"]} == {True, False}
    tab.check_that_the_saved_file_repeats_it()


def test_an_action_in_the_sample_of_a_scripted_one_keeps_the_order_of_a_file():
    scripted = {"faults": [fault("cpu.A", "halt", 1)], "steps": [{"at": "2 s", "load": 0.2}]}
    tab = Tab({"controller": "tmr", **scripted})
    tab.do("play", samples=19)
    tab.do("repair", target="cpu.A")
    tab.do("play", samples=19)
    tab.do("step", key="load", value=0.1)
    tab.do("play", samples=5)
    assert tab.columns[0]["load"][-1] == 0.1
    tab.check_that_the_saved_file_repeats_it()


def present_at_random(tab, seed, actions):
    """Do what the page offers, in any order."""
    draw = random.Random(seed)
    runs = tab.started["started"]["runs"]
    for _ in range(actions):
        run = draw.randrange(len(runs))
        menu = runs[run]["menu"]
        target = draw.choice(draw.choice(list(menu["targets"].values())))
        choice = draw.choice(menu["choices"][target])
        loop = draw.randrange(len(runs[run]["stage"]["scenes"]))
        setpoint = tab.columns[run][f"setpoint{loop + 1 if loop else ''}"][-1]
        fault_keys = {"target": target, "kind": choice["kind"], "size": choice["size"]}
        do, keys = draw.choice(
            [
                ("inject", fault_keys),
                ("inject", fault_keys | {"duration_s": 7 * tab.started["started"]["sample_time_s"]}),
                ("repair", {"target": target}),
                ("step", {"key": "setpoint", "value": 1.01 * setpoint + 0.01, "loop": loop + 1}),
                ("step", {"key": "load", "value": draw.uniform(-0.05, 0.05)}),
                ("step", {"key": "mode", "value": draw.choice(["auto", "manual"]), "loop": loop + 1}),
                ("step", {"key": "runaway", "value": draw.random() < 0.5, "loop": loop + 1}),
            ]
        )
        tab.do(do, run=run, **keys)
        tab.do("play", samples=draw.choice([1, 5, 40]))


@pytest.mark.slow
@pytest.mark.parametrize(("number", "name"), list(enumerate(BUNDLED)))
def test_whatever_is_done_to_a_bundled_scenario_is_repeated_to_the_bit(number, name):
    tab = Tab(name, beside=list(CONTROLLERS)[number % len(CONTROLLERS)])
    present_at_random(tab, seed=number, actions=10)
    for run in (0, 1):
        tab.check_that_the_saved_file_repeats_it(run)


def test_a_noisy_run_is_repeated_to_the_bit():
    tab = Tab({"controller": "standby", "seed": 7, "signals": {"noise": 1e-4}}, beside="tmr")
    present_at_random(tab, seed=1, actions=10)
    tab.check_that_the_saved_file_repeats_it(0)
    tab.check_that_the_saved_file_repeats_it(1)


@pytest.mark.slow
@pytest.mark.parametrize(
    "scenario",
    [
        *({"controller": name} for name in CONTROLLERS),
        {"controller": "simplex", "protection": {"trip_above": 1.1}},
        "turbine_trip",
    ],
    ids=str,
)
def test_a_file_can_have_every_fault_on_the_menu(scenario):
    tab = Tab(scenario)
    menu = tab.started["started"]["runs"][0]["menu"]
    assert set(menu["targets"]) == set(tab.session.runs[0].scenario.units)
    for target in {name.partition(".")[0] for name in menu["choices"]}:
        for choice in menu["choices"][target]:
            tab.do("inject", target=target, kind=choice["kind"], size=choice["size"])
        tab = Tab(scenario)


@pytest.mark.slow
def test_a_run_on_an_fmu_is_repeated_to_the_bit(tmp_path):
    pytest.importorskip("fmpy")
    from fmus import build

    path = shutil.copy(ROOT / "tests/stored/format_1_0.2_loops/fmus.toml", tmp_path)
    for kind in ("plant", "law"):
        shutil.copy(build(tmp_path, kind), tmp_path / f"{kind}.fmu")
    tab = Tab(ftcsim.load_scenario(path, allow_code=True), beside="tmr")
    present_at_random(tab, seed=2, actions=8)
    tab.check_that_the_saved_file_repeats_it(0, allow_code=True)
    tab.check_that_the_saved_file_repeats_it(1, allow_code=True)


def test_an_unstable_loop_is_announced_and_may_diverge():
    tab = Tab({"controller": "dual", "pid": {"kp": -300, "ti": "1 s", "limits": [-1e20, 1e20]}})
    assert "UNSTABLE" in tab.started["notice"]
    tab.do("step", key="load", value=0.1)
    tab.do("play", samples=5000)
    tab.do("inject", target="mlc.A", kind="stuck")
    tab.check_that_the_saved_file_repeats_it()


def test_a_session_keeps_no_trace():
    tab = Tab("dual_study")
    for _ in range(3):
        reply = tab.do("play", samples=5000)
    assert len(tab.session.runs[0].stepper.trace) == 0
    assert len(reply["frames"][0]["samples"]["columns"]["time_s"]) < 40


@pytest.mark.parametrize(
    ("do", "keys", "says"),
    [
        ("start", {"scenario": "scenarios/dual_study.toml"}, "is not offered"),
        ("start", {"scenario": "dual_study", "beside": "quantum"}, "is not a controller"),
        ("play", {"samples": 10**9}, "samples"),
        ("inject", {"target": "cpu.Z", "kind": "halt"}, "is not a unit"),
        ("inject", {"target": "mlc.A", "kind": "custom"}, "function"),
        ("inject", {"target": "mlc.A", "kind": "custom", "function": "print"}, "not permitted"),
        ("inject", {"target": "mlc.A", "kind": "bias"}, "needs it"),
        ("inject", {"target": "mlc.A", "kind": "bias", "size": "1 + 1"}, "valid number"),
        ("inject", {"target": "mlc.A", "kind": "bit_flip", "size": 64}, "bit"),
        ("inject", {"target": "mlc.A", "kind": "halt", "duration_s": -1}, "duration"),
        ("step", {"key": "setpoint", "value": float("nan")}, "step.value"),
        ("step", {"key": "setpoint", "value": 1, "loop": 2}, "no loop 2"),
        ("step", {"key": "mode", "value": 1}, "mode"),
        ("save", {"run": 1}, "no second controller"),
        ("format", {}, "the message"),
    ],
)
def test_a_bad_request_is_refused_and_changes_nothing(do, keys, says):
    tab = Tab("dual_study")
    before = tab.saved()
    assert says in tab.ask(do, **keys)["error"]
    assert tab.saved() == before


def test_the_limits_of_a_file_hold_so_that_any_run_can_be_saved(monkeypatch):
    tab = Tab({"controller": "simplex"})
    for _ in range(limits.FAULTS):
        tab.do("inject", target="sensor.A", kind="spike", size=0.01)
    assert "start again" in tab.ask("inject", target="cpu.A", kind="halt")["error"]
    monkeypatch.setattr(limits, "SAMPLES", 100)
    tab.do("play", samples=500)
    assert "start again" in tab.ask("play", samples=1)["error"]
    tab.check_that_the_saved_file_repeats_it()


def test_a_plant_that_cannot_be_followed_ends_the_run_but_not_the_tab():
    plant = {"states": {"x": 1}, "derivatives": {"x": "u - sqrt(x) - load"}}
    loop = {"process": "x", "valve": "u", "setpoint": 0.25, "pid": {"kp": 1, "ti": "1 s"}}
    tab = Tab({"controller": "simplex", "plant": plant, "loops": [loop]})
    tab.do("step", key="load", value=5)
    assert "cannot be followed" in tab.ask("play", samples=100)["error"]
    assert "cannot be followed" in tab.ask("repair", target="cpu.A")["error"]
    tab.do("start", scenario=GIVEN)
    tab.do("play", samples=100)


WORDS = st.sampled_from(["mlc.A", "sib", "power", "halt", "stuck", "drift", "delay", "bit_flip", "", "mode"])
NUMBERS = st.floats() | st.integers(-2, 70) | st.booleans() | st.none() | st.just(10**400)
REQUESTS = st.one_of(
    st.fixed_dictionaries(
        {"do": st.just("inject"), "target": WORDS, "kind": WORDS},
        optional={"size": NUMBERS, "duration_s": NUMBERS, "run": st.integers(-1, 2)},
    ),
    st.fixed_dictionaries(
        {"do": st.just("step"), "key": st.sampled_from(["setpoint", "load", "runaway", "mode"])},
        optional={"value": NUMBERS | st.just("auto"), "loop": NUMBERS},
    ),
    st.fixed_dictionaries({"do": st.sampled_from(["play", "repair", "save"])}, optional={"target": WORDS}),
)


@pytest.mark.slow
@settings(max_examples=30)
@given(st.lists(REQUESTS.map(json.dumps) | st.text() | st.binary(), min_size=1, max_size=8))
def test_any_message_gets_a_reply_and_the_run_can_still_be_saved(messages):
    tab = Tab("dual_study", beside="simplex")
    for message in messages:
        assert json.dumps(tab.session.answer(message), allow_nan=False)
    assert ftcsim.load_scenario(tab.saved())
