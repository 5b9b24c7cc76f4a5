"""One scenario for mosaik and for Tickgate: houses that answer a grid's price, for a day.

Run as a program with a system and the numbers of houses, of processes and of simulators that hold
the houses, it prints the prices as JSON. mosaik calls the houses of one simulator its entities.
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


class Street:
    """Many houses as one stepper."""

    def __init__(self, index: int, size: int) -> None:
        self.houses = [House(n) for n in range(index * size, (index + 1) * size)]

    def step(self, time: float, inputs: dict[str, Any]) -> dict[str, list[float]]:
        return {"p": [each.step(time, inputs)["p"] for each in self.houses]}


class Grid:
    """Its price follows the mean load."""

    def step(self, time: float, inputs: dict[str, Any]) -> dict[str, float]:
        return {"price": 0.1 + 0.1 * math.fsum(inputs["p"].values()) / len(inputs["p"])}


class GridOfStreets(Grid):
    def step(self, time: float, inputs: dict[str, Any]) -> dict[str, float]:
        loads = (load for street in inputs["p"].values() for load in street)
        return super().step(time, {"p": dict(enumerate(loads))})


def in_tickgate(houses: int, processes: int, simulators: int, folder: Path) -> list[float]:
    import federate_sdk

    size = houses // simulators
    house, grid = ("House", "Grid") if size == 1 else ("Street", "GridOfStreets")
    (file := folder / "village.toml").write_text(f"""
        [federation]
        name = "village"
        step = {STEP}
        stop_time = {DAY - STEP}
        [federates.house]
        stepper = "benchmarks.village:{house}"
        params = {{ {f"size = {size}" if size > 1 else ""} }}
        count = {simulators}
        processes = {processes}
        start.price = 0.0
        record = []
        [federates.grid]
        stepper = "benchmarks.village:{grid}"
        [connections]
        "grid.p" = "house*.p"
        "house*.price" = {{ from = "grid.price", delay = {STEP} }}
    """)
    return list(federate_sdk.run(file, centralized=processes == 1)["grid/price"].values)


if __name__ == "__main__":
    import tempfile

    system, (houses, processes, simulators) = sys.argv[1], map(int, sys.argv[2:])
    with tempfile.TemporaryDirectory() as scratch:
        if system == "mosaik":
            from benchmarks.systems.mosaik_village import in_mosaik

            prices = in_mosaik(houses, processes, simulators)
        else:
            prices = in_tickgate(houses, processes, simulators, Path(scratch))
    print(json.dumps(prices))
