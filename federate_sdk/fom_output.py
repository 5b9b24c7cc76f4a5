"""Merges object models, and writes the result as a class tree, as JSON, as .fed or as XML."""

import itertools
import json
import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path

from federate_sdk.fom_search import find_fom, read_foms
from rti_protocol.fom import load
from rti_protocol.fom.model import ObjectModel
from rti_protocol.fom.module import XML_2010, XML_2025, Module
from rti_protocol.fom.switches import SWITCHES_2010


def merged(files: Iterable[str]) -> ObjectModel:
    """The files as one model. Each is sought from the current folder."""
    return load(read_foms(files, [Path()]).items())


def losses(module: Module, form: str | None) -> Iterator[str]:
    """Warnings about what only 1516-2025 can say, if the module is written in an older format."""
    switches = [name for name, on in module.switches.items() if on and name not in SWITCHES_2010]
    lost = [*(["the directed interactions"] if module.directed else []), *switches]
    if lost and form in ("fed", "xml"):
        yield f"This format has no place for {', '.join(lost)}. To keep all, give --to xml-2025."


def class_tree(module: Module) -> str:
    from rti_protocol.fom.outline import summary, tree

    listed = summary(module)
    counts = (
        f"object classes: {len(listed['object_classes']):,}, "
        f"interaction classes: {len(listed['interaction_classes']):,}, "
        f"data types: {len(module.data_types):,}, dimensions: {len(module.dimensions):,}"
    )
    return "\n".join([*tree(module), "", f"Format: {module.format}, {counts}"])


def render(module: Module, form: str, name: str) -> bytes:
    """`form` is "json", "fed", "xml" or "xml-2025". All but JSON carry the model's `name`."""
    from rti_protocol.fom.fed_writer import write_fed
    from rti_protocol.fom.outline import summary
    from rti_protocol.fom.xml_writer import write_xml

    if form == "json":
        return json.dumps(summary(module), indent=2).encode() + b"\n"
    if form == "fed":
        return write_fed(module, name)
    return write_xml(module, name, XML_2010 if form == "xml" else XML_2025)


def back_up_if_input(out: Path, files: Iterable[str]) -> Path | None:
    """If `out` is one of the files, copy it and return the copy: rewriting loses its comments."""
    if not (out.exists() and any(out.samefile(find_fom(each, [Path()])) for each in files)):
        return None
    names = (out.with_name(f"{out.name}.{number}.bak") for number in itertools.count(1))
    backup = next(name for name in names if not name.exists())
    shutil.copy2(out, backup)
    return backup
