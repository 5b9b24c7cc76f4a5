"""What a standard federate says when it connects: its API, and the token as its password."""

import hmac
import re
from typing import Any, Final

from rti_protocol import errors
from rti_protocol.fom.switches import CONVEY_PRODUCER
from tickgate_fedpro.kinds import BYTES, FLAG, NUMBER, TEXT, record

CONFIGURATION: Final = record(TEXT, TEXT, TEXT)
"""Its name, an address, and additional settings."""
CREDENTIALS: Final = record(TEXT, BYTES)
"""Their type, and their data."""
OUTCOME: Final = record(FLAG, FLAG, NUMBER, TEXT)
"""Whether the name and the address were used, what became of the settings, and a message."""

_WAITS: Final = "waitsForGrants"
_IGNORED: Final = 0
_APPLIED: Final = 2


class ConnectRequest:
    """The arguments of a `connect` call. `evolved` is true for a client of IEEE 1516-2010."""

    def __init__(self, *given: list[Any]) -> None:
        """From a `CONFIGURATION`, `CREDENTIALS`, both or neither."""
        configuration = next((each for each in given if len(each) == 3), None)
        credentials = next((each for each in given if len(each) == 2), None)
        lines = re.split(r"[\n,]", configuration[2]) if configuration else []
        pairs = (line.partition("=") for line in lines)
        settings = {key.strip(): value.strip() for key, _, value in pairs}
        self.evolved = "1516-2010" in settings.get("API.version", "")
        # HLA Evolved has no credentials, so there the password is a setting.
        self._password = settings.get("password")
        self.wants_producer = settings.get(CONVEY_PRODUCER, "").lower() == "true"
        """An Evolved federate asks for the producer of discoveries, whatever its switch says."""
        self.waits_for_grants = settings.get(_WAITS, "").lower() == "true"
        """It promises that, between a request and its grant, it calls only from callbacks."""
        is_applied = not settings.keys().isdisjoint(("password", CONVEY_PRODUCER, _WAITS))
        self.outcome = (False, False, _APPLIED if is_applied else _IGNORED, "")
        if credentials and credentials[0] == "HLAplainTextPassword":
            # An HLAunicodeString: four bytes of length, and then UTF-16.
            self._password = credentials[1][4:].decode("utf-16-be", errors="replace")

    def check(self, token: str | None) -> None:
        """Raise `Unauthorized` unless the password is the token, or there is no token."""
        if token is None:
            return
        how = (
            "Add password=TOKEN to the local settings designator."
            if self.evolved
            else "Connect with the token as an HLAplainTextPassword."
        )
        if self._password is None:
            raise errors.Unauthorized(f"This rtig needs a token. {how}")
        if not hmac.compare_digest(self._password.strip().encode(), token.encode()):
            raise errors.Unauthorized(f"The password is not this rtig's token. {how}")
