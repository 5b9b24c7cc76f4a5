"""Measures a federation's model, and writes the federation file of the chosen cut."""

import glob
import itertools
import os
import textwrap
from collections import defaultdict
from typing import Any, Final, NamedTuple

from federate_sdk.actors.live import LiveInput
from federate_sdk.errors import ModelError
from federate_sdk.failures import BadInput
from federate_sdk.federation_file.spec import FederationSpec
from federate_sdk.federation_file.toml_writer import toml_of
from federate_sdk.kernel.graph import actors_of
from federate_sdk.partitioning.estimate import START_SECONDS
from federate_sdk.partitioning.profile import Profile, measure
from federate_sdk.partitioning.search import Search, Shares
from federate_sdk.runtime.model_loader import plan_cut
from rti_protocol.names import counted

_LEAST_GAIN: Final = 1.05


class Choice(NamedTuple):
    """The new federation file, and in words what is expected of it."""

    text: str
    verdict: list[str]


async def choose_cut(
    federation: FederationSpec, document: dict[str, Any], count: int, until: int | None
) -> Choice:
    """`document` is that of `federation`."""
    if federation.wiring or not federation.cut_model:
        remedy = "Set `processes`" if federation.wiring else "Make one model of the federates'"
        raise BadInput(f"{federation.path} has no federation.model to cut. {remedy} instead.")
    model = plan_cut(federation).model
    if live := [name for name, each in actors_of(model).items() if isinstance(each, LiveInput)]:
        raise BadInput(f"{live[0]!r} is a LiveInput, so the model cannot be measured. Cut by hand.")
    profile, cores = await measure(federation, until), _cores()
    try:
        shares, seconds = Search(model, federation.resolution, profile, count, cores).best()
    except ModelError as error:
        raise BadInput(str(error)) from None
    head = dict(document["federation"])
    verdict = _verdict(federation, profile, shares, seconds, cores)
    if head.pop("algorithm", None):
        verdict.append("It has no `algorithm`: a plain cut may cross any wire, with equal results.")
    if paces := [each.realtime for each in federation.federates.values() if each.realtime]:
        head["realtime"] = min(paces)
    federates = _tables(list(actors_of(model)), shares)
    comment = textwrap.fill(" ".join(verdict), 98, initial_indent="# ", subsequent_indent="# ")
    text = toml_of(document | {"federation": head, "federates": federates})
    return Choice(f"{comment}\n{text}", verdict)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _verdict(
    federation: FederationSpec, profile: Profile, shares: Shares, seconds: float, cores: int
) -> list[str]:
    work = profile.work()
    scale = 1 if profile.is_whole_run else federation.latest_stop / profile.ticks
    alone, apart = scale * sum(work.values()), scale * seconds + START_SECONDS
    loads = [sum(work[n] for n in share) / (sum(work.values()) or 1) for share in shares]
    stretch = f"{counted(len(profile.firings), 'firing')} before time "
    stretch += federation.resolution.text(profile.ticks)
    lines = [
        f"Measured {'the whole run' if profile.is_whole_run else stretch}.",
        f"The federates have {', '.join(f'{each:.0%}' for each in loads)} of the work.",
        f"Expected gain on {counted(cores, 'core')}: {alone / apart:.2f} times, with about "
        f"{apart:,.1f} s in place of {alone:,.1f} s.",
    ]
    if alone / apart < _LEAST_GAIN:
        lines.append("One process would be fastest: run with --centralized.")
    return lines


def _tables(names: list[str], shares: Shares) -> dict[str, Any]:
    """A composite that one federate has whole goes by its own name, and the last takes the rest."""
    shares = sorted(shares, key=len)
    places = {name: place for place, share in enumerate(shares) for name in share}
    outers = {n: [*itertools.accumulate(n.split("."), lambda a, b: f"{a}.{b}")] for n in names}
    homes = defaultdict(set)
    for name in names:
        for outer in outers[name]:
            homes[outer].add(places[name])
    patterns: list[dict[str, None]] = [{} for _ in shares]
    for name in names:
        outer = next(each for each in outers[name] if len(homes[each]) == 1)
        patterns[places[name]][glob.escape(outer)] = None
    return {f"part{n}": {"actors": [*own]} for n, own in enumerate([*patterns[:-1], ["*"]], 1)}
