"""One running FMU. The calls of the two versions of the standard differ here, and nowhere above."""

import abc
import contextlib
import ctypes
import logging
import weakref
from collections import defaultdict, deque
from collections.abc import Collection, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, ClassVar, Final

import fmpy
from fmpy import fmi2
from fmpy.fmi1 import FMICallException

from federate_sdk.adapters.fmi.binary import MissingFunction, load
from federate_sdk.adapters.fmi.experiment import Experiment
from federate_sdk.adapters.fmi.library import Library
from federate_sdk.adapters.fmi.variables import Variable
from federate_sdk.errors import ModelError
from rti_protocol.names import printable

log = logging.getLogger("tickgate.federate")

_STATUSES: Final = dict(enumerate(("OK", "Warning", "Discard", "Error", "Fatal", "Pending")))
_OK, _WARNING, _DISCARD, _ERROR, _FATAL, _PENDING = _STATUSES
_MOST_LOGGED_ERRORS: Final = 5
_TROUBLE: Final = {f"logStatus{name}" for name in ("Warning", "Discard", "Error", "Fatal")}
"""The standard's log categories that are always switched on, if the FMU has them."""

Values = Collection[tuple[Variable, list[Any]]]


def instantiate(library: Library, folder: Path, name: str, **options: Any) -> "Instance":
    """Load the FMU that is unpacked in `folder`.

    Each instance has a folder of its own, so that not even the C globals are shared.
    """
    return (_Fmi3 if library.is_fmi3 else _Fmi2)(library, folder, name, **options)


class Instance(abc.ABC):
    """A loaded FMU. A call that fails raises `ModelError`, with the errors that the FMU logged.

    It remembers the worst status so far, which decides the calls that FMI still allows in `close`.

    It may be in another process than its user (see `isolation`). So it has no public attributes,
    and its public methods take and return only what can be pickled.
    """

    _state_calls: ClassVar[Sequence[str]]
    """The names of FMPy's methods that get, set, free, serialize and deserialize a state."""

    def __init__(self, library: Library, folder: Path, name: str, is_verbose: bool = False) -> None:
        """If it `is_verbose`, all the FMU's own logging is on."""
        self._fmu, self._is_verbose = library.fmu, is_verbose
        self._logged_errors: deque[str] = deque(maxlen=_MOST_LOGGED_ERRORS)
        self._worst_status = _OK
        self._is_initialized = False
        try:
            self._native = load(library, folder, name)
        except OSError as error:
            cause = str(error).replace(f"{folder}/", "")
            raise ModelError(
                f"Cannot load the binary of {library.fmu}: {cause}. Export it for this platform, "
                "and install the libraries that it needs."
            ) from None
        try:
            self._instantiate()
        except Exception as error:  # FMPy has no class of its own for a refusal.
            self._native.freeLibrary()
            if isinstance(error, MissingFunction):
                raise self._lack("cannot be instantiated", error) from None
            raise self._failure("refused to be instantiated") from None
        if not is_verbose and (categories := sorted(_TROUBLE.intersection(library.log_categories))):
            with contextlib.suppress(FMICallException, MissingFunction):
                self._native.setDebugLogging(True, categories)

    def initialize(self, start: Values, experiment: Experiment, stop_time: float | None) -> None:
        with self._explaining("failed to initialize"):
            self._initialize(start, experiment, stop_time)
        self._is_initialized = True

    def step(self, inputs: Values, time: float, length: float) -> bool:
        """Return whether the FMU wants to go on."""
        with self._explaining(f"failed in its step from {time:.15g} to {time + length:.15g}"):
            self._set(inputs)
            return self._step(time, length)

    def read(self, variables: Iterable[Variable]) -> dict[str, Any]:
        """The variables' values by name. It makes one FMI call for each type."""
        groups, values = defaultdict(list), {}
        for variable in variables:
            groups[variable.type].append(variable)
        with self._explaining("failed to give its outputs"):
            for kind, group in groups.items():
                elements, end = self._get(kind, group), 0
                for each in group:
                    start, end = end, end + each.size
                    values[each.name] = each.shaped(elements[start:end])
        return values

    def serialized(self) -> bytes:
        """All of its state. Only an FMU that says so can do this."""
        get, _, free, serialize, _ = (getattr(self._native, n) for n in self._state_calls)
        with self._explaining("failed to give its state"):
            state = get()
            try:
                return bytes(serialize(state))
            finally:
                free(state)

    def deserialize(self, data: bytes) -> None:
        _, put, free, _, deserialize = (getattr(self._native, n) for n in self._state_calls)
        with self._explaining("failed to take its state back"):
            state = deserialize(data)
            try:
                put(state)
            finally:
                free(state)

    def close(self) -> None:
        # The standard allows no termination after Error, and no call at all after Fatal.
        try:
            if self._is_initialized and self._worst_status < _ERROR:
                with self._explaining("failed to terminate"):
                    self._native.terminate()
        finally:
            if self._worst_status < _FATAL:
                with contextlib.suppress(MissingFunction):
                    self._native.freeInstance()

    @contextlib.contextmanager
    def _explaining(self, failed: str) -> Iterator[None]:
        """Turn a failed FMI call into an error that says "The FMU ... `failed`"."""
        try:
            yield
        except FMICallException as error:
            self._worst_status = max(self._worst_status, error.status)
            status = _STATUSES.get(error.status, error.status)
            raise self._failure(f"{failed}: {error.function} returned {status}") from None
        except MissingFunction as error:
            raise self._lack(failed, error) from None
        while self._logged_errors:
            log.warning("%s: %s", self._fmu, self._logged_errors.popleft())

    def _failure(self, what: str) -> ModelError:
        said = [f"  It says: {each}" for each in self._logged_errors]
        self._logged_errors.clear()
        if not said and not self._is_verbose:
            said = ["  It gives no reason. Run with -vv, which switches its own logging on."]
        return ModelError("\n".join([f"The FMU {self._fmu} {what}.", *said]))

    def _lack(self, what: str, error: MissingFunction) -> ModelError:
        return ModelError(
            f"The FMU {self._fmu} {what}: its binary has no function {error}. Export it again."
        )

    def _on_log(self, status: int, message: bytes | None) -> None:
        """Keep an error for the exception that will follow, and log anything milder at once."""
        if status > _WARNING:
            self._logged_errors.append(_text(message))
            # If the FMU crashes next, this is all that its proxy has.
            log.debug("%s: %s", self._fmu, _text(message), extra={"is_fmu_error": True})
        else:
            log.log(
                logging.WARNING if status else logging.INFO, "%s: %s", self._fmu, _text(message)
            )

    def _set(self, values: Values) -> None:
        for variable, elements in values:
            getattr(self._native, f"set{variable.type}")([variable.reference], elements)

    @abc.abstractmethod
    def _instantiate(self) -> None: ...

    @abc.abstractmethod
    def _initialize(
        self, start: Values, experiment: Experiment, stop_time: float | None
    ) -> None: ...

    @abc.abstractmethod
    def _step(self, time: float, length: float) -> bool: ...

    @abc.abstractmethod
    def _get(self, kind: str, variables: Sequence[Variable]) -> Any: ...


_fmi2_instances = weakref.WeakValueDictionary[int | None, Instance]()


def _on_message(key: int | None, name: bytes, status: int, category: bytes, message: bytes) -> None:
    if instance := _fmi2_instances.get(key):
        instance._on_log(status, message)
    else:
        log.warning("%s: %s", _text(name), _text(message))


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

    def _initialize(self, start: Values, experiment: Experiment, stop_time: float | None) -> None:
        self._native.setupExperiment(experiment.tolerance, experiment.start_time, stop_time)
        self._set([each for each in start if each[0].causality != "input"])
        self._native.enterInitializationMode()
        self._set([each for each in start if each[0].causality == "input"])
        self._native.exitInitializationMode()

    def _step(self, time: float, length: float) -> bool:
        try:
            self._native.doStep(time, length)
        except FMICallException as error:
            if error.status != _DISCARD or not self._has_terminated():
                raise
            return False
        return True

    def _has_terminated(self) -> bool:
        try:
            return bool(self._native.getBooleanStatus(fmi2.fmi2Terminated))
        except (FMICallException, MissingFunction):
            return False

    def _get(self, kind: str, variables: Sequence[Variable]) -> Any:
        return getattr(self._native, f"get{kind}")([each.reference for each in variables])


class _Fmi3(Instance):
    """The calls of FMI 3.0."""

    _state_calls = tuple(f"{n}FMUState" for n in ("get", "set", "free", "serialize", "deserialize"))

    def _instantiate(self) -> None:
        self._native.instantiate(
            loggingOn=self._is_verbose,
            logMessage=lambda _, status, __, text: self._on_log(status, text),
        )

    def _initialize(self, start: Values, experiment: Experiment, stop_time: float | None) -> None:
        if structural := [each for each in start if each[0].causality == "structuralParameter"]:
            self._native.enterConfigurationMode()
            self._set(structural)
            self._native.exitConfigurationMode()
        self._set([each for each in start if each[0].causality != "structuralParameter"])
        self._native.enterInitializationMode(experiment.tolerance, experiment.start_time, stop_time)
        self._native.exitInitializationMode()

    def _step(self, time: float, length: float) -> bool:
        _, terminates, _, _ = self._native.doStep(time, length)
        return not terminates

    def _get(self, kind: str, variables: Sequence[Variable]) -> Any:
        references = [each.reference for each in variables]
        return getattr(self._native, f"get{kind}")(references, sum(v.size for v in variables))


def _text(message: bytes | None) -> str:
    return printable((message or b"").decode(errors="replace").strip())
