"""The names of delivery orders and transports, as users write them."""

from typing import Final

from rti_protocol import errors
from rti_protocol.names import NAME_LIMIT, quoted, suggest
from rti_protocol.wire.messages import ORDERS

TRANSPORTS: Final = ("reliable", "best_effort")


def _bare(name: object) -> str:
    """Without case, separators or the standard's prefix: "HLAbestEffort" is "best_effort"."""
    letters = "".join(filter(str.isalpha, str(name)[:NAME_LIMIT].lower()))
    return letters.removeprefix("hla").replace("and", "")


def order_number(name: str) -> int:
    """The order's number on the wire."""
    for number, order in enumerate(ORDERS):
        if _bare(order) == _bare(name):
            return number
    raise errors.InvalidOrderName(f"There is no order {quoted(name)}. {suggest(name, ORDERS)}")


def is_best_effort(name: str) -> bool:
    for number, transport in enumerate(TRANSPORTS):
        if _bare(transport) == _bare(name):
            return bool(number)
    raise errors.InvalidTransportationName(
        f"There is no transport {quoted(name)}. {suggest(name, TRANSPORTS)}"
    )
