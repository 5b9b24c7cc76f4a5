"""One workload on Tickgate, on the floor and on HELICS."""

import dataclasses
import statistics
from collections.abc import Iterator, Sequence
from typing import Final

from benchmarks.federations import OF_COMMIT, Federation, Site
from benchmarks.measuring import Figure, Plan, Target, ratios
from benchmarks.workloads import Role, ring

FLOORS: Final = {"inline": "floor", "sidecar": "floor-sidecar"}


def _helics_at_its_best(site: Site, plan: Plan, roles: Sequence[Role]) -> Federation:
    if roles[0].count == 1:
        return site.federation("helics", roles)
    # Many values a step can be publications or messages, and a trial picks the faster.
    ways = {
        each: site.federation("helics", roles, f"helics {each}", interface=each)
        for each in ("values", "messages")
    }
    rates = dataclasses.replace(plan, runs=min(plan.runs, 3)).rates(ways)
    best = max(ways, key=lambda way: statistics.median(rates[way]))
    print(f"  HELICS is faster with {best}, and uses those.", flush=True)
    return ways[best]


def compare(roles: Sequence[Role], gain: float, site: Site, plan: Plan) -> Iterator[Figure]:
    """`gain` is the multiple of the first release's rate that both modes aim at."""
    rates = plan.rates(
        {
            s: _helics_at_its_best(site, plan, roles)
            if s == "helics"
            else site.of(s).federation(s, roles)
            for s in plan.systems
        }
    )
    for system, values in rates.items():
        yield Figure(system, "steps/s", values)
    for ours, floor in FLOORS.items():
        if ours in rates and floor in rates:
            yield Figure(f"{ours} / {floor}", "times", ratios(rates[ours], rates[floor]))
    for ours, theirs in OF_COMMIT.items():
        if ours in rates and theirs in rates:
            values = ratios(rates[ours], rates[theirs])
            yield Figure(f"{ours} / {theirs}", "times", values, Target("at least", gain))
    if peer := rates.pop("helics", None):
        wanted = dict.fromkeys(FLOORS, Target("above", 1))
        for system, values in rates.items():
            yield Figure(f"{system} / helics", "times", ratios(values, peer), wanted.get(system))


def blocking(site: Site, plan: Plan) -> Iterator[Figure]:
    rates = plan.rates({s: site.federation(s, ring(3)) for s in ("sidecar", "blocking")})
    for system, values in rates.items():
        yield Figure(f"{system} ring", "steps/s", values)
    yield Figure("blocking / asyncio", "times", ratios(rates["blocking"], rates["sidecar"]))
