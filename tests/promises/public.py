"""The modules, names and members that users' programs are written against."""

import importlib
import inspect
from dataclasses import dataclass

MODULES = (
    "federate_sdk",
    "federate_sdk.blocking",
    "federate_sdk.actors",
    "federate_sdk.adapters",
    "federate_sdk.adapters.simpy_environment",
    "federate_sdk.devs",
    "federate_sdk.devs.gdevs",
    "federate_sdk.encoding",
    "federate_sdk.realtime",
    "federate_sdk.timewarp",
    "federate_sdk.gym",
    "federate_sdk.errors",
    "pytest_tickgate.federation",
    "pytest_tickgate.rtig",
    "pytest_tickgate.runs",
)
_OURS = ("federate_sdk", "rti_protocol", "rtia", "pytest_tickgate")


@dataclass(frozen=True)
class Export:
    module: str
    name: str
    value: object

    @property
    def path(self):
        return f"{self.module}.{self.name}"


def exports(modules=MODULES):
    found = []
    for path in modules:
        module = importlib.import_module(path)
        names = getattr(module, "__all__", None) or [n for n in vars(module) if n[0] != "_"]
        found += [Export(path, name, getattr(module, name)) for name in sorted(names)]
    return found


def is_ours(value):
    return getattr(value, "__module__", "").startswith(_OURS)


def members(cls, exported):
    """In the order of the source, without those that an exported base has already."""
    covered = {base for other in cls.__mro__[1:] if other in exported for base in other.__mro__}
    found = {}
    for owner in cls.__mro__:
        if is_ours(owner) and owner not in covered:
            for name, value in vars(owner).items():
                found.setdefault(name, value)
    inherited = {name for base in covered for name in vars(base)}
    return {n: value for n, value in found.items() if n[0] != "_" and n not in inherited}


def function_of(member):
    function = getattr(member, "__func__", member)
    return function if inspect.isfunction(function) else None


class _Elided:
    def __repr__(self):
        return "..."


def parameters(function):
    """As they would be written in a `def`, with no types. A default that is no literal is `...`."""
    plain = []
    for parameter in inspect.signature(function).parameters.values():
        default = parameter.default
        if not (default is parameter.empty or _is_literal(default)):
            default = _Elided()
        if parameter.name not in ("self", "cls"):
            plain.append(parameter.replace(annotation=parameter.empty, default=default))
    return str(inspect.Signature(plain))


def _is_literal(value):
    return value in (None, ()) or type(value) in (bool, int, float, str, bytes)


def is_built_by_users(name):
    """Objects of the other classes come from `connect`, from a fixture, or as an argument."""
    return not name.endswith(("Ambassador", "Environment", "Federation", "Runner"))
