"""Where an rtig listens: `HOST[:PORT]`, with an IPv6 host in brackets."""

import os
import sys
from typing import Final, NamedTuple

from rti_protocol.errors import InvalidArgument

DEFAULT_HOST: Final = "127.0.0.1"
DEFAULT_PORT: Final = 60400
FEDPRO_PORT: Final = 15164
"""The Federate Protocol's usual port."""

# To `os.strerror` each of these codes is an unknown error. Those below 10000 are asyncio's on
# Windows, whose sockets report as files do.
_WINDOWS_CAUSES: Final = {
    code: cause
    for cause, codes in {
        "Address already in use": [10048],
        "Cannot assign requested address": [10049, 1214],
        "Connection refused": [10061, 1225],
        "Connection reset by peer": [10054, 64],
        "Connection timed out": [10060, 121],
        "Name or service not known": [11001, 11004],
        "Network is unreachable": [10051, 1231],
        "No route to host": [10065, 1232],
        "Permission denied": [10013],
        "Software caused connection abort": [10053, 1236],
    }.items()
    for code in codes
}


class Address(NamedTuple):
    """A host and a TCP port. Its text is what `resolve_address` reads."""

    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def resolve_address(text: str | None = None) -> Address:
    """Read `text`; without it `TICKGATE_RTIG`, then `CERTI_HOST` and `CERTI_TCP_PORT`."""
    if text is not None:
        return _parse(text, "The rtig's address")
    if text := os.environ.get("TICKGATE_RTIG"):
        return _parse(text, "TICKGATE_RTIG")
    host, port = _parse(os.environ.get("CERTI_HOST") or DEFAULT_HOST, "CERTI_HOST")
    if text := os.environ.get("CERTI_TCP_PORT"):
        return _parse(f"[{host}]:{text}", "CERTI_HOST with CERTI_TCP_PORT")
    return Address(host, port)


def describe_os_error(error: OSError) -> str:
    """The cause alone, which asyncio and the socket module each wrap in words of their own."""
    if sys.platform == "win32":
        # asyncio raises some errors anew, with the system's code as their `errno`.
        code = getattr(error, "winerror", None) or error.errno
        return _WINDOWS_CAUSES.get(code or 0) or str(error.strerror or error).rstrip(". ")
    return os.strerror(error.errno) if error.errno and error.errno > 0 else str(error)


def _parse(text: str, source: str) -> Address:
    host, port = str(text).strip(), str(DEFAULT_PORT)
    if not host.endswith("]") and (host.count(":") == 1 or "]:" in host):
        host, _, port = host.rpartition(":")
    host = host.removeprefix("[").removesuffix("]")
    port_is_valid = port.isascii() and port.isdigit() and len(port) < 6 and 0 < int(port) < 2**16
    if not isinstance(text, str) or not port_is_valid or not _is_host(host):
        raise InvalidArgument(
            f"{source} is {text!r}. Write HOST or HOST:PORT, with a port from 1 to 65535, "
            f"such as {DEFAULT_HOST}:{DEFAULT_PORT}."
        )
    return Address(host, int(port))


def _is_host(host: str) -> bool:
    # Digits alone are a forgotten host, though the resolver would make an address of them. "0" is
    # the usual short form of 0.0.0.0.
    if host.isdigit() and host != "0":
        return False
    if not host or not all(c.isalnum() or c in ".-_:%" for c in host):
        return False
    return all(0 < len(label) < 64 for label in host.removesuffix(".").split("."))
