"""What the user sees of a run: progress bars on a terminal, plain lines elsewhere."""

import contextlib
import logging
import sys
from time import monotonic
from types import TracebackType
from typing import Final, Self

from federate_sdk.federation_file.spec import FederationSpec
from federate_sdk.monitor.logs import captured, is_quiet
from rti_protocol.epoch import shown_date
from rti_protocol.names import printable

_LINE_SECONDS: Final = 2.0


class Display(logging.Handler):
    """The output of a run, as plain lines. Within its `with` block it is the log's handler too.

    Progress and notices go to the error output, and what federates print goes to standard output.
    Control characters are spelt out, so that no model's text can drive the terminal.
    """

    def __init__(self, federation: FederationSpec, names: list[str]) -> None:
        super().__init__()
        self._resolution, self._epoch = federation.resolution, federation.epoch
        names = [name for name in names if not federation.federates[name].outside]
        self._stops = {name: federation.federates[name].stop_time for name in names}
        self.times = dict.fromkeys(names, 0)
        """The time that each federate has reached, in ticks, and at most its stop time."""
        self._next_line = monotonic() + _LINE_SECONDS
        self._capture = contextlib.ExitStack()

    def __enter__(self) -> Self:
        self._capture.enter_context(captured(self))
        return self

    def __exit__(self, kind: object, error: object, traceback: TracebackType | None) -> None:
        self._capture.close()

    def advance(self, name: str, time: int) -> None:
        """The federate `name` has reached `time`, in ticks."""
        before = self.times[name]
        self.times[name] = min(time, self._stops[name])
        if self.times[name] != before:
            self._show(name)

    def advance_all(self, time: int) -> None:
        for name in self.times:
            self.advance(name, time)

    def announce(self, text: str) -> None:
        """Show a line, unless the user has asked for quiet."""
        if not is_quiet():
            self.notice(text)

    def notice(self, text: str) -> None:
        """Show a line, even if the user has asked for quiet."""
        self._print(printable(text), error=True)

    def output(self, name: str, line: str) -> None:
        """Show a line that the federate `name` has printed."""
        self._print(printable(f"[{name}] {line}"), error=False)

    def emit(self, record: logging.LogRecord) -> None:
        try:
            self.notice(self.format(record))
        except Exception:
            self.handleError(record)

    def _position(self, name: str) -> str:
        now, stop = map(self._resolution.seconds, (self.times[name], self._stops[name]))
        if self._epoch:
            return f"{shown_date(self._epoch, now)} of {shown_date(self._epoch, stop)}"
        return f"{now:g} of {stop:g}"

    def _show(self, name: str) -> None:
        if monotonic() >= self._next_line:
            self._next_line = monotonic() + _LINE_SECONDS
            shares = {n: time / (self._stops[n] or 1) for n, time in self.times.items()}
            last = min(shares, key=shares.__getitem__)
            self.announce(f"{shares[last]:4.0%}  {last} is at {self._position(last)}")

    def _print(self, text: str, *, error: bool) -> None:
        try:
            print(text, file=sys.stderr if error else sys.stdout, flush=True)
        except OSError:
            return  # A reader that has gone away is no reason to stop the run.


class _Bars(Display):
    """The display for a terminal: a progress bar for each federate, with the lines above them."""

    def __init__(self, federation: FederationSpec, names: list[str]) -> None:
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

        super().__init__(federation, names)
        self._one_screen = bool(sys.stdout and sys.stdout.isatty())
        self._bars = Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TaskProgressColumn(),
            TextColumn("{task.fields[position]}"),
            console=Console(stderr=True),
            redirect_stdout=self._one_screen,
        )
        self._tasks = {
            name: self._bars.add_task(printable(name), total=stop, position=self._position(name))
            for name, stop in self._stops.items()
            if stop
        }

    def __enter__(self) -> Self:
        self._bars.start()
        return super().__enter__()

    def __exit__(self, kind: object, error: object, traceback: TracebackType | None) -> None:
        self._bars.stop()
        super().__exit__(kind, error, traceback)

    def _show(self, name: str) -> None:
        self._bars.update(
            self._tasks[name], completed=self.times[name], position=self._position(name)
        )

    def _print(self, text: str, *, error: bool) -> None:
        if error or self._one_screen:
            self._bars.console.out(text, highlight=False)
        else:
            super()._print(text, error=False)


def display_for(federation: FederationSpec, names: list[str]) -> Display:
    """The display for the federates `names` that suits where the output goes."""
    is_terminal = sys.stderr and sys.stderr.isatty()
    has_bars = is_terminal and any(federation.federates[name].stop_time for name in names)
    return (_Bars if has_bars and not is_quiet() else Display)(federation, names)
