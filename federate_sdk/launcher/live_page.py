"""The live page of `federate run --http`, from the start of the run until its report is written."""

import contextlib
import itertools
import secrets
import socket
from collections.abc import AsyncIterator, Iterable, Iterator
from typing import Any, Final, Self

from federate_sdk.failures import BadInput, Interrupted, PeerLost, as_failure, end_of
from federate_sdk.launcher.embedded_rtig import chosen_token
from federate_sdk.launcher.run_results import RunResults
from federate_sdk.launcher.supervision import SupervisedFederate
from federate_sdk.monitor.stalls import Deadlock
from federate_sdk.report.figures import epoch_facts
from federate_sdk.report.live_plots import LivePlots
from federate_sdk.report.markup import inline_digests
from federate_sdk.results.manifest import recordings_in
from federate_sdk.results.run_file import read_run
from rti_protocol.net import event_loop
from rti_protocol.net.address import DEFAULT_HOST, Address, describe_os_error
from rtig import web
from rtig.server.listener import listening_socket
from rtig.server.server import Server

_READ_SECONDS: Final = 0.03
_LAST_READ_SECONDS: Final = 0.5
_TELLING_SECONDS: Final = 5.0


class LivePage:
    """A context manager around the run's `results`. At its end it tells open pages the verdict.

    Its port and its token stay the same if the run goes back to a checkpoint, with a new rtig.
    """

    def __init__(self, port: int, results: RunResults) -> None:
        self._port, self._results = port, results
        self._out = results.shown_out.absolute()
        # The link has a token of its own, so that the user's is never printed.
        tokens = [secrets.token_urlsafe(), *filter(None, [chosen_token()])]
        paced = [name for name, each in results.federation.federates.items() if each.realtime]
        self._run = web.LaunchedRun(tokens, self._plots, self._wires, paced, inline_digests())
        self._live_plots = LivePlots(self._out)
        self._listener: socket.socket | None = None
        self._served: tuple[Server, web.Departures] | None = None
        self._federates: Iterable[SupervisedFederate] = ()
        self._is_watched = False

    def __enter__(self) -> Self:
        return self

    @contextlib.asynccontextmanager
    async def serving(self, server: Server) -> AsyncIterator[str]:
        """Serve the page of this rtig, and yield a URL that has the token."""
        try:
            address = Address(DEFAULT_HOST, self._port)
            self._listener = self._listener or await listening_socket(address)
        except OSError as error:
            raise BadInput(
                f"Cannot serve the live page on port {self._port}: {describe_os_error(error)}. "
                "Choose another --http; 0 picks a free one."
            ) from None
        self._served = server, web.Departures(server.gateway)
        self._live_plots = LivePlots(self._out)
        try:
            async with web.serve_run(*self._served, self._listener, self._run) as url:
                yield web.login_url(url, self._run.tokens[0])
        finally:
            self._is_watched = self._run.is_watched

    @contextlib.contextmanager
    def following(self, federates: Iterable[SupervisedFederate]) -> Iterator[None]:
        """Leave the block before the federates that are left are ended, which is no loss."""
        self._federates = federates
        try:
            yield
        finally:
            self._keep_picture()

    def _wires(self) -> dict[str, str]:
        found = (each.interface.wires for each in self._federates if each.interface)
        return dict(itertools.chain.from_iterable(found))

    def _keep_picture(self) -> None:
        resolution, failures = self._results.federation.resolution, {}
        for federate in self._federates:
            if federate.failure and not isinstance(federate.failure, PeerLost):
                lines = str(federate.failure).splitlines()
                reason = " ".join(line for line in lines if not line.startswith("  "))
                end = end_of(federate.failure)
                reported = resolution.seconds(federate.time) if federate.has_started else None
                time = reported if end is None else resolution.seconds(end)
                failures[federate.name] = web.Loss(reason, time, end is not None)
        for attendance in self._served[1].by_name().values() if self._served else ():
            attendance.close(failures)

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if not (self._listener and self._served):
            return
        with self._listener:
            if self._is_watched:
                self._run.verdict = verdict = self._verdict(error)
                if verdict.time is not None:
                    for attendance in self._served[1].by_name().values():
                        attendance.note_stop(verdict.time)
                event_loop.run(self._tell(*self._served, self._listener))

    async def _tell(self, server: Server, departures: web.Departures, sock: socket.socket) -> None:
        async with web.serve_run(server, departures, sock, self._run):
            await self._run.until_confirmed(_TELLING_SECONDS)

    def _verdict(self, error: BaseException | None) -> web.Verdict:
        results, file = self._results, self._out / "report.html"
        report = str(file) if results.has_begun and file.exists() else None
        if error is None and results.losses:
            return web.Verdict("incomplete", "\n".join(results.losses), None, report)
        if error is None:
            with contextlib.suppress(BadInput):
                if stop := read_run(self._out).get("stopped"):
                    text = f"Stopped by {stop['reason']}"
                    return web.Verdict("finished", text, float(stop["time"]), report)
            return web.Verdict("finished", None, None, report)
        failure = as_failure(error) if isinstance(error, Exception) else Interrupted()
        if isinstance(failure, Interrupted):
            return web.Verdict("interrupted", str(failure), None, report)
        kind: Final = "deadlock" if isinstance(failure, Deadlock) else "failed"
        return web.Verdict(kind, str(failure), None, report)

    def _recorded_until(self) -> float:
        """The time below which all rows are on the disk, as far as that is known."""
        federation, verdict = self._results.federation, self._run.verdict
        if verdict and (verdict.kind != "finished" or verdict.time is not None):
            return verdict.time or 0
        models = [each for each in self._federates if each.has_started]
        times = (federation.federates[e.name].stop_time if verdict else e.time for e in models)
        return federation.resolution.seconds(min(times, default=0))

    def _plots(self, paging: web.Paging) -> dict[str, Any]:
        # Until the run has taken the folder over, the files in it are an earlier run's.
        paths = list(recordings_in(self._out)) if self._results.has_begun else []
        chosen, place = paging.select(paths, self._live_plots.title)
        seconds = _LAST_READ_SECONDS if self._run.verdict else _READ_SECONDS
        epoch = self._results.federation.epoch
        return {
            "rows": self._live_plots.figures(chosen, seconds, self._recorded_until()),
            "epoch": epoch and epoch_facts(epoch),
            **place,
        }
