"""Packs block.c and ball.c with the model descriptions that the tests need."""

import functools
import subprocess
import zipfile
from pathlib import Path

import fmpy

LINEAR, COSINE, LIMITED, SQUARE, INVERSE = range(5)
UNITS = """<UnitDefinitions>
    <Unit name="m"><BaseUnit m="1"/></Unit>
    <Unit name="km"><BaseUnit m="1" factor="1000"/></Unit>
    <Unit name="s"><BaseUnit s="1"/></Unit>
    <Unit name="K"><BaseUnit K="1"/></Unit>
    <Unit name="degC"><BaseUnit K="1" offset="273.15"/></Unit>
    <Unit name="furlong"/>
</UnitDefinitions>"""
TUNABLE = 'causality="parameter" variability="tunable"'
FIXED = 'causality="parameter" variability="fixed"'


class Fmus:
    """Each method gives the `fmu` key of a table, with `start`. Equal FMUs share one file."""

    def __init__(self, folder):
        self.folder = folder
        self._binary, self._file = functools.cache(self._compile), functools.cache(self._pack)

    def block(self, *, direct="uw", saves=True, varies=True, u="", y="", **start):
        """`direct` is the inputs on which y is declared to depend, or None to declare nothing.

        `u` and `y` are further attributes of those variables.
        """
        variables = [("u", 'causality="input"', f'start="0" {u}')]
        variables += [("w", 'causality="input"', 'start="0"'), ("y", 'causality="output"', y)]
        variables += [("x", 'causality="output" initial="approx"', 'start="0"')]
        variables += [(name, TUNABLE, 'start="0"') for name in (*"abcde", "bias")]
        variables += [(name, FIXED, 'start="0"') for name in ("shape", "steady", "strict")]
        variables += [("steps", "", ""), ("gets", "", "")]
        listed = "".join(
            f'<ScalarVariable name="{name}" valueReference="{n}" {kind}><Real {rest}/>'
            "</ScalarVariable>"
            for n, (name, kind, rest) in enumerate(variables)
        )

        def unknowns(*dependencies):
            stated = (" ".join(str("uw".index(name) + 1) for name in each) for each in dependencies)
            attributes = ("" if direct is None else f'dependencies="{each}"' for each in stated)
            return "".join(f'<Unknown index="{n}" {a}/>' for n, a in enumerate(attributes, 3))

        steady = "u" * bool(start.get("steady"))
        text = f"""<fmiModelDescription fmiVersion="2.0" modelName="block" guid="block">
            <CoSimulation modelIdentifier="block" {_flags(saves, varies, "state")}/>{UNITS}
            <ModelVariables>{listed}</ModelVariables>
            <ModelStructure><Outputs>{unknowns(direct or "", "")}</Outputs>
            <InitialUnknowns>{unknowns((direct or "") + steady, steady)}</InitialUnknowns>
            </ModelStructure></fmiModelDescription>"""
        return {"fmu": self._file("block", fmpy.platform, text), "start": start}

    def ball(self, *, event_mode=True, early=True, saves=True, varies=True, more="", **start):
        """`more` is further variables."""
        output, discrete = 'causality="output"', 'variability="discrete"'
        state, number = f'{output} initial="exact"', 'causality="input" start="0"'
        variables = {"u": number, "h": f'{state} start="1"', "v": f'{state} start="0"'}
        variables |= {"rings": f'{state} {discrete} start="0"', "wait": f'{FIXED} start="1"'}
        variables |= {"button": f"{number} {discrete}", "echo": output}
        variables |= {"end_at": f'{FIXED} start="0"', "events": discrete}
        variables |= {"gain": f'{TUNABLE} start="0"', "zeno": f'{FIXED} start="0"'}
        listed = "".join(
            f'<Float64 name="{name}" valueReference="{n}" {rest}/>'
            for n, (name, rest) in enumerate(variables.items())
        )
        array = '<Float64 name="{}" valueReference="{}" {}><Dimension start="2"/></Float64>'.format
        listed += array("two", 11, 'causality="input" start="0 0"') + array("pair", 13, output)
        outputs = {1: "", 2: "", 3: "", 6: 0, 13: 11}
        structure = "".join(
            f'<{kind} valueReference="{n}" dependencies="{inputs}"/>'
            for kind in ("Output", "InitialUnknown")
            for n, inputs in outputs.items()
        )
        text = f"""<fmiModelDescription fmiVersion="3.0" modelName="ball" instantiationToken="ball">
            <CoSimulation modelIdentifier="ball" {_flags(saves, varies, "State")}
                hasEventMode="{_xml(event_mode)}" mightReturnEarlyFromDoStep="{_xml(early)}"/>
            <ModelVariables>{listed}{more}</ModelVariables>
            <ModelStructure>{structure}</ModelStructure></fmiModelDescription>"""
        return {"fmu": self._file("ball", fmpy.platform_tuple, text), "start": start}

    def _compile(self, name):
        headers = Path(fmpy.__file__).with_name("c-code")
        source, binary = Path(__file__).with_name(f"{name}.c"), self.folder / name
        flags = ["-shared", "-fPIC", f"-I{headers}", "-o", binary]
        subprocess.run(["cc", *flags, source, "-lm"], check=True)
        return binary.read_bytes()

    def _pack(self, name, platform, text):
        path = self.folder / f"{name}{self._file.cache_info().misses}.fmu"
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("modelDescription.xml", text)
            library = f"binaries/{platform}/{name}{fmpy.sharedLibraryExtension}"
            archive.writestr(library, self._binary(name))
        return str(path)


def _xml(flag):
    return str(flag).lower()


def _flags(saves, varies, state):
    return (
        f'canHandleVariableCommunicationStepSize="{_xml(varies)}" '
        f'canGetAndSetFMU{state}="{_xml(saves)}" canSerializeFMU{state}="{_xml(saves)}"'
    )
