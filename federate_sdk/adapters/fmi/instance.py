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
from fmpy import fmi2, fmi3
from fmpy.fmi1 import FMICallException

from federate_sdk.adapters.fmi.experiment import Experiment
from federate_sdk.adapters.fmi.package import Package
from federate_sdk.adapters.fmi.variables import Variable
from federate_sdk.errors import ModelError
from rti_protocol.names import printable

log = logging.getLogger("tickgate.federate")

_STATUSES: Final = dict(enumerate(("OK", "Warning", "Discard", "Error", "Fatal", "Pending")))
_OK, _WARNING, _DISCARD, _ERROR, _FATAL, _PENDING = _STATUSES
_MOST_LOGGED_ERRORS: Final = 5

Values = Collection[tuple[Variable, list[Any]]]


def instantiate(package: Package, folder: Path, name: str) -> "Instance":
    """Load the FMU that is unpacked in `folder`.

    Each instance has a folder of its own, so that not even the C globals are shared.
    """
    return (_Fmi3 if package.is_fmi3 else _Fmi2)(package, folder, name)


class Instance(abc.ABC):
    """A loaded FMU. A call that fails raises `ModelError`, with the errors that the FMU logged.

    It remembers the worst status so far, which decides the calls that FMI still allows in `close`.
    """

    _binding: ClassVar[Any]
    _state_calls: ClassVar[Sequence[str]]
    """The names of FMPy's methods that get, set, free, serialize and deserialize a state."""

    def __init__(self, package: Package, folder: Path, name: str) -> None:
        self._fmu = package.name
        self._logged_errors: deque[str] = deque(maxlen=_MOST_LOGGED_ERRORS)
        self._worst_status = _OK
        self._is_initialized = False
        try:
            # FMPy loads from the library's folder, and stays there if that fails.
            with contextlib.chdir(Path.cwd()):
                self._native = self._binding(
                    guid=package.description.guid,
                    modelIdentifier=package.identifier,
                    unzipDirectory=str(folder),
                    instanceName=name,
                )
        except Exception as error:  # FMPy has no class of its own for these.
            cause = str(error).replace(f"{folder}/", "")
            raise ModelError(
                f"Cannot load the binary of {package.name}: {cause}. Export it for this platform "
                "with all of FMI's functions, and install the libraries that it needs."
            ) from None
        try:
            self._instantiate()
        except Exception:
            self._native.freeLibrary()
            raise self._failure("refused to be instantiated") from None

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
        while self._logged_errors:
            log.warning("%s: %s", self._fmu, self._logged_errors.popleft())

    def _failure(self, what: str) -> ModelError:
        said = [f"  It says: {each}" for each in self._logged_errors]
        self._logged_errors.clear()
        return ModelError("\n".join([f"The FMU {self._fmu} {what}.", *said]))

    def _on_log(self, status: int, message: bytes | None) -> None:
        """Keep an error for the exception that will follow, and log anything milder at once."""
        if status > _WARNING:
            self._logged_errors.append(_text(message))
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

    _binding = fmi2.FMU2Slave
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
        self._native.instantiate(callbacks=callbacks)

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
        except FMICallException:
            return False

    def _get(self, kind: str, variables: Sequence[Variable]) -> Any:
        return getattr(self._native, f"get{kind}")([each.reference for each in variables])


class _Fmi3(Instance):
    """The calls of FMI 3.0."""

    _binding = fmi3.FMU3Slave
    _state_calls = tuple(f"{n}FMUState" for n in ("get", "set", "free", "serialize", "deserialize"))

    def _instantiate(self) -> None:
        self._native.instantiate(logMessage=lambda _, status, __, text: self._on_log(status, text))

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
