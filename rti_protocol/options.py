"""The flags with which a command gives its credentials to an rtig."""

from collections.abc import Callable
from typing import Final, TypeVar

import click

F = TypeVar("F", bound=Callable[..., object])

_FLAGS: Final = {
    "token-file": "A file that holds the shared secret, in place of TICKGATE_TOKEN.",
    "tls-ca": 'Use TLS, and trust the authorities in this file, or "system".',
    "tls-cert": "This client's certificate, for an rtig that asks for one.",
    "tls-key": "Its key, unless that is in the same file.",
    "tls-name": "The name in the rtig's certificate, if not the host of its address.",
}


def credential_options(command: F) -> F:
    """Add the flags whose values `Credentials.find` takes as keywords."""
    for flag, text in reversed(_FLAGS.items()):
        variable = f"TICKGATE_{flag.upper().replace('-', '_')}"
        metavar = "NAME" if flag == "tls-name" else "FILE"
        command = click.option(f"--{flag}", metavar=metavar, help=f"{text} [{variable}]")(command)
    return command
