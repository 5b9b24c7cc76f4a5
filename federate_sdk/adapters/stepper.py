"""Any object with a `step(time, inputs)` method, as an actor."""

import inspect
import logging
import weakref
from collections.abc import Iterable, Mapping
from typing import Any

from federate_sdk.adapters.adapter import (
    Adapter,
    check_call,
    own_params,
    parameters_of,
    signature_of,
)
from federate_sdk.errors import ModelError
from federate_sdk.kernel.actor import Actor, datetime_of
from federate_sdk.kernel.periods import Period
from federate_sdk.kernel.resolution import check_duration
from federate_sdk.kernel.traits import Logging, Traits, declare, states_itself
from federate_sdk.kernel.values import SCALARS, copy_of
from rti_protocol.names import suggest

log = logging.getLogger("tickgate.federate")

_checked = weakref.WeakKeyDictionary[object, set[tuple[bool, bool]]]()
"""For each `step` that has passed: whether it was found on a class, and whether unbound."""


class Stepper(Adapter):
    """Call `step(time, inputs)` of a simulator, and send the dict of outputs that it returns.

    `simulator` is such an object, or a class or function that makes one from `params` when the run
    starts. It gets the latest value of each input, or before any the value in `start`. Its
    `close()`, if it has one, is called at the end. If the class, the function or `step` has a
    parameter `random` with no default, that gets the actor's random stream. Such a parameter
    `datetime` of `step` gets the date.

    Timing: with a `step`, it is called at time 0 and then every `step` seconds, at the first
    microstep after 1 that brings no input. So it sees what is sent to it at that very time, though
    not what another stepper answers then. With no `step`, it is called a microstep after each
    input. The outputs leave at once.
    """

    def __init__(
        self,
        simulator: Any,
        step: float | str | None = None,
        *,
        inputs: Iterable[str] = (),
        outputs: Iterable[str] = (),
        start: Mapping[str, Any] | None = None,
        params: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__(inputs, outputs)
        self._given, self._params, self._start = simulator, dict(params or {}), dict(start or {})
        self._step = None if step is None else check_duration(step, "The step", positive=True)
        if step is None and not self.inputs:
            raise ModelError("The stepper would never be called. Give it a step, or an input.")
        for name in sorted(self._start.keys() - self.inputs.keys()):
            raise ModelError(
                f"{name!r} has a start value, but is no input. {suggest(name, self.inputs)}"
            )
        if is_factory(simulator):
            _check_is_no_step_function(simulator, self._params)
            check_call(simulator, 0, _stream_for(simulator, None) | self._params)
        elif self._params:
            raise ModelError("The stepper is made already, and takes no params. Name its class.")
        if isinstance(simulator, type) or not is_factory(simulator):
            _check_method(simulator)

    def initialize(self) -> None:
        self._simulator = given = self._given
        if is_factory(given):
            self._simulator = given(**_stream_for(given, self) | own_params(self._params))
        _check_method(self._simulator)
        self.__stream = _stream_for(self._simulator.step, self, after=2)
        self.__needs_date = _needs(self._simulator.step, "datetime", after=2)
        self._latest = dict(self._start)
        self._returned: dict[object, None] = {}
        """Every key that a step has returned, so that `wrapup` can point out a misspelt output."""
        self.__period, self.__begin = None, self._director.time
        if self._step is not None:
            self.__period = Period(self._step, self._director.resolution, "The step")
            self._fire_at(self.__begin)

    def fire(self) -> None:
        arrivals = self._arrivals()
        self._latest |= arrivals
        if self.__period is None:
            self._take_step()
        elif self.woken and (arrivals or self.microstep == 1):
            # More inputs of this time may follow, so wait for a microstep that brings none.
            self.fire_after(0)
        elif self.woken:
            self._take_step()
            self._fire_at(self.__begin + self.__period.after(self._director.time - self.__begin))

    def wrapup(self) -> None:
        if callable(close := getattr(self._simulator, "close", None)):
            close()
        if others := [str(name) for name in self._returned if name not in self.outputs]:
            for name in [name for name in self.outputs if name not in self._returned]:
                log.warning("%s never returned %r. %s", self.name, name, suggest(name, others))

    def _take_step(self) -> None:
        results = self._call_step()
        for name, port in self.outputs.items():
            if (value := results.get(name)) is not None:
                port.send(value)

    def _call_step(self) -> Mapping[str, Any]:
        # A step such as 1/60 gives the simulator its very multiples, and not their ticks.
        period, time = self.__period, self._director.resolution.seconds(self._director.time)
        if period and not period.is_whole:
            exact = period.exact_time(self._director.time - self.__begin)
            time = time if exact is None else self._model.begin_time + exact
        more = (
            self.__stream | {"datetime": datetime_of(self)} if self.__needs_date else self.__stream
        )
        inputs = self._latest.copy()
        for name, value in inputs.items():
            if type(value) not in SCALARS or value != value:
                inputs[name] = copy_of(value)
        try:
            step = self._simulator.step
            results = step(time, inputs, **more) if more else step(time, inputs)
        except KeyError as error:
            for name in self.inputs:
                if error.args == (name,) and name not in self._latest:
                    raise ModelError(
                        f"The input {name!r} has had no value yet. Give it one in `start`."
                    ).with_traceback(error.__traceback__) from None
            raise
        if results is None:
            return {}
        if type(results) is not dict and not isinstance(results, Mapping):
            raise ModelError(f"step() must return a dict of outputs or None, not {results!r:.60}.")
        for name in results:
            self._returned[name] = None
        return results


def _simulator_of(stepper: Stepper) -> Any:
    """Before the run, that may be the class or function that makes it."""
    return getattr(stepper, "_simulator", stepper._given)


def _states_itself(stepper: Stepper) -> bool:
    return states_itself(_simulator_of(stepper))


def _logging(stepper: Stepper) -> Logging:
    # What has to be closed holds something outside Python, where no attribute shows its state.
    is_outside = hasattr(_simulator_of(stepper), "close") and not _states_itself(stepper)
    return Logging.ALWAYS if is_outside else Logging.IF_NEEDED


declare(
    Stepper,
    Traits(
        rebuilt=("_Stepper__needs_date", "_Stepper__period", "_Stepper__begin"),
        stated=lambda s: ("_simulator", "_given", "_params") if _states_itself(s) else (),
        save=lambda s: [s._simulator.save_state()] if _states_itself(s) else [],
        restore=lambda s, own: s._simulator.restore_state(*own) if own else None,
        logging=_logging,
        subject=_simulator_of,
    ),
)


def is_factory(simulator: object) -> bool:
    """Whether it is a class or a function that makes the simulator, and not the simulator."""
    return isinstance(simulator, type) or (callable(simulator) and not hasattr(simulator, "step"))


def _stream_for(function: Any, actor: Actor | None, after: int = 0) -> dict[str, Any]:
    """The argument `random`, if the function needs it. With no actor, it is only a stand-in."""
    return {"random": actor and actor.random} if _needs(function, "random", after) else {}


def _needs(function: Any, name: str, after: int) -> bool:
    """Whether it has this parameter `after` so many others.

    One that has a default may mean anything, and is left alone.
    """
    parameters = parameters_of(function) or {}
    if name not in parameters or name in list(parameters)[:after]:
        return False
    if (wanted := parameters[name]).kind in (wanted.VAR_POSITIONAL, wanted.VAR_KEYWORD):
        return False
    return wanted.default is wanted.empty


def _check_is_no_step_function(factory: Any, params: Mapping[str, Any]) -> None:
    names = list(parameters_of(factory) or ())
    if inspect.isroutine(factory) and names[1:2] == ["inputs"] and "inputs" not in params:
        raise ModelError(
            f"{factory.__name__} is a function, and a stepper is an object. Make it the method "
            "step(self, time, inputs) of a class, and name the class."
        )


def _check_method(simulator: object) -> None:
    method = getattr(simulator, "step", None)
    # A thousand replicas have one method, and the checks are slow.
    function = getattr(method, "__func__", method)
    forms = _checked.setdefault(function, set()) if inspect.isfunction(function) else set()
    if (form := (isinstance(simulator, type), function is method)) not in forms:
        _check_signature(simulator, method)
        forms.add(form)


def _check_signature(simulator: object, method: Any) -> None:
    name = getattr(simulator, "__name__", type(simulator).__name__)
    waits = inspect.iscoroutinefunction(method) or inspect.isgeneratorfunction(method)
    if waits or not callable(method):
        raise ModelError(
            f"{name} is no stepper. Give it a method step(self, time, inputs), with no `async` or "
            "`yield`."
        )
    if parameters_of(method) is None:
        return
    # On a class, a plain function still wants its `self`.
    is_unbound = isinstance(simulator, type) and inspect.isfunction(
        inspect.getattr_static(simulator, "step", None)
    )
    if is_unbound or not isinstance(simulator, type):
        try:
            count = 2 + is_unbound
            more = {name: None for name in ("random", "datetime") if _needs(method, name, count)}
            signature_of(method).bind(*[None] * count, **more)
        except TypeError as error:
            raise ModelError(
                f"{name}.step cannot be called as step(time, inputs): {error}. Change it, or wrap "
                f"{name} in a class that has such a method."
            ) from None
