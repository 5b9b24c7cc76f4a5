"""The `federate fom` command."""

from pathlib import Path

import click

from federate_sdk import fom_output
from federate_sdk.failures import BadInput, reported
from rti_protocol import errors
from rti_protocol.names import printable


@click.command()
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@click.option("--json", "as_json", is_flag=True, help="Print the classes and members as JSON.")
@click.option(
    "--to",
    type=click.Choice(["fed", "xml", "xml-2025"], case_sensitive=False),
    help="Print the merged model as HLA 1.3 .fed, or as IEEE 1516-2010 or 1516-2025 XML.",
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
    from federate_sdk.monitor.logs import is_quiet

    with reported():
        form = _form(as_json, to, out)
        try:
            model = fom_output.merged(files)
            module = model.module
            for text in () if is_quiet() else (*model.warnings, *fom_output.losses(module, form)):
                click.echo(printable(f"Warning: {text}"), err=True)
            if form is None:
                click.echo(printable(fom_output.class_tree(module)))
                return
            content = fom_output.render(module, form, (out or Path(files[0])).stem)
        except errors.RTIError as error:
            raise BadInput(str(error)) from None
        if out is None:
            click.echo(content, nl=False)
            return
        try:
            if backup := fom_output.back_up_if_input(out, files):
                click.echo(printable(f"The original is kept as {backup}"), err=True)
            out.write_bytes(content)
        except OSError as error:
            raise BadInput(
                f"Cannot write {out}: {error.strerror}. Give --out another place."
            ) from None


def _form(as_json: bool, to: str | None, out: Path | None) -> str | None:
    """The form that the options ask for: "json", a format, or None for the class tree."""
    if as_json and to:
        raise BadInput("--json and --to ask for different outputs. Leave out one of them.")
    if as_json:
        return "json"
    if to or out is None:
        return to
    if (suffix := out.suffix.lower().removeprefix(".")) not in ("fed", "xml"):
        raise BadInput(f"The name {out} tells no format. Add --to fed, --to xml or --json.")
    return suffix
