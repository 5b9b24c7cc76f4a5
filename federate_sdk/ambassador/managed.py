"""A federate's side of the management object model: its calls are reported, and made for it.

Both begin with a message from the rtig, so a federate that nobody manages pays nothing.
"""

import asyncio
import copy
import dataclasses
import functools
import numbers
import os
import re
from collections.abc import Awaitable, Callable, Iterable, Mapping
from typing import Any, Final

from federate_sdk.ambassador.connection import Services, connection_of
from rti_protocol import errors
from rti_protocol.fom.normalization import SERVICE_GROUPS
from rti_protocol.services import SERVICES, Group
from rti_protocol.wire.messages import REPORTING, Message
from rtia.agent.agent import ignore
from rtia.callbacks import Callback

_TEXT_LIMIT: Final = 1000
_GROUPS: Final = {
    method: service.group
    for service in SERVICES
    if service.group is not Group.MONITORING
    for method in service.methods
}
_GROUP_NAMES: Final = dict(zip(Group, SERVICE_GROUPS, strict=False))
# The first pattern that is found in a callback's name gives its group.
_CALLBACK_GROUPS: Final = {
    "Ownership|Owned|Divestiture": Group.OWNERSHIP,
    "^Time|Retraction|FlushQueue": Group.TIME,
    "ForObjectClass|TurnInteractions": Group.DECLARATION,
    "Synchroniz|Federat|Members": Group.FEDERATION,
    "": Group.OBJECT,
}
_ACRONYMS: Final = ("galt", "lits", "lbts", "ddm")


class Managed:
    """Takes the rtig's REPORTING and INVOKE for one ambassador.

    While reports are wanted, each service of the ambassador is hidden behind one that reports.
    """

    def __init__(self, rti: Services, relayed_as: Mapping[str, str] | None = None) -> None:
        """With `relayed_as` the program is in another process, and the relay calls `report`.

        It gives the ambassador's method for each service whose standard form is not ours.
        """
        self.services = self.exceptions = False
        """What the rtig wants reports of."""
        self._rti, self._connection = rti, connection_of(rti)
        self._relayed_as = relayed_as
        self._loop = asyncio.get_running_loop()
        self._tasks: set[asyncio.Task[None]] = set()
        self._connection.agent.on_management = self._receive

    def report(
        self, service: str, supplied: Iterable[object], result: object, exception: str = ""
    ) -> None:
        """Report a call, by the name of the ambassador's method. One that has none is a look-up."""
        if self.services or (exception and self.exceptions):
            first, *others = service.split("_")
            name = first + "".join(w.upper() if w in _ACRONYMS else w.title() for w in others)
            self._tell(name, _GROUPS.get(service, Group.SUPPORT), supplied, result, exception)

    def report_callback(self, callback: Callback) -> None:
        if self.services:
            name, found = type(callback).__name__, _CALLBACK_GROUPS.items()
            group = next(group for pattern, group in found if re.search(pattern, name))
            fields = (getattr(callback, each.name) for each in dataclasses.fields(callback))
            self._tell(name[0].lower() + name[1:], group, fields, None, "")

    def _tell(
        self, name: str, group: Group, supplied: Iterable[object], result: object, exception: str
    ) -> None:
        returned = [] if result is None else [_text(result)]
        texts = ([*map(_text, supplied)], returned, _text(exception))
        self._call("report_service", name, _GROUP_NAMES[group], *texts)

    def _call(self, service: str, *arguments: object) -> None:
        """Not by `Connection.call`, so that the program neither waits for it nor records it."""
        self._connection.agent.call(service, arguments, ignore)
        self._connection.flush()

    def _receive(self, message: Message) -> None:
        if message[0] != REPORTING:
            # A blocking ambassador may be reading in the program's thread, with its loop paused.
            self._loop.call_soon_threadsafe(self._begin_invoking, message)
            return
        _, self.services, self.exceptions = message
        if self._relayed_as is None:
            for name in _GROUPS:
                vars(self._rti).pop(name, None)
            # The services that one service uses are the twin's, and so are not reported again.
            twin = copy.copy(self._rti)
            for name in _GROUPS if self.services or self.exceptions else ():
                setattr(self._rti, name, self._reporting(name, getattr(twin, name)))

    def _begin_invoking(self, message: Message) -> None:
        self._tasks.add(task := self._loop.create_task(self._invoke(*message[1:])))
        task.add_done_callback(self._tasks.discard)

    async def _invoke(self, service: str, arguments: list[Any], sender: str, cause: str) -> None:
        try:
            await getattr(self._rti, (self._relayed_as or {}).get(service, service))(*arguments)
        except errors.ConnectionLost:
            pass  # The program learns of it by its own next call.
        except errors.RTIError as error:
            self._call("report_failed_invocation", sender, cause, _text(_exception(error)))

    def _reporting(self, name: str, service: Callable[..., Awaitable[Any]]) -> Callable[..., Any]:
        @functools.wraps(service)
        async def reporting(*arguments: object, **options: object) -> object:
            supplied = [*arguments, *options.values()]
            try:
                result = await service(*arguments, **options)
            except errors.ConnectionLost:
                raise
            except errors.RTIError as error:
                self.report(name, supplied, None, _exception(error))
                raise
            if name == "advance":
                self.report(name, supplied, result.time)
            elif name != "tick":
                self.report(name, supplied, result)
            for callback in result if name == "tick" else getattr(result, "callbacks", ()):
                self.report_callback(callback)
            return result

        return reporting


def _exception(error: errors.RTIError) -> str:
    return f"{type(error).__name__}: {error}"


def _text(value: object) -> str:
    """An argument as a report shows it. It is cut, since a value may take megabytes."""
    if isinstance(value, bytes | bytearray | memoryview):
        text = f"[{','.join(f'0x{byte:02x}' for byte in bytes(value)[:_TEXT_LIMIT])}]"
    elif isinstance(value, Mapping):
        text = f"{{{', '.join(f'{_text(key)}: {_text(each)}' for key, each in value.items())}}}"
    elif isinstance(value, list | tuple | set | frozenset):
        texts = [*map(_text, value)]
        text = f"[{', '.join(texts if isinstance(value, list | tuple) else sorted(texts))}]"
    elif value is None or isinstance(value, str | numbers.Number | os.PathLike):
        text = str(value).encode(errors="replace").decode()
    else:
        text = f"<{type(value).__name__}>"  # Its text could show what the call does not send.
    return text if len(text) <= _TEXT_LIMIT else f"{text[: _TEXT_LIMIT - 3]}..."
