"""The rtig's answer to `status`, and how to say it in a sentence."""

from typing import TypedDict


class FederateStatus(TypedDict):
    name: str
    time: float
    lookahead: float | None
    state: str
    request: str | None
    shed: int
    waiting_for: list[str]


class FederationStatus(TypedDict):
    name: str
    federates: list[FederateStatus]


def explain_wait(federation: FederationStatus, name: str | None = None) -> str | None:
    """Follow the waits from the federate `name`, or from the first that waits, to their root."""
    federates = {each["name"]: each for each in federation["federates"]}
    waiters = (n for n, each in federates.items() if each["waiting_for"] and name in (None, n))
    if (current := next(waiters, None)) is None:
        return None
    sentence, seen = current, {current}
    while True:
        awaited = federates[current]["waiting_for"]
        if absent := [n for n in awaited if n not in federates]:
            return f"{sentence} waits for {', '.join(absent)} to join"
        # A federate that waits for nobody is a root; otherwise the earliest leads to one.
        current = min(
            (bool(federates[n]["waiting_for"]), n in seen, federates[n]["time"], n) for n in awaited
        )[-1]
        if current in seen:
            return f"{sentence} waits for {current}: they wait for each other"
        seen.add(current)
        sentence += f" waits for {current}, which"
        if not federates[current]["waiting_for"]:
            return f"{sentence} is computing at {federates[current]['time']}"
