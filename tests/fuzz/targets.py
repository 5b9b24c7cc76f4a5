"""What `make fuzz` feeds with bytes. Anything but an `RTIError` is a finding."""

import contextlib
import math
import re
import types
import typing

from rti_protocol.errors import RTIError
from rti_protocol.services import SERVICES
from rti_protocol.wire.framing import FrameReader, unframe, unframe_untrusted
from rti_protocol.wire.handshake import ServerHandshake
from rti_protocol.wire.messages import (
    ADVANCE,
    BUNDLE,
    CALL,
    DELETE,
    INTERACTION,
    TIMESTAMP,
    UPDATE,
    encode,
)
from rti_protocol.wire.stream import Stream
from rtig.rules.backpressure import Backpressure
from rtig.rules.gateway import Gateway
from rtig.rules.limits import Limits
from tests.support.federation import FOM

_WITH_A_SPACE = FOM.read_bytes().replace(b"(objects", b"(spaces (space S (dimension x))) (objects")
_MODULES = {"test.fed": re.sub(rb"( [abX] reliable timestamp)", rb"\1 S", _WITH_A_SPACE)}
_TEXTS = [
    "x",
    *("f", "A", "B", "C", "p", "q", "P", "P.Child", "Q", "X", "X.Sub", "Chat", "a", "b", "v", ""),
    *("loose", "privilegeToDelete", "float64", "integer64", "receive", "timestamp", "1", "HLA"),
    *("DELETE_OBJECTS", "UNCONDITIONALLY_DIVEST_ATTRIBUTES", "interactionRelevanceAdvisory"),
]
_TIMES = [0, 1, 2, 3, 5, 8, 0.5, 1.0, -1, 1e308, math.inf, math.nan, 2**63, None, "1", [1], True]
_TIMES += [[1, 0, 0], [2, 1, 3], [0, -1, 0]]

_CALLS = sorted((each for each in SERVICES if each.is_call), key=lambda each: each.name)


class _Taker:
    """A stream's user that only decodes its frames."""

    def frame_received(self, data):
        unframe_untrusted(data)

    def signal_received(self, name, value):
        pass

    def backlog_changed(self):
        pass


def decoder(data):
    """Bytes as they come from a socket, before and after the handshake."""
    stream, handshake = Stream(_Taker()), ServerHandshake("token", "the rtig", "the fuzzer")
    stream.attach(lambda _: None, 0)
    stream.send(bytes(9))
    frames = [len(data).to_bytes(4) + data]
    with contextlib.suppress(RTIError):
        reader = FrameReader()
        frames += reader.feed(data[:5]) + reader.feed(data[5:])
    for whole in frames:
        for take in (stream.receive, handshake.read_hello, handshake.read_opening):
            with contextlib.suppress(RTIError):
                take(whole)


def handlers(data):
    """Three federates whose messages the bytes choose. Most are well formed, so they go deep."""
    choices, gateway = _Choices(data), Gateway(limits=Limits(quota=2**20))
    flow = Backpressure(gateway)
    sessions = [gateway.open() for _ in "ABC"]
    time = choices.pick(["float64", "integer64", "superdense"])
    gateway.receive(sessions[0], [[CALL, 0, "create_federation_execution", ["f", _MODULES, time]]])
    for name, session in zip("ABC", sessions, strict=True):
        gateway.receive(session, _joining(name))
    while choices.left:
        place = choices.pick(range(3))
        choices.regions = [f"HLAregion.{'ABC'[place]}.{n}" for n in (1, 1, 2)]
        try:
            messages = unframe(bytes(4) + encode([choices.message()]))
            gateway.receive(sessions[place], messages)
        except RTIError:
            gateway.close(sessions[place], "it was refused")
            sessions[place] = gateway.open()
            gateway.receive(sessions[place], _joining("ABC"[place]))
        flow.check_growth(sessions[place])
        gateway.describe()


def _joining(name):
    region = f"HLAregion.{name}.1"
    calls = [
        ("join_federation_execution", [name, "f", {}]),
        ("accept_bundles", []),
        *[("create_region", [["x"]])] * 2,
        ("commit_region_modifications", [{region: {"x": [0, 2]}}, None]),
        ("publish_interaction_class", ["X"]),
        ("subscribe_interaction_class", ["X", None, None]),
        ("publish_object_class_attributes", ["P", ["a", "b"]]),
        ("subscribe_object_class_attributes", ["P", ["a"], None, None]),
        ("register_object_instance", ["P", {"A": "p", "B": "q"}.get(name)]),
        ("subscribe_interaction_class_with_regions", ["X", [region], False]),
        (
            "subscribe_object_class_attributes_with_regions",
            ["P", {"b": [region]}, False, None, None],
        ),
        *([("associate_regions_for_updates", ["p", {"b": [region]}])] if name == "A" else []),
        *([("enable_time_regulation", [1])] if name != "C" else []),
        *([("enable_time_constrained", [])] if name != "A" else []),
    ]
    return [[CALL, 0, *call] for call in calls]


class _Choices:
    """Turns the fuzzer's bytes into messages, with one byte for each choice."""

    def __init__(self, data):
        self.left = list(reversed(data))
        self.regions = []

    def pick(self, options):
        return options[(self.left.pop() if self.left else 0) % len(options)]

    def message(self):
        kind = self.pick([CALL, CALL, CALL, ADVANCE, ADVANCE, UPDATE, INTERACTION, DELETE, BUNDLE])
        if kind == CALL:
            service = self.pick(_CALLS)
            arguments = [self.value(hint) for hint in service.arguments.values()]
            message = [CALL, 0, service.name, arguments]
        elif kind == BUNDLE:
            subjects = [self.pick("ppq") for _ in range(self.pick(range(4)))]
            names = self.pick([["a"], ["a"], ["a", "b"], ["a", "a"], []])
            values = [b""] * len(subjects) * len(names)
            message = [BUNDLE, subjects, names, values, self.pick(_TIMES), self.pick(range(3))]
        elif kind == ADVANCE:
            message = [ADVANCE, self.pick(range(5)), self.pick(_TIMES)]
        else:
            subject = "X" if kind == INTERACTION else self.pick("pq")
            values = {"v" if kind == INTERACTION else self.pick("ab"): b""}
            order = self.pick([TIMESTAMP, TIMESTAMP, 0, 1])
            serial = self.pick(range(3)) if order == TIMESTAMP else None
            message = [
                kind,
                subject,
                values,
                b"",
                self.pick(_TIMES),
                order,
                self.value(bool),
                serial,
            ]
            if kind == INTERACTION and self.value(bool):
                message.append([self.pick(self.regions)])
        if self.pick(range(16)) == 15:
            message[self.pick(range(len(message)))] = self.pick([*_TIMES, {}, {b"": b""}, b""])
        return message

    def value(self, hint):
        origin, arguments = typing.get_origin(hint), typing.get_args(hint)
        if origin in (types.UnionType, typing.Union):
            return self.value(self.pick(arguments))
        if hint == list[str] and self.pick(range(3)) == 2:
            return [self.pick(self.regions)]
        if hint == dict[str, list[str]]:
            return {self.pick("aab"): [self.pick(self.regions)]}
        if hint == dict[str, dict[str, list[int]]]:
            return {self.pick(self.regions): {"x": [self.value(int), self.value(int)]}}
        if origin is list:
            return [self.value(arguments[0]) for _ in range(self.pick(range(3)))]
        if origin is dict:
            return self.pick([{}, _MODULES, {"x": b"(FED"}, {"x": b"(FED (objects (class P)))"}])
        plain = {
            str: [*_TEXTS, *self.regions],
            bool: [False, True],
            bytes: [b""],
            int: range(-1, 6),
        }
        return None if hint is types.NoneType else self.pick(plain.get(hint, _TIMES))
