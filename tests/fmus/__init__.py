"""FMUs that are built from model.c."""

import subprocess
import zipfile
from pathlib import Path

import fmpy

VARIABLES = {  # in the order of model.c, each with its causality and start value
    "plant": "valve input 0.5, load input 0, level output 1, gain parameter 2, lag parameter 10, "
    "is_euler parameter 0",
    "law": "w input 0, y input 0, u output 0, kp parameter 2, ti parameter 10, integral parameter 0.5",
}


def description(kind, version, can_copy, interface="CoSimulation"):
    lines = []
    for number, variable in enumerate([*VARIABLES[kind].split(", "), "most_time parameter 1e300"]):
        name, causality, start = variable.split()
        more = {"parameter": 'variability="fixed"', "output": 'initial="exact"'}.get(causality, "")
        common = f'name="{name}" valueReference="{number}" causality="{causality}" {more}'
        two = f'<ScalarVariable {common}><Real start="{start}"/></ScalarVariable>'
        lines.append(two if version == 2 else f'<Float64 {common} start="{start}"/>')
    lines += ['<Float64 name="time" valueReference="99" causality="independent"/>'] * (version == 3)
    state, token = ("FMUstate", "guid") if version == 2 else ("FMUState", "instantiationToken")
    copies = f'canGetAndSet{state}="true" canSerialize{state}="true"' * can_copy
    output = '<Outputs><Unknown index="3"/></Outputs>' if version == 2 else '<Output valueReference="2"/>'
    return (
        f'<fmiModelDescription fmiVersion="{version}.0" modelName="{kind}" {token}="1">'
        f'<{interface} modelIdentifier="model" {copies}/><ModelVariables>{"".join(lines)}</ModelVariables>'
        f"<ModelStructure>{output}</ModelStructure></fmiModelDescription>"
    )


def build(folder, kind, version=2, can_copy=False, platform=None, more_sources=(), **options):
    library = Path(folder, f"{kind}{fmpy.sharedLibraryExtension}")
    if not library.exists():
        sources, defines = [Path(__file__).with_name("model.c"), *more_sources], ["-DLAW"] * (kind == "law")
        subprocess.run(
            ["cc", "-O2", "-shared", "-fPIC", *defines, *sources, "-o", library, "-lm"], check=True
        )
    path = Path(folder, f"{kind}_{len(list(Path(folder).iterdir()))}.fmu")
    platform = platform or (fmpy.platform if version == 2 else fmpy.platform_tuple)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("modelDescription.xml", description(kind, version, can_copy, **options))
        archive.write(library, f"binaries/{platform}/model{library.suffix}")
    return str(path)
