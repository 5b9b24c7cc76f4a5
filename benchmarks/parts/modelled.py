"""The ring as DE models under `federate run`, against the hand-written ring."""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Final

from benchmarks import workloads
from benchmarks.federations import OF_COMMIT, Burst, Server, Site
from benchmarks.measuring import Figure, Plan, Skipped, Target, ratios
from benchmarks.processes import Failed
from benchmarks.ring_model import FEDERATES

_LOCAL_EVENTS: Final = 100
_ROUNDS: Final = 3
"""Fewer than elsewhere, since each has to start its processes anew."""


def run_ring(
    site: Site, rtia: str, steps: int, events: int = 0, rtig: Server | None = None
) -> tuple[Burst, float]:
    """The steps after a tenth as many to warm up, and the seconds of the whole command."""
    first = steps // 10 + 1
    last = first + steps
    profile = rtig and site.profile(f"{rtia} model with {events} events fINDEX")
    with tempfile.TemporaryDirectory() as folder:
        params = {"first": first, "last": last, "folder": folder, "events": events}
        pairs = [f"{k} = {json.dumps(v)}" for k, v in (params | {"profile": profile or ""}).items()]
        (file := Path(folder, "ring.toml")).write_text(
            f'[federation]\nname = "ring"\nstop_time = {last}\nrtia = "{rtia}"\n'
            f'[federates.f]\nmodel = "benchmarks.ring_model:link"\ncount = {FEDERATES}\n'
            f"lookahead = 1\nparams = {{ {', '.join(pairs)} }}\n"
        )
        where = ["--rtig", rtig.address] if rtig else []
        out = Path(folder, "results")
        whole = site.time("federate run", "-m", "federate_sdk", "run", file, "--out", out, *where)
        reports = [json.loads(path.read_text()) for path in Path(folder).glob("*.json")]
    if len(reports) != FEDERATES:
        raise Failed(f"Only {len(reports)} of {FEDERATES} models got the value of step {last}.")
    began, ended, fired = zip(*reports, strict=True)
    if min(fired) < last * events:
        raise Failed(f"A model had {min(fired)} local events, and not {last * events}.")
    return Burst(steps, max(ended) - min(began)), whole


def rings(site: Site, plan: Plan) -> Iterator[Figure]:
    for mode in plan.modes:
        by_hand = site.federation(mode, workloads.ring(FEDERATES), f"{mode} by hand")
        rtig = site.rtig(f"{mode} models")
        site.offer(rtig)
        hand = model = plan.warm_up(by_hand)
        # At first, suppose that a local event costs a fifth of a step.
        dense = Burst(hand.steps, hand.seconds * _LOCAL_EVENTS / 5)
        rounds = []
        for _ in range(min(plan.runs, _ROUNDS)):
            hand = by_hand(plan.size(hand))
            model, _ = run_ring(site, mode, plan.size(model), rtig=rtig)
            dense, _ = run_ring(site, mode, plan.size(dense), _LOCAL_EVENTS, rtig)
            rounds.append((hand.rate, model.rate, dense.rate * _LOCAL_EVENTS))
        hands, models, events = zip(*rounds, strict=True)
        yield Figure(f"{mode}, hand-written", "steps/s", hands)
        yield Figure(f"{mode}, modelled", "steps/s", models)
        share, gain = ratios(models, hands), ratios(events, models)
        yield Figure(f"{mode}, modelled / hand-written", "times", share, Target("at least", 0.7))
        yield Figure(f"{mode}, {_LOCAL_EVENTS} local events a step", "events/s", events)
        # An event that paid a round trip would come at about the rate of a step.
        yield Figure(f"{mode}, local events / modelled steps", "times", gain, Target("at least", 5))


def beside_commit(site: Site, plan: Plan) -> Iterator[Figure]:
    if not (modes := [each for each in plan.modes if OF_COMMIT[each] in plan.systems]):
        raise Skipped("it needs --commit")
    steps, stop = (20, 2) if plan.quick else (3000, 100)
    for mode in modes:
        sites = site, site.of(OF_COMMIT[mode])
        for name, seconds_of, size in ("ring", _ring, steps), ("F14", _f14_less_start, stop):
            runs = range(min(plan.runs, _ROUNDS))
            rounds = [[seconds_of(each, mode, size) for each in sites] for _ in runs]
            ours, theirs = zip(*rounds, strict=True)
            yield Figure(f"{name}, {mode}", "s", ours)
            gains = ratios(theirs, ours)
            yield Figure(f"{name}, {mode} / commit", "times", gains, Target("at least", 1.5))


def _ring(site: Site, rtia: str, steps: int) -> float:
    return run_ring(site, rtia, steps)[0].seconds


def _f14_less_start(site: Site, rtia: str, stop: int) -> float:
    return _f14(site, rtia, stop) - _f14(site, rtia, 0.01)


def _f14(site: Site, rtia: str, stop: float) -> float:
    file = site.root / "examples/f14-exact/federation.toml"
    settings = [f"--set=federation.{each}" for each in (f"rtia={rtia}", f"stop_time={stop}")]
    with tempfile.TemporaryDirectory() as out:
        return site.time("federate run", "-m", "federate_sdk", "run", file, "--out", out, *settings)
