"""The public class `Simulation`."""

import contextlib
import dataclasses
import itertools
import os
import shutil
import tempfile
import weakref
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, Final, Self, TypeVar

from federate_sdk import errors
from federate_sdk.failures import BadInput
from federate_sdk.federation_file.reader import Source
from federate_sdk.federation_file.spec import ControlSpec, DrivenPorts, FederationSpec, ResumeSpec
from federate_sdk.kernel.values import copy_of, python_number
from federate_sdk.launcher.library_run import as_raised, settings_of
from federate_sdk.launcher.run_results import RunResults
from federate_sdk.results.locks import CHECKPOINTS
from federate_sdk.runtime.driving import Arrival
from federate_sdk.runtime.model_loader import fresh_imports
from federate_sdk.simulation.driver import Driver, Refused
from rti_protocol.names import suggest

__all__ = ["Mark", "Simulation"]

_NO_END_SECONDS: Final = 10**9

T = TypeVar("T")


class Mark:
    """A state that `Simulation.save` has kept. It lasts while that simulation is open."""

    time: float
    """In seconds."""
    _owner: object
    _federation: FederationSpec
    """The run that goes on from it."""
    _microstep: int
    _microsteps: dict[str, int]
    _unsent: list[tuple[str, Any]]

    def __repr__(self) -> str:
        return f"<Mark at {self.time}>"


class Simulation:
    """A run that stands still between your calls. Use it in a `with` block, or call `close()`.

    It takes what `run` takes, and a model function needs no `stop_time`. `inputs` and `outputs`
    name ports, as `ACTOR.PORT`; an input's wires are replaced by `send`. It begins at time 0, with
    that time's events handled. Bad input raises `ModelError`. If the run fails, `RunFailed` is
    raised, and `reset` or `restore` begins another.
    """

    def __init__(
        self,
        what: str | os.PathLike[str] | Callable[..., object],
        *,
        inputs: Iterable[str] = (),
        outputs: Iterable[str] = (),
        stop_time: float | str | None = None,
        params: Mapping[str, Any] | None = None,
        seed: int | None = None,
        settings: Mapping[str, Any] | None = None,
        centralized: bool = False,
        out: str | os.PathLike[str] | None = None,
    ) -> None:
        if callable(what) and stop_time is None:
            stop_time = _NO_END_SECONDS
        is_distributed = not (centralized or callable(what))
        self._ports = DrivenPorts(_names(inputs), _names(outputs), is_distributed)
        self._run = run = _Run()
        # It runs at exit too, so that no process or folder is left by a program that forgot.
        self._closing = weakref.finalize(self, run.close, os.getpid())
        self._unsent: list[tuple[str, Any]] = []
        self._stop_reason: str | None = None
        self._mark_numbers = itertools.count()
        try:
            self._source = Source(what, settings_of(stop_time, params, seed, settings).items())
            self._federation = self._driven(self._source.spec())
            run.open(self._federation, self._ports, None if out is None else Path(out))
            self._start(self._federation)
        except BaseException as error:
            run.failure = run.failure or error
            self._closing()
            raise as_raised(error) from error.__cause__

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Simulation {self._federation.name!r} at {self.time}>"

    @property
    def time(self) -> float:
        """The model time in seconds. All events through it have been handled."""
        return self._federation.resolution.seconds(self._time)

    @property
    def stop_time(self) -> float:
        """The latest time to which it can advance."""
        return self._federation.resolution.seconds(self._stop_time)

    @property
    def latest(self) -> dict[str, Any]:
        """Each output's latest value, or None before its first."""
        return {port: copy_of(self._outputs[port]) for port in self._ports.outputs}

    @property
    def stop_reason(self) -> str | None:
        """If an actor has called `stop_run`: its name and its reason. `time` is then when."""
        return self._stop_reason

    def send(self, port: str, value: object) -> None:
        """Send to an input at `time`, after all that has happened then. It fires in `advance`."""
        if port not in self._ports.inputs:
            hint = suggest(str(port), self._ports.inputs) if self._ports.inputs else ""
            raise errors.ModelError(f"{port!r} is not among the `inputs` given. {hint}".strip())
        self._check_not_stopped()
        self._unsent.append((port, self._call(self._run.driver.prepared, port, value)))

    def advance(self, time: float | str) -> dict[str, Any]:
        """Handle all events through `time`, in seconds, and return `latest`."""
        self._check_not_stopped()
        ticks, resolution = self._ticks(time), self._federation.resolution
        if not self._time <= ticks <= self._stop_time:
            problem = f"is before its time, {self.time}. Give a time, and not a step, or restore"
            if ticks > self._time:
                problem = f"is past its stop time, {self.stop_time}. Give a later stop_time"
            raise errors.ModelError(
                f"Cannot advance the simulation: {resolution.text(ticks)} {problem}."
            )
        arrival = self._call(self._run.driver.advance, ticks, self._microstep + 1, self._unsent)
        self._arrive(ticks, arrival, self._microstep if ticks == self._time else 0)
        return self.latest

    def save(self) -> Mark:
        """Keep the present state, with what `send` has been given, for `restore`."""
        self._check_not_stopped()
        federation, folder = self._federation, self._run.scratch / f"{next(self._mark_numbers)}"
        mark = Mark()
        weakref.finalize(mark, _remove, folder, os.getpid())
        self._call(self._run.driver.save, folder)
        checkpoint = folder / CHECKPOINTS / federation.resolution.text(self._time)
        mark.time, mark._owner = self.time, self._run
        mark._microstep, mark._unsent = self._microstep, list(self._unsent)
        mark._microsteps = self._run.driver.microsteps()
        mark._federation = dataclasses.replace(
            federation,
            resume=ResumeSpec(checkpoint, self._time),
            control=ControlSpec(frozenset([self._time]), ports=self._ports),
        )
        return mark

    def restore(self, mark: Mark, *, seed: int | None = None) -> None:
        """Go to a saved state, earlier or later. With a `seed`, each `self.random` begins anew."""
        if not isinstance(mark, Mark) or mark._owner is not self._run:
            raise errors.ModelError("Give restore() what save() of this simulation has returned.")
        seeded = None if seed is None else self._seeded(seed)
        self._start(mark._federation)
        self._microstep, self._unsent = mark._microstep, list(mark._unsent)
        self._call(self._run.driver.go_to_microsteps, mark._microsteps)
        if seeded:
            seeds = {n: each.model or seeded.cut_model for n, each in seeded.federates.items()}
            self._call(self._run.driver.reseed, {n: m.seed for n, m in seeds.items() if m})

    def reset(self, seed: int | None = None) -> None:
        """Go back to time 0, with this seed or else the one that it has."""
        federation = self._federation if seed is None else self._seeded(seed)
        self._start(self._driven(dataclasses.replace(federation, resume=None)))

    def close(self) -> None:
        """End the run at `time`, and finish the results in `out`. Calling it again does nothing."""
        try:
            self._closing()
        except Exception as error:
            raise as_raised(error) from error.__cause__

    def _seeded(self, seed: int) -> FederationSpec:
        if type(number := python_number(seed)) is not int:
            raise errors.ModelError(f"A seed must be a whole number, not {seed!r:.40}.")
        try:
            return self._source.spec([("federation.seed", number)])
        except BadInput as error:
            raise as_raised(error) from None

    def _driven(self, federation: FederationSpec) -> FederationSpec:
        """A DEVS algorithm promises what a send could break. A plain cut has the same result."""
        _check_names(federation, self._ports)
        control = ControlSpec(frozenset([0]), ports=self._ports)
        return dataclasses.replace(
            federation, control=control, algorithm=None, continues_on_loss=False
        )

    def _start(self, federation: FederationSpec) -> None:
        run = self._run
        run.failure, self._federation, self._stop_time = None, federation, federation.latest_stop
        if run.results:
            run.results.federation = dataclasses.replace(federation, resume=None)
        arrival = self._call(run.driver.start, federation)
        self._arrive(federation.resume.time if federation.resume else 0, arrival, 0)

    def _arrive(self, time: int, arrival: Arrival, microstep: int) -> None:
        last, self._outputs, stop = arrival
        self._time, self._stop_reason = stop[:2] if stop else (time, None)
        self._microstep = last if last > microstep else microstep
        self._unsent = []

    def _call(self, method: Callable[..., T], *arguments: object) -> T:
        run = self._run
        if run.is_closed:
            raise errors.ModelError("The simulation is closed. Use it inside its `with` block.")
        if run.failure:
            raise errors.RunFailed(
                "The run has failed or was interrupted. Call reset() or restore()."
            )
        try:
            return method(*arguments)
        except Refused as refusal:
            raise errors.ModelError(str(refusal)) from None
        except BaseException as error:
            run.failure = error
            run.driver.abort()
            raise as_raised(error) from error.__cause__

    def _check_not_stopped(self) -> None:
        if self._stop_reason is not None and not self._run.failure:
            raise errors.ModelError(
                f"The run was stopped at {self.time} by {self._stop_reason}. Call reset() or "
                "restore()."
            )

    def _ticks(self, time: float | str) -> int:
        return self._federation.resolution.nearest(time, "The time to advance to")


class _Run:
    """What must be closed. It is apart from the `Simulation`, so that it can outlive that."""

    driver: Driver
    scratch: Path
    """The folder of the marks."""

    def __init__(self) -> None:
        self.results: RunResults | None = None
        self.failure: BaseException | None = None
        self.is_closed = False
        self._stack = contextlib.ExitStack()

    def open(self, federation: FederationSpec, ports: DrivenPorts, out: Path | None) -> None:
        temporary = tempfile.mkdtemp(prefix="tickgate-")
        self._stack.callback(shutil.rmtree, temporary, ignore_errors=True)
        self.scratch = Path(temporary)
        if out is not None:
            mode: Final = "distributed" if ports.is_distributed else "centralized"
            results = RunResults(federation, out, mode, list(federation.federates))
            self.results = self._stack.enter_context(results)
        out = (out or self.scratch / "results").absolute()
        if ports.is_distributed:
            from federate_sdk.simulation.distributed import DistributedDriver

            self.driver = DistributedDriver(out, self.results)
        else:
            from federate_sdk.simulation.one_kernel import OneKernelDriver

            self._stack.enter_context(fresh_imports(federation.folder))
            self.driver = OneKernelDriver(out, self.results)
        self._stack.callback(self.driver.abort)

    def close(self, process: int) -> None:
        if os.getpid() != process:
            return  # A forked child has a copy of all this, and it is not the child's to end.
        self.is_closed = True
        if self.failure:
            self._stack.__exit__(type(self.failure), self.failure, None)
            return
        with self._stack:
            if self.results:
                self.results.note(self.driver.finish())
            else:
                self.driver.leave()


def _remove(folder: Path, process: int) -> None:
    if os.getpid() == process:
        shutil.rmtree(folder, ignore_errors=True)


def _names(ports: Iterable[str]) -> tuple[str, ...]:
    names = (ports,) if isinstance(ports, str) else tuple(ports)
    for name in names:
        if not isinstance(name, str):
            raise errors.ModelError(f'Name a port as "ACTOR.PORT", not as {name!r:.60}.')
    return tuple(dict.fromkeys(names))


def _check_names(federation: FederationSpec, ports: DrivenPorts) -> None:
    """Each model checks the ports that are its own. These would be nobody's."""
    models = [name for name in federation.federates if name not in federation.programs]
    if not models:
        raise BadInput(f"{federation.path} has only programs, and a Simulation needs a model.")
    for port in () if federation.cut_model else (*ports.inputs, *ports.outputs):
        name, slash, _ = port.partition("/")
        if not slash:
            raise BadInput(
                f"{port!r}: these federates have models of their own, so write "
                f"FEDERATE/ACTOR.PORT, as in {models[0]}/{port}."
            )
        if name not in models:
            raise BadInput(f"{port!r}: no federate {name!r} has a model. {suggest(name, models)}")
