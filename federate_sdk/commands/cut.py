"""The `federate cut` command."""

import contextlib
import os
import sys
from collections.abc import Iterator
from pathlib import Path

import click

from federate_sdk.commands import options
from federate_sdk.failures import BadInput, reported


@click.command()
@options.file
@click.option(
    "--into",
    type=click.IntRange(2, 256),
    required=True,
    metavar="N",
    help="The number of federates.",
)
@click.option(
    "--until", metavar="TIME", help="Measure through this time. Default: for about a second."
)
@options.settings
def cut(file: Path, into: int, until: str | None, settings: tuple[str, ...]) -> None:
    """Measure a model, and print the federation file of the cut that should be fastest.

    Save it beside FILE, since it has the same paths. What gain to expect goes to the error output.

    \b
    Example:
      federate cut federation.toml --into 2 > fast.toml
    """
    from federate_sdk.federation_file.changes import exact_ticks
    from federate_sdk.federation_file.document import file_at, read_document
    from federate_sdk.federation_file.reader import apply_settings, spec_of_document
    from federate_sdk.launcher.guardian import guard_this_process
    from federate_sdk.monitor.logs import is_quiet
    from federate_sdk.monitor.wait_notices import explaining_waits
    from federate_sdk.partitioning.choice import choose_cut
    from federate_sdk.runtime.signals import run_stoppable

    with reported():
        document = read_document(file := file_at(file))
        apply_settings(file, document, settings)
        federation = spec_of_document(file, document)
        try:
            last = None if until is None else round(exact_ticks(until, federation.resolution))
        except ValueError as error:
            raise BadInput(f"--until: {error}") from None
        with _output_as_errors(), explaining_waits(lambda: "the model is being measured"):
            work = choose_cut(federation, document, into, last)
            choice = run_stoppable(work, backstop=guard_this_process())
    click.echo(choice.text.encode(), nl=False)
    if not is_quiet():
        click.echo("\n".join(choice.verdict), err=True)


@contextlib.contextmanager
def _output_as_errors() -> Iterator[None]:
    """What a model prints, also from C, must not end up in the file."""
    sys.stdout.flush()
    own = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        sys.stdout.flush()
        os.dup2(own, 1)
        os.close(own)
