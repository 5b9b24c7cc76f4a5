"""What a caller, a fork server and a callee tell one another."""

from typing import Final, NamedTuple

CALL_FILE: Final = "call.pickle"
"""In the scratch folder: the function."""
ANSWER_FILE: Final = "answer.pickle"
"""In the scratch folder: what it returned, and the libraries that it had to import."""


class Request(NamedTuple):
    """One call. The server answers with a line: the callee's exit status, or `TIMED_OUT`."""

    scratch: str
    output: str
    """The file for all that the callee prints."""
    timeout: float | None
    lock: str | None
    """The callee is killed once this file is no longer locked."""
    imports: list[str]
    """The modules to import first, since earlier callees needed them."""


TIMED_OUT: Final = "timed out"
