"""A client's arguments are bounded before they are used or quoted."""

import itertools
import math
import re
import typing

import msgpack
import pytest

from federate_sdk import errors
from rti_protocol.names import NAME_LIMIT, quoted
from rti_protocol.services import SERVICES
from rti_protocol.wire.messages import CALL, INTERACTION, UPDATE
from tests.support.commands import ROOT
from tests.support.federation import FOM
from tests.support.memory import Network

LONG = "x" * 20_000
LONGEST_TEXT = 2 * NAME_LIMIT
MODULES = {"regions.xml": FOM.with_name("regions.xml").read_bytes()}
# Among these, each argument finds a value that lets the call get as far as the next.
NAMES = ["f", "P", "p", "a", "x", "X", "HLAregion.A.1", "integer64", "1"]
PLAIN = {bytes: [b""], bool: [False], int: [0], float: [1.0], object: [None]}


def values_of(kind):
    """Some usual values of this type, and some that hold a long text."""
    arguments = typing.get_args(kind)
    if kind in PLAIN:
        return PLAIN[kind], [LONG, [LONG.encode()]] * (kind is object)
    if typing.get_origin(kind) is list:
        return tuple([[each] for each in some] for some in values_of(arguments[0]))
    if typing.get_origin(kind) is dict:
        usual, long = values_of(arguments[1])
        keyed = [{name: each} for name in NAMES for each in long]
        return [{}], [*({LONG: each} for each in usual[:1]), *keyed]
    return values_of(arguments[0]) if type(None) in arguments else (NAMES, [LONG])


def joined():
    client = Network("integer64", MODULES).join("A", 1, constrained=True)
    client.ask("publish_object_class_attributes", "P", ["a"])
    client.ask("register_object_instance", "P", "p")
    client.ask("create_region", ["x"])
    return client


def test_no_refusal_of_a_call_repeats_a_long_text():
    refusals = 0
    for service in (each for each in SERVICES if each.is_call and each.name != "abandon"):
        client = joined()
        gateway, choices = client.network.gateway, list(map(values_of, service.arguments.values()))
        for place, outbox in itertools.product(
            range(len(choices)), (client.outbox, gateway.open())
        ):
            columns = [each[n == place] for n, each in enumerate(choices)]
            for arguments in itertools.islice(itertools.product(*columns), 100):
                gateway.receive(outbox, [[CALL, 0, service.name, list(arguments)]])
                answer = msgpack.unpackb(outbox.messages[-1])
                if len(answer) == 4:
                    refusals += 1
                    assert len(answer[3]) < LONGEST_TEXT, (service.name, place)
    assert refusals > 500


@pytest.mark.parametrize(
    ("kind", "subject", "name", "time"),
    [
        (UPDATE, LONG, "a", None),
        (UPDATE, "p", LONG, None),
        (UPDATE, "p", "a", LONG),
        (INTERACTION, LONG, "v", None),
        (INTERACTION, "X", LONG, None),
    ],
    ids=range(5),
)
def test_no_refusal_of_a_send_repeats_a_long_text(kind, subject, name, time):
    client = joined()
    client.member.registered(client.member.model.object_class("P"), "p", ["a"])
    at_the_agent = client.member.update if kind == UPDATE else client.member.interact
    wire = [kind, subject, {name: b""}, b"", time, 0, False, None]
    for send in (
        lambda: at_the_agent(subject, {name: b""}, b"", time),
        lambda: client.network.gateway.receive(client.outbox, [wire]),
    ):
        with pytest.raises(errors.RTIError) as refusal:
            send()
        assert len(str(refusal.value)) < LONGEST_TEXT


def test_quoting_looks_only_at_the_beginning():
    class Unquotable(str):
        def __repr__(self):
            raise AssertionError

    assert quoted("n" * NAME_LIMIT) == repr("n" * NAME_LIMIT)
    assert quoted([Unquotable(LONG)]) == f"[{LONG[:40]!r}... (20,000 long)]"
    assert len(quoted(msgpack.ExtType(1, LONG.encode()))) < 100


def test_nothing_is_quoted_whole_and_then_cut():
    folders = ["rtig/rules", "rtia/agent", "tickgate_fedpro", "federate_sdk/ambassador"]
    folders += ["rti_protocol/time", "rti_protocol/fom", "rti_protocol/wire"]
    paths = [path for each in folders for path in (ROOT / each).rglob("*.py")]
    assert not [path for path in paths if re.search(r"!r:\.\d", path.read_text("utf-8"))]


def run_with(resolution):
    return ("join_run", "A", "g", {}, ["A"], resolution, "integer64", {})


@pytest.mark.parametrize(
    ("call", "is_legal"),
    [
        *((("subscribe_interaction_class", "X", None, n), 0 <= n <= 4) for n in (-1, 0, 4, 5)),
        (("subscribe_object_class_attributes", "P", ["a"], None, -1), False),
        *((("park", s), 0 <= s <= 3600) for s in (-1.0, 0.0, 3600.0, 3601.0, math.nan)),
        *((run_with(each), True) for each in ("1", "0.000000001", f"{'9' * 30}.{'9' * 30}")),
        *(
            (run_with(each), False)
            for each in ("x", "", "0.0", "-1", "1e9", "NaN", "1" * 401, "1\n")
        ),
    ],
    ids=repr,
)
def test_the_bounds_of_an_argument(call, is_legal):
    network = Network()
    client = network.connect() if call[0] == "join_run" else network.join("A")
    if is_legal:
        client.ask(*call)
    else:
        with pytest.raises(errors.InvalidArgument):
            client.ask(*call)
