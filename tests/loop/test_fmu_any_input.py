"""Whatever an FMU declares, and whatever its keys hold, it is read or refused, with no traceback."""

import os
import random
import shutil
import zipfile
from contextlib import suppress
from functools import partial
from pathlib import Path

import pytest

import ftcsim
from fmus import oven
from fmus.oven import scenario, variable
from helpers import refusal

pytestmark = pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
load = partial(ftcsim.load_scenario, allow_code=True)


@pytest.fixture(scope="module")
def build(tmp_path_factory):
    return partial(oven.build, tmp_path_factory.mktemp("ovens"))


ODD_ATTRIBUTES = [
    "",
    "0",
    "-1",
    "nan",
    "inf",
    "1e-320",
    "1e308",
    "1 2",
    "../x",
    "99999999999",
    "true",
    "0.3",
    "²",
]
ODD_VALUES = [
    0,
    -1,
    0.3,
    1e308,
    True,
    "",
    "0 s",
    "-1 s",
    "1e-300 s",
    "1e300 s",
    "0.3 s",
    "T",
    [],
    {},
    {"a": {"b": 1}},
]
FUZZ = int(os.environ.get("FTCSIM_FUZZ", 1))


def read_or_refused(table):
    with suppress(ftcsim.InputError):
        return bool(load(table))
    return False


@pytest.mark.slow
@pytest.mark.parametrize("version", [2, 3])
def test_any_declared_timing_or_type_gives_a_scenario_or_a_refusal(build, version):
    rng = random.Random(version)
    kinds = ["Real", "Integer", "Boolean", "String", "Float32", "UInt8", "Int64", "Enumeration", "Clock"]
    read = 0
    for _ in range(40 * FUZZ):
        name = rng.choice(["startTime", "stopTime", "tolerance", "stepSize"])
        start = rng.choice(["0", *rng.sample(ODD_ATTRIBUTES, 1)])
        path = build(
            version,
            abilities=rng.choice(["", f'fixedInternalStepSize="{rng.choice(ODD_ATTRIBUTES)}"']),
            experiment=f'{name}="{rng.choice(ODD_ATTRIBUTES)}"',
            variables=variable(version, "u", "power", rng.choice(kinds), start=start),
        )
        read += read_or_refused(scenario(path, {"valve": rng.choice(["u", "power"])}))
    assert read


@pytest.mark.slow
def test_any_value_of_an_fmus_keys_gives_a_scenario_or_a_refusal(build):
    rng = random.Random(1)
    path = build(variables=variable(2, "count", "elements", "Integer") + variable(2, "a.b", "ambient"))
    pieces = [
        "T",
        "clock",
        "a.b",
        "power",
        "der(",
        "[1]",
        ".",
        "(",
        ")",
        "-",
        "/",
        "0",
        "1e308",
        "ln(",
        " ",
        "²",
    ]
    read = 0
    for _ in range(60 * FUZZ):
        key = rng.choice(["start_time", "stop_time", "step_size", "tolerance", "start", "load_input"])
        start = {rng.choice(["count", "power", "load", "T", "a"]): rng.choice(ODD_VALUES)}
        process = "".join(rng.choices(pieces, k=rng.randint(1, 4)))
        read += read_or_refused(scenario(path, **{key: rng.choice(ODD_VALUES)}))
        read += read_or_refused(scenario(path, start=start))
        read += read_or_refused(scenario(path, {"process": process}))
    assert read


def test_any_damage_to_the_archive_gives_a_scenario_or_a_refusal(build, tmp_path):
    rng = random.Random(2)
    content = Path(build()).read_bytes()
    with zipfile.ZipFile(build()) as archive:
        directory = range(archive.start_dir, len(content))  # a checksum guards the entries themselves
    for _ in range(20 * FUZZ):
        damaged = bytearray(content)
        damaged[rng.choice(directory)] = rng.randrange(256)
        (tmp_path / "damaged.fmu").write_bytes(damaged)
        read_or_refused(scenario(str(tmp_path / "damaged.fmu")))
    (tmp_path / "damaged.fmu").write_bytes(content[:-30])
    assert "not a valid FMU" in refusal(load, scenario(str(tmp_path / "damaged.fmu")))
