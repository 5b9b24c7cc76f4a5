"""Builds a federate's model by calling the function that its table names."""

import importlib
import importlib.util
import inspect
import sys
from collections.abc import Callable
from pathlib import Path
from types import ModuleType

from federate_sdk.kernel.model import Model
from federate_sdk.launch.failures import BadInput
from federate_sdk.launch.spec import FederateSpec, FederationSpec
from rti_protocol.names import suggest

_loaded: dict[Path, ModuleType] = {}


def build_model(federation: FederationSpec, federate: FederateSpec) -> Model:
    assert federate.model is not None
    key = f"{federation.path}: federates.{federate.name}"
    source, _, name = federate.model.rpartition(":")
    module = _module(federation.folder, source, f"{key}.model")
    function = getattr(module, name, None)
    if not callable(function):
        own = [
            n for n, f in vars(module).items() if getattr(f, "__module__", "") == module.__name__
        ]
        raise BadInput(f"{key}.model: {source} has no function {name!r}. {suggest(name, own)}")
    if inspect.iscoroutinefunction(function) or inspect.isgeneratorfunction(function):
        raise BadInput(f"{key}.model: {name} must be a plain function, with no `async` or `yield`.")
    model = Model(federate.name, federation.resolution.seconds(federate.stop_time))
    _check_params(function, model, federate, f"{key}.params")
    function(model, **federate.params)
    return model


def _module(folder: Path, source: str, key: str) -> ModuleType:
    path = folder / source
    try:
        if not source.lower().endswith(".py"):
            return _installed(folder, source, key)
        if not path.is_file():
            near = sorted(each.name for each in path.parent.glob("*.py"))
            raise BadInput(f"{key}: there is no file {path}. {suggest(path.name, near)}")
        return _loaded.get(path) or _from_file(path)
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
    _search_first(path.parent)
    # Its own name if that is free, so that its neighbours who import it get this very module.
    name = path.stem if path.stem not in sys.modules else f"_model_{len(_loaded)}_{path.stem}"
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec is not None
    module = sys.modules[name] = _loaded[path] = importlib.util.module_from_spec(spec)
    # From the source, never from a cache that an edit within the same second would outwit.
    exec(compile(path.read_bytes(), str(path), "exec"), vars(module))
    return module


def _search_first(folder: Path) -> None:
    if str(folder) not in sys.path:
        sys.path.insert(0, str(folder))


def _check_params(
    function: Callable[..., object], model: Model, federate: FederateSpec, key: str
) -> None:
    signature = inspect.signature(function)
    try:
        signature.bind(model, **federate.params)
    except TypeError as error:
        names = list(signature.parameters)[1:]
        unknown = next((name for name in federate.params if name not in names), None)
        if unknown is not None:
            raise BadInput(
                f"{key}.{unknown}: {federate.model} has no such parameter. "
                f"{suggest(unknown, names)}"
            ) from None
        raise BadInput(
            f"{key}: {federate.model}: {error}. It gets the model first, then the params by name."
        ) from None
