"""Builds a federate's model by calling the function that its table names."""

import contextlib
import importlib
import importlib.util
import inspect
import sys
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any, Final, TypeVar

from federate_sdk import this_process
from federate_sdk.errors import ModelError
from federate_sdk.failures import BadInput
from federate_sdk.federation_file.given_function import GivenFunction
from federate_sdk.federation_file.spec import FederationSpec, ModelSpec
from federate_sdk.kernel.graph import actors_of
from federate_sdk.kernel.model import Model
from federate_sdk.kernel.rewiring import complete
from federate_sdk.runtime.garbage_collection import collector_paused
from federate_sdk.runtime.global_random import watched_build
from rti_protocol.names import suggest

if TYPE_CHECKING:
    from federate_sdk.cut.plan import Plan

_OURS: Final = ("federate_sdk", "fed_files", "rti_protocol", "rtia", "rtig")

T = TypeVar("T")

_loaded: dict[Path, ModuleType] = {}
_forgetters: list[Callable[[], None]] = []
"""One for each run that is within `fresh_imports`."""
_own_path: list[str] = []
"""`sys.path` before the first of those."""
_kept = ContextVar[dict[str | None, Any]]("kept")


@contextlib.contextmanager
def built_once() -> Iterator[None]:
    """Let a run use the very model that was checked: building it may be slow, or have effects."""
    token = _kept.set({})
    try:
        yield
    finally:
        _kept.reset(token)


def build_model(federation: FederationSpec, name: str) -> Model:
    spec, stop = federation.federates[name].model, federation.federates[name].stop_time
    assert spec is not None

    def build() -> Model:
        model = _begun(_build(federation, spec, name, stop, federation.federates[name].begin_time))
        _add_driven_ports(federation, model, f"{name}/")
        complete(model)
        return model

    return _once(name, build)


def _begun(model: Model) -> Model:
    """Refuse a begin time for a simulator whose own clock starts at 0."""
    if model.begin_time:
        from federate_sdk.adapters.adapter import Adapter
        from federate_sdk.adapters.stepper import Stepper

        for actor in actors_of(model).values():
            if isinstance(actor, Adapter) and not isinstance(actor, Stepper):
                raise BadInput(
                    f"{actor.name!r} of {model.name!r} is an FMU or a SimPy model, which runs from "
                    "time 0. Remove the federate's begin_time. An FMU's `start_time` sets what "
                    "its own clock shows at 0."
                )
    return model


def plan_cut(federation: FederationSpec) -> "Plan":
    with collector_paused() if federation.wiring else contextlib.nullcontext():
        return _once(None, lambda: _plan(federation))


def _once(name: str | None, build: Callable[[], T]) -> T:
    kept: dict[str | None, T] = _kept.get({})
    if name not in kept:
        kept[name] = build()
    return kept[name]


def _plan(federation: FederationSpec) -> "Plan":
    from federate_sdk.cut.plan import Plan

    assert federation.cut_model is not None
    stop = max(federate.stop_time for federate in federation.federates.values())
    homes: dict[str, str] = {}
    if federation.wiring:
        model, homes = _build_wired(federation, federation.cut_model, stop)
    else:
        model = _build(federation, federation.cut_model, federation.name, stop)
    patterns = {name: federate.actors or [] for name, federate in federation.federates.items()}
    companions = _add_driven_ports(federation, model, "")
    tables = {name: each.table for name, each in federation.federates.items() if each.table}
    try:
        return Plan(
            model,
            patterns,
            federation.resolution,
            companions,
            homes,
            tables,
            is_as_in_format_1=federation.replays_format_1,
        )
    except ModelError as error:
        lines = str(error).splitlines()
        raise BadInput("\n".join(f"{federation.path}: {line}" for line in lines)) from None


def _add_driven_ports(federation: FederationSpec, model: Model, prefix: str) -> dict[str, str]:
    if not federation.driven_ports:
        return {}
    from federate_sdk.runtime.driven_ports import add_ports

    return add_ports(model, federation.driven_ports, prefix)


@contextlib.contextmanager
def fresh_imports(folder: Path) -> Iterator[None]:
    """Afterwards forget the modules of `folder`: the next run may have edits, or another folder.

    Runs overlap while a `Simulation` is open. Each new one forgets the modules of the others too.
    """
    for forget in _forgetters:
        forget()
    if not _forgetters:
        _own_path[:] = sys.path
    before = set(sys.modules)
    importlib.invalidate_caches()

    def forget_own() -> None:
        folders = [Path(each) for each in sys.path if each not in _own_path]
        _loaded.clear()
        for name in set(sys.modules) - before:
            file = Path(getattr(sys.modules[name], "__file__", None) or "/")
            # By where it was found, since the folder may hold an environment or Tickgate itself.
            homes = file.parents[name.count(".") : name.count(".") + 2]
            if name.partition(".")[0] not in _OURS and {folder, *folders}.intersection(homes):
                del sys.modules[name]

    _forgetters.append(forget_own)
    try:
        yield
    finally:
        forget_own()
        _forgetters.remove(forget_own)
        if not _forgetters:
            sys.path[:] = [each for each in sys.path if each in _own_path]


def _build_wired(
    federation: FederationSpec, spec: ModelSpec, stop: int
) -> tuple[Model, dict[str, str]]:
    """The model of `[connections]`, and each actor's federate, unless patterns decide that."""
    from federate_sdk.runtime.wired_model import build

    found: dict[str, object] = {}

    def find(own: ModelSpec) -> object:
        assert own.simulator
        if (reference := str(own.function)) not in found:
            place = f"{federation.path}: {own.key}.{own.simulator.kind}"
            found[reference] = _simulator(federation.folder, reference, place)
        return found[reference]

    model, federates = (
        _empty(federation, spec, federation.name, stop),
        federation.federates.values(),
    )
    homes = build(model, federation, find)
    if any(each.actors for each in federates):
        return model, {}
    runs = {simulator: each.name for each in federates for simulator in each.simulators}
    return model, {actor: runs[simulator] for actor, simulator in homes.items()}


def _build(
    federation: FederationSpec, spec: ModelSpec, name: str, stop: int, begin: int = 0
) -> Model:
    key, function = f"{federation.path}: {spec.key}", spec.function
    model = _empty(federation, spec, name, stop)
    model.begin_time = begin_time = federation.resolution.seconds(begin) if begin else 0
    if spec.simulator:
        from federate_sdk.runtime.simulator_model import build

        place, reference = f"{key}.{spec.simulator.kind}", str(function)
        build(model, spec, federation.modules, lambda: _simulator(model.folder, reference, place))
        return model
    if isinstance(function, str):
        function = _function(federation.folder, function, f"{key}.model")
    elif isinstance(function, GivenFunction):
        function = function.get()
    if inspect.iscoroutinefunction(function) or inspect.isgeneratorfunction(function):
        raise BadInput(f"{key}.model: it must be a plain function, with no `async` or `yield`.")
    _check_params(function, model, spec, f"{key}.params")
    with watched_build(function):
        function(model, **spec.params)
    if model.begin_time != begin_time:
        raise BadInput(f"{key}: a model cannot set its begin_time. Set federates.NAME.begin_time.")
    return model


def _empty(federation: FederationSpec, spec: ModelSpec, name: str, stop: int) -> Model:
    seconds, folder = federation.resolution.seconds(stop), federation.folder
    return Model(name, seconds, seed=spec.seed, folder=folder, epoch=federation.epoch)


def _function(folder: Path, reference: str, key: str) -> Callable[..., object]:
    source, _, name = reference.rpartition(":")
    module = _module(folder, source, key)
    function: Callable[..., object] | None = getattr(module, name, None)
    if not callable(function):
        raise BadInput(f"{key}: {source} has no function {name!r}. {suggest(name, _own(module))}")
    return function


def find_function(folder: Path, reference: str, key: str) -> Callable[..., object]:
    """The function that a text such as "FILE.py:NAME" names. A refusal begins with `key`."""
    return _function(folder, reference, key)


def check_call(
    federation: FederationSpec, spec: ModelSpec, function: Callable[..., object]
) -> None:
    """Refuse parameters that the model function does not take, without calling it."""
    model = _empty(federation, spec, federation.name, 0)
    _check_params(function, model, spec, f"{federation.path}: {spec.key}.params")


def _simulator(folder: Path, reference: str, key: str) -> object:
    source, _, name = reference.rpartition(":")
    module = _module(folder, source, key)
    if not hasattr(module, name):
        raise BadInput(f"{key}: {source} has no {name!r}. {suggest(name, _own(module))}")
    return getattr(module, name)


def _own(module: ModuleType) -> list[str]:
    return [n for n, f in vars(module).items() if getattr(f, "__module__", "") == module.__name__]


def _module(folder: Path, source: str, key: str) -> ModuleType:
    path = folder / source
    this_process.has_foreign_code = True
    try:
        if not source.lower().endswith(".py"):
            return _installed(folder, source, key)
        if not path.is_file():
            near = sorted(each.name for each in path.parent.glob("*.py"))
            raise BadInput(f"{key}: there is no file {path}. {suggest(path.name, near)}")
        return _from_file(path)
    except SyntaxError as error:
        raise BadInput(
            f"{key}: {error.filename or path}, line {error.lineno}: {error.msg}."
        ) from None


def _installed(folder: Path, name: str, key: str) -> ModuleType:
    _search_first(folder)
    if all(part.isidentifier() for part in name.split(".")):
        try:
            return importlib.import_module(name)
        except ModuleNotFoundError as error:
            if not f"{name}.".startswith(f"{error.name}."):
                raise
    raise BadInput(f"{key}: there is no module {name!r}. A file's name must end in .py.")


def _from_file(path: Path) -> ModuleType:
    if path in _loaded:
        return _loaded[path]
    _search_first(path.parent)
    # Its own name if that is free, so that its neighbours who import it get this very module.
    name = path.stem if path.stem not in sys.modules else f"_model_{len(_loaded)}_{path.stem}"
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec is not None
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    # From the source, never from a cache that an edit within the same second would outwit.
    exec(compile(path.read_bytes(), str(path), "exec"), vars(module))
    _loaded[path] = module
    return module


def _search_first(folder: Path) -> None:
    if str(folder) in sys.path and _forgetters and str(folder) not in _own_path:
        sys.path.remove(str(folder))  # Another run has put its own folder in front since.
    if str(folder) not in sys.path:
        sys.path.insert(0, str(folder))


def _check_params(function: Callable[..., object], model: Model, spec: ModelSpec, key: str) -> None:
    signature, name = inspect.signature(function), getattr(function, "__name__", "the model")
    try:
        signature.bind(model, **spec.params)
    except TypeError as error:
        names = list(signature.parameters)[1:]
        unknown = next((each for each in spec.params if each not in names), None)
        if unknown == "index":
            raise BadInput(f"{key}: {name} needs a parameter `index`. Add it.") from None
        if unknown is not None:
            raise BadInput(
                f"{key}.{unknown}: {name} has no such parameter. {suggest(unknown, names)}"
            ) from None
        raise BadInput(
            f"{key}: {name}: {error}. It gets the model first, then the params by name."
        ) from None
