"""docs/reference/protocol.md says what the code does.

`test_service_table` checks its list of services.
"""

import dataclasses
import inspect
import json
import re
import socket
import types
import typing

import pytest

from federate_sdk import blocking
from rti_protocol import __version__, errors
from rti_protocol.time import time_state
from rti_protocol.wire import handshake, messages
from rti_protocol.wire.framing import unframe
from rtia import callbacks
from tests.support.commands import PATIENCE, ROOT, finish, serving, started

PAGE = (ROOT / "docs/reference/protocol.md").read_text()
PLAIN = {str: "str", bytes: "bin", bool: "bool", int: "int", object: "time", typing.Any: "time"}


def section(heading):
    return re.search(rf"^#+ {heading}\n(.*?)(?=^#|\Z)", PAGE, re.MULTILINE | re.DOTALL)[1]


def table(heading):
    """The rows of a section's tables, without their heads."""
    rows = re.findall(r"^\|(.*)\|\n(?!\|-)", section(heading), re.MULTILINE)
    return [[cell.strip() for cell in row.split("|")] for row in rows if not row.startswith("-")]


def quoted(text):
    return re.findall(r"`([^`]+)`", text)


def fields(cell):
    return [tuple(each.split(": ", 1)) for each in quoted(cell)]


def notation(hint):
    """The page's name for a Python type."""
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if origin in (typing.Union, types.UnionType):
        return notation(arguments[0]) + "?"
    if origin in (list, frozenset):
        return f"[{notation(arguments[0])}]"
    if origin is dict:
        return f"{{{notation(arguments[0])}: {notation(arguments[1])}}}"
    if origin is typing.Literal:
        return notation(type(arguments[0]))
    return "array" if hint is callbacks.MessageRetractionHandle else PLAIN[hint]


def test_every_callback_is_specified_with_its_fields_or_never_travels():
    known = {
        name
        for name, cls in inspect.getmembers(callbacks, inspect.isclass)
        if callbacks.Callback in cls.__mro__[1:]
        and not name.startswith(("_", "RunEnds", "RunStops", "Hold", "Held", "SaveCallback"))
    }
    specified = {name.strip("`"): fields(cell) for name, cell, _ in table("Callbacks")}
    as_messages = known.intersection(quoted(section("Messages")))
    local = quoted(section("Callbacks that never travel"))
    assert sorted([*specified, *as_messages, *local]) == sorted(known)
    for name, stated in specified.items():
        actual = dataclasses.fields(getattr(callbacks, name))
        # The agent keeps these two fields of a save or a restore for itself.
        stated = [each for each in stated if each[0] not in ("number", "state")]
        assert stated == [(field.name, notation(field.type)) for field in actual], name


def test_the_numbers_are_those_of_the_code():
    kinds = {name.strip("`"): int(kind) for name, kind, *_ in table("Messages")}
    assert kinds == {name: getattr(messages, name) for name in kinds}
    assert set(kinds.values()) == set(range(messages.INVOKE + 1))
    requests = {int(n): getattr(time_state, name.strip("`")) for n, name, _ in table("Advancing")}
    assert requests == time_state.REQUESTS
    ((_, *orders),) = table("Orders and serials")
    assert tuple(order.strip("`") for order in orders) == messages.ORDERS
    assert set(re.findall(r"protocol(?:` is)? (\d+)", PAGE)) == {str(handshake.PROTOCOL)}


def test_the_errors_exist():
    names = [row[0] for row in table("Errors")]
    names += [row[2] for row in table("What the client must check")]
    assert names
    for name in names:
        assert issubclass(getattr(errors, name.strip("`")), errors.RTIError)


def test_the_variables_are_those_that_a_program_gets():
    source = (ROOT / "federate_sdk" / "runtime" / "program.py").read_text()
    stated = {row[0].strip("`") for row in table("Taking part in a run")}
    assert stated == set(re.findall(r'"(TICKGATE_\w+)"', source))


def spelt(frame):
    text = json.dumps(unframe(frame), default=lambda data: f"<{data.hex()}>")
    return re.sub(r'"(<\w*>)"', r"\1", text).replace("null", "nil")


@pytest.fixture
def sidecar():
    """A socket to a sidecar whose rtig has the example's federation."""
    with serving() as server, started("rtia", "--rtig", server.address) as process:
        with blocking.connect(server.address, "inline") as rti:
            rti.create_federation_execution("demo", "signal.fed", time="integer64")
        with socket.socket(socket.AF_UNIX) as sock:
            sock.settimeout(PATIENCE)
            sock.connect(process.stdout.readline().removeprefix("rtia listening on ").strip())
            with sock.makefile("rwb") as stream:
                yield stream
        finish(process)


def test_a_real_sidecar_answers_the_example_with_its_bytes(sidecar):
    frames = re.findall(r"^([<>]) (.*(?:\n   +\[.*)*)((?:\n  \w.*)*)", PAGE, re.MULTILINE)
    assert len(frames) > 2
    for direction, lines, digits in frames:
        text, data = " ".join(lines.split()), bytes.fromhex(digits)
        if direction == ">":
            assert int.from_bytes(data[:4]) == len(data) - 4
            assert spelt(data) == text
            sidecar.write(data)
            sidecar.flush()
            continue
        length = sidecar.read(4)
        answer = length + sidecar.read(int.from_bytes(length))
        if "..." in text:
            assert spelt(answer).startswith(text.partition("...")[0])
        else:
            assert (spelt(answer), answer) == (text, data), f"This is release {__version__}."
    assert sidecar.read() == b""
