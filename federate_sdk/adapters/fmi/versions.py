"""The calls in which FMI 2.0 and 3.0 differ."""

import contextlib
import ctypes
import logging
import weakref
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Final

import fmpy
from fmpy import fmi2
from fmpy.fmi1 import FMICallException

from federate_sdk.adapters.fmi.access import WARNING, bare_function
from federate_sdk.adapters.fmi.binary import MissingFunction
from federate_sdk.adapters.fmi.experiment import Experiment
from federate_sdk.adapters.fmi.instance import DISCARD, EventNews, Instance, Values, text_of
from federate_sdk.adapters.fmi.library import Library
from federate_sdk.errors import ModelError

log = logging.getLogger("tickgate.federate")

_MOST_UPDATES: Final = 1000
"""Of the discrete states, in one event."""


def instantiate(library: Library, folder: Path, name: str, **options: Any) -> Instance:
    """Load the FMU that is unpacked in `folder`.

    Each instance has a folder of its own, so that not even the C globals are shared.
    """
    return (_Fmi3 if library.is_fmi3 else _Fmi2)(library, folder, name, **options)


_fmi2_instances = weakref.WeakValueDictionary[int | None, Instance]()


def _on_message(key: int | None, name: bytes, status: int, category: bytes, message: bytes) -> None:
    if instance := _fmi2_instances.get(key):
        instance._on_log(status, message)
    else:
        log.warning("%s: %s", text_of(name), text_of(message))


# FMPy formats the messages of FMI 2.0 in C, and keeps a single callback for the whole process. One
# that belonged to an instance would get the others' messages, even after it has been freed.
_LOGGER: Final = fmi2.fmi2CallbackLoggerTYPE(_on_message)


class _Fmi2(Instance):
    """The calls of FMI 2.0."""

    _state_calls = tuple(f"{n}FMUstate" for n in ("get", "set", "free", "serialize", "deSerialize"))

    def _instantiate(self) -> None:
        callbacks = fmi2.fmi2CallbackFunctions()
        callbacks.logger = _LOGGER
        callbacks.allocateMemory = fmi2.fmi2CallbackAllocateMemoryTYPE(fmpy.calloc)
        callbacks.freeMemory = fmi2.fmi2CallbackFreeMemoryTYPE(fmpy.free)
        callbacks.componentEnvironment = id(self)
        _fmi2_instances[id(self)] = self
        # Where FMPy lacks its formatter, a message comes with its "%s" left in.
        with contextlib.suppress(OSError):
            from fmpy.logging import addLoggerProxy

            addLoggerProxy(ctypes.byref(callbacks))
        self._native.instantiate(callbacks=callbacks, loggingOn=self._is_verbose)
        self._do_step = bare_function(self._native, "fmi2DoStep")
        self._time, self._length = ctypes.c_double(), ctypes.c_double()
        self._arguments = ctypes.c_void_p(self._native.component), self._time, self._length, 1

    def _begin_initialization(
        self, start: Values, experiment: Experiment, stop_time: float | None
    ) -> None:
        self._native.setupExperiment(experiment.tolerance, experiment.start_time, stop_time)
        self._set_start([each for each in start if each[0].causality != "input"])
        self._native.enterInitializationMode()
        self._set_start([each for each in start if each[0].causality == "input"])

    def _end_initialization(self) -> None:
        self._native.exitInitializationMode()

    def _step(self, time: float, length: float) -> bool:
        self._time.value, self._length.value = time, length
        if (status := self._do_step(*self._arguments)) <= WARNING:
            return True
        if status != DISCARD or not self._has_terminated():
            raise FMICallException("fmi2DoStep", status)
        return False

    def _has_terminated(self) -> bool:
        try:
            return bool(self._native.getBooleanStatus(fmi2.fmi2Terminated))
        except (FMICallException, MissingFunction):
            return False


class _Fmi3(Instance):
    """The calls of FMI 3.0."""

    _state_calls = tuple(f"{n}FMUState" for n in ("get", "set", "free", "serialize", "deserialize"))

    def __init__(
        self,
        library: Library,
        folder: Path,
        name: str,
        has_event_mode: bool = False,
        may_return_early: bool = False,
        **options: Any,
    ) -> None:
        self._has_event_mode, self._may_return_early = has_event_mode, may_return_early
        self._news = EventNews()
        super().__init__(library, folder, name, **options)

    def handle_event(self, inputs: Mapping[str, Any]) -> EventNews:
        with self._explaining("failed in an event"):
            self._native.enterEventMode()
            self._set(inputs)
            self._leave_event_mode()
        return self._news

    def event_news(self) -> EventNews:
        return self._news

    def _leave_event_mode(self) -> None:
        for _ in range(_MOST_UPDATES):
            again, ends, _, _, is_timed, time = self._native.updateDiscreteStates()
            self._news = EventNews(time if is_timed else None, ends)
            if ends:
                return
            if not again:
                self._native.enterStepMode()
                return
        raise ModelError(
            f"The FMU {self._fmu} is stuck in an event: after {_MOST_UPDATES:,} updates, its "
            "discrete states still change. Correct the FMU, or set events = false."
        )

    def _instantiate(self) -> None:
        self._native.instantiate(
            loggingOn=self._is_verbose,
            eventModeUsed=self._has_event_mode,
            earlyReturnAllowed=self._may_return_early,
            logMessage=lambda _, status, __, text: self._on_log(status, text),
        )

    def _begin_initialization(
        self, start: Values, experiment: Experiment, stop_time: float | None
    ) -> None:
        if structural := [each for each in start if each[0].causality == "structuralParameter"]:
            self._native.enterConfigurationMode()
            self._set_start(structural)
            self._native.exitConfigurationMode()
        self._set_start([each for each in start if each[0].causality != "structuralParameter"])
        self._native.enterInitializationMode(experiment.tolerance, experiment.start_time, stop_time)

    def _end_initialization(self) -> None:
        self._native.exitInitializationMode()
        if self._has_event_mode:
            self._leave_event_mode()

    def _step(self, time: float, length: float) -> bool:
        _, terminates, _, _ = self._native.doStep(time, length)
        return not terminates
