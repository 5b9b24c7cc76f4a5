"""The `rtia` command: a sidecar started by hand."""

import asyncio
import contextlib
import errno
import logging
import os
import socket
import tempfile
from pathlib import Path

import click

from rti_protocol import __version__, compiled, errors
from rti_protocol.net import event_loop
from rti_protocol.net.access import Credentials
from rti_protocol.net.address import resolve_address
from rti_protocol.options import credential_options, duration, log_options
from rtia.sidecar.relay import Destination, serve_one

log = logging.getLogger("tickgate.rtia")


@click.command()
@click.option("--rtig", metavar="ADDRESS", help="HOST[:PORT]. Default: TICKGATE_RTIG.")
@click.option(
    "--socket",
    "path",
    type=click.Path(path_type=Path),
    help="The local socket to create. Default: one in a new private folder.",
)
@click.option(
    "--wait",
    type=duration,
    default=0,
    metavar="SECONDS",
    help="Keep trying for so long if no rtig answers.",
)
@credential_options
@log_options
@click.version_option(__version__, message=f"tickgate %(version)s\n{compiled.description()}")
def main(rtig: str | None, path: Path | None, wait: float, **access: str | None) -> None:
    """Be the sidecar of one federate, and end when it disconnects.

    The SDK starts its own sidecar. To use this one, connect with rtia="unix:PATH".

    \b
    Example:
      rtia --rtig 127.0.0.1:60400 --socket alice.sock
    """
    logging.basicConfig(format="rtia: %(message)s")
    if not wait >= 0:
        raise click.UsageError(f"--wait is {wait}. Give a number of seconds, zero or more.")
    try:
        destination = Destination(resolve_address(rtig), Credentials.find(**access), 10, wait)
    except errors.InvalidArgument as error:
        raise click.UsageError(str(error)) from None
    if not hasattr(socket, "AF_UNIX"):
        raise click.ClickException("This system has no local sockets. Let the SDK start the rtia.")
    with contextlib.ExitStack() as stack:
        path = path or Path(stack.enter_context(tempfile.TemporaryDirectory()), "rtia.sock")
        listener = stack.enter_context(_listen(path))
        stack.callback(path.unlink, missing_ok=True)
        with contextlib.suppress(asyncio.CancelledError):
            event_loop.run(_serve(listener, path, destination))


def _listen(path: Path) -> socket.socket:
    listener = socket.socket(socket.AF_UNIX)
    mask = os.umask(0o177)  # open to this user alone
    try:
        listener.bind(str(path))
    except OSError as error:
        listener.close()
        cause, remedy = error.strerror or str(error), "Choose another --socket"
        if error.errno == errno.EADDRINUSE:
            cause = "it exists"
            # We cannot test whether it is in use: that would take the one connection that a
            # living rtia accepts.
            remedy += ", or remove it if a killed rtia left it" if path.is_socket() else ""
        raise click.ClickException(
            f"The rtia cannot listen on {path}: {cause}. {remedy}."
        ) from None
    finally:
        os.umask(mask)
    listener.listen(1)
    listener.setblocking(False)
    return listener


async def _serve(listener: socket.socket, path: Path, rtig: Destination) -> None:
    task = asyncio.current_task()
    assert task is not None
    event_loop.on_stop_signal(task.cancel)
    click.echo(f"rtia listening on {path}")
    sock, _ = await asyncio.get_running_loop().sock_accept(listener)
    listener.close()
    log.info("A federate has connected. Linking it to the rtig at %s.", rtig.address)
    await serve_one(sock, rtig)
    log.info("The federate has disconnected.")
