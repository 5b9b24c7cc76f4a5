"""How a run fails, and how the user is told: the cause and their own lines, with no traceback."""

import contextlib
import sys
import traceback
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Final, TypeVar

from federate_sdk.errors import ModelError
from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.director import ActorError
from federate_sdk.kernel.model import port_names
from federate_sdk.kernel.values import CannotCross
from rti_protocol import errors
from rti_protocol.compiled import FRAME_PREFIXES
from rti_protocol.names import listing, printable

_ROOT: Final = Path(__file__).resolve().parents[1]
_OURS: Final = tuple(str(_ROOT / name) for name in ("federate_sdk", "rtia", "rti_protocol"))
_STANDARD: Final = str(Path(traceback.__file__).parent)
_MOST_FRAMES: Final = 6
_MOST_NAMED: Final = 4
_END: Final = "tickgate_end"

E = TypeVar("E", bound=BaseException)


class Failure(Exception):
    """Why a run has failed. Its text is for the user, and `status` is the exit status."""

    status = 1
    remarks: Sequence[str] = ()
    """Where the results are. A command prints them first, so that its last line is the error's."""


class BadInput(Failure):
    """A mistake in what the user gave: an argument, a file or a model."""

    status = 2


class ModelsDiffer(BadInput):
    """The federates of a cut have not all built the same model."""


class OverLimit(Failure):
    """The model has done nothing wrong, but has met a limit of a cut or of the rtig."""


class PeerLost(Failure):
    """This federate did nothing wrong, but cannot go on without another that was lost."""


class Interrupted(Failure):
    """The run was stopped from outside, by Ctrl-C or SIGTERM."""

    def __init__(self) -> None:
        super().__init__("Interrupted. The rows recorded so far are kept.")


KINDS: Final = {
    kind.__name__: kind for kind in (Failure, BadInput, ModelsDiffer, OverLimit, PeerLost)
}
"""The failures that a worker can report, by name."""


def kind_of(failure: Failure) -> str:
    return next(each.__name__ for each in type(failure).__mro__ if each.__name__ in KINDS)


def with_end(error: E, end: int | None) -> E:
    """Note on an error that the run ends before the tick `end`, with every row below it written."""
    vars(error)[_END] = end
    return error


def end_of(error: BaseException | None) -> int | None:
    """What `with_end` has noted. With None, the run has broken off, and rows may be missing."""
    end: int | None = getattr(error, _END, None)
    return end


@contextlib.contextmanager
def reported() -> Iterator[None]:
    """End the command with the text and the exit status of any `Failure` in the block."""
    try:
        yield
    except Failure as failure:
        print(printable("\n".join([*failure.remarks, f"Error: {failure}"])), file=sys.stderr)
        sys.exit(failure.status)


def as_failure(error: Exception) -> Failure:
    """Any exception as the `Failure` that tells the user of it."""
    return error if isinstance(error, Failure) else with_end(_worded(error), end_of(error))


def exit_failure(request: SystemExit) -> Failure:
    return Failure(f"The model called sys.exit({request.code!r}).")


def _worded(error: Exception) -> Failure:
    if isinstance(error, ModelError):
        return BadInput("\n".join([str(error), *_user_frames(error)]))
    limits = (CannotCross, errors.QuotaExceeded, errors.MessageTooLarge)
    kind = OverLimit if isinstance(error.__cause__ or error, limits) else Failure
    if isinstance(error, ActorError):
        return kind(f"{error}\n{describe(error.__cause__)}" if error.__cause__ else str(error))
    return kind(str(error) if isinstance(error, errors.RTIError) else describe(error))


def blamed(failure: Failure, *names: str) -> Failure:
    """The same failure, introduced by the names of the federates that had it."""
    who = f"federate{'s' if len(names) > 1 else ''} {listing(names, _MOST_NAMED)}"
    return with_end(type(failure)(introduced(f"The {who} failed.", str(failure))), end_of(failure))


def introduced(sentence: str, cause: str) -> str:
    """A sentence and then its cause, on a new line if that begins with indented source lines."""
    return sentence + ("\n" if cause.startswith(" ") else " ") + cause


def describe(error: BaseException) -> str:
    """An exception's last frames in the user's code, and then its message."""
    ours = isinstance(error, ModelError | errors.RTIError)
    cause = str(error) if ours else f"{type(error).__name__}: {error}"
    return "\n".join([*_user_frames(error), cause + _ports_hint(error)])


def _ports_hint(error: BaseException) -> str:
    """The ports of an actor on which an attribute was not found, as a sentence to append.

    Code that wires a model has most likely misspelt a port. The actor's own code has not: it has
    misspelt its state, and gets no hint.
    """
    if not isinstance(error, AttributeError) or not isinstance(error.obj, Actor):
        return ""
    frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__)]
    if frames and frames[-1].f_locals.get("self") is error.obj:
        return ""
    ports = port_names(error.obj)
    return f". Its ports: {listing(ports)}." if ports else ""


def _user_frames(error: BaseException) -> list[str]:
    """The last frames that are neither Tickgate's nor the standard library's, one line each."""
    frames = traceback.extract_tb(error.__traceback__)
    standard = [
        f for f in frames if f.filename.startswith(_STANDARD) and "-packages" not in f.filename
    ]
    theirs = [
        f
        for f in frames
        if not f.filename.startswith((*_OURS, *FRAME_PREFIXES, "<frozen")) and f not in standard
    ]
    return [
        f"  {f.filename}, line {f.lineno}, in {f.name}: {f.line}" for f in theirs[-_MOST_FRAMES:]
    ]
