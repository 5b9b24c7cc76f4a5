"""Models that take a while, for the tests of `federate control`."""

import os
import time
from pathlib import Path

from federate_sdk import Actor, Input, Output, Process
from federate_sdk.actors import DiscreteClock, Ramp, Recorder, Scale


class Worker(Actor):
    """Passes its input on, slowly for as long as the file `slow` exists."""

    input = Input()
    output = Output()

    def fire(self):
        if Path("slow").exists():
            time.sleep(0.002)
        if self.time > 3 and Path("dies").exists():
            Path("dies").unlink()
            os._exit(9)
        self.output.send(self.input.get())


class Idler(Process):
    async def run(self):
        await self.sleep(1)


def line(model, period=0.01, idles=False):
    clock, ramp = model.add("clock", DiscreteClock(period)), model.add("ramp", Ramp())
    worker, gain = model.add("worker", Worker()), model.add("gain", Scale(2))
    model.connect(clock.output, ramp.trigger)
    model.connect(ramp.output, worker.input)
    model.connect(worker.output, gain.input)
    model.connect(gain.output, model.add("seen", Recorder()).input)
    if idles:
        model.add("idler", Idler())
