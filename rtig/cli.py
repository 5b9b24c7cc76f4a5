"""The `rtig` command."""

import asyncio
import json
import logging

import click

from rti_protocol import __version__, errors, eventloop
from rti_protocol.address import (
    DEFAULT_HOST,
    DEFAULT_PORT,
    Address,
    describe_os_error,
    resolve_address,
)
from rtig.status import fetch_status, format_status


@click.group(invoke_without_command=True)
@click.option("--host", default=DEFAULT_HOST, show_default=True, help="The address to listen on.")
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=DEFAULT_PORT,
    show_default=True,
    help="0 picks a free port.",
)
@click.version_option(__version__, message="tickgate %(version)s")
@click.pass_context
def main(context: click.Context, host: str, port: int) -> None:
    """Serve HLA federations until SIGINT or SIGTERM.

    \b
    Example, for federates on other hosts of a trusted network:
      rtig --host 0.0.0.0
    """
    if context.invoked_subcommand is None:
        logging.basicConfig(format="rtig: %(message)s")
        eventloop.run(_serve(Address(host.strip("[]"), port)))


async def _serve(address: Address) -> None:
    from rtig.server import Server

    stop = asyncio.Event()
    eventloop.on_stop_signal(stop.set)
    server = Server()
    try:
        address = await server.listen(address)
    except (OSError, UnicodeError) as error:
        cause = describe_os_error(error) if isinstance(error, OSError) else "that is no host name"
        raise click.ClickException(
            f"The rtig cannot listen on {address}: {cause}. Choose another --host or --port; "
            "--port 0 picks a free one."
        ) from None
    click.echo(f"rtig listening on {address}")
    await stop.wait()
    await server.stop()


@main.command()
@click.argument("address", required=False)
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def status(address: str | None, as_json: bool) -> None:
    """Show each federate's time, and whom it waits for.

    \b
    Example:
      rtig status 127.0.0.1:60400
    """
    try:
        federations = fetch_status(resolve_address(address))
    except errors.InvalidArgument as error:
        raise click.UsageError(str(error)) from None
    except errors.RTIError as error:
        raise click.ClickException(str(error)) from None
    click.echo(json.dumps({"federations": federations}) if as_json else format_status(federations))
