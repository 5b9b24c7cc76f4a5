"""Builds gain.c, and packs it as an FMU."""

import functools
import subprocess
import tempfile
import zipfile
from pathlib import Path

SOURCE = Path(__file__).with_suffix(".c")
SHARES, CRASHES, EXITS, HANGS, FAILS, WRITES, SPAWNS = range(1, 8)
LIBRARY = "binaries/linux64/gain.so"
UNITS = """<Unit name="m"><BaseUnit m="1"/></Unit>
    <Unit name="km"><BaseUnit m="1" factor="1000"/></Unit>
    <Unit name="K"><BaseUnit K="1"/></Unit>
    <Unit name="degC"><BaseUnit K="1" offset="273.15"/></Unit>"""


@functools.cache
def binary():
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["cc", "-shared", "-fPIC", SOURCE, "-o", "it"], cwd=folder, check=True)
        return Path(folder, "it").read_bytes()


def description(unit="", varies=True, head="", more=""):
    """`head` comes before the variables, and `more` after them."""
    unit, parameter = f'unit="{unit}"' * bool(unit), 'causality="parameter" variability="fixed"'
    variables = [
        ("u", 'causality="input"', f'start="0" {unit}'),
        ("y", 'causality="output"', unit),
        ("k", parameter, 'start="1"'),
        ("b", parameter, f'start="0" {unit}'),
        ("x", 'causality="output" initial="exact"', 'start="0"'),
        ("clock", "", ""),
        ("process", "", ""),
        ("quirk", parameter, 'start="0"'),
        ("seven", 'variability="constant"', 'start="7"'),
    ]
    listed = "".join(
        f'<ScalarVariable name="{name}" valueReference="{n}" {kind}><Real {own}/></ScalarVariable>'
        for n, (name, kind, own) in enumerate(variables)
    )
    return f"""<fmiModelDescription fmiVersion="2.0" modelName="gain" guid="gain">
        <CoSimulation modelIdentifier="gain"
            canHandleVariableCommunicationStepSize="{str(varies).lower()}"/>
        <UnitDefinitions>{UNITS}</UnitDefinitions>{head}
        <ModelVariables>{listed}{more}</ModelVariables>
        <ModelStructure><Outputs>
            <Unknown index="2" dependencies="1"/><Unknown index="5" dependencies=""/>
        </Outputs></ModelStructure>
    </fmiModelDescription>"""


def pack(path, files=None, **how):
    """In `files`, None leaves one out."""
    content = {LIBRARY: binary(), "modelDescription.xml": description(**how)} | (files or {})
    path.parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in content.items():
            if data is not None:
                archive.writestr(name, data)
    return path
