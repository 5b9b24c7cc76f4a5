"""A federation whose federates a test drives by hand."""

import contextlib
import itertools
import os
from collections.abc import Callable, Iterable
from pathlib import Path
from types import TracebackType
from typing import Any, Generic, Self, TypeVar

from federate_sdk import (
    Ambassador,
    Callback,
    TimeConstrainedEnabled,
    TimeRegulationEnabled,
    blocking,
    connect,
    errors,
)
from federate_sdk.ambassador.connection import connection_of
from federate_sdk.ambassador.stepping import tick_until
from federate_sdk.blocking import BlockingAmbassador, thread_of
from federate_sdk.fom_search import FomName
from rti_protocol.time.logical_time import Time

__all__ = ["AsyncFederation", "Federation"]

Names = str | Iterable[str]
A = TypeVar("A")

_numbers = itertools.count()


class _Federation(Generic[A]):
    """What the blocking and the asyncio federation share. `A` is the kind of ambassador."""

    def __init__(
        self, address: str, rtia: str = "sidecar", *, folder: Path | None = None, **access: Any
    ) -> None:
        """`access` has more arguments of `connect`. Object models are first sought in `folder`."""
        self.address, self.rtia, self.access = address, rtia, access
        self.name = f"test {os.getpid()}.{next(_numbers)}"
        self.fom: FomName | Iterable[FomName] = "signal.fed"
        self.time = "float64"
        self._folder = folder or Path()
        self._ambassadors: list[A] = []

    async def _join_and_declare(
        self,
        rti: Ambassador,
        name: str,
        lookahead: Time | None,
        constrained: bool,
        publishes: Names,
        subscribes: Names,
    ) -> None:
        files = [self.fom] if isinstance(self.fom, str | os.PathLike) else self.fom
        modules = [near if (near := self._folder / each).is_file() else each for each in files]
        with contextlib.suppress(errors.FederationExecutionAlreadyExists):
            await rti.create_federation_execution(self.name, modules, self.time)
        await rti.join_federation_execution(name, self.name)
        for cls, attributes in _classes(rti, publishes):
            if attributes:
                await rti.publish_object_class_attributes(cls, attributes)
            else:
                await rti.publish_interaction_class(cls)
        for cls, attributes in _classes(rti, subscribes):
            if attributes:
                await rti.subscribe_object_class_attributes(cls, attributes)
            else:
                await rti.subscribe_interaction_class(cls)
        if lookahead is not None:
            await rti.enable_time_regulation(lookahead)
            await _wait_for(rti, TimeRegulationEnabled)
        if constrained:
            await rti.enable_time_constrained()
            await _wait_for(rti, TimeConstrainedEnabled)


class Federation(_Federation[BlockingAmbassador]):
    """Set `name`, `fom` and `time` before the first `join`, which creates it."""

    def __enter__(self) -> Self:
        self._stack = contextlib.ExitStack()
        return self

    def __exit__(self, *error: object) -> None:
        self._stack.close()

    def connect(self) -> BlockingAmbassador:
        """An ambassador that has joined nothing yet."""
        rti = blocking.connect(self.address, self.rtia, **self.access)
        self._stack.callback(thread_of(rti).close_quietly)
        self._ambassadors.append(rti)
        return rti

    def join(
        self,
        name: str,
        lookahead: Time | None = None,
        constrained: bool = False,
        *,
        publishes: Names = (),
        subscribes: Names = (),
    ) -> BlockingAmbassador:
        """A federate whose time services are in force. With a `lookahead` it regulates.

        It publishes and subscribes to interaction classes, and to "Class.attribute".
        """
        rti = self.connect()
        thread = thread_of(rti)
        thread.run(
            self._join_and_declare(thread.rti, name, lookahead, constrained, publishes, subscribes)
        )
        return rti

    def callbacks(self, federate: BlockingAmbassador) -> list[Callback]:
        """All that the federates' calls so far have caused. An empty list proves that none is."""
        for thread in map(thread_of, self._ambassadors * 2):
            if thread.is_open:
                thread.run(_round_trip(thread.rti))
        thread = thread_of(federate)
        return thread.run(_ready_callbacks(thread.rti))


class AsyncFederation(_Federation[Ambassador]):
    """`Federation` with coroutines. Leaving its `async with` resigns the federates."""

    _stack: contextlib.AsyncExitStack | None = None
    _before_failing: Callable[[], None] | None = None

    async def __aenter__(self) -> Self:
        self._stack = self._stack or contextlib.AsyncExitStack()
        return self

    async def __aexit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        stack, self._stack = self._stack, None
        assert stack
        self._ambassadors.clear()
        if error and self._before_failing:
            self._before_failing()
        await stack.__aexit__(kind, error, traceback)

    async def connect(self) -> Ambassador:
        """An ambassador that has joined nothing yet."""
        if self._stack is None:
            raise RuntimeError(
                "Nothing would resign this federate. Join it within "
                "`async with tickgate_async_federation as federation:`."
            )
        rti = await self._stack.enter_async_context(connect(self.address, self.rtia, **self.access))
        self._ambassadors.append(rti)
        return rti

    async def join(
        self,
        name: str,
        lookahead: Time | None = None,
        constrained: bool = False,
        *,
        publishes: Names = (),
        subscribes: Names = (),
    ) -> Ambassador:
        """As `Federation.join`."""
        rti = await self.connect()
        await self._join_and_declare(rti, name, lookahead, constrained, publishes, subscribes)
        return rti

    async def callbacks(self, federate: Ambassador) -> list[Callback]:
        """As `Federation.callbacks`."""
        await self._settle()
        return await _ready_callbacks(federate)

    async def _settle(self) -> None:
        for rti in self._ambassadors * 2:
            await _round_trip(rti)


def before_failing(federation: AsyncFederation, action: Callable[[], None]) -> None:
    """Have `action` called if an error leaves the `async with`, before the federates resign."""
    federation._before_failing = action


async def _round_trip(rti: Ambassador) -> None:
    # Links are FIFO. After one round trip each, the rtig has seen every call; after a second,
    # every federate has all that those calls caused.
    with contextlib.suppress(errors.FederateNotExecutionMember):
        await rti.query_galt()


async def _ready_callbacks(rti: Ambassador) -> list[Callback]:
    """Every callback that has arrived. One `tick` would stop at a grant."""
    found = []
    while ready := await rti.tick(0):
        found += ready
    return found


async def _wait_for(rti: Ambassador, kind: type[Callback]) -> None:
    """Wait for a callback, and leave the others for the test."""
    connection = connection_of(rti)
    taken = await tick_until(connection, lambda callback: isinstance(callback, kind))
    connection.agent.give_back([each for each in taken if not isinstance(each, kind)])


def _classes(rti: Ambassador, names: Names) -> list[tuple[str, list[str]]]:
    """Each class with its attributes. An interaction class has none."""
    model, interactions = connection_of(rti).member().model, []
    objects: dict[str, list[str]] = {}
    for name in [names] if isinstance(names, str) else names:
        try:
            interactions.append((model.interaction_class(name).name, list[str]()))
        except errors.InteractionClassNotDefined as error:
            cls, _, attribute = name.rpartition(".")
            try:
                objects.setdefault(model.object_class(cls).name, []).append(attribute)
            except errors.ObjectClassNotDefined as other:
                hint = other if cls else 'Name an attribute as "Class.attribute".'
                raise errors.InvalidArgument(f"{error} {hint}") from None
    return [*interactions, *objects.items()]
