"""The `federate` command. Each subcommand is imported only when it is called for."""

# ruff: noqa: E402
from federate_sdk.restart import restart_with_hash_seed

restart_with_hash_seed()  # Before the imports, which the new process makes anyway.

import contextlib
import errno
import importlib
import io
import os
import sys
from typing import Any, Final

import click

from rti_protocol import __version__, compiled
from rti_protocol.options import log_options

_COMMANDS: Final = {
    "example": ("commands.example", "List the examples, or copy one."),
    "check": ("commands.check", "Find what would fail or hang, without running."),
    "run": ("commands.run", "Run a whole federation."),
    "sweep": ("commands.sweep", "Run it for many values and seeds, and make a table."),
    "verify": ("commands.verify", "Run it in several ways, and see that they agree."),
    "start": ("commands.start", "Run one federate of a federation, on any host."),
    "control": ("commands.control", "Pause, step, change, save or stop a run."),
    "report": ("commands.report", "Write the report of a run's results again."),
    "compare": ("commands.compare", "Tell whether two runs' results are the same."),
    "replay": ("commands.replay", "Run one federate alone, from its recording."),
    "fom": ("commands.fom", "Read, merge and convert object models."),
    "cut": ("commands.cut", "Measure a model, and choose its fastest cut."),
    "import": ("commands.import_", "Write an SSP system as a federation file."),
    "export": ("commands.export", "Print a deployment, or write results as Parquet."),
    "completion": ("commands.completion", "Print the script that completes commands in a shell."),
}
"""The module that has each command under the module's own name, and its line in the help."""


class _LazyGroup(click.Group):
    """A group that imports a subcommand's module only to run it, so that `--help` is quick."""

    def main(self, *args: Any, **kwargs: Any) -> Any:
        try:
            return super().main(*args, **kwargs)
        except OSError as error:
            # An error that names a file is not the output's. Click itself handles a closed pipe.
            if error.errno not in (errno.ENOSPC, errno.EDQUOT) or error.filename:
                raise
            with contextlib.suppress(OSError):
                os.write(
                    2, f"Error: Cannot write the output: {error.strerror}. Make room.\n".encode()
                )
            # Python would try the buffered output again as it exits, and complain.
            os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
            sys.exit(1)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(dict.fromkeys([*_COMMANDS, *self.commands]))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name in _COMMANDS and cmd_name not in self.commands:
            home = f"federate_sdk.{_COMMANDS[cmd_name][0]}"
            command = getattr(importlib.import_module(home), home.rpartition(".")[2])
            self.add_command(log_options(command), cmd_name)
        return self.commands.get(cmd_name)

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        known = self.list_commands(ctx)
        if not (args[0] in known or args[0].startswith("-") or ctx.resilient_parsing):
            from rti_protocol.names import suggest

            ctx.fail(f"No such command {args[0]!r}. {suggest(args[0], known)}")
        return super().resolve_command(ctx, args)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, line) for name, (_, line) in _COMMANDS.items()])


@click.group(cls=_LazyGroup)
@log_options
@click.version_option(__version__, message=f"tickgate %(version)s\n{compiled.description()}")
def main() -> None:
    """Run the federations that federation files describe.

    Exit status: 0 done, 1 the run failed, 2 bad input.

    \b
    Example:
      federate example f14 my-f14
      federate run my-f14/federation.toml
    """
    # A name that the terminal's encoding lacks must not end a run.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def __getattr__(name: str) -> click.Command:
    """The subcommands can be imported from here."""
    if (command := main.get_command(click.Context(main), name)) is None:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return command
