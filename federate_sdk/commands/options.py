"""The arguments and options that several subcommands share, and the checks of their values."""

import dataclasses
import json
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, Final, TypeVar

import click

from federate_sdk.failures import BadInput
from federate_sdk.federation_file.spec import ControlSpec, FederationSpec
from rti_protocol import errors
from rti_protocol.names import suggest
from rti_protocol.net.address import resolve_address

F = TypeVar("F", bound=Callable[..., Any])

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
cluster = click.option(
    "--cluster", metavar="ADDRESS", help="Run on the workers of this Dask scheduler."
)
trace = click.option(
    "--trace", is_flag=True, help="Keep a list of every service call, event and added delay."
)
trace_kernel = click.option(
    "--trace-kernel", is_flag=True, help="Like --trace, and list each event that an actor fires on."
)
_CHECKPOINTING: Final = (
    click.option(
        "--pause-at",
        multiple=True,
        metavar="TIME",
        help="Pause at this model time, until `federate control` says go on. May be repeated.",
    ),
    click.option(
        "--checkpoint-at",
        multiple=True,
        metavar="TIME",
        help="Write a checkpoint at this model time, such as 2.5 or 15min. May be repeated.",
    ),
    click.option(
        "--checkpoint-every", metavar="TIME", help="Write one at each multiple of this model time."
    ),
    click.option(
        "--checkpoint-wall", metavar="TIME", help="Write one after each such span of wall time."
    ),
    click.option(
        "--checkpoint-keep",
        type=click.IntRange(1),
        metavar="N",
        help="Keep the latest N of -every and -wall. Default: 3, and under start all.",
    ),
    click.option(
        "--resume",
        type=click.Path(path_type=Path),
        metavar="PATH",
        help="Go on from this checkpoint, or from the latest of this results folder.",
    ),
    click.option(
        "--change",
        multiple=True,
        metavar="ACTOR.NAME=VALUE",
        help="With --resume: set this at the checkpoint's time. May be repeated.",
    ),
    click.option(
        "--discard-checkpoints",
        is_flag=True,
        help="Delete the checkpoints in --out that this run does not go on from.",
    ),
)


def checkpointing(command: F) -> F:
    for option in reversed(_CHECKPOINTING):
        command = option(command)
    return command


def with_checkpointing(
    federation: FederationSpec,
    given: dict[str, Any],
    *,
    centralized: bool = False,
    only: str | None = None,
) -> FederationSpec:
    """Apply the options of `checkpointing`. A run with none does not load their code."""
    federation = dataclasses.replace(federation, control=ControlSpec(is_by_host=bool(only)))
    if all(each in (None, ()) for each in given.values()) and not federation.resumes_on_loss:
        return federation
    from federate_sdk.commands.checkpoint_options import with_checkpoint_options

    return with_checkpoint_options(federation, centralized, only, **given)


def live_from_setting(folder: Path, out: Path) -> str:
    """`--live-from` as a `--set`, whose path would count from the file's folder."""
    if folder.resolve() == out.resolve():
        raise BadInput(
            f"{folder} has the live values, and this run would replace them. Choose another --out."
        )
    return f"federation.live_from={json.dumps(str(folder.absolute()), ensure_ascii=False)}"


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
