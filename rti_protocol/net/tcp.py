"""What the operating system knows of a TCP connection.

The peer's kernel acknowledges packets even while its Python computes or is stopped. That tells a
dead host from a busy federate, where there is no sidecar to send heartbeats.
"""

import contextlib
import math
import socket
import struct
import sys
from typing import Final

_TCP_RTO_MAX_MS: Final = 44  # Linux 6.15
# Of Linux's tcp_info: tcpi_retransmits, tcpi_probes and tcpi_last_ack_recv.
_INFO: Final = struct.Struct("=2xBB52xI")
_PROBES: Final = 4


def keep_alive(sock: socket.socket, timeout: float) -> None:
    """Have the kernel keep asking the peer's host for an answer, and give up after `timeout`.

    Not TCP_USER_TIMEOUT: that also ends a connection whose peer answers but has no room, which is
    just what a federate at a breakpoint does.
    """
    pause = min(math.ceil(timeout / _PROBES), 3600)
    idle = "TCP_KEEPALIVE" if sys.platform == "darwin" else "TCP_KEEPIDLE"
    options = {idle: pause, "TCP_KEEPINTVL": pause, "TCP_KEEPCNT": _PROBES - 1}
    # Fails on an older kernel, or on a connection that is gone, which connection_lost reports.
    with contextlib.suppress(OSError):
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        for option, value in options.items():
            if hasattr(socket, option):
                sock.setsockopt(socket.IPPROTO_TCP, getattr(socket, option), value)
        if sys.platform == "linux":
            sock.setsockopt(socket.IPPROTO_TCP, _TCP_RTO_MAX_MS, min(pause, 120) * 1000)


def acknowledge(sock: socket.socket) -> None:
    """Acknowledge at once, or a peer that uses Nagle's algorithm delays its next write by 40 ms."""
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)


def host_silence(sock: socket.socket) -> float:
    """For how many seconds the peer's host has acknowledged nothing.

    It is 0 unless at least two retransmissions or probes are unanswered, and where the system does
    not tell.
    """
    if sys.platform == "linux":
        with contextlib.suppress(OSError, struct.error):
            info = sock.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, _INFO.size)
            retransmits, probes, milliseconds = _INFO.unpack(info)
            if max(retransmits, probes) >= 2:
                return float(milliseconds / 1000)
    return 0.0
