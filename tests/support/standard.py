"""A small client of the Federate Protocol, which shares no code with the server.

It has the ambassador's names and callbacks, so a scenario written for one runs on the other.
Like the usual clients it resumes by itself, and filters no duplicates. Unlike them it knows that
a handle is a name.
"""

import asyncio
import contextlib
import struct
from pathlib import Path

import federate_sdk as hla
from federate_sdk import errors
from federate_sdk.fom_search import read_foms
from rti_protocol.net.address import resolve_address
from tests.support.commands import PATIENCE, serving
from tests.support.federation import Federate, Federation

NONE = 2**31
HEADER = struct.Struct(">IIQII")
ORDERS = ["receive", "timestamp"]
TRANSPORTS = [None, "reliable", "best_effort"]
ACTIONS = [
    "UNCONDITIONALLY_DIVEST_ATTRIBUTES",
    "DELETE_OBJECTS",
    "CANCEL_PENDING_OWNERSHIP_ACQUISITIONS",
    "DELETE_OBJECTS_THEN_DIVEST",
    "CANCEL_THEN_DELETE_THEN_DIVEST",
    "NO_ACTION",
]

# The number, a letter of `Standard._write` for each argument, and one of `read` for the result.
# A send with a time has the next number.
CALLS = {
    "disconnect": (5, ""),
    "destroy_federation_execution": (12, "s"),
    "synchronization_point_achieved": (22, "sy"),
    "publish_object_class_attributes": (35, "hH"),
    "unpublish_object_class": (36, "h"),
    "unpublish_object_class_attributes": (37, "hH"),
    "publish_interaction_class": (38, "h"),
    "unpublish_interaction_class": (39, "h"),
    "subscribe_object_class_attributes": (43, "hH"),
    "unsubscribe_object_class": (47, "h"),
    "unsubscribe_object_class_attributes": (48, "hH"),
    "subscribe_interaction_class": (49, "h"),
    "unsubscribe_interaction_class": (51, "h"),
    "reserve_object_instance_name": (56, "s"),
    "release_object_instance_name": (57, "s"),
    "update_attribute_values": (62, "hVb"),
    "send_interaction": (64, "hVb"),
    "delete_object_instance": (68, "hb"),
    "local_delete_object_instance": (70, "h"),
    "request_attribute_value_update": (71, "hHb"),
    "request_attribute_transportation_type_change": (73, "hHx"),
    "request_interaction_transportation_type_change": (76, "hx"),
    "unconditional_attribute_ownership_divestiture": (78, "hHb"),
    "negotiated_attribute_ownership_divestiture": (79, "hHb"),
    "confirm_divestiture": (80, "hHb"),
    "attribute_ownership_acquisition": (81, "hHb"),
    "attribute_ownership_acquisition_if_available": (82, "hHb"),
    "attribute_ownership_release_denied": (83, "hHb"),
    "attribute_ownership_divestiture_if_wanted": (84, "hHb>H"),
    "cancel_negotiated_attribute_ownership_divestiture": (85, "hH"),
    "cancel_attribute_ownership_acquisition": (86, "hH"),
    "query_attribute_ownership": (87, "hH"),
    "is_attribute_owned_by_federate": (88, "hh>y"),
    "enable_time_regulation": (89, "t"),
    "disable_time_regulation": (90, ""),
    "enable_time_constrained": (91, ""),
    "disable_time_constrained": (92, ""),
    "time_advance_request": (93, "t"),
    "time_advance_request_available": (94, "t"),
    "next_message_request": (95, "t"),
    "next_message_request_available": (96, "t"),
    "flush_queue_request": (97, "t"),
    "enable_asynchronous_delivery": (98, ""),
    "disable_asynchronous_delivery": (99, ""),
    "query_galt": (100, ">q"),
    "query_logical_time": (101, ">t"),
    "query_lits": (102, ">q"),
    "modify_lookahead": (103, "t"),
    "query_lookahead": (104, ">t"),
    "retract": (105, "r"),
    "change_attribute_order_type": (106, "hHo"),
    "change_interaction_order_type": (108, "ho"),
    "create_region": (109, "H>h"),
    "commit_region_modifications": (110, "H"),
    "delete_region": (111, "h"),
    "register_object_instance_with_regions": (113, "hPs>h"),
    "associate_regions_for_updates": (114, "hP"),
    "unassociate_regions_for_updates": (115, "hP"),
    "subscribe_object_class_attributes_with_regions": (116, "hPy"),
    "unsubscribe_object_class_attributes_with_regions": (118, "hP"),
    "unsubscribe_interaction_class_with_regions": (120, "hH"),
    "send_interaction_with_regions": (121, "hVHb"),
    "request_attribute_value_update_with_regions": (123, "hPb"),
}
for old, new in (("next_event", "next_message"), ("query_lbts", "query_galt")):
    CALLS |= {name.replace(new, old): call for name, call in CALLS.items() if new in name}
SWITCHES = {
    "attribute_scope_advisory": 161,
    "object_class_relevance_advisory": 157,
    "interaction_relevance_advisory": 163,
}

CALLBACKS = {
    6: (hla.SynchronizationPointRegistrationSucceeded, "s"),
    8: (hla.AnnounceSynchronizationPoint, "sb"),
    9: (hla.FederationSynchronized, "sH"),
    22: (hla.StartRegistrationForObjectClass, "h"),
    23: (hla.StopRegistrationForObjectClass, "h"),
    24: (hla.TurnInteractionsOn, "h"),
    25: (hla.TurnInteractionsOff, "h"),
    26: (hla.ObjectInstanceNameReservationSucceeded, "s"),
    27: (hla.ObjectInstanceNameReservationFailed, "s"),
    30: (hla.DiscoverObjectInstance, "hh-h"),
    39: (hla.AttributesInScope, "hH"),
    40: (hla.AttributesOutOfScope, "hH"),
    41: (hla.ProvideAttributeValueUpdate, "hHb"),
    45: (hla.ConfirmAttributeTransportationTypeChange, "hHx"),
    47: (hla.ConfirmInteractionTransportationTypeChange, "hx"),
    49: (hla.RequestAttributeOwnershipAssumption, "hHb"),
    50: (hla.RequestDivestitureConfirmation, "hHb"),
    51: (hla.AttributeOwnershipAcquisitionNotification, "hHb"),
    52: (hla.AttributeOwnershipUnavailable, "hHb"),
    53: (hla.RequestAttributeOwnershipRelease, "hHb"),
    54: (hla.ConfirmAttributeOwnershipAcquisitionCancellation, "hH"),
    55: (hla.InformAttributeOwnership, "hHh"),
    56: (hla.AttributeIsNotOwned, "hH"),
    57: (hla.AttributeIsOwnedByRTI, "hH"),
    58: (hla.TimeRegulationEnabled, "t"),
    59: (hla.TimeConstrainedEnabled, "t"),
    60: (hla.TimeAdvanceGrant, "t"),
    61: (hla.TimeAdvanceGrant, "t"),
    62: (hla.RequestRetraction, "r"),
}


class Refused(Exception):
    """An exception that the ambassador does not have: its name, a colon, and the details."""


def varint(number):
    return bytes([number]) if number < 128 else bytes([number % 128 + 128]) + varint(number // 128)


def field(number, value):
    """A tuple is a message of the fields 1, 2, ..., and a list a repeated field."""
    if isinstance(value, list):
        return b"".join(field(number, each) for each in value)
    if isinstance(value, int):
        return varint(number * 8) + varint(value) if value else b""
    if isinstance(value, tuple):
        value = b"".join(field(place, each) for place, each in enumerate(value, 1))
    data = value.encode() if isinstance(value, str) else value
    return varint(number * 8 + 2) + varint(len(data)) + data


def parse(data):
    """Each field's number with its values."""
    found, at = {}, 0

    def number():
        nonlocal at
        at += 1
        return data[at - 1] if data[at - 1] < 128 else data[at - 1] - 128 + 128 * number()

    while at < len(data):
        key = number()
        value = 8 if key % 8 == 1 else number()
        if key % 8:
            value, at = data[at : at + value], at + value
        found.setdefault(key // 8, []).append(value)
    return found


def first(data):
    return parse(data).get(1, [b""])[0]


def frame(kind, payload=b"", number=0, session=0, confirmed=NONE):
    return HEADER.pack(HEADER.size + len(payload), number, session, confirmed, kind) + payload


async def read_frame(reader):
    """Its type, number, session and payload."""
    size, number, session, _, kind = HEADER.unpack(await reader.readexactly(HEADER.size))
    return kind, number, session, await reader.readexactly(size - HEADER.size)


def password(text):
    return ("HLAplainTextPassword", struct.pack(">I", len(text)) + text.encode("utf-16-be"))


class Session:
    """The client's side of a session: frames, their numbers, and resuming. It knows no service."""

    def __init__(self, address, tls=None):
        self.address, self.tls = resolve_address(address), tls
        self.id = self.sent = self.resumes = 0
        self.confirms = True
        """Whether its frames tell what it has received."""
        self.received = NONE
        self.frames = asyncio.Queue()
        """All but the answers to calls."""
        self._kept = []
        self._answers = {}
        self._writer = None

    async def __aenter__(self):
        while not self.id:
            with contextlib.suppress(ConnectionResetError, asyncio.IncompleteReadError):
                reader, self._writer, status = await self._greet(frame(1, struct.pack(">I", 1)))
                assert (status[0], status[3]) == (2, bytes(4))
                self.id = status[2]
        self._reading = asyncio.create_task(self._read(reader))
        return self

    async def __aexit__(self, *_):
        if not self._reading.done():
            self.send(5)
        await asyncio.wait([self._reading], timeout=PATIENCE)
        self.kill()

    def kill(self):
        self._reading.cancel()
        if self._writer:
            self._writer.transport.abort()

    def send(self, kind, payload=b""):
        self.sent += 1
        data = frame(kind, payload, self.sent, self.id, self.received if self.confirms else NONE)
        self._kept.append((self.sent, data))
        self.write(data)
        return self.sent

    def write(self, data):
        if self._writer and not self._writer.is_closing():
            self._writer.write(data)

    async def request(self, payload):
        """The answer's number and content."""
        if self._reading.done():
            raise ConnectionAbortedError("The session is over.")
        answer = self._answers[self.send(20, payload)] = asyncio.Future()
        async with asyncio.timeout(PATIENCE):
            ((number, (content,)),) = parse(await answer).items()
        if number == 1:
            name, details = (each[0].decode() for each in parse(content).values())
            raise getattr(errors, name, Refused)(f"{name}: {details}")
        return number, content

    async def call(self, number, *arguments):
        answered, content = await self.request(field(number, arguments))
        assert answered == number + 1
        return parse(content).get(1, [b""])[0]

    async def _greet(self, data):
        name = "localhost" if self.tls else None
        reader, writer = await asyncio.open_connection(
            *self.address, ssl=self.tls, server_hostname=name
        )
        writer.write(data)
        try:
            return reader, writer, await read_frame(reader)
        except BaseException:
            writer.close()
            raise

    async def _read(self, reader):
        while True:
            try:
                reader = reader or await self._resume()
                if not reader:
                    break
                kind, number, _, payload = await read_frame(reader)
            except ConnectionRefusedError:
                break
            except (OSError, asyncio.IncompleteReadError):
                reader = None
                continue
            if kind == 6:
                break
            if kind in (21, 22):
                self.received = number
            if kind == 21:
                self._answers.pop(int.from_bytes(payload[:4])).set_result(payload[4:])
            else:
                self.frames.put_nowait((kind, number, payload))
        for answer in self._answers.values():
            answer.set_exception(ConnectionAbortedError("The session is over."))

    async def _resume(self):
        if self._writer:
            self._writer.close()
        self._writer = None
        numbers = struct.pack(">II", self.received, self._kept[0][0] if self._kept else NONE)
        reader, writer, answer = await self._greet(frame(10, numbers, NONE, self.id))
        status, last = struct.unpack(">II", answer[3])
        self._writer, self.resumes = writer, self.resumes + 1
        self._kept = [each for each in self._kept if last == NONE or each[0] > last]
        for _, data in () if status else self._kept:
            self.write(data)
        return None if status else reader


class Standard(Session):
    """A standard federate, with the methods of our ambassador."""

    _format = ">d"

    def __init__(self, address, tls=None):
        super().__init__(address, tls)
        self._handles = {}

    def __getattr__(self, service):
        if service.endswith("_switch"):
            verb, _, switch = service.removesuffix("_switch").partition("_")
            return lambda: self.call(SWITCHES[switch], int(verb == "enable"))
        number, (letters, _, result) = CALLS[service][0], CALLS[service][1].partition(">")

        async def call(*arguments, tag=b"", time=None):
            defaults = {"b": tag, "y": True}
            given = [*arguments, *(defaults[each] for each in letters[len(arguments) :])]
            fields = list(map(self._write, letters, given))
            if (time := given[-1] if len(given) > len(letters) else time) is None:
                return self.read(result or "-", await self.call(number, *fields))
            sent = parse(await self.call(number + 1, *fields, self._write("t", time)))
            return self.read("r", sent[2][0]) if sent[1] == [1] else None

        return call

    async def create_federation_execution(self, name, fom, time="float64"):
        await self.call(9, name, modules(fom), f"HLA{time}Time")

    async def join_federation_execution(self, name, federation, fom=()):
        joined = parse(await self.call(18, name, "test", federation, modules(fom)))
        self._format = {b"HLAfloat64Time": ">d", b"HLAinteger64Time": ">q"}[joined[2][0]]
        return self.read("h", joined[1][0])

    async def resign_federation_execution(self, action=ACTIONS[4]):
        await self.call(19, ACTIONS.index(action))

    async def register_federation_synchronization_point(self, label, tag=b"", members=()):
        await self.call(21, label, tag, self._write("H", members))

    async def register_object_instance(self, cls, name=None):
        call = self.call(61, (cls,), name) if name else self.call(60, (cls,))
        return self.read("h", await call)

    async def set_range_bounds(self, region, dimension, lower, upper):
        await self.call(150, (region,), (dimension,), (lower, upper))

    async def subscribe_interaction_class_with_regions(self, cls, regions):
        await self.call(119, (cls,), True, self._write("H", regions))

    async def tick(self, timeout=None):
        """Callbacks that the ambassador lacks come as their number and their fields."""
        taken = []
        while not self.frames.empty() or (timeout is None and not taken):
            number, fields = await self.raw_callback()
            taken.append(self._callback(number, fields))
            if number in (60, 61):
                break
        return taken

    async def raw_callback(self):
        async with asyncio.timeout(PATIENCE):
            _, number, payload = await self.frames.get()
        self.send(23, struct.pack(">I", number) + field(1, ()))
        ((kind, (content,)),) = parse(payload).items()
        return kind, parse(content)

    async def advance(self, time, request="TAR"):
        number = {"TAR": 93, "TARA": 94, "NMR": 95, "FQR": 97}[request]
        await self.call(number, self._write("t", time))
        *callbacks, grant = await Federate(self, None).until()
        return hla.Step(grant.time, callbacks)

    def _callback(self, number, fields):
        def read_all(letters, start=1):
            places = [(n, letter) for n, letter in enumerate(letters, start) if letter != "-"]
            return [self.read(letter, fields.get(n, [b""])[0]) for n, letter in places]

        if number in CALLBACKS:
            return CALLBACKS[number][0](*read_all(CALLBACKS[number][1]))
        if number not in (31, 32, 33, 34, 37, 38):
            return number, fields
        content = "hVb-h-" if number < 37 else "hbh"
        time, order, handle = None, "receive", None
        if number % 2 == 0:
            time, order = read_all("t-o", len(content) + 1)
            if sent := fields.get(len(content) + 4):
                handle = self.read("r", sent[0])
        *head, sender = read_all(content)
        if number >= 37:
            return hla.RemoveObjectInstance(head[0], time, head[1], order, sender, handle)
        kind = hla.ReflectAttributeValues if number < 33 else hla.ReceiveInteraction
        return kind(*head, time, order, sender, handle)

    def _write(self, letter, value):
        match letter:
            case "h":
                return (value,)
            case "H":
                return ([(each,) for each in ([value] if isinstance(value, str) else value)],)
            case "P":
                pairs = value.items() if isinstance(value, dict) else value
                return ([tuple(self._write("H", each) for each in pair) for pair in pairs],)
            case "V":
                return ([((name,), data) for name, data in value.items()],)
            case "t":
                return (struct.pack(self._format, value),)
            case "r":
                return (self._handles[value],)
            case "o":
                return ORDERS.index(value)
            case "x":
                return (TRANSPORTS.index(value).to_bytes(4),)
        return value

    def read(self, letter, data):
        match letter:
            case "s":
                return data.decode()
            case "y":
                return bool(data)
            case "h":
                return first(data).decode()
            case "H":
                return frozenset(first(each).decode() for each in parse(data).get(1, []))
            case "V":
                pairs = map(parse, parse(data).get(1, []))
                return {first(pair[1][0]).decode(): pair.get(2, [b""])[0] for pair in pairs}
            case "t":
                return struct.unpack(self._format, first(data))[0]
            case "q":
                time = self.read("t", parse(data)[2][0])
                return time if first(data) else None
            case "r":
                data = first(data)
                serial, time = struct.unpack(f">Q{self._format[1]}", data[8:24])
                handle = hla.MessageRetractionHandle(data[24:].decode(), serial, time)
                self._handles[handle] = data
                return handle
            case "o":
                return ORDERS[data or 0]
            case "x":
                return TRANSPORTS[int.from_bytes(first(data))]
            case "b":
                return data
        return None


def modules(fom):
    return ([((name, content),) for name, content in read_foms(fom or (), [Path()]).items()],)


class StandardFederation(Federation):
    """Of standard federates, on an rtig of `serving_both`. If `mixed`, every second is ours."""

    def __init__(self, rtig, mixed=False, tls=None, credentials=None):
        super().__init__(rtig.address, "inline")
        self.standard, self._mixed = rtig.standard, mixed
        self._tls, self._credentials = tls, credentials

    async def connect(self):
        if self._mixed and len(self._ambassadors) % 2:
            return await super().connect()
        rti = await self.stack.enter_async_context(Standard(self.standard, self._tls))
        await (rti.call(2, self._credentials) if self._credentials else rti.call(1))
        self._ambassadors.append(rti)
        return Federate(rti, self)


@contextlib.contextmanager
def serving_both(*flags, **env):
    """An rtig process, with its `address` and that of its port for `standard` federates."""
    with serving(flags=["--fedpro", 0, *flags], **env) as process:
        process.standard = process.stdout.readline().split()[-1]
        yield process
