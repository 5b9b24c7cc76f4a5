"""The `federate example` command."""

from pathlib import Path

import click

from federate_sdk.commands.completion import example_names
from federate_sdk.failures import reported
from federate_sdk.shell_commands import shell_command
from federate_sdk.shipped_examples import copy_example, list_examples


@click.command()
@click.argument("name", required=False, shell_complete=example_names)
@click.argument("folder", metavar="[DIR]", required=False, type=click.Path(path_type=Path))
def example(name: str | None, folder: Path | None) -> None:
    """List the examples, or copy one to DIR (default: its name).

    \b
    Example:
      federate example f14 my-f14
    """
    if name is None:
        for each, summary in list_examples().items():
            click.echo(f"{each:20}{summary}")
        return
    with reported():
        file = copy_example(name, folder or Path(name))
        click.echo(f"Copied {name}. Run it with: {shell_command('federate', 'run', file)}")
