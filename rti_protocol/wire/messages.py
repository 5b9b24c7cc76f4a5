"""The messages of the wire protocol: flat msgpack arrays that begin with their kind.

The same messages pass between a federate and its sidecar, and between an rtia and the rtig, where
`handshake` and `stream` add to them.

    either way    [HELLO, protocol, release]           first from the client, then the answer
                  [GOODBYE, error, text]               the sender closes the connection

    to the rtig   [CALL, id, service, [argument...]]   answered by RETURN or RAISE
                  [ADVANCE, request, time]             answered by GRANT
                  [ADVANCED, request, time, count]     the last of `count` local grants
                  [kind, subject, values, tag, time, order, best_effort, serial]
                  [BUNDLE, [instance...], [attribute...], [value...], time, serial]

    from the rtig [RETURN, id, value]
                  [RAISE, id, error, text]
                  [GRANT, time]                        or [GRANT, time, horizon], if asked for
                  [GRANT_WINDOW, sure, limit, [message...]]    allows local grants; before a GRANT
                  [REVOKE]                             answered by any call, which ends the window
                  [CALLBACK, name, [field...]]
                  [REPORTING, services, exceptions]    which of its calls the client is to report
                  [INVOKE, service, [argument...], sender, interaction]    a call for it to make
                  [EXTEND, module]                     a joiner has added to the object model
                  [kind, subject, values, tag, time, order, sender, serial]
                  [BUNDLE, [instance...], [attribute...], [value...], time, serial, sender]

`kind` is UPDATE, INTERACTION or DELETE: what HLA calls messages. They are not acknowledged,
because the rtia has checked them; an rtig that must refuse one says GOODBYE. `subject` names the
instance or the interaction class. `serial` numbers a federate's time-stamp-ordered sends, and is
nil for the others. Some have a ninth field. For a directed INTERACTION it is a text, either way:
the name of its instance. Otherwise it is an array: to the rtig the names of an INTERACTION's
regions, and from the rtig the ranges of the sender's regions, for a federate that has asked.

A BUNDLE stands for one update of each of its instances: reliable, in time-stamp order, with no tag,
and with serials from `serial` up. All have the same attributes, and take their values from the one
list in turn.
"""

from collections.abc import Sequence
from typing import Any, Final

import msgpack

from rti_protocol import errors

Message = Sequence[Any]

# The kinds. UPDATE to DELETE are HLA's messages, and UPDATE to CALLBACK are what `tick()` returns:
# the code tests for both by range.
HELLO: Final = 0
GOODBYE: Final = 1
CALL: Final = 2
RETURN: Final = 3
RAISE: Final = 4
UPDATE: Final = 5
INTERACTION: Final = 6
DELETE: Final = 7
ADVANCE: Final = 8
GRANT: Final = 9
CALLBACK: Final = 10
EXTEND: Final = 11
GRANT_WINDOW: Final = 12
REVOKE: Final = 13
ADVANCED: Final = 14
BUNDLE: Final = 15
REPORTING: Final = 16
INVOKE: Final = 17
# Only to a federate that has a direct link beside its sidecar's, and in a frame of its own.
SWITCH: Final = 29
# Only in the handshake with the rtig.
OPEN: Final = 30
OPENED: Final = 31

# The delivery orders, weakest first. An order travels as its index here.
ORDERS: Final = ("receive", "priority", "causal", "causal_total", "timestamp")
RECEIVE: Final = 0
PRIORITY: Final = 1
TIMESTAMP: Final = 4

BACKLOG_LIMIT: Final = 8 * 2**20
"""With this many bytes waiting for a federate, its best-effort messages are shed."""

DIRECT_LINK: Final = "open_direct_link"
"""The call with which a session begins, if its client wants a second one beside it."""

DECLARED_LABEL: Final = "tickgate.declared"
START_LABEL: Final = "tickgate.start"
"""The synchronization points at which the federates of a federation file wait for each other."""

# Packing plain values never calls back into Python, so threads can share one packer.
encode: Final = msgpack.Packer().pack


def encode_with(fields: tuple[object, ...], messages: list[bytes]) -> bytes:
    """A message whose last field is an array of messages that are already encoded."""
    empty = encode((*fields, ()))
    return b"".join((empty[:-1], b"\xdd", len(messages).to_bytes(4), *messages))


def with_field(message: bytes, field: object) -> bytes:
    """Append a field to an encoded message. It must have fewer than 15, to keep its header."""
    return b"".join((bytes([message[0] + 1]), message[1:], encode(field)))


def bundled_values(names: list[str], values: list[bytes]) -> list[dict[str, bytes]]:
    """Split a bundle's flat list of values into one dict for each of its updates."""
    if len(names) == 1:
        (name,) = names
        return [{name: value} for value in values]
    rows = zip(*[iter(values)] * len(names), strict=True)
    return [dict(zip(names, row, strict=True)) for row in rows]


def goodbye(error: errors.RTIError) -> bytes:
    return encode((GOODBYE, type(error).__name__, str(error)))


def error_from(name: object, text: object) -> errors.RTIError:
    """Rebuild the refusal that a peer sent by name."""
    kind = getattr(errors, str(name), None)
    if isinstance(kind, type) and issubclass(kind, errors.RTIError):
        return kind(text)
    return errors.RTIinternalError(f"{name}: {text}")
