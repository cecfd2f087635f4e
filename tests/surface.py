"""What a program can see of ftcsim: signatures, flags, exit statuses and JSON fields.

To record a release, run this with that release installed:
python tests/surface.py > tests/released/VERSION.json
"""

import inspect
import json
import shlex
import subprocess
import sys

import typer

import ftcsim
from ftcsim.cli import app

COMMANDS = [
    "run dual_mlc_halt",
    "run protection_overspeed",
    "run dual_mlc_halt --set faults=[]",
    "campaign dual_study --trials 300",
    "campaign dual_study --replay 3",
    "mission simplex_study --trials 200 --coverage-trials 200",
    "mission protection_study --trials 200 --coverage-trials 200 --chain-precision 0.9",
    "run quadruple_tank",
    "search simplex_study --trials 100",
    "explain trip_1oo2",
    "analyze safety_function --measure pfdavg --measure pfh",
    "analyze protection",
    "analyze trip_1oo2",
    "analyze nothing",
    "estimate tmr --trials 1000",
    "validate tmr --trials 1000 --claim unreliability=0.9",
    "sweep duplex --vary Cd=0.5,1 --solve lambda --target reliability=0.9",
    "sweep tmr --rank",
    "fit control_rod --target 0.1",
    "reproduce software",
    "export tmr",
    "run standby_takeover",
    "run vessel_trip",
    "analyze turbine_trip --measure pfdavg",
    "mission turbine_trip --trials 100 --no-chain",
    "list",
]


def parameters(function):
    return {
        each.name: {"kind": each.kind.name}
        | ({} if each.default is each.empty else {"default": repr(each.default)})
        | ({"place": place} if each.kind is each.POSITIONAL_OR_KEYWORD else {})
        for place, each in enumerate(inspect.signature(function).parameters.values())
        if not each.name.startswith("_")
    }


def signatures():
    """The attributes of a Model and a Scenario are internal."""
    found = {}
    for name in ftcsim.__all__:
        thing = getattr(ftcsim, name)
        found[name] = parameters(thing) if inspect.isfunction(thing) else {}
        if inspect.isclass(thing) and name not in ("Model", "Scenario"):
            found |= {f"{name} is a {base.__name__}": {} for base in thing.__mro__[1:-1]}
            for key, member in inspect.getmembers(thing):
                if key == "__init__" or not (key.startswith("_") or hasattr(Exception, key)):
                    found[f"{name}.{key}"] = parameters(member) if inspect.isfunction(member) else {}
    return found


def reading(command, parameter):
    """What the command makes of the word 7, or of a switch alone."""
    given = [] if parameter.param_type_name == "argument" else [parameter.opts[0]]
    given += [] if getattr(parameter, "is_flag", False) else ["7"]
    value = command.make_context("", given, resilient_parsing=True).params[parameter.name]
    return json.dumps(value, default=str)


def flags():
    found = {}
    for name, command in typer.main.get_command(app).commands.items():
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        found[name] = {
            f"argument {arguments.index(each) + 1}" if each in arguments else spelling: {
                "reads": reading(command, each),
                "required": each.required,
                "default": None if each.default is None else str(each.default),
            }
            for each in command.params
            for spelling in each.opts
        }
    return found


def fields(data, path=""):
    """The path and type of each value. A null has no type, and the entries of a list share one path."""
    if isinstance(data, dict):
        return {field for key, each in data.items() for field in fields(each, f"{path}.{key}")}
    if isinstance(data, list):
        return {f"{path}: list", *(field for each in data for field in fields(each, f"{path}[]"))}
    kind = {type(None): "", bool: ": switch", str: ": text"}.get(type(data), ": number")
    return {path + kind}


def output(command):
    arguments = [sys.executable, "-m", "ftcsim", *shlex.split(command), "--json"]
    done = subprocess.run(arguments, capture_output=True, text=True)
    return {"status": done.returncode, "fields": sorted(fields(json.loads(done.stdout or "{}")))}


if __name__ == "__main__":
    outputs = {command: output(command) for command in COMMANDS}
    parts = {"signatures": signatures(), "flags": flags(), "outputs": outputs}
    blocks = [
        f'"{title}": {{\n' + ",\n".join(f"{json.dumps(key)}: {json.dumps(part[key])}" for key in part) + "\n}"
        for title, part in parts.items()
    ]
    print("{\n" + ",\n".join(blocks) + "\n}")
