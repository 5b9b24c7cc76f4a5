import logging
from collections import Counter, defaultdict

import pytest
from xdevs.examples.gpt import models as gpt
from xdevs.sim import Coordinator

from benchmarks import devstone
from federate_sdk.devs import Atomic, Coupled, InPort, OutPort
from federate_sdk.kernel.resolution import Resolution
from tests.federate_sdk.devs.in_memory import run_alone


@pytest.mark.parametrize("kind", devstone.KINDS)
@pytest.mark.parametrize(("width", "depth"), [(1, 1), (2, 5), (5, 2), (6, 6)])
def test_devstone_has_the_same_transitions_and_events(kind, width, depth):
    counts = devstone.tickgate(kind, width, depth)()
    assert counts == devstone.xdevs(kind, width, depth)()
    assert counts.internal > (width - 1) * (depth - 1)


class Generator(Atomic):
    stop, jobs = InPort(), OutPort()

    def __init__(self, period):
        self.period, self.made = period, 0

    def initialize(self):
        self.hold_in("active", self.period)

    def lambdaf(self):
        self.jobs.add(self.made + 1)

    def deltint(self):
        self.made += 1

    def deltext(self, e):
        self.passivate()


class Processor(Atomic):
    jobs, done = InPort(), OutPort()

    def __init__(self, duration):
        self.duration = duration

    def lambdaf(self):
        self.done.add(self.job)

    def deltext(self, e):
        if self.phase == "busy":
            self.continuef(e)
        else:
            self.job = self.jobs.get()
            self.hold_in("busy", self.duration)


class Transducer(Atomic):
    arrived, solved, stop = InPort(), InPort(), OutPort()

    def __init__(self, span):
        self.span, self.arrivals, self.turnaround = span, {}, 0

    def initialize(self):
        self.hold_in("observing", self.span)

    def lambdaf(self):
        if self.phase == "done":
            self.stop.add(True)

    def deltint(self):
        self.activate("done") if self.phase == "observing" else self.passivate()

    def deltext(self, e):
        if self.phase == "observing":
            self.arrivals |= dict.fromkeys(self.arrived.values(), self.time)
            self.turnaround += sum(self.time - self.arrivals[job] for job in self.solved.values())
        self.continuef(e)


class Frame(Coupled):
    solved, jobs = InPort(), OutPort()

    def __init__(self, period, span):
        self.generator = self.add_component("generator", Generator(period))
        self.transducer = self.add_component("transducer", Transducer(span))
        self.add_coupling(self.generator.jobs, self.jobs)
        self.add_coupling(self.generator.jobs, self.transducer.arrived)
        self.add_coupling(self.solved, self.transducer.solved)
        self.add_coupling(self.transducer.stop, self.generator.stop)


class Observer:
    """Counts the calls of each model's transitions, and notes its outputs."""

    def __init__(self):
        self.calls, self.outputs = Counter(), defaultdict(list)

    def watch(self, name, model, now, sent):
        def counting(method, original):
            def counted(*arguments):
                original(*arguments)
                self.calls[name, method] += 1
                if method == "lambdaf":
                    self.outputs[name] += [(now(), str(value)) for value in sent()]

            return counted

        for method in ("deltint", "deltext", "deltcon", "lambdaf"):
            setattr(model, method, counting(method, getattr(model, method)))


@pytest.mark.parametrize("times", [(3, 5, 100), (2, 2, 40), (1, 3, 30), (2.5, 1.25, 41.25)])
def test_generator_processor_transducer_has_the_same_outputs_and_transitions(times, caplog):
    caplog.set_level(logging.ERROR, gpt.logger.name)
    period, duration, span = times
    ours, theirs = Observer(), Observer()

    peer = gpt.Efp("efp", *times)
    coordinator = Coordinator(peer)
    coordinator.initialize()
    for model in (*peer.components[0].components, peer.components[1]):
        (port,) = model.out_ports
        theirs.watch(model.name, model, lambda: coordinator.clock.time, lambda p=port: p.values)
    coordinator.simulate_time()

    def build(model):
        top = Coupled()
        frame = top.add_component("frame", Frame(period, span))
        processor = top.add_component("processor", Processor(duration))
        top.add_coupling(frame.jobs, processor.jobs)
        top.add_coupling(processor.done, frame.solved)
        model.add("top", top)
        for port in (frame.generator.jobs, frame.transducer.stop, processor.done):
            each = port._actor
            ours.watch(
                each.name.split(".")[-1], each, lambda: processor.time, lambda p=port: p._bag
            )
        return frame.transducer

    transducer = run_alone(build, 2 * span, Resolution(1e-9))
    assert ours.outputs == theirs.outputs
    assert ours.calls == theirs.calls
    assert transducer.turnaround == peer.components[0].components[1].total_ta > 0
