"""The fault-free loop, against python-control."""

import control
import numpy as np
import pytest
from scipy import signal

import ftcsim
from helpers import fault, play, refusal

STEP = 0.05
TURBINE = control.tf([0.08], [1, 2.51, 4.64, 0.04])
LINEAR = {"setpoint": 0, "duration": "40 s"}
WIDE = [-1e4, 1e4]


def terms(kp, ti, td):
    difference = control.tf([1, -1], [STEP, 0], STEP)
    return kp * (1 + 1 / (ti * difference)), kp * td * difference / (1 + td / 10 * difference)


def response(system, samples):
    return control.forced_response(system, np.arange(samples) * STEP, np.ones(samples)).outputs


@pytest.mark.parametrize("controller", ["simplex", "dual", "tmr"])
@pytest.mark.parametrize("derivative_on", ["error", "measurement"])
@pytest.mark.parametrize(
    ("plant", "gains"),
    [
        (TURBINE, (30, 12, 0.5)),
        (control.tf([-1, 2], [1, 3, 2]), (0.3, 2, 0.1)),
        (control.tf([1], [2, 1, 0]), (0.5, 20, 1)),
        (control.tf([0.5, 1], [2, 1]), (0.5, 1, 0.01)),
        (control.tf([120], np.poly([-1, -2, -3, -4, -5])), (0.5, 2, 0.2)),
    ],
)
def test_setpoint_step(controller, derivative_on, plant, gains):
    pid = {
        "kp": gains[0],
        "ti": f"{gains[1]} s",
        "td": f"{gains[2]} s",
        "derivative_on": derivative_on,
        "limits": WIDE,
    }
    process = play(controller, plant=plant, pid=pid, steps=[{"at": "0 s", "setpoint": 1}], **LINEAR).trace[
        "process"
    ]
    held = control.c2d(control.ss(plant), STEP)
    # A reading comes before the sample's command, so any direct feedthrough is one sample old.
    held = control.ss(held.A, held.B, held.C, 0, STEP) + control.ss(control.tf([held.D.item()], [1, 0], STEP))
    pi, derivative = map(control.ss, terms(*gains))
    loop = control.feedback(held, pi + derivative) * (pi + derivative if derivative_on == "error" else pi)
    assert process == pytest.approx(response(loop, len(process)), abs=1e-8)


def test_load_enters_through_the_slow_pole():
    process = play("dual", pid={"limits": WIDE}, steps=[{"at": "0 s", "load": 1}], **LINEAR).trace["process"]
    slow = -TURBINE.poles().real.max()
    rotor, held = (
        control.c2d(control.ss(each), STEP) for each in (control.tf([-2 * slow], [1, slow]), TURBINE)
    )
    sensitivity = control.feedback(
        control.ss([], [], [], 1, STEP), held * control.ss(sum(terms(30, 12, 0.5)))
    )
    assert process == pytest.approx(response(sensitivity * rotor, len(process)), abs=1e-9)


def test_the_published_gains():
    found = ftcsim.run("published_gains").data["response"]
    assert (
        round(100 * found["overshoot"], 1),
        round(found["peak_time_s"]),
        round(found["settling_time_s"], -1),
    ) == (51.5, 139, 750)


def test_the_run_starts_in_equilibrium():
    trace = play("tmr").trace
    assert set(trace["process"]) == {1.0}
    assert set(trace["command"]) == {0.5}


def test_limits_and_anti_windup():
    steps = [{"at": "1 s", "setpoint": 1.3}]
    held, wound = (
        play("dual", steps=steps, duration="200 s", pid={"anti_windup": each}).trace for each in (True, False)
    )
    assert held["command"].max() == wound["command"].max() == 1
    assert held["process"].max() < 1.305
    assert wound["process"].max() > 1.4


def test_times_in_any_spelling_give_the_same_samples():
    spellings = [
        ("60 s", "50 ms", "20.15 s"),
        ("1 min", "0.05 s", "20150 ms"),
        ("1 h / 60", "1 s / 20", "403 * 0.05 s"),
    ]
    spellings.append((f"{60 / 3600!r} h", f"{0.05 / 3600!r} h", f"{20.15 / 3600!r} h"))
    runs = [
        play("dual", {"at": at, "target": "sib.A", "kind": "bus_error"}, duration=duration, sample_time=step)
        for duration, step, at in spellings
    ]
    for run in runs:
        assert len(run.trace["time_s"]) == 1201
        assert run.events == runs[0].events
        assert run.events[0]["time_s"] == 20.15
        assert run.trace["process"] == pytest.approx(runs[0].trace["process"], abs=1e-13)
    for sample in range(0, 1200, 37):
        assert play("simplex", fault("cpu.A", "halt", sample * 0.05)).events[0]["time_s"] == round(
            sample * 0.05, 2
        )


def test_unstable_and_unsettled_loops_are_reported():
    margin = control.margin(control.c2d(TURBINE, STEP))[0]
    steps = [{"at": "1 s", "load": 0.01}]
    below, above = (play("dual", pid={"kp": factor * margin}, steps=steps) for factor in (0.99, 1.01))
    assert below.data["stable"]
    assert not below.data["settled"]
    assert "not settled" in str(below)
    assert above.data["stable"] is False
    assert "UNSTABLE" in str(above)
    assert "unstable" in refusal(ftcsim.campaign, {"controller": "dual", "pid": {"kp": 2 * margin}})
    explosive = play(
        "dual",
        fault("mlc", "halt"),
        plant={"numerator": [1], "denominator": [1, -50]},
        setpoint=0,
        steps=steps,
    )
    assert "UNSTABLE" in explosive.html()


def test_plants_from_scipy_and_python_control():
    steps = [{"at": "1 s", "setpoint": 1.01}]
    expected = play("dual", steps=steps).trace["process"]
    pair = [0.08], [1, 2.51, 4.64, 0.04]
    for plant in (
        TURBINE,
        control.ss(TURBINE),
        signal.lti(*pair),
        signal.lti(*pair).to_zpk(),
        signal.lti(*pair).to_ss(),
    ):
        scenario = ftcsim.load_scenario({"controller": "dual", "steps": steps}, plant=plant)
        assert ftcsim.run(scenario).trace["process"] == pytest.approx(expected, abs=1e-9)
    assert "discrete" in refusal(ftcsim.load_scenario, "dual_study", plant=control.c2d(TURBINE, 1))


def own_pi(setpoint, measurement, state, dt):
    state[0] += 5 * dt / 20 * (setpoint - measurement)
    return 5 * (setpoint - measurement) + state[0]


@pytest.mark.slow
@pytest.mark.parametrize("controller", ["dual", "tmr"])
def test_a_law_in_python_gives_what_the_built_in_one_does(controller):
    table = {
        "controller": controller,
        "duration": "10 s",
        "steps": [{"at": "1 s", "load": 0.1}],
        "campaign": {"watch": "10 s"},
    }
    own, built_in = (
        ftcsim.load_scenario(table, law=own_pi),
        table | {"pid": {"kp": 5, "ti": "20 s", "anti_windup": False}},
    )
    assert ftcsim.run(own).trace["process"] == pytest.approx(ftcsim.run(built_in).trace["process"], abs=1e-12)
    assert (
        ftcsim.campaign(own, trials=60, workers=1).outcomes == ftcsim.campaign(built_in, trials=60).outcomes
    )


def test_an_error_in_a_users_function_reaches_the_user():
    with pytest.raises(ZeroDivisionError):
        ftcsim.run(ftcsim.load_scenario("dual_study", law=lambda *_: 1 / 0))


def test_the_limiter_ramps_and_runs_back():
    trace = ftcsim.run("mds_limiter").trace
    slopes = np.diff(trace["demand"]) / STEP
    assert slopes.max() == pytest.approx(0.002)
    assert slopes[trace["process"][1:] > 1.071].max() < 0
    assert 1.075 < trace["process"].max() < 1.10


def test_a_law_that_gives_no_number_is_refused():
    for value, says in ((None, "returned None"), (float("nan"), "gave NaN")):
        assert says in refusal(
            ftcsim.run, ftcsim.load_scenario("dual_study", law=lambda *_, value=value: value)
        )


def test_likely_slips_get_a_note():
    assert "turbine's gains" in str(play("dual", plant={"numerator": [2], "denominator": [100, 1]}))
    assert "beyond what the valve" in str(play("dual", steps=[{"at": "1 s", "setpoint": 2.1}]))
