"""The flags that the commands share: credentials for an rtig, and how much to say."""

import functools
import logging
from collections.abc import Callable
from typing import Final, TypeVar

import click

from rti_protocol.durations import seconds_of

F = TypeVar("F", bound=Callable[..., object])

_VERBOSITY: Final = "tickgate.verbosity"
_FLAGS: Final = {
    "token-file": "A file that holds the shared secret, in place of TICKGATE_TOKEN.",
    "tls-ca": 'Use TLS, and trust the authorities in this file, or "system".',
    "tls-cert": "This client's certificate, for an rtig that asks for one.",
    "tls-key": "Its key, unless that is in the same file.",
    "tls-name": "The name in the rtig's certificate, if not the host of its address.",
}


def duration(given: str | float) -> float:
    """The `type` of an option that takes seconds, or a text such as "15min"."""
    try:
        return seconds_of(given)
    except ValueError as error:
        raise click.BadParameter(str(error)) from None


def credential_options(command: F) -> F:
    """Add the flags whose values `Credentials.find` takes as keywords."""
    for flag, text in reversed(_FLAGS.items()):
        variable = f"TICKGATE_{flag.upper().replace('-', '_')}"
        metavar = "NAME" if flag == "tls-name" else "FILE"
        command = click.option(f"--{flag}", metavar=metavar, help=f"{text} [{variable}]")(command)
    return command


def log_options(command: F) -> F:
    """Add -v and -q, which set the level of the logger "tickgate" while the command runs.

    The command's function gets no argument for them. Those of a group and of its subcommand add up.
    """
    for flags, text in (
        (("-q", "--quiet"), "Print only errors, and what was asked for."),
        (("-v", "--verbose"), "Say more. -vv says all."),
    ):
        option = click.option(*flags, count=True, expose_value=False, callback=_count, help=text)
        command = option(command)
    return command


def _count(context: click.Context, flag: click.Parameter, times: int) -> None:
    """Add this flag's repetitions to the verbosity. The level is restored when the command ends."""
    if not times or context.resilient_parsing:
        return
    log = logging.getLogger("tickgate")
    if _VERBOSITY not in context.meta:
        context.find_root().call_on_close(functools.partial(log.setLevel, log.level))
    verbosity = context.meta.get(_VERBOSITY, 0) + (-times if flag.name == "quiet" else times)
    context.meta[_VERBOSITY] = verbosity
    log.setLevel(min(max(logging.WARNING - 10 * verbosity, logging.DEBUG), logging.ERROR))
