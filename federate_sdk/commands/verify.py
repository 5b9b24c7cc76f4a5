"""The `federate verify` command."""

import sys
import tempfile
from pathlib import Path

import click

from federate_sdk.commands import options
from federate_sdk.failures import Failure, Interrupted, reported
from rti_protocol.names import printable


@click.command()
@options.file
@options.settings
def verify(file: Path, settings: tuple[str, ...]) -> None:
    """Run a federation in several ways that must agree, and say where they first differ.

    It is run as the file has it, with disturbed timing and with other hash seeds. A cut model is
    also run whole, and under other cuts. FMUs with isolate = false are also run alone. No results
    are kept.

    Exit status: 0 they agree, 1 they differ or the model fails, 2 bad input.

    \b
    Example:
      federate verify federation.toml --set federation.stop_time=10
    """
    from federate_sdk.federation_file.reader import read_federation_file
    from federate_sdk.monitor.logs import is_quiet
    from federate_sdk.runtime.signals import run_stoppable
    from federate_sdk.verification.verifier import Verifier

    def tell(line: str) -> None:
        if not is_quiet():
            click.echo(printable(line), err=True)

    with reported():
        federation = read_federation_file(file, settings)
        try:
            with tempfile.TemporaryDirectory(prefix="tickgate-verify-") as scratch:
                main = Verifier(federation, Path(scratch), tell).verify()
                verdict = run_stoppable(main, computes=False)
        except Interrupted:
            raise Failure("Interrupted. Nothing is verified.") from None
        except OSError as error:
            raise Failure(f"Cannot use a temporary folder: {error}. Set TMPDIR.") from None
    if not (verdict.is_verified and is_quiet()):
        click.echo(printable("\n".join(verdict.lines)))
    sys.exit(0 if verdict.is_verified else 1)
