"""Writes SSP's XML from a few arguments."""

import zipfile

from tests.federate_sdk.adapters import gain

STEP = """<ssd:Annotations><ssc:Annotation type="org.openmodelica"><oms:SimulationInformation>
    <oms:FixedStepMaster stepSize="{}"/></oms:SimulationInformation></ssc:Annotation>
    </ssd:Annotations>"""


def tag(kind, /, *content, **attributes):
    stated = "".join(f' {key}="{value}"' for key, value in attributes.items() if value is not None)
    return f"<{kind}{stated}>{''.join(content)}</{kind}>\n"


def ssd(*content, experiment='<ssd:DefaultExperiment stopTime="1"/>', step=0.5, version="2.0"):
    top = system("top", *content, STEP.format(step) if step else "")
    units = tag("ssd:Units", gain.UNITS)
    return tag(
        "ssd:SystemStructureDescription", top, units, experiment, version=version, name="rig"
    )


def system(name, *content, **attributes):
    return tag("ssd:System", *content, name=name, **attributes)


def elements(*content):
    return tag("ssd:Elements", *content)


def component(name, *content, source="resources/gain.fmu", **attributes):
    return tag("ssd:Component", *content, name=name, source=source, **attributes)


def connectors(**kinds):
    """A kind may be followed by a space and a unit."""
    each = (
        tag("ssd:Connector", tag("ssc:Real", unit=unit or None), name=name, kind=kind)
        for name, text in kinds.items()
        for kind, _, unit in [text.partition(" ")]
    )
    return tag("ssd:Connectors", *each)


def wire(start, end, *content, **attributes):
    for side, text in (("start", start), ("end", end)):
        element, _, attributes[f"{side}Connector"] = text.rpartition(".")
        attributes[f"{side}Element"] = element or None
    return tag("ssd:Connections", tag("ssd:Connection", *content, **attributes))


def linear(factor=None, offset=None):
    return tag("ssc:LinearTransformation", factor=factor, offset=offset)


def table(kind, **entries):
    each = (tag("ssc:MapEntry", source=s.lstrip("_"), target=t) for s, t in entries.items())
    return tag(f"ssc:{kind}MappingTransformation", *each)


def parameter_set(values):
    """A value is a number, or the XML of its type."""
    each = (
        tag("ssv:Parameter", v if isinstance(v, str) else tag("ssv:Real", value=v), name=name)
        for name, v in values.items()
    )
    content = tag("ssv:Parameters", *each), tag("ssv:Units", gain.UNITS)
    return tag("ssv:ParameterSet", *content, version="1.0", name="values")


def binding(values=None, *content, **attributes):
    inline = "" if values is None else tag("ssd:ParameterValues", parameter_set(values))
    return tag("ssd:ParameterBindings", tag("ssd:ParameterBinding", inline, *content, **attributes))


def mapping(*entries):
    return tag("ssm:ParameterMapping", *entries, version="1.0")


def entry(source, target, *content, **attributes):
    return tag("ssm:MappingEntry", *content, source=source, target=target, **attributes)


def pack(path, text, files=None):
    """With a plain FMU, and one for each unit. In `files`, None leaves one out."""
    content = {"SystemStructure.ssd": text}
    for unit in ("", "m", "km", "K", "degC"):
        fmu = gain.pack(path.with_name("packed.fmu"), unit=unit)
        content[f"resources/{unit or 'gain'}.fmu"] = fmu.read_bytes()
        fmu.unlink()
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in (content | (files or {})).items():
            if data is not None:
                archive.writestr(name, data)
    return path
