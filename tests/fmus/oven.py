"""FMUs that are built from oven.c, with descriptions to order, and a loop around them.

The oven rests at 30 °C on half power. With the power stuck at 1, it follows 50 - 20 exp(-t / 50 s).
"""

import math
import subprocess
import zipfile
from functools import cache
from pathlib import Path

import fmpy

INPUT = 'causality="input"'
OUTPUT = 'causality="output"'
PARAMETER = 'causality="parameter" variability="fixed"'
VARIABLES = {  # in the order of oven.c, each with its attributes and its start value
    "power": (INPUT, 0.5),
    "load": (INPUT, 0),
    "T": (OUTPUT, None),
    **dict.fromkeys(("ambient", "elements", "first_T", "stops_above", "stop_status"), (PARAMETER, 0)),
    **dict.fromkeys(("warns_above", "is_mute", "only_step", "moves_every"), (PARAMETER, 0)),
    **dict.fromkeys(("told_start", "told_stop", "told_tolerance", "clock", "first_power"), (OUTPUT, None)),
    "runs_program": (PARAMETER, 0),
}
ANY_STEP = 'canHandleVariableCommunicationStepSize="true"'
SAVES_STATE = f'{ANY_STEP} canGetAndSetFMUstate="true" canSerializeFMUstate="true"'


def variable(version, name, like, kind=None, attributes=None, start=None, typed=""):
    """Return the XML of a variable that has the place of the one named `like`."""
    usual_attributes, usual_start = VARIABLES[like]
    kind = kind or ("Real" if version == 2 else "Float64")
    start = usual_start if start is None else start
    typed += "" if start is None else f' start="{start}"'
    common = f'name="{name}" valueReference="{list(VARIABLES).index(like)}" {attributes or usual_attributes}'
    if version == 2:
        return f"<ScalarVariable {common}><{kind} {typed}/></ScalarVariable>"
    return f"<{kind} {common} {typed}/>"


def description(version=2, abilities=ANY_STEP, experiment="", variables="", sections=""):
    listed = "\n".join(variable(version, name, name) for name in VARIABLES)
    token = "guid" if version == 2 else "instantiationToken"
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="{version}.0" modelName="oven" {token}="1">
<CoSimulation modelIdentifier="oven" {abilities}/>{sections}
<DefaultExperiment {experiment}/>
<ModelVariables>{listed}{variables}</ModelVariables>
</fmiModelDescription>"""


@cache
def library(folder, name, source, *flags):
    """Compile a library, from oven.c unless there is a `source`."""
    path = Path(folder, name)
    path.parent.mkdir(exist_ok=True)
    source = source or Path(__file__).with_name("oven.c").read_text()
    command = ["cc", "-shared", "-fPIC", "-o", path, "-xc", "-", f"-L{path.parent}", *flags, "-lm"]
    subprocess.run(command, input=source, text=True, check=True)
    return path


def build(folder, version=2, own=None, companions=(), files=None, xml=None, **described):
    """Return the path of a new FMU, with the library `own` and those that it brings along."""
    own = own or library(folder, "oven.so", None)
    binaries = f"binaries/{fmpy.platform if version == 2 else fmpy.platform_tuple}"
    path = Path(folder, f"oven_{len(list(Path(folder).iterdir()))}.fmu")
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("modelDescription.xml", xml or description(version, **described))
        archive.write(own, f"{binaries}/oven{fmpy.sharedLibraryExtension}")
        for companion in companions:
            archive.write(companion, f"{binaries}/{companion.name}")
        for name, source in (files or {}).items():
            archive.write(source, name)
    return str(path)


def scenario(path, loop=None, stuck_at=1, **plant):
    """Return a loop around an oven, whose power sticks after 10 s unless `stuck_at` is None."""
    pid = {"kp": 0.05, "ti": "50 s"}
    usual = {"process": "T", "valve": "power", "setpoint": 30, "range": [0, 100], "pid": pid}
    stuck = {"at": "10 s", "target": "valve.A", "kind": "stuck", "value": stuck_at}
    return {
        "controller": "simplex",
        "duration": "200 s",
        "sample_time": "1 s",
        "plant": {"fmu": path, **plant},
        "loops": [usual | (loop or {})],
        "faults": [] if stuck_at is None else [stuck],
    }


def temperature(time_s):
    """Return the temperature with the power stuck at 1."""
    return 50 - 20 * math.exp(-max(time_s - 10, 0) / 50)


def first_sample_above(level):
    """Return the first whole second at which that temperature is above a level."""
    return math.ceil(10 + 50 * math.log(20 / (50 - level)))
