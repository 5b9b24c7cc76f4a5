"""One scenario for mosaik and for Tickgate: houses that answer a grid's price, for a day.

Run as a program with a system, a number of houses and of processes, it prints the prices as JSON.
In mosaik the houses are entities of one simulator for each process, which is its fastest way.
"""

import json
import math
import sys
from pathlib import Path
from typing import Any, Final

STEP: Final = 900
DAY: Final = 86_400


class House:
    """A heat pump that works less when the price is high."""

    def __init__(self, index: int) -> None:
        self.loss, self.temperature = 0.02 + index % 17 / 1000, 18.0 + index % 5

    def step(self, time: float, inputs: dict[str, Any]) -> dict[str, float]:
        outside = 5 - 4 * math.cos(2 * math.pi * time / DAY)
        power = min(max(2 * (22 - self.temperature) - 5 * inputs["price"], 0.0), 4.0)
        self.temperature += 0.15 * power - self.loss * (self.temperature - outside)
        return {"p": power}


class Grid:
    """Its price follows the mean load."""

    def step(self, time: float, inputs: dict[str, Any]) -> dict[str, float]:
        return {"price": 0.1 + 0.1 * math.fsum(inputs["p"].values()) / len(inputs["p"])}


def in_tickgate(houses: int, processes: int, folder: Path) -> list[float]:
    import federate_sdk

    (file := folder / "village.toml").write_text(f"""
        [federation]
        name = "village"
        step = {STEP}
        stop_time = {DAY - STEP}
        [federates.house]
        stepper = "benchmarks.village:House"
        count = {houses}
        processes = {processes}
        start.price = 0.0
        record = []
        [federates.grid]
        stepper = "benchmarks.village:Grid"
        [connections]
        "grid.p" = "house*.p"
        "house*.price" = {{ from = "grid.price", delay = {STEP} }}
    """)
    return list(federate_sdk.run(file, centralized=processes == 1)["grid/price"].values)


if __name__ == "__main__":
    import tempfile

    system, *numbers = sys.argv[1:]
    with tempfile.TemporaryDirectory() as scratch:
        if system == "mosaik":
            from benchmarks.systems.mosaik_village import in_mosaik

            prices = in_mosaik(int(numbers[0]), int(numbers[1]))
        else:
            prices = in_tickgate(int(numbers[0]), int(numbers[1]), Path(scratch))
    print(json.dumps(prices))
