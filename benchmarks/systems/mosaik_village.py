"""The scenario of `benchmarks.village` in mosaik. As a program, it is a simulator of houses."""

from typing import Any

import mosaik_api_v3

from benchmarks.village import DAY, STEP, Grid, House

_prices: list[float] = []


def _meta(model: str) -> Any:
    entity = {"public": True, "params": ["first"], "attrs": ["p", "price"]}
    return {"type": "time-based", "models": {model: entity}}


class Houses(mosaik_api_v3.Simulator):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(_meta("House"))

    def create(self, num: int, model: str, first: int) -> list[dict[str, str]]:
        self._houses = {f"house{n}": House(n) for n in range(first, first + num)}
        return [{"eid": name, "type": model} for name in self._houses]

    def step(self, time: int, inputs: Any, max_advance: int) -> int:
        self._outputs = {
            name: house.step(time, {"price": next(iter(inputs[name]["price"].values()))})
            for name, house in self._houses.items()
        }
        return time + STEP

    def get_data(self, outputs: Any) -> Any:
        return self._outputs


class Grids(mosaik_api_v3.Simulator):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(_meta("Grid"))

    def create(self, num: int, model: str) -> list[dict[str, str]]:
        return [{"eid": "grid", "type": model}]

    def step(self, time: int, inputs: Any, max_advance: int) -> int:
        _prices.append(Grid().step(time, inputs["grid"])["price"])
        return time + STEP

    def get_data(self, outputs: Any) -> Any:
        return {"grid": {"price": _prices[-1]}}


def in_mosaik(houses: int, processes: int, simulators: int) -> list[float]:
    """With more than one process, each simulator has its own."""
    import mosaik

    apart = {"cmd": f"%(python)s -m {__name__} -l error %(addr)s"}
    config = {
        "Houses": apart if processes > 1 else {"python": f"{__name__}:Houses"},
        "Grid": {"python": f"{__name__}:Grids"},
    }
    with mosaik.World(config, {"addr": ("127.0.0.1", 0)}, skip_greetings=True) as world:
        grid, share = world.start("Grid").Grid(), houses // simulators
        for first in range(0, houses, share):
            for house in world.start("Houses").House.create(share, first=first):
                world.connect(house, grid, "p")
                world.connect(grid, house, "price", time_shifted=True, initial_data={"price": 0.0})
        world.run(until=DAY, print_progress=False)
    return _prices


if __name__ == "__main__":
    mosaik_api_v3.start_simulation(Houses())
