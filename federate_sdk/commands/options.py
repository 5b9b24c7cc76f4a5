"""The arguments and options that several subcommands share, and the checks of their values."""

from collections.abc import Iterable
from pathlib import Path

import click

from federate_sdk.failures import BadInput
from federate_sdk.federation_file.spec import FederationSpec
from rti_protocol import errors
from rti_protocol.names import suggest
from rti_protocol.net.address import resolve_address

file = click.argument("file", type=click.Path(path_type=Path))
out = click.option(
    "--out",
    type=click.Path(path_type=Path),
    default="results",
    show_default=True,
    metavar="DIR",
    help="The folder for the results.",
)
settings = click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="KEY=VALUE",
    help="Override a dotted key of the file; * stands for every federate.",
)
trace = click.option(
    "--trace", is_flag=True, help="Keep a list of every service call, event and added delay."
)


def check_federate_names(federation: FederationSpec, named: Iterable[str]) -> None:
    """Refuse a name that is not of a federate which Tickgate can start and record."""
    for name in named:
        if name not in federation.federates:
            raise BadInput(
                f"{federation.path} has no federate {name!r:.220}. "
                f"{suggest(name, federation.federates)}"
            )
        if federation.federates[name].outside:
            raise BadInput(
                f"{federation.path}: federates.{name} is outside, so Tickgate neither starts nor "
                "records it. Start it yourself, with the address of the rtig's --fedpro port."
            )


def rtig_address(text: str | None) -> str:
    """The address that `--rtig` gives, or with no text the environment or the default."""
    try:
        return str(resolve_address(text))
    except errors.InvalidArgument as error:
        raise BadInput(str(error)) from None
