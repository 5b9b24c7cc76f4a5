"""A request is pending until its callback is evoked. This holds to that as far as can be told.

The ambassador ends a request when its callback is sent. The client reports only that the federate
has returned from a callback, and a federate may make its next request from inside the grant. So the
grant is known not to have been evoked only while an earlier callback is still unanswered.
"""

import asyncio
import contextlib
from collections.abc import Callable
from typing import Final

from rti_protocol import errors
from rtia.callbacks import Callback, TimeAdvanceGrant, TimeConstrainedEnabled, TimeRegulationEnabled
from tickgate_fedpro.frames import is_after

_ADVANCES: Final = (
    *("time_advance_request", "time_advance_request_available", "flush_queue"),
    *("next_message_request", "next_message_request_available"),
)
_REGULATE: Final = "enable_time_regulation"
_CONSTRAIN: Final = "enable_time_constrained"
# By the callback that ends a request: what is raised until then, and by which services.
_REFUSALS: Final[dict[type[Callback], tuple[type[errors.RTIError], tuple[str, ...]]]] = {
    TimeAdvanceGrant: (
        errors.InTimeAdvancingState,
        (*_ADVANCES, _REGULATE, _CONSTRAIN, "modify_lookahead"),
    ),
    TimeRegulationEnabled: (errors.RequestForTimeRegulationPending, _ADVANCES),
    TimeConstrainedEnabled: (errors.RequestForTimeConstrainedPending, _ADVANCES),
}
# These are refused even once the callback has been evoked, so a doubt costs only the right name.
_REPEATS: Final[dict[type[Callback], str]] = {
    TimeRegulationEnabled: _REGULATE,
    TimeConstrainedEnabled: _CONSTRAIN,
}
# A client's call can overtake the answers to callbacks that it has queued, which then follow it.
_OVERTAKEN_SECONDS: Final = 1.0


class PendingRequests:
    """The callbacks from which one standard federate has yet to return."""

    def __init__(self, is_heard: Callable[[], bool]) -> None:
        """`is_heard` tells whether what the client sends is being read."""
        self._is_heard = is_heard
        self._last: int | None = None
        """The number of the last callback, until it is answered."""
        self._endings: dict[type[Callback], int] = {}
        """The numbers of the unanswered callbacks that end a request, by their kind."""
        self._ahead: dict[type[Callback], int] = {}
        """For each of those, the callback just before it, until that is answered."""
        self._answered = asyncio.Event()

    @property
    def all_answered(self) -> bool:
        return self._last is None

    def sent(self, number: int, callback: Callback) -> None:
        if type(callback) in _REFUSALS:
            self._endings[type(callback)] = number
            if self._last is not None:
                self._ahead[type(callback)] = self._last
        self._last = number

    def handled(self, number: int) -> None:
        if self._last == number:
            self._last = None
        self._ahead = {k: each for k, each in self._ahead.items() if is_after(each, number)}
        self._endings = {k: each for k, each in self._endings.items() if is_after(each, number)}
        self._answered.set()

    def clear(self) -> None:
        self._last, self._endings, self._ahead = None, {}, {}

    async def check(self, service: str) -> None:
        """Refuse a call that the federate makes before it can have had the callback."""
        for kind in list(self._endings):
            refusal, services = _REFUSALS[kind]
            if _REPEATS.get(kind) == service or (
                service in services and await self._is_queued(kind)
            ):
                raise refusal(
                    f"{kind.__name__} has not been evoked yet. Evoke callbacks until it is."
                )

    async def _is_queued(self, kind: type[Callback]) -> bool:
        with contextlib.suppress(TimeoutError):
            while kind in self._ahead:
                self._answered.clear()
                await asyncio.wait_for(self._answered.wait(), _OVERTAKEN_SECONDS)
        return kind in self._ahead and self._is_heard()
