"""The fixtures, the options, and the hooks that explain a test which hangs."""

from __future__ import annotations

import math
from collections.abc import Generator, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, Final

import pytest

if TYPE_CHECKING:
    from pytest_tickgate.federation import AsyncFederation, Federation
    from pytest_tickgate.rtig import Rtig
    from pytest_tickgate.runs import Runner
    from pytest_tickgate.watch import Watch

_DEFAULT_SECONDS: Final = 60.0
_HELP: Final = (
    "Seconds after which a test that uses a tickgate_ fixture fails, and shows who waits for whom. "
    f"0 for never. Default: pytest-timeout's limit, or else {_DEFAULT_SECONDS:g}."
)

_WATCH: Final = pytest.StashKey["Watch"]()
_PYTEST_TIMEOUT: Final = pytest.StashKey[tuple[float, bool]]()
"""When pytest-timeout's timer ends, and whether it does so with a signal."""


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.getgroup("tickgate").addoption("--tickgate-timeout", metavar="SECONDS", help=_HELP)
    parser.addini("tickgate_timeout", _HELP)


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line("markers", f"tickgate_timeout(seconds): {_HELP}")
    config.pluginmanager.register(_WatchHooks(), "tickgate-watches")


@pytest.fixture
def tickgate_rtig(_tickgate_watch: Watch) -> Iterator[Rtig]:
    """An rtig of the test's own, on a free port. `connect()` and child processes find it."""
    from pytest_tickgate.rtig import serving

    with serving() as rtig, pytest.MonkeyPatch.context() as patch:
        for variable, value in rtig.environment.items():
            patch.setenv(variable, value)
        with _tickgate_watch.over(rtig):
            yield rtig


@pytest.fixture
def tickgate_rtia() -> str:
    """How the fixtures' federates connect. Override or parametrize it with "inline"."""
    return "sidecar"


@pytest.fixture
def tickgate_federation(
    request: pytest.FixtureRequest, tickgate_rtig: Rtig, tickgate_rtia: str, _tickgate_watch: Watch
) -> Iterator[Federation]:
    """Joins federates with blocking ambassadors, and resigns them after the test."""
    from pytest_tickgate.federation import Federation

    federation = Federation(tickgate_rtig.address, tickgate_rtia, folder=request.path.parent)
    with _tickgate_watch.over(tickgate_rtig), federation:
        yield federation


@pytest.fixture
def tickgate_async_federation(
    request: pytest.FixtureRequest, tickgate_rtig: Rtig, tickgate_rtia: str, _tickgate_watch: Watch
) -> Iterator[AsyncFederation]:
    """Joins federates with asyncio ambassadors. Use it in `async with`, on any event loop."""
    from pytest_tickgate.federation import AsyncFederation, before_failing

    federation = AsyncFederation(tickgate_rtig.address, tickgate_rtia, folder=request.path.parent)
    before_failing(federation, _tickgate_watch.look)
    with _tickgate_watch.over(tickgate_rtig):
        yield federation


@pytest.fixture
def tickgate_run(
    request: pytest.FixtureRequest, tickgate_rtig: Rtig, tmp_path: Path, _tickgate_watch: Watch
) -> Iterator[Runner]:
    """Runs a federation file, with the arguments of `federate_sdk.run`, and returns its results."""
    from pytest_tickgate.runs import Runner

    with _tickgate_watch.over(tickgate_rtig):
        yield Runner(tickgate_rtig.address, request.path.parent, tmp_path)


@pytest.fixture
def _tickgate_watch(request: pytest.FixtureRequest) -> Iterator[Watch]:
    from pytest_tickgate.watch import Watch

    item = request.node
    watch = item.stash[_WATCH] = Watch()
    if (seconds := _own_limit(item)) is not None:
        watch.limit(seconds)
    elif _PYTEST_TIMEOUT not in item.stash:
        watch.limit(_DEFAULT_SECONDS, is_default=True)
    if _PYTEST_TIMEOUT in item.stash:
        watch.precede(*item.stash[_PYTEST_TIMEOUT])
    yield watch
    watch.end()


def _own_limit(item: pytest.Item) -> float | None:
    """The test's limit in seconds, from its marker, the option or the ini file; or None."""
    given = item.config.getoption("tickgate_timeout") or item.config.getini("tickgate_timeout")
    if marker := item.get_closest_marker("tickgate_timeout"):
        given = next(iter(marker.args), marker.kwargs.get("seconds"))
    elif not given:
        return None
    try:
        seconds = float(given)
    except (TypeError, ValueError):
        seconds = math.nan
    if not seconds >= 0:
        pytest.fail(f"tickgate_timeout is {given!r}. Give seconds, or 0 for never.", pytrace=False)
    return seconds


class _WatchHooks:
    """Connects each test's `Watch` to its report, to pytest-timeout and to the debugger.

    The wrappers are of the old style, since every version of pytest 7 must be able to load them.
    """

    def __init__(self) -> None:
        self._current: pytest.Item | None = None

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_setup(self, item: pytest.Item) -> None:
        self._current = item

    @pytest.hookimpl(hookwrapper=True, optionalhook=True)
    def pytest_timeout_set_timer(self, item: pytest.Item, settings: Any) -> Iterator[None]:
        import threading
        import time

        end = time.monotonic() + settings.timeout
        yield
        signals = (
            settings.method == "signal" and threading.current_thread() is threading.main_thread()
        )
        item.stash[_PYTEST_TIMEOUT] = (end, signals)
        if _WATCH in item.stash:
            item.stash[_WATCH].precede(end, signals)

    @pytest.hookimpl(hookwrapper=True)
    def pytest_runtest_makereport(self, item: pytest.Item) -> Generator[None, Any, None]:
        outcome = yield
        if _WATCH in item.stash:
            item.stash[_WATCH].amend(outcome.get_result())

    def pytest_enter_pdb(self) -> None:
        if self._current and _WATCH in self._current.stash:
            self._current.stash[_WATCH].end()
