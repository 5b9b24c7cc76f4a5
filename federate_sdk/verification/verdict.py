"""The last words of `federate verify`: what was compared, or where the ways part."""

from collections.abc import Iterator
from typing import NamedTuple

from federate_sdk.federation_file.spec import FederationSpec
from federate_sdk.verification.parting import Parting
from federate_sdk.verification.trial import Trial
from rti_protocol.diagnostics.status import few
from rti_protocol.names import counted


class Verdict(NamedTuple):
    """Whether the federation is verified, and the lines that say so."""

    is_verified: bool
    lines: list[str]


def agreement(federation: FederationSpec, own: Trial, runs: int, notes: list[str]) -> Verdict:
    compared = []
    if own.summaries:
        actors = counted(len(own.homes()), "actor")
        compared.append(f"{counted(own.events, 'event')} of {actors}")
    if files := own.files():
        compared.append(f"{counted(len(files), 'result file')}, byte for byte")
    elif not own.events and own.printed():
        compared.append("what the programs print")
    lines = [
        f"Verified: {federation.name} gives the same result in {runs} runs.",
        f"Compared: {', and '.join(compared)}."
        if own.events or files or own.printed()
        else "Compared: only that each run ends well, since nothing is sent, written or printed.",
    ]
    return Verdict(True, lines + [f"Note: {note}" for note in [*_limits(federation, own), *notes]])


def disagreement(a: Trial, b: Trial, parting: Parting, evidence: str, cause: str) -> Verdict:
    lines = [f"Not verified. The first difference is in {parting.place}."]
    for side, trial, did in zip("AB", (a, b), parting.sides or (None, None), strict=True):
        text = f"  {side} ({trial.way}) {did or ''}"
        lines.append(text.rstrip().replace("\n", "\n    "))
    return Verdict(False, [*lines, evidence, f"Likely cause: {cause}"])


def steady_failure(own: Trial, runs: int) -> Verdict:
    return Verdict(False, [f"Not verified: it fails alike in all {runs} runs.", own.error_text()])


def unlike_models(trial: Trial) -> Verdict:
    return Verdict(
        False,
        [
            f"Not verified. The federates differ before time 0 ({trial.way}).",
            trial.error_text(),
            "Likely cause: the model function builds different models, by chance or by the clock.",
        ],
    )


def _limits(federation: FederationSpec, own: Trial) -> Iterator[str]:
    """What a user might take for proven, and is not."""
    federates = federation.federates
    programs = [name for name, each in federates.items() if each.is_program]
    if not federation.cut_model and len(federates) > 1 and not programs:
        yield (
            "It was not run whole or cut anew. Federates with models of their own differ from one "
            "kernel on purpose, by their lookaheads and steps."
        )
    if programs:
        seen = "what models receive, and the files" if own.summaries else "the files"
        counts = f"only {seen} in TICKGATE_OUT count" if own.events or own.files() else None
        yield (
            f"Tickgate can neither see into a program nor disturb its timing ({few(programs)})"
            f"{f', so {counts}' if counts else ''}."
        )
    elif any(each.realtime for each in federates.values()):
        yield "The models ran as fast as they could, and not in real time."
    if federation.algorithm:
        yield (
            f"Only the file's own cut ran under the algorithm {federation.algorithm!r}, which lets "
            "few wires cross. The other ways used the exact cut."
        )
