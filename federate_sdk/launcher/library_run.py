"""A run inside a user's program, which may have an event loop and signal handlers of its own."""

import asyncio
import concurrent.futures
import contextlib
import os
import threading
from collections.abc import Callable, Coroutine, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Final

from federate_sdk import errors
from federate_sdk.failures import BadInput, as_failure
from federate_sdk.federation_file.reader import Source
from federate_sdk.federation_file.spec import FederationSpec
from federate_sdk.launcher.run_results import RunResults
from federate_sdk.monitor.progress import Display
from federate_sdk.results.loading import results_after
from federate_sdk.results.manifest import recordings_in
from federate_sdk.results.outcome import Outcome
from federate_sdk.results.recordings import Results
from federate_sdk.runtime.centralized import run_centralized
from federate_sdk.runtime.forks import confine_forks
from federate_sdk.runtime.model_loader import fresh_imports
from rti_protocol.net import event_loop

if TYPE_CHECKING:
    from federate_sdk.launcher.preforked_workers import ForkedWorker


class QuietDisplay(Display):
    """The display of `federate_sdk.run`: what federates print and warn of, but no progress."""

    def announce(self, text: str) -> None:
        return


def run_embedded(
    what: str | os.PathLike[str] | Callable[..., object],
    settings: Mapping[str, Any],
    centralized: bool,
    rtig: str | None,
    out: Path,
    keeps: bool = False,
) -> tuple[Outcome, Results]:
    """Run a federation file or a model function. Raises `ModelError` or `RunFailed`.

    If the caller `keeps` the folder `out`, it is written as `federate run` writes it. Otherwise it
    gets only the recorders' files.
    """
    try:
        federation = Source(what, settings.items()).spec()
        centralized = centralized or callable(what)
        folder = out.absolute()  # A model may change the current folder.
        with contextlib.ExitStack() as stack:
            results = None
            if keeps:
                mode: Final = "centralized" if centralized else "distributed"
                names = list(federation.federates)
                results = stack.enter_context(RunResults(federation, out, mode, names))
            if centralized and not callable(what):
                stack.enter_context(fresh_imports(federation.folder))
            outcome = _in_a_thread(main_of(federation, centralized, rtig, folder, results))
            if results:
                results.note(outcome)
        found = (path.relative_to(folder).as_posix() for path in recordings_in(folder))
        written = results.rows if results else found
        return outcome, results_after(federation, folder, outcome, written)
    except Exception as error:
        raise as_raised(error) from error.__cause__


def settings_of(
    stop_time: float | str | None,
    params: Mapping[str, Any] | None,
    seed: int | None,
    settings: Mapping[str, Any] | None,
) -> dict[str, Any]:
    """The arguments of `run`, as keys of a federation file."""
    keys: dict[str, Any] = {"federation.stop_time": stop_time, "federation.seed": seed}
    keys = {key: value for key, value in keys.items() if value is not None}
    keys |= {f'federation.params."{name}"': value for name, value in (params or {}).items()}
    return keys | dict(settings or {})


def as_raised(error: BaseException) -> BaseException:
    """What the user's program gets: `ModelError` for bad input, and otherwise `RunFailed`."""
    if not isinstance(error, Exception) or isinstance(error, errors.RunFailed):
        return error
    failure = as_failure(error)
    kind = errors.ModelError if isinstance(failure, BadInput) else errors.RunFailed
    return kind("\n".join([*failure.remarks, str(failure)]))


def main_of(
    federation: FederationSpec,
    centralized: bool,
    rtig: str | None,
    out: Path,
    results: RunResults | None,
    display: Display | None = None,
    forked: Mapping[str, "ForkedWorker"] | None = None,
) -> Coroutine[Any, Any, Outcome]:
    """The run itself, with no progress shown and no way to control it."""

    def begin(director: object) -> None:
        if results:
            results.begin()

    if centralized:
        confine_forks()
        return run_centralized(federation, out, lambda time: None, begin)
    from federate_sdk.launcher.distributed import launch

    display = display or QuietDisplay(federation, list(federation.federates))
    return launch(federation, rtig, out, display, results, forked=forked)


def _in_a_thread(main: Coroutine[Any, Any, Outcome]) -> Outcome:
    """Run `main` in a thread with its own event loop, since the caller's may be running one.

    Ctrl-C reaches the caller's thread, which cancels the run and waits for it to end.
    """
    outcome = concurrent.futures.Future[Outcome]()
    started = concurrent.futures.Future[asyncio.Task[Outcome]]()

    async def watched() -> None:
        started.set_result(task := asyncio.create_task(main))
        await asyncio.wait([task])
        if task.cancelled():
            outcome.cancel()
        elif error := task.exception():
            outcome.set_exception(error)
        else:
            outcome.set_result(task.result())

    def serve() -> None:
        try:
            event_loop.run(watched())
        except SystemExit as request:
            outcome.set_exception(RuntimeError(f"The model called sys.exit({request.code!r})."))

    thread = threading.Thread(target=serve, name="tickgate", daemon=True)
    thread.start()
    try:
        return outcome.result()
    finally:
        task = started.result()
        with contextlib.suppress(RuntimeError):  # The loop has already ended.
            task.get_loop().call_soon_threadsafe(task.cancel)
        thread.join()
