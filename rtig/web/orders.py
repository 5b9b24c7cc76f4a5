"""The page's buttons: `POST /control?federation=NAME&order=ORDER`, and `&seconds=` for a step."""

import asyncio
import re
from collections.abc import Mapping
from fractions import Fraction
from typing import Final

from rti_protocol import errors
from rtig.rules.control.orders import Result
from rtig.server.server import Server
from rtig.web.http_port import LIFETIME_SECONDS

_ORDERS: Final = ("pause", "step", "continue", "checkpoint")
_SECONDS: Final = re.compile(r"([0-9]{1,30}\.?[0-9]{0,30}|\.[0-9]{1,30})([eE][-+]?[0-9]{1,2})?")


async def give_order(server: Server, query: Mapping[str, str]) -> tuple[int, str]:
    """Returns the HTTP status, and a sentence for the page to show."""
    verb, seconds = query.get("order"), query.get("seconds", "").strip()
    if verb not in _ORDERS:
        return 400, f"The order must be one of {', '.join(_ORDERS)}."
    if verb == "step" and not _SECONDS.fullmatch(seconds):
        return 400, "Give the length of a step as a number, such as 0.5."
    ended = asyncio.get_running_loop().create_future()

    def tell(result: Result) -> None:
        if not ended.done():
            ended.set_result(result)

    argument = str(Fraction(seconds)) if verb == "step" else None
    try:
        server.gateway.order(query.get("federation", ""), verb, argument).when_ended(tell)
    except errors.RTIError as refusal:
        return 409, str(refusal)
    server.flush(None)
    if not (await asyncio.wait([ended], timeout=0.8 * LIFETIME_SECONDS))[0]:
        return 202, f"The {verb} is still under way, and this page will not hear how it ends."
    if isinstance(result := ended.result(), errors.RTIError):
        return 409, str(result)
    if result["state"] == "ended":
        return 200, "The run has ended."
    return 200, f"Wrote a checkpoint at {result['held_at']}." if verb == "checkpoint" else ""
