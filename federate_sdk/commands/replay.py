"""The `federate replay` command."""

import sys
from pathlib import Path

import click

from federate_sdk.commands import options
from federate_sdk.commands.completion import federate_names
from federate_sdk.failures import BadInput, Failure, reported
from rti_protocol.names import printable, suggest


@click.command()
@options.file
@click.argument("name", shell_complete=federate_names)
@click.option(
    "--from",
    "source",
    type=click.Path(path_type=Path),
    default="results",
    show_default=True,
    metavar="PATH",
    help="The results folder of the recorded run, or the recording itself.",
)
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    default="replayed",
    show_default=True,
    metavar="DIR",
    help="The folder for what the federate writes this time.",
)
@options.settings
@click.option("--pdb", "debug", is_flag=True, help="If the federate raises, open pdb where it did.")
def replay(
    file: Path, name: str, source: Path, out: Path, settings: tuple[str, ...], debug: bool
) -> None:
    """Run one federate alone from its recording, and say where its outputs first differ.

    It needs no rtig, and runs in this process, so breakpoint() works.

    Exit status: 0 no difference, 1 a difference or a failure, 2 bad input.

    \b
    Example:
      federate run federation.toml --record autopilot
      federate replay federation.toml autopilot
    """
    from federate_sdk.federation_file.reader import read_federation_file
    from federate_sdk.launcher.guardian import guard_this_process
    from federate_sdk.monitor.logs import is_quiet
    from federate_sdk.replay.federate_replay import Replay

    with reported():
        federation = read_federation_file(file, settings)
        if name not in federation.federates:
            raise BadInput(
                f"{file} has no federate {name!r}. {suggest(name, federation.federates)}"
            )
        guard_this_process()
        replayed = Replay(federation, name, source, out)
        try:
            replayed.run()
        except KeyboardInterrupt:
            raise Failure("Interrupted. Nothing was compared.") from None
        try:
            lines, status = replayed.findings()
            if status or not is_quiet():
                click.echo(printable("\n".join(lines)), err=bool(status))
        finally:
            if debug and (error := replayed.culprit()) and not isinstance(error, Failure):
                import pdb

                pdb.post_mortem(error.__traceback__)
    sys.exit(status)
