"""A village on one low-voltage feeder. Powers are in kW and kvar, and voltages per unit."""

from federate_sdk import Actor, Function, Input, Model, Output
from federate_sdk.actors import Converge, CsvPlayback, Recorder

STEP_HOURS = 0.25


class House(Actor):
    """Its battery takes what the roof gives beyond the load, and covers the evening."""

    weather = Input[dict[str, float]]()
    power = Output[float]()
    charge = Output[float]()

    def initialize(self) -> None:
        self.roof = self.random.uniform(4, 10)
        self.capacity = self.random.choice([5, 10])
        self.stored = 1.0

    def fire(self) -> None:
        weather, is_evening = self.weather.get(), 17 <= self.datetime.hour < 22
        heating = 0.08 * max(16 - weather["temperature"], 0)
        need = 0.3 + heating + 1.2 * is_evening - self.roof * weather["sun"] / 1000
        wanted = min(max(-need, -3 * is_evening), 3)
        before = self.stored
        self.stored = min(max(before + wanted * STEP_HOURS, 0), self.capacity)
        self.power.send(need + (self.stored - before) / STEP_HOURS)
        self.charge.send(self.stored)


class Feeder(Actor):
    """A radial power flow by backward and forward sweeps. The controller sits at the far end."""

    loads = Input[float](many=True)
    reactive = Input[float]()
    voltage = Output[float]()

    def __init__(self, houses: int) -> None:
        self.impedance = (6e-4 + 4e-4j) * 40 / houses**2
        self.powers = {f"house{n}": 0.0 for n in range(houses)}

    def fire(self) -> None:
        self.powers.update(self.loads.items())
        if not self.reactive.present:
            return
        powers = [complex(each) for each in self.powers.values()]
        powers[-1] -= 1j * self.reactive.get()
        voltages = [1 + 0j] * len(powers)
        for _ in range(12):
            currents = [(s / v).conjugate() for s, v in zip(powers, voltages, strict=True)]
            flow, voltage = sum(currents), 1 + 0j
            for n, current in enumerate(currents):
                voltages[n] = voltage = voltage - self.impedance * flow
                flow -= current
        self.voltage.send(abs(voltages[-1]))


def droop(voltage: float) -> float:
    """So steep that plain repetition would swing for ever."""
    return min(max(4000 * (1 - voltage), -120), 120)


def village(model: Model, houses: int) -> None:
    columns = ["sun", "temperature"]
    weather = model.add("weather", CsvPlayback("weather.csv", columns, interpolate="15min"))
    feeder = model.add("feeder", Feeder(houses))
    for n in range(houses):
        house = model.add(f"house{n}", House())
        model.connect(weather.output, house.weather)
        model.connect(house.power, feeder.loads)
        model.connect(house.charge, model.add(f"house{n}.charge", Recorder()).input)

    control = model.add("control", Function(droop))
    balance = model.add("balance", Converge(initial=0.0, tolerance=1e-6))
    model.connect(weather.output, balance.start)
    model.connect(balance.guess, feeder.reactive)
    model.connect(feeder.voltage, control.voltage)
    model.connect(control.output, balance.result)
    model.connect(feeder.voltage, model.add("voltage", Recorder(settled=True)).input)
    model.connect(balance.settled, model.add("reactive", Recorder()).input)
