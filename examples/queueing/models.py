"""Customers arrive at random and wait for one server. Each is known by its time of arrival."""

from federate_sdk import Input, Model, Output, Process
from federate_sdk.actors import (
    CurrentTime,
    DiscreteClock,
    MostRecent,
    PoissonClock,
    Queue,
    Recorder,
    Server,
)


class Exit(Process):
    """Send each customer's time in the system, and the mean of all so far."""

    customer = Input[float]()
    stay = Output[float]()
    mean = Output[float]()

    async def run(self) -> None:
        count, total = 0, 0.0
        while True:
            arrival = await self.receive(self.customer)
            stay = self.time - arrival
            count, total = count + 1, total + stay
            self.stay.send(stay)
            self.mean.send(total / count)


def shop(model: Model, arrival_rate: float = 0.5, service_rate: float = 1.0) -> None:
    arrivals = model.add("arrivals", PoissonClock(arrival_rate))
    door = model.add("door", CurrentTime())
    line = model.add("line", Queue(requests=1))
    server = model.add("server", Server(lambda random: random.expovariate(service_rate)))
    leaving = model.add("exit", Exit())
    model.connect(arrivals.output, door.trigger)
    model.connect(door.output, line.input)
    model.connect(line.output, server.input)
    model.connect(server.output, line.trigger)  # Each departure calls the next customer.
    model.connect(server.output, leaving.customer)

    report = model.add("report", MostRecent())
    model.connect(leaving.mean, report.input)
    model.connect(model.add("report clock", DiscreteClock(1000)).output, report.trigger)
    model.connect(report.output, model.add("mean", Recorder()).input)
    model.connect(leaving.stay, model.add("stay", Recorder()).input)
    model.connect(line.length, model.add("waiting", Recorder()).input)
