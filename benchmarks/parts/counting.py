"""What the always-on statistics cost.

The target is below the noise of two federations side by side. So the rules also run alone, and the
CPU time that the counting adds there is set against the measured step, as if no other process could
work meanwhile.
"""

from collections.abc import Iterator
from typing import Final

from benchmarks import workloads
from benchmarks.federations import Site
from benchmarks.measuring import Figure, Plan, Skipped, Target, ratios
from rti_protocol import compiled

_STEPS: Final = 500


def cost(site: Site, plan: Plan) -> Iterator[Figure]:
    if not compiled.why_plain():
        raise Skipped(f"it edits the rules as they run, and so needs {compiled.VARIABLE}=0")
    rtigs = {"with": site.rtig("with"), "without": site.rtig("without", "--no-statistics")}
    ring = workloads.ring(3)
    rates = plan.rates({k: site.federation("inline", ring, k, rtig) for k, rtig in rtigs.items()})
    for name, values in rates.items():
        yield Figure(name, "steps/s", values)
    lost = [100 * (1 - ratio) for ratio in ratios(rates["with"], rates["without"])]
    yield Figure("speed lost, side by side", "%", lost)
    added = site.ask_the_rules("counting_seconds", plan.steps or _STEPS, plan.runs)
    yield Figure("CPU added to a step, the rules alone", "us", [1e6 * each for each in added])
    shares = [100 * seconds * rate for seconds, rate in zip(added, rates["with"], strict=True)]
    yield Figure("that, as a share of the step", "%", shares, Target("under", 3))
