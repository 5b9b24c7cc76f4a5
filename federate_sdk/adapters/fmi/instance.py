"""One running FMU. `versions` has the calls in which the two versions of the standard differ."""

import abc
import contextlib
import logging
from collections import deque
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar, Final, NamedTuple

from fmpy.fmi1 import FMICallException

from federate_sdk.adapters.fmi import access
from federate_sdk.adapters.fmi.binary import MissingFunction, load
from federate_sdk.adapters.fmi.experiment import Experiment
from federate_sdk.adapters.fmi.library import Library
from federate_sdk.adapters.fmi.variables import Variable
from federate_sdk.errors import ModelError
from rti_protocol.names import printable

log = logging.getLogger("tickgate.federate")

_STATUSES: Final = dict(enumerate(("OK", "Warning", "Discard", "Error", "Fatal", "Pending")))
_OK, _WARNING, DISCARD, _ERROR, _FATAL, _PENDING = _STATUSES
_MOST_LOGGED_ERRORS: Final = 5
_MOST_SETTERS: Final = 1000
_TROUBLE: Final = {f"logStatus{name}" for name in ("Warning", "Discard", "Error", "Fatal")}
"""The standard's log categories that are always switched on, if the FMU has them."""

Values = Collection[tuple[Variable, list[Any]]]


class EventNews(NamedTuple):
    """What an FMU has said in its last event."""

    next_time: float | None = None
    """That of its next time event, by its own clock."""
    is_ending: bool = False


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
        self._is_initialized, self._is_fmi3 = False, library.is_fmi3
        self._variables: dict[str, Variable] = {}
        self._getters: dict[tuple[str, ...], access.Getter] = {}
        self._setters: dict[tuple[str, ...], access.Setter] = {}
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

    def declare(self, variables: Sequence[Variable]) -> None:
        """The other methods know these by their names from now on."""
        self._variables |= {each.name: each for each in variables}

    def begin_initialization(
        self, start: Values, experiment: Experiment, stop_time: float | None
    ) -> None:
        with self._explaining("failed to initialize"):
            self._begin_initialization(start, experiment, stop_time)

    def end_initialization(self, inputs: Mapping[str, Any]) -> None:
        with self._explaining("failed to initialize"):
            self._set(inputs)
            self._end_initialization()
        self._is_initialized = True

    def step(
        self, inputs: Mapping[str, Any], time: float, length: float, outputs: tuple[str, ...]
    ) -> tuple[bool, list[Any]]:
        """Whether the FMU wants to go on, and the outputs after the step."""
        # This is called for every step, where a context manager and each further call would show.
        try:
            if inputs:
                (self._setters.get(names := tuple(inputs)) or self._setter(names))(inputs)
            goes_on = self._step(time, length)
        except (FMICallException, MissingFunction) as error:
            raise self._explained(_failed_step(time, length), error) from None
        try:
            values = (self._getters.get(outputs) or self._getter(outputs))()
        except (FMICallException, MissingFunction) as error:
            raise self._explained("failed to give its outputs", error) from None
        if self._logged_errors:
            self._pass_on_errors()
        return goes_on, values

    def read(self, inputs: Mapping[str, Any], outputs: tuple[str, ...]) -> list[Any]:
        """Set the inputs, and get the outputs."""
        failed = "failed to take its inputs"
        try:
            self._set(inputs)
            failed = "failed to give its outputs"
            values = (self._getters.get(outputs) or self._getter(outputs))()
        except (FMICallException, MissingFunction) as error:
            failure = self._explained(failed, error)
            if inputs and outputs and self._is_initialized:
                failure = ModelError(
                    f"{failure}\nIts outputs were asked for straight after new inputs, which FMI "
                    "lets it refuse. If that is the cause, set feed_through = false for it."
                )
            raise failure from None
        if self._logged_errors:
            self._pass_on_errors()
        return values

    def step_to_event(self, time: float, length: float) -> tuple[bool, bool, float | None]:
        """Whether it has an event to handle, whether it ends, and where it has returned early.

        This and the next two are for FMI 3.0.
        """
        with self._explaining(_failed_step(time, length)):
            has_event, ends, is_early, reached = self._native.doStep(time, length)
        return has_event, ends, reached if is_early else None

    def handle_event(self, inputs: Mapping[str, Any]) -> EventNews:
        """Set the inputs in event mode, and let the discrete states settle."""
        raise NotImplementedError

    def event_news(self) -> EventNews:
        return EventNews()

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
        except (FMICallException, MissingFunction) as error:
            raise self._explained(failed, error) from None
        self._pass_on_errors()

    def _explained(self, failed: str, error: FMICallException | MissingFunction) -> ModelError:
        if isinstance(error, MissingFunction):
            return self._lack(failed, error)
        self._worst_status = max(self._worst_status, error.status)
        status = _STATUSES.get(error.status, error.status)
        return self._failure(f"{failed}: {error.function} returned {status}")

    def _pass_on_errors(self) -> None:
        """Those that the FMU has logged in a call that did not fail."""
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
            self._logged_errors.append(text_of(message))
            # If the FMU crashes next, this is all that its proxy has.
            log.debug("%s: %s", self._fmu, text_of(message), extra={"is_fmu_error": True})
        else:
            log.log(
                logging.WARNING if status else logging.INFO, "%s: %s", self._fmu, text_of(message)
            )

    def _set(self, inputs: Mapping[str, Any]) -> None:
        if inputs:
            (self._setters.get(names := tuple(inputs)) or self._setter(names))(inputs)

    def _setter(self, names: tuple[str, ...]) -> access.Setter:
        if len(self._setters) >= _MOST_SETTERS:
            self._setters.clear()
        variables = [self._variables[name] for name in names]
        made = self._setters[names] = access.setter(self._native, variables, self._is_fmi3)
        return made

    def _getter(self, names: tuple[str, ...]) -> access.Getter:
        variables = [self._variables[name] for name in names]
        made = self._getters[names] = access.getter(self._native, variables, self._is_fmi3)
        return made

    def _set_start(self, values: Values) -> None:
        for variable, elements in values:
            getattr(self._native, f"set{variable.type}")([variable.reference], elements)

    @abc.abstractmethod
    def _instantiate(self) -> None: ...

    @abc.abstractmethod
    def _begin_initialization(
        self, start: Values, experiment: Experiment, stop_time: float | None
    ) -> None: ...

    @abc.abstractmethod
    def _step(self, time: float, length: float) -> bool: ...

    @abc.abstractmethod
    def _end_initialization(self) -> None: ...


def _failed_step(time: float, length: float) -> str:
    return f"failed in its step from {time:.15g} to {time + length:.15g}"


def text_of(message: bytes | None) -> str:
    return printable((message or b"").decode(errors="replace").strip())
