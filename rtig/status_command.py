"""`rtig status`: asking a running rtig, and laying out its answer."""

import contextlib
import socket
from typing import Final

from rti_protocol import errors
from rti_protocol.diagnostics.status import (
    FederationStatus,
    explain_deadlock,
    explain_pause,
    explain_save,
    explain_wait,
    few,
    show_request,
    show_seconds,
)
from rti_protocol.names import printable
from rti_protocol.net import connect_errors
from rti_protocol.net.access import Credentials
from rti_protocol.net.address import Address
from rti_protocol.wire.framing import FrameReader, frame, unframe
from rti_protocol.wire.handshake import ClientHandshake, Opening
from rti_protocol.wire.messages import CALL, RETURN, encode, error_from
from rti_protocol.wire.stream import is_signal, signal

_TIMEOUT_SECONDS: Final = 5.0
_COLUMNS: Final = (
    *("federate", "time", "lookahead", "state", "for", "request", "GALT"),
    *("queued", "held", "shed", "waiting for"),
)


def fetch_status(address: Address, credentials: Credentials) -> list[FederationStatus]:
    """Ask over a session of its own, which makes one call and leaves. It needs no event loop."""
    reader = FrameReader()

    def exchange(sock: socket.socket, request: bytes) -> bytes:
        sock.sendall(request)
        while data := sock.recv(2**16):
            if frames := [each for each in reader.feed(data) if not is_signal(each)]:
                return frames[0]
        raise ConnectionResetError("it closed the connection")

    handshake = ClientHandshake(credentials.token, "this command", f"the rtig at {address}")
    try:
        with contextlib.ExitStack() as stack:
            sock = stack.enter_context(socket.create_connection(address, _TIMEOUT_SECONDS))
            if tls := credentials.tls:
                name = credentials.tls_name or address.host
                sock = stack.enter_context(tls.wrap_socket(sock, server_hostname=name))
            handshake.read_hello(exchange(sock, handshake.hello()))
            handshake.read_terms(exchange(sock, handshake.open(Opening())))
            call = frame([encode((CALL, 0, "status", [False]))])
            answer = unframe(exchange(sock, call + signal("leave", len(call))))[0]
    except (OSError, errors.ProtocolError) as error:
        raise connect_errors.explain(error, address, credentials, _TIMEOUT_SECONDS) from None
    if answer[0] != RETURN:
        raise error_from(*answer[-2:])
    federations: list[FederationStatus] = answer[2]
    return federations


def format_status(federations: list[FederationStatus]) -> str:
    return "\n\n".join(map(_format_federation, federations)) or "No federations."


def _format_federation(federation: FederationStatus) -> str:
    rows: list[tuple[object, ...]] = [_COLUMNS]
    for f in federation["federates"]:
        rows.append(
            (
                *(f["name"], f["time"], f["lookahead"], f["state"], show_seconds(f["seconds"])),
                *(show_request(f), f["galt"], f["queued"], f["held"], f["shed"]),
                few(f["waiting_for"]),
            )
        )
    cells = [[_one_line("-" if cell in (None, "") else cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    table = ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]
    quiet = "nobody waits"
    if not federation["federates"]:
        quiet, table = "no federate has joined", []
    summary = explain_pause(federation) or explain_wait(federation)
    summary = summary or explain_save(federation) or quiet
    if deadlock := explain_deadlock(federation):
        summary = f"deadlock: {deadlock}"
    return "\n".join([_one_line(f"{federation['name']}: {summary}"), *table])


def _one_line(value: object) -> str:
    return printable(str(value)).replace("\n", "\\n")
