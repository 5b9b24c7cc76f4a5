"""Shell completion: the script for a shell, and the names that only Tickgate knows."""

import logging
import re
from pathlib import Path
from typing import Final

import click

# Shells paste a completion unquoted, so only names that need no quotes are offered.
_ONE_WORD: Final = re.compile(r"\w[\w.+-]*")


@click.command()
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"], case_sensitive=False))
def completion(shell: str) -> None:
    """Print the script that completes `federate`, `rtig` and `rtia` in a shell.

    \b
    Examples:
      eval "$(federate completion bash)"
      federate completion fish | source
    """
    from click.shell_completion import get_completion_class

    script = get_completion_class(shell)
    assert script is not None
    for program in ("federate", "rtig", "rtia"):
        variable = f"_{program.upper()}_COMPLETE"
        click.echo(script(click.Command(program), {}, program, variable).source())


def example_names(context: click.Context, parameter: click.Parameter, typed: str) -> list[str]:
    from federate_sdk.shipped_examples import list_examples

    return [name for name in list_examples() if name.startswith(typed)]


def federate_names(context: click.Context, parameter: click.Parameter, typed: str) -> list[str]:
    """The federates of the file on the command line. No model's code is run."""
    from federate_sdk.failures import BadInput
    from federate_sdk.federation_file.reader import read_federation_file

    # While an option still lacks its value, click leaves the arguments unparsed.
    file = context.params.get("file") or next(iter(context.args), "federation.toml")
    # A warning of the reader would land in the middle of the line that the user is typing.
    log = logging.getLogger("tickgate.federate")
    log.disabled = True
    try:
        names = read_federation_file(Path(file), context.params.get("settings") or ()).federates
    except BadInput:
        return []
    finally:
        log.disabled = False
    return [name for name in names if name.startswith(typed) and _ONE_WORD.fullmatch(name)]
