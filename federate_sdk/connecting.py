"""`connect`: the life of one ambassador, from opening its link to resigning.

It makes two independent choices. The taps in force decide the kind of connection: plain, tapped
(recorded or traced), or replayed. The `rtia` argument decides the kind of link, which a replayed
connection does without.
"""

import asyncio
import contextlib
import os
import socket
from collections.abc import AsyncIterator
from typing import Final

from federate_sdk.ambassador import Ambassador
from federate_sdk.ambassador.connection import Connection, check_seconds, connection_of
from federate_sdk.ambassador.direct_wait import IS_POSSIBLE, DirectWait
from federate_sdk.ambassador.watchdog import watch
from federate_sdk.taps import taps_in_force
from rti_protocol import errors
from rti_protocol.net.access import Credentials, File
from rti_protocol.net.address import resolve_address
from rtia.link.outgoing import Link
from rtia.link.paired_link import PairedLink
from rtia.link.rtig_link import RtigLink
from rtia.link.sidecar_link import link_to_sidecar

# On a loaded machine a sidecar may take this long to start, on top of its own time-outs.
_START_SECONDS: Final = 30.0
# How long a program that is failing waits for the answer to its resignation.
_RESIGN_SECONDS: Final = 5.0
_DIRECT_WAIT: Final = "TICKGATE_DIRECT_WAIT"


@contextlib.asynccontextmanager
async def connect(
    address: str | None = None,
    rtia: str = "sidecar",
    *,
    timeout: float = 10.0,
    wait: float = 0.0,
    token: str | None = None,
    token_file: File | None = None,
    tls_ca: File | None = None,
    tls_cert: File | None = None,
    tls_key: File | None = None,
    tls_name: str | None = None,
    direct_wait: bool | None = None,
) -> AsyncIterator[Ambassador]:
    """Connect to an rtig. Leaving the `async with` resigns, disconnects and ends the sidecar.

    `address` is `HOST[:PORT]`; the default comes from `TICKGATE_RTIG`, then `CERTI_HOST` and
    `CERTI_TCP_PORT`, then 127.0.0.1:60400. `rtia` is `"sidecar"` for a process of its own,
    `"inline"` for this process, or `"unix:PATH"` for an `rtia` started by hand, which has its own
    address. An attempt to connect gets `timeout` seconds, and is repeated until `wait` seconds
    have passed; then `ConnectionFailed` is raised.

    `token` or `token_file` gives the shared secret; a refused one raises `Unauthorized`. `tls_ca`
    turns TLS on, `tls_cert` and `tls_key` are this federate's own, and `tls_name` is the name in
    the rtig's certificate. Each defaults to its variable: `TICKGATE_TOKEN`, `TICKGATE_TLS_CA`, ...

    While its caller is the loop's only task, `tick()` polls the socket for a moment, and the
    loop turns once a millisecond. `direct_wait=False`, or `TICKGATE_DIRECT_WAIT=0`, turns that off.
    """
    seconds = check_seconds(timeout, "timeout"), check_seconds(wait, "wait")
    if timeout <= 0 or wait < 0:
        raise errors.InvalidArgument(
            f"timeout={timeout} and wait={wait}: give a timeout above 0, and a wait of 0 or more."
        )
    timeout, wait = seconds
    tls = {"tls_ca": tls_ca, "tls_cert": tls_cert, "tls_key": tls_key, "tls_name": tls_name}
    taps = taps_in_force()
    if taps and taps.replay:
        with taps.replay_connection() as replayed:
            async with _resigning(replayed):
                yield replayed
        return
    tapped = taps.tapped_connection() if taps else None
    connection = tapped or Connection()
    link: Link
    own_tasks: list[asyncio.Task[None]] = []
    async with contextlib.AsyncExitStack() as stack:
        if rtia == "inline":
            credentials = Credentials.find(token, token_file, **tls)
            link = RtigLink(connection, resolve_address(address), credentials, beats=False)
            await link.open(timeout, wait)
        elif rtia == "sidecar":
            from rtia.sidecar.process import SidecarProcess
            from rtia.sidecar.relay import Destination

            credentials = Credentials.find(token, token_file, **tls)
            rtig = resolve_address(address)
            sidecar = SidecarProcess(Destination(rtig, credentials, timeout, wait))
            stack.push_async_callback(sidecar.end)
            own_tasks.append(asyncio.create_task(sidecar.watch()))
            stack.callback(own_tasks[-1].cancel)
            link, limit = PairedLink(connection), _START_SECONDS + timeout + wait
            local = await link_to_sidecar(link.from_sidecar, sidecar.socket, limit)
            stack.push_async_callback(local.close)
            await link.pair(local, lambda to: RtigLink(to, rtig, credentials, beats=False), timeout)
        elif str(rtia).startswith("unix:"):
            if token or token_file or any(tls.values()):
                raise errors.InvalidArgument(
                    "An rtia started by hand has its own token and TLS. Give them to `rtia`."
                )
            link = await link_to_sidecar(
                connection, _local_socket(rtia.removeprefix("unix:")), timeout + wait
            )
        else:
            raise errors.InvalidArgument(
                f'rtia={rtia!r} is unknown. Choose "sidecar", "inline" or "unix:PATH".'
            )
        connection.attach(link)
        stack.push_async_callback(connection.close)
        own_tasks.append(asyncio.create_task(watch(connection)))
        stack.callback(own_tasks[-1].cancel)
        if direct_wait is None:
            direct_wait = os.environ.get(_DIRECT_WAIT) != "0"
        if direct_wait and IS_POSSIBLE:
            connection.direct_wait = DirectWait(link.read_within, own_tasks)
        rti = stack.enter_context(tapped) if tapped else Ambassador(connection)
        async with _resigning(rti):
            yield rti


@contextlib.asynccontextmanager
async def _resigning(ambassador: Ambassador) -> AsyncIterator[None]:
    """Resign at the end of the block, however it ends."""
    connection = connection_of(ambassador)
    try:
        yield
    except BaseException as error:
        connection.note_failure(error)
        # The error that is on its way out matters more than one in resigning.
        with contextlib.suppress(TimeoutError, errors.RTIError):
            async with asyncio.timeout(_RESIGN_SECONDS):
                await ambassador.resign_federation_execution()
        raise
    # A loss that the program has not been told of is raised here: its last sends may be lost.
    if connection.agent.membership is not None and not connection.loss_reported:
        await ambassador.resign_federation_execution()


def _local_socket(path: str) -> socket.socket:
    sock = socket.socket(socket.AF_UNIX)
    sock.setblocking(False)
    try:
        sock.connect(path)
    except OSError as error:
        sock.close()
        raise errors.ConnectionFailed(
            f"No rtia listens on {path} ({error.strerror or error}). Start one with "
            "`rtia --socket PATH`."
        ) from None
    return sock
