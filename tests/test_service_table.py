"""What is written by hand for each service agrees with its row in rti_protocol/services.py.

A failure lists what to add, and where.
"""

import ast
import functools
import inspect
import re
import sys
import typing
from collections import Counter

import pytest

from federate_sdk import Ambassador
from federate_sdk.blocking import BlockingAmbassador
from federate_sdk.taps.tapped_ambassador import TappedAmbassador
from rti_protocol import errors
from rti_protocol.services import SERVICES, Audience, Group, Route
from rti_protocol.wire.messages import CALL
from rtig.rules.dispatch import checked, handlers_of
from rtig.rules.gateway import Gateway
from tests.packaging.sources import shipped
from tests.support.commands import ROOT, run
from tests.test_protocol_page import fields, notation, quoted, section, table
from tests.test_services_page import PAGE as SERVICES_PAGE
from tests.test_services_page import ROWS as STANDARD_SERVICES

TABLE = "rti_protocol/services.py"
CALLS = {service.name: service for service in SERVICES if service.is_call}
METHODS = {method: service for service in SERVICES for method in service.methods}
# The method of the connection by which each route leaves the ambassador.
EXITS = {
    Route.GATEWAY: "call",
    Route.MEMBER: "call",
    Route.SEND: "send",
    Route.ADVANCE: "advance",
    Route.TICK: "tick",
}


def none_of(faults):
    """Fail with all the faults, each on its own line."""
    if faults := list(faults):
        pytest.fail("\n".join(faults), pytrace=False)


def public_methods(cls):
    """Those that are services: `typed` and `close` concern the ambassador itself."""
    return {name for name in dir(cls) if not name.startswith("_")} - {"typed", "close"}


def test_the_rows_are_well_formed():
    for names in (
        [service.name for service in SERVICES],
        [method for service in SERVICES for method in service.methods],
    ):
        none_of(f"{TABLE} has {name} twice." for name, n in Counter(names).items() if n > 1)
    for service in SERVICES:
        assert 0 <= service.optional <= len(service.arguments), service
        assert service.is_call or (service.methods and not service.arguments), service
        assert service.methods or not service.offered_as, service


# The rtig


@pytest.fixture
def handlers():
    """Building the rules raises if a row has no handler."""
    gateway = Gateway()
    gateway.receive(
        gateway.open(), [[CALL, 0, "create_federation_execution", ["f", {}, "float64"]]]
    )
    return {**gateway._handlers, **gateway.federations["f"].handlers}


@pytest.mark.plain
def test_every_call_has_a_handler_with_the_arguments_of_its_row(handlers):
    def spelt(arguments, optional):
        listed = ", ".join(f"{name}: {inspect.formatannotation(kind)}" for name, kind in arguments)
        return f"({listed}), the last {optional} with defaults"

    def faults():
        for name, service in CALLS.items():
            handler = handlers[name]
            hints = typing.get_type_hints(handler, include_extras=True)
            _, *parameters = inspect.signature(handler).parameters.values()
            assert all(each.kind is each.POSITIONAL_OR_KEYWORD for each in parameters), name
            optional = sum(each.default is not each.empty for each in parameters)
            actual = [(each.name, hints.get(each.name)) for each in parameters], optional
            stated = list(service.arguments.items()), service.optional
            if actual != stated:
                yield (
                    f"After the caller, {handler.__module__}.{handler.__qualname__} takes "
                    f"{spelt(*actual)}. Its row in {TABLE} says {spelt(*stated)}. Change one."
                )

    none_of(faults())


def test_a_row_needs_exactly_one_handler():
    with pytest.raises(NotImplementedError, match=r"'create_federation_execution' .* 0 handlers"):
        handlers_of(Route.GATEWAY, object())
    with pytest.raises(NotImplementedError, match=r"2 handlers.* Gateway, Gateway"):
        handlers_of(Route.GATEWAY, Gateway(), Gateway())


def test_a_client_can_call_nothing_but_the_rows(handlers):
    assert handlers.keys() == CALLS.keys()


@pytest.mark.parametrize(
    ("name", "arguments", "text"),
    [
        ("meet", ["ready", ["A", 1]], "names: Input should be a valid string"),
        ("meet", ["ready"], "names: Field required"),
        ("set_behind", [1], "behind: Input should be a valid boolean"),
        ("query_galt", [1], "its arguments: Tuple should have at most 0 items"),
        ("subscribe_interaction_class", ["X", None], "order: Field required"),
        ("subscribe_interaction_class", ["X", None, 4.0], "order: Input should be a valid int"),
        ("subscribe_interaction_class", ["X", None, 4, 0], "passive: Input should be a valid"),
        ("subscribe_interaction_class", ["X", None, 4, True, 0], "its arguments: .* at most 4"),
        ("park", ["1"], "seconds: Input should be a valid number"),
        ("set_advisory_switch", ["autoProvide", True], "switch: Input should be 'objectClass"),
    ],
)
def test_a_call_that_differs_from_its_row_is_refused(name, arguments, text):
    with pytest.raises(errors.InvalidArgument, match=f"^{name}: {text}"):
        checked(name, arguments)


@pytest.mark.parametrize("arguments", [["X", None, None], ["X", 1.5, 0, True]])
def test_optional_arguments_may_be_left_off(arguments):
    assert checked("subscribe_interaction_class", arguments) == tuple(arguments)


def test_every_service_that_the_source_calls_by_name_has_a_row():
    none_of(
        f"{path} calls {name!r}, which the rtig does not answer. Add its row to {TABLE}."
        for path in shipped()
        if path.endswith(".py") and not path.startswith("examples/")
        for name in re.findall(r'\b(?:begin_)?call\(\s*"(\w+)"', (ROOT / path).read_text("utf-8"))
        if name not in CALLS
    )


def test_the_table_does_not_import_pydantic():
    run(sys.executable, "-c", "import sys, rti_protocol.services; exit('pydantic' in sys.modules)")


# The ambassadors


def test_the_ambassador_has_the_public_rows_and_nothing_else():
    present = public_methods(Ambassador)
    none_of(
        [
            f"Add `async def {name}` to its group's module in federate_sdk/ambassador/, or give "
            f"the row {METHODS[name].name!r} in {TABLE} another audience."
            for name in sorted(METHODS.keys() - present)
        ]
        + [
            f"Ambassador.{name} has no row. Add one to {TABLE}, or add the method to the "
            "`offered_as` of the service that it calls."
            for name in sorted(present - METHODS.keys())
        ]
    )


@functools.cache
def ambassador_functions():
    """The syntax trees of the service groups' methods and of their helpers, by name."""
    modules = [inspect.getmodule(cls) for cls in (Ambassador, *Ambassador.__bases__)]
    return {
        node.name: node
        for module in modules
        for node in ast.walk(ast.parse(inspect.getsource(module)))
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef)
    }


def used_by(function, seen=()):
    """The methods of the connection, and the texts, that a function and its helpers use."""
    functions, used = ambassador_functions(), set()
    for node in ast.walk(functions[function]):
        match node:
            case ast.Constant(str(text)):
                used.add(repr(text))
            case ast.Call(ast.Attribute(owner, name)) if ast.unparse(owner).endswith("connection"):
                used.add(name)
            case ast.Call(ast.Name(name) | ast.Attribute(ast.Name("self"), name)):
                if name in functions and name not in seen:
                    used |= used_by(name, (*seen, name))
    return used


def test_each_method_takes_the_route_of_its_row():
    def faults():
        for method in sorted(METHODS.keys() & public_methods(Ambassador)):
            service, used = METHODS[method], used_by(getattr(Ambassador, method).__name__)
            exits = used.intersection(EXITS.values())
            agrees = not exits if service.route is Route.AGENT else EXITS[service.route] in exits
            if not agrees or (service.is_call and repr(service.name) not in used):
                yield (
                    f"Ambassador.{method} uses {sorted(exits)} of its connection, but {TABLE} has "
                    f"it under {service.name!r}: {service.route.value}. Change one."
                )

    none_of(faults())


def test_the_blocking_ambassador_has_the_public_rows_and_nothing_else():
    present = public_methods(BlockingAmbassador)
    none_of(
        [
            f"Add `{name} = _blocking(_Async.{name})` to federate_sdk/blocking.py."
            for name in sorted(METHODS.keys() - present)
        ]
        + [
            f"BlockingAmbassador.{name} has no row in {TABLE}."
            for name in sorted(present - METHODS.keys())
        ]
    )


def test_each_blocking_method_runs_the_coroutine_of_its_name():
    none_of(
        f"In federate_sdk/blocking.py, {name} must be `_blocking(_Async.{name})`."
        for name in sorted(public_methods(BlockingAmbassador) & public_methods(Ambassador))
        if getattr(BlockingAmbassador, name).__wrapped__ is not getattr(Ambassador, name)
    )


def test_the_tapped_ambassador_traces_just_what_its_connection_never_sees():
    traced = {name for name in vars(TappedAmbassador) if not name.startswith("_")}
    none_of(
        f"The loop in taps/tapped_ambassador.py must wrap {name} if, and only if, its row in "
        f"{TABLE} has Route.AGENT."
        for name in sorted(traced ^ {n for n, each in METHODS.items() if each.route is Route.AGENT})
    )


# The manual


def test_the_protocol_page_specifies_every_call_or_lists_it_as_internal():
    specified = {name.strip("`"): fields(cell) for name, cell, _ in table("Services")}
    internal = quoted(section("Internal services"))
    listed = [*specified, *internal]

    def faults():
        for name in listed:
            if name not in CALLS or listed.count(name) > 1:
                yield (
                    f"Remove {name} from docs/reference/protocol.md: "
                    "it is there twice, or is not a CALL."
                )
        for name, service in CALLS.items():
            if service.audience is Audience.INTERNAL:
                if name not in internal:
                    yield f'Add `{name}` to "Internal services" in docs/reference/protocol.md.'
                continue
            kinds = [notation(kind) for kind in service.arguments.values()]
            # The table does not say whether a time may be nil.
            stated = [kind.replace("time?", "time") for _, kind in specified.get(name, ())]
            if name not in specified or stated != kinds:
                yield (
                    f'"Services" in docs/reference/protocol.md needs a row `{name}` '
                    f"with the types {kinds}."
                )

    none_of(faults())


def test_the_manual_lists_every_public_row():
    pages = SERVICES_PAGE + (ROOT / "docs/hla/federates.md").read_text(encoding="utf-8")
    none_of(
        f"Add `{name}` to docs/reference/services.md, at its clause. If the standard lacks it, "
        'add it to "Services" in docs/hla/federates.md.'
        for name in sorted(METHODS.keys() - set(re.findall(r"`(\w+)[`(]", pages)))
    )


def test_a_standard_service_is_in_the_group_of_its_clause():
    none_of(
        f"docs/reference/services.md has {name} in clause {clause}, "
        f"so its row in {TABLE} needs {group}."
        for clause, _, _, python, _ in STANDARD_SERVICES
        for name in re.findall(r"`(\w+)", python)
        if name in METHODS and METHODS[name].group is not (group := Group(int(float(clause))))
    )
