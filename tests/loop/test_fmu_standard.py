"""FMUs are run as the FMI standard asks: their timing, variables and libraries, and the call order."""

import gc
import re
import shutil
import subprocess
import sys
from collections import defaultdict
from functools import partial

import pytest
import tomli_w

import ftcsim
from fmus import oven
from fmus.oven import scenario, variable
from helpers import refusal

pytestmark = pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs the loader of Linux")
run = partial(ftcsim.run, allow_code=True)
load = partial(ftcsim.load_scenario, allow_code=True)
RISE = [oven.temperature(time_s) for time_s in range(201)]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("ovens")


@pytest.fixture(scope="module")
def build(folder):
    return partial(oven.build, folder)


def warnings_of(result):
    return "\n".join(result.data["warnings"])


def watching(table, *names):
    """Return a scenario whose trace has these variables too."""
    return table | {"hazards": {f"far_{number}": f"{name} > 1e30" for number, name in enumerate(names)}}


def told(path, **keys):
    """Return what an oven was told of its experiment, and its clock when it stops after 44 s."""
    table = scenario(path, start={"stops_above": 40}, **keys)
    trace = run(watching(table, "told_start", "told_stop", "told_tolerance", "clock")).trace
    return [trace[name][-1] for name in ("told_start", "told_stop", "told_tolerance", "clock")]


@pytest.mark.slow
@pytest.mark.parametrize("version", [2, 3])
def test_an_fmu_is_told_its_declared_experiment_or_else_that_of_the_keys(build, version):
    path = build(version, experiment='startTime="86400" stopTime="1e9" tolerance="1e-7"')
    keys = {"start_time": "-1 min", "stop_time": "1 d", "tolerance": 1e-3}
    assert told(path, warm_up="30 s") == [86400, -1, 1e-7, 86474]
    assert told(path, **keys) == [-60, 86400, 1e-3, -16]
    assert told(build(version)) == [0, -1, -1, 44]


@pytest.mark.slow
def test_playing_past_a_declared_stop_time_is_warned_of(build):
    assert "past its declared stop time of 100 s" in warnings_of(
        run(scenario(build(experiment='stopTime="100"')))
    )
    assert "stop time" not in warnings_of(run(scenario(build(experiment='stopTime="1e9"'))))
    assert "stop time" not in warnings_of(run(scenario(build(experiment='stopTime="1"'), stop_time="1 yr")))


def test_a_stop_time_of_the_scenario_is_never_passed(build):
    message = refusal(run, scenario(build(), stuck_at=None, stop_time="100 s"))
    assert "at its own time of 100 s, which is its stop_time" in message
    assert "is not after the start time of 5 s" in refusal(
        load, scenario(build(experiment='startTime="5"'), stop_time="5 s")
    )


@pytest.mark.parametrize(
    ("described", "keys"),
    [
        ({"abilities": "", "experiment": 'stepSize="0.1"'}, {}),
        ({"version": 3, "abilities": f'{oven.ANY_STEP} fixedInternalStepSize="0.1"'}, {}),
        ({"abilities": "", "experiment": 'stepSize="soon"'}, {"step_size": "100 ms"}),
    ],
)
def test_a_fixed_step_that_divides_the_sample_is_kept(build, described, keys):
    found = run(scenario(build(**described), start={"only_step": 0.1}, **keys))
    assert found.trace["process"] == pytest.approx(RISE, abs=1e-9)
    assert "step" not in warnings_of(found)


def test_a_suggested_step_is_not_imposed(build):
    found = run(scenario(build(experiment='stepSize="0.1"'), start={"only_step": 1}))
    assert found.trace["process"] == pytest.approx(RISE, abs=1e-9)


@pytest.mark.slow
def test_a_step_that_does_not_fit_the_sample_is_named(build):
    def says(step, **keys):
        return warnings_of(run(scenario(build(abilities="", experiment=f'stepSize="{step}"'), **keys)))

    assert "step of 20 s, which is longer than the sample of 1 s" in says(20, start={"moves_every": 20})
    assert "step of 0.3 s, which does not divide the sample of 1 s. It is given steps of 0.25 s" in says(0.3)
    assert "step" not in says(20, step_size="1 s")
    assert "limit of 100,000 steps" in refusal(says, 1e-9)


def test_a_long_step_that_is_not_declared_is_found(build):
    assert "moves only once in 20 s" in warnings_of(run(scenario(build(), start={"moves_every": 20})))


def test_timing_keys_need_an_fmu():
    table = {"controller": "dual", "plant": {"numerator": [1], "denominator": [1, 1], "step_size": "1 s"}}
    assert "step_size: is for an fmu" in refusal(load, table)
    assert "is for an fmu" in refusal(load, {"controller": "dual", "law": {"on": "below", "tolerance": 0.1}})


@pytest.mark.parametrize("version", [2, 3])
def test_a_start_value_that_would_be_lost_is_refused(build, version):
    path = build(
        version,
        variables=variable(version, "derived", "ambient", attributes='causality="calculatedParameter"')
        + variable(version, "fixed", "ambient", attributes='variability="constant"')
        + variable(version, "shown", "first_T", attributes='causality="output"')
        + variable(version, "wall.T", "first_T", attributes='initial="exact"')
        + variable(version, "guess", "first_T", attributes='initial="approx"'),
    )
    assert "'T' is calculated" in refusal(load, scenario(path, start={"T": 8}))
    assert "'derived' is calculated" in refusal(load, scenario(path, start={"derived": 8}))
    assert "'fixed' is a constant" in refusal(load, scenario(path, start={"fixed": 8}))
    assert "set 'wall.T'" in refusal(load, scenario(path, start={"shown": 8}))
    assert run(scenario(path, start={"wall": {"T": 8}})).trace["process"][0] == 8
    assert "only as a first guess" in warnings_of(run(scenario(path, start={"guess": 8})))


@pytest.mark.parametrize(
    ("own", "loops", "expected"),
    [
        ("K", "°C", 'Write process = "inside - 273.15"'),
        ("mW", "MW", "has inside in mW, but the loop's unit is MW"),
        ("degC", "°C", None),
        ("m3/s", "m³/s", None),
        ("1/min", "rpm", None),
        ("N.m", "Nm", None),
        ("K", "", None),
    ],
)
def test_another_unit_than_the_loops_is_warned_of(build, own, loops, expected):
    declared = f'<SimpleType name="kind"><Real unit="{own}"/></SimpleType>'
    path = build(
        sections=f"<TypeDefinitions>{declared}</TypeDefinitions>",
        variables=variable(2, "inside", "T", typed='declaredType="kind"'),
    )
    said = warnings_of(run(scenario(path, {"process": "inside", "unit": loops})))
    assert expected in said if expected else "loop's unit" not in said


def test_signals_may_be_expressions_of_outputs(build):
    path = build(variables=variable(2, "zone[1].T", "T", typed='unit="K"') + variable(2, "der(x)", "clock"))
    loop = {"process": "(zone[1].T + T) / 2 - zero", "setpoint": 20, "unit": "°C"}
    table = scenario(path, loop) | {"parameters": {"zero": 10}, "hazards": {"late": "der(x) / 60 > 2"}}
    found = run(table)
    assert found.trace["process"] == pytest.approx([each - 10 for each in RISE], abs=1e-9)
    assert [each["time_s"] for each in found.events if each["event"] == "hazard"] == [121]
    assert "loop's unit" not in warnings_of(found)
    assert "has no output 'zone[2].T'" in refusal(load, scenario(path, {"process": "2 * zone[2].T"}))
    assert "both a parameter and" in refusal(load, table | {"parameters": {"zero": 10, "T": 1}})


WHOLE_TYPES = [(2, "Integer"), (2, "Enumeration"), (3, "Int8"), (3, "UInt16"), (3, "Int64"), (3, "UInt64")]


@pytest.mark.parametrize(("version", "kind"), [*WHOLE_TYPES, (2, "Boolean"), (3, "Boolean")])
def test_a_valve_that_is_a_whole_number_is_rounded(build, version, kind):
    path = build(version, variables=variable(version, "on", "power", kind, start=0))
    found = run(scenario(path, {"valve": "on", "setpoint": 10}, stuck_at=0.6, start={"first_T": 10}))
    assert found.trace["process"][60] == pytest.approx(50 - 40 * 0.36787944117144233)  # one time constant


@pytest.mark.parametrize(("version", "kind"), WHOLE_TYPES)
def test_whole_numbers_are_set_and_read(build, version, kind):
    more = variable(version, "count", "elements", kind) + variable(version, "degrees", "T", kind)
    table = scenario(build(version, variables=more), stuck_at=0.5, start={"count": 2, "power": 0.25})
    trace = run(watching(table, "degrees")).trace
    assert trace["process"] == pytest.approx(RISE, abs=1e-9)
    assert list(trace["degrees"]) == [int(each) for each in RISE]
    assert "give a whole number" in refusal(load, table, overrides={"plant.start.count": 1.5})


def test_booleans_and_short_floats_are_set_and_read(build):
    kinds = [("u", "power", "Float32"), ("y", "T", "Float32"), ("is_on", "elements", "Boolean")]
    kinds += [("has_begun", "clock", "Boolean")]
    path = build(3, variables="".join(variable(3, *each) for each in kinds))
    trace = run(
        watching(scenario(path, {"process": "y", "valve": "u"}, start={"is_on": True}), "has_begun")
    ).trace
    assert trace["process"] == pytest.approx(RISE, rel=1e-6)
    assert list(trace["has_begun"][:3]) == [0, 1, 1]
    assert run(scenario(path, start={"is_on": False})).trace["process"][-1] < 11
    assert "give true or false" in refusal(load, scenario(path, start={"is_on": 2}))


def test_a_load_that_would_be_rounded_away_is_warned_of(build):
    xml = oven.description(variables=variable(2, "on", "power", "Boolean", start="true"))
    path = build(xml=xml.replace('name="load"', 'name="draught"'))
    assert "at on, which is rounded" in warnings_of(run(scenario(path, {"valve": "on"})))
    assert "rounded" not in warnings_of(run(scenario(path, {"valve": "on"}, load_input="draught")))


FAULTY_PARTS = (
    '<ScalarVariable name="no type" valueReference="x" causality="sideways"/>'
    '<ScalarVariable name="twice" valueReference="2" causality="output">'
    '<Real declaredType="none"/></ScalarVariable>'
    '<ScalarVariable name="twice" valueReference="3" causality="output" description="\udcb0C">'
    "<Real/></ScalarVariable>"
    '<ScalarVariable name="text" valueReference="4" causality="output"><String/></ScalarVariable>'
)


def test_only_the_parts_of_a_description_that_are_used_must_be_right(build):
    sections = "<TypeDefinitions><SimpleType/></TypeDefinitions>"
    sections += '<ModelStructure><Unknown index="99"/></ModelStructure>'
    xml = oven.description(variables=FAULTY_PARTS, sections=sections, experiment='stepSize="auto"')
    path = build(xml=xml.encode(errors="surrogateescape"))
    assert run(scenario(path)).trace["process"] == pytest.approx(RISE, abs=1e-9)
    assert "no valid valueReference" in refusal(load, scenario(path, {"process": "twice"}))
    assert "not a single number" in refusal(load, scenario(path, {"process": "text"}))
    assert "give plant.start_time" in refusal(load, scenario(build(experiment='startTime="noon"')))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "shift_jis"])
def test_a_description_may_be_in_any_encoding(build, encoding):
    xml = oven.description(variables=variable(2, "温度", "T")).replace("UTF-8", encoding.removesuffix("-sig"))
    assert load(scenario(build(xml=xml.encode(encoding)), {"process": "温度"}))


def test_a_program_that_an_fmu_brings_along_can_be_run(build, tmp_path):
    solver = tmp_path / "solver"
    solver.write_text("#!/bin/sh\n")
    table = partial(scenario, start={"runs_program": 1})
    assert "no solver" in refusal(load, table(build(3, files={"resources/solver": solver})))
    solver.chmod(0o755)
    assert load(table(build(3, files={"resources/solver": solver})))


def calls_by_instance(table, tmp_path, monkeypatch):
    """Return the calls that each instance gets in a run, as one text for each."""
    gc.collect()
    monkeypatch.setenv("OVEN_CALLS", str(tmp_path / "calls"))
    run(table)
    gc.collect()
    calls = defaultdict(str)
    for line in (tmp_path / "calls").read_text().splitlines():
        number, name = line.split()
        calls[number] += f"{name} "
    return list(calls.values())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("version", "status", "ending"),
    [
        (2, 2, "Terminate FreeInstance "),
        (2, 3, "FreeInstance "),
        (2, 4, ""),
        (3, 4, ""),
        (3, 9, "Terminate FreeInstance "),
    ],
)
def test_calls_come_in_the_order_of_the_standard(build, version, status, ending, tmp_path, monkeypatch):
    table = scenario(build(version), start={"power": 0.5, "stops_above": 33, "stop_status": status})
    calls = calls_by_instance(table, tmp_path, monkeypatch)
    start = "Instantiate (SetParameter )+EnterInitializationMode (SetInput )+ExitInitializationMode Get "
    steps = "(SetInput (DoStep )+Get )*"
    order = f"{start}{steps}(Terminate FreeInstance |SetInput (DoStep )+stops {ending})"
    assert [each[-80:] for each in calls if not re.fullmatch(order, each)] == []
    assert any("stops" in each for each in calls)


@pytest.mark.slow
def test_logging_is_narrowed_to_trouble_where_it_can_be(build, tmp_path, monkeypatch):
    categories = '<LogCategories><Category name="logAll"/><Category name="logStatusWarning"/></LogCategories>'
    table = scenario(build(sections=categories), start={"stops_above": 33})
    assert calls_by_instance(table, tmp_path, monkeypatch)[0].startswith("Instantiate logStatusWarning ")


def test_a_law_is_initialised_with_the_loops_setpoint(build):
    law = {"fmu": build(), "setpoint": "power", "measurement": "load", "command": "first_power"}
    table = {"controller": "simplex", "duration": "1 s", "setpoint": 0.7, "law": law}
    assert run(table | {"plant": {"numerator": [1], "denominator": [1, 1]}}).trace["command"][0] == 0.7


def with_run_time(folder):
    """Return an oven's library, and the two others through which it reaches its memory."""
    nearby = "-Wl,--no-as-needed,-rpath,$ORIGIN"
    memory = oven.library(
        folder, "apart/libmemory.so.1", "double run_time_memory[500];", "-Wl,-soname,libmemory.so.1"
    )
    middle = oven.library(folder, "apart/libtool.so", "int tool;", nearby, "-l:libmemory.so.1")
    return oven.library(folder, "apart/oven.so", None, "-DIN_RUN_TIME", nearby, "-ltool"), [middle, memory]


@on_linux
@pytest.mark.parametrize("abilities", ["", 'canBeInstantiatedOnlyOncePerProcess="true"'])
def test_instances_do_not_share_the_libraries_that_an_fmu_brings_along(build, folder, abilities):
    own, companions = with_run_time(folder)
    found = run(scenario(build(own=own, companions=companions, abilities=abilities)))
    assert found.trace["process"] == pytest.approx(RISE, abs=1e-9)
    assert found.peak_deviation == pytest.approx(RISE[-1] - 30)


@on_linux
def test_instances_that_cannot_be_kept_apart_are_refused(build, folder):
    installed = oven.library(folder, "system/libinstalled.so", "double run_time_memory[500];")
    own = oven.library(
        folder, "system/oven.so", None, "-DIN_RUN_TIME", "-linstalled", f"-Wl,-rpath,{installed.parent}"
    )
    assert "when a second instance runs beside it" in refusal(load, scenario(build(own=own)))


@on_linux
def test_one_instance_in_a_process_is_refused_where_libraries_cannot_be_renamed(build, folder, monkeypatch):
    monkeypatch.setattr("ftcsim.loop.fmu.copies.ELF", b"other")
    own, companions = with_run_time(folder)
    once = f'{oven.ANY_STEP} canBeInstantiatedOnlyOncePerProcess="true"'
    assert "allows one instance" in refusal(
        load, scenario(build(own=own, companions=companions, abilities=once))
    )
    assert load(scenario(build(abilities=once)))


@on_linux
@pytest.mark.slow
def test_an_fmu_that_uses_openmp_can_be_unloaded(build, folder, tmp_path):
    path = build(own=oven.library(folder, "threads.so", None, "-fopenmp"))
    (tmp_path / "oven.toml").write_text(tomli_w.dumps(scenario(path)))
    command = [sys.executable, "-m", "ftcsim", "run", tmp_path / "oven.toml", "--allow-code"]
    ended = subprocess.run(command, capture_output=True, text=True)
    assert (ended.returncode, "Outcome: unsafe" in ended.stdout) == (0, True)
