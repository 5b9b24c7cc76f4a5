"""Stands for an instance that is in another process."""

import contextlib
import functools
import logging
import pickle
import socket
import struct
from collections import deque
from collections.abc import Callable, ItemsView, Iterator, KeysView, Mapping, ValuesView
from typing import Any, Final

from federate_sdk import no_progress
from federate_sdk.adapters.fmi.isolation.channel import Receiver, Reply, packed
from federate_sdk.adapters.fmi.isolation.starter_link import starter
from federate_sdk.errors import ModelError
from federate_sdk.process_exit import describe_exit

log = logging.getLogger("tickgate.federate")

_LAZY: Final = (ValuesView, KeysView, ItemsView, Iterator)
"""Arguments that cannot be pickled, and are sent as lists."""
_MOST_LAST_WORDS: Final = 5
_EXIT_SECONDS: Final = 2
"""For how long a child may take to exit by itself, and then to die."""


@contextlib.contextmanager
def isolated(fmu: str, arguments: tuple[Any, ...], options: Mapping[str, Any]) -> Iterator["Proxy"]:
    """What `instantiate` makes of these arguments, in a process that ends with the block."""
    with contextlib.ExitStack() as stack:
        try:
            link = stack.enter_context(starter())
            ours, theirs = socket.socketpair()
            stack.enter_context(ours)
            with theirs:
                number = link.start(theirs)
            proxy = Proxy(fmu, ours)
            stack.callback(proxy._end, functools.partial(link.kill, number))
            proxy._pid = proxy._reply("its start")
        except OSError as error:
            raise ModelError(
                f"Cannot start a process for the FMU {fmu}: {error.strerror}. Raise the limits of "
                "`ulimit`, or set isolate = false."
            ) from None
        proxy._call(None, *arguments, **options)
        yield proxy


class Proxy:
    """Has every public method of `Instance`, whose arguments and results must be picklable.

    What the instance logs is logged here, within the call. If its process ends, the call raises
    `ModelError`. A call that does not return gets "No progress" notices.
    """

    def __init__(self, fmu: str, channel: socket.socket) -> None:
        self._fmu, self._channel, self._replies = fmu, channel, Receiver(channel)
        self._pid = 0
        self._is_usable = False
        """False from a call until its reply, so for ever after a crash or an interrupt."""
        self._last_words: deque[str] = deque(maxlen=_MOST_LAST_WORDS)
        # The system's time-out, as Python's costs one more system call for each read and write.
        seconds, part = divmod(no_progress.POLL_SECONDS, 1)
        patience = struct.pack("ll", int(seconds), int(part * 1e6))
        channel.setsockopt(socket.SOL_SOCKET, socket.SO_RCVTIMEO, patience)

    def __getattr__(self, name: str) -> Callable[..., Any]:
        if name.startswith("_"):
            raise AttributeError(name)
        method = vars(self)[name] = functools.partial(self._call, name)
        return method

    def close(self) -> None:
        if not self._is_usable:
            # After Ctrl-C within a call, the FMU is terminated too, if that call soon returns.
            with contextlib.suppress(Exception):
                self._reply("its last call", is_patient=False)
        if self._is_usable:
            self._call("close")

    def _call(self, name: str | None, /, *arguments: Any, **options: Any) -> Any:
        if not self._is_usable:
            raise ModelError(f"The FMU {self._fmu} is lost, since an earlier call did not return.")
        plain = [list(a) if isinstance(a, _LAZY) else a for a in arguments]
        request = packed(name, plain, options)
        self._is_usable = False
        with contextlib.suppress(ConnectionError):  # The reply says how it has ended.
            self._channel.sendall(request)
        return self._reply(f"the call {name!r}" if name else "its loading")

    def _reply(self, doing: str, *, is_patient: bool = True) -> Any:
        waited, notices = 0.0, None
        while True:
            try:
                kind, *content = self._replies.receive()
            except BlockingIOError:
                if not is_patient:
                    raise
                waited += no_progress.POLL_SECONDS
                if (notices := notices or no_progress.NoticeSchedule()).is_due(0.0, waited):
                    where = f", in process {self._pid}" if self._pid else ""
                    no_progress.warn(log, waited, f"the FMU {self._fmu} is still in {doing}{where}")
                continue
            except (EOFError, ConnectionError, pickle.UnpicklingError):
                raise self._crash("has ended", doing) from None
            if kind == Reply.LOG:
                level, text, is_error = content
                log.log(level, "%s", text)
                if is_error:
                    self._last_words.append(text.partition(": ")[2])
                continue
            if kind == Reply.ENDED:
                raise self._crash(describe_exit(content[0]), doing)
            self._is_usable = True
            self._last_words.clear()
            if kind == Reply.RAISED:
                raise content[0]
            return content[0]

    def _crash(self, how: str, doing: str) -> ModelError:
        said = [f"  It says: {each}" for each in self._last_words]
        heading = f"The FMU {self._fmu} has crashed in {doing}: its process {how}."
        return ModelError("\n".join([heading, *said]))

    def _end(self, kill: Callable[[], None]) -> None:
        """Return once the child is gone. One that is idle exits when its channel closes."""
        with contextlib.suppress(OSError):
            self._channel.shutdown(socket.SHUT_WR)
        if not (self._is_usable and self._awaits_exit()):
            kill()
            self._awaits_exit()

    def _awaits_exit(self) -> bool:
        self._channel.settimeout(_EXIT_SECONDS)
        try:
            while self._channel.recv(4096):
                pass
        except TimeoutError:
            return False
        except ConnectionError:
            return True
        return True
