"""The `federate fom` command."""

import itertools
import json
import shutil
import sys
from pathlib import Path
from typing import NoReturn

import click

from federate_sdk.failures import BadInput
from federate_sdk.fom_search import find_fom, read_foms
from rti_protocol import errors
from rti_protocol.fom import load
from rti_protocol.fom.module import Module
from rti_protocol.names import printable


@click.command()
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@click.option("--json", "as_json", is_flag=True, help="Print the classes and members as JSON.")
@click.option(
    "--to",
    type=click.Choice(["fed", "xml"], case_sensitive=False),
    help="Print the merged model as HLA 1.3 .fed or as IEEE 1516-2010 XML.",
)
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Write to this file. A name that ends in .fed or .xml implies --to.",
)
def fom(files: tuple[str, ...], as_json: bool, to: str | None, out: Path | None) -> None:
    """Read and merge object models, and print the class tree.

    Takes HLA 1.3 .fed files and IEEE 1516-2000, 1516-2010 and 1516-2025 XML.

    \b
    Examples:
      federate fom f14.fed
      federate fom base.xml tracks.xml --out merged.fed
    """
    if as_json and to:
        _refuse("--json and --to ask for different outputs. Leave out one of them.")
    if out and not (as_json or to):
        to = out.suffix.lower().removeprefix(".")
        if to not in ("fed", "xml"):
            _refuse(f"The name {out} tells no format. Add --to fed, --to xml or --json.")
    try:
        module = load(read_foms(files, [Path()]).items()).module
        if not (as_json or to):
            click.echo(printable(_tree(module)))
            return
        content = _render(module, to, (out or Path(files[0])).stem)
    except errors.RTIError as error:
        _refuse(str(error))
    if out is None:
        click.echo(content, nl=False)
        return
    try:
        if out.exists() and any(out.samefile(find_fom(each, [Path()])) for each in files):
            click.echo(printable(f"The original is kept as {_keep(out)}"), err=True)
        out.write_bytes(content)
    except OSError as error:
        _refuse(f"Cannot write {out}: {error.strerror}. Give --out another place.")


def _keep(original: Path) -> Path:
    """An input that is written over would lose its comments."""
    names = (original.with_name(f"{original.name}.{number}.bak") for number in itertools.count(1))
    kept = next(name for name in names if not name.exists())
    shutil.copy2(original, kept)
    return kept


def _tree(module: Module) -> str:
    from rti_protocol.fom.outline import summary, tree

    listed = summary(module)
    counts = (
        f"object classes: {len(listed['object_classes']):,}, "
        f"interaction classes: {len(listed['interaction_classes']):,}, "
        f"data types: {len(module.data_types):,}, dimensions: {len(module.dimensions):,}"
    )
    return "\n".join([*tree(module), "", f"Format: {module.format}, {counts}"])


def _render(module: Module, to: str | None, name: str) -> bytes:
    from rti_protocol.fom.fed_writer import write_fed
    from rti_protocol.fom.outline import summary
    from rti_protocol.fom.xml_writer import write_xml

    if to is None:
        return json.dumps(summary(module), indent=2).encode() + b"\n"
    return write_fed(module, name) if to == "fed" else write_xml(module, name)


def _refuse(cause: str) -> NoReturn:
    click.echo(printable(f"Error: {cause}"), err=True)
    sys.exit(BadInput.status)
