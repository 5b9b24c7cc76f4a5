"""DEVS federates on the shipped loop, over the rules in memory, with a log of what each asks."""

from collections import defaultdict
from pathlib import Path

from federate_sdk import Model
from federate_sdk.ambassador.federation_services import join_run
from federate_sdk.kernel.director import Director
from federate_sdk.kernel.resolution import Resolution
from federate_sdk.runtime.devs_federate import devs_federate
from tests.support.interleaving import InterleavingRtig, cut_spec

SECONDS = Resolution(1)


def run_alone(build, stop, resolution=SECONDS):
    model = Model(stop_time=stop)
    built = build(model)
    director = Director([model], resolution)
    director.initialize()
    director.run_through(resolution.ticks(stop))
    director.wrapup()
    return built


class Federate:
    """One federate's part of the model, with a log of its dealings with the rtig."""

    def __init__(self, rti, federation, name):
        self.rti, self.name, self.log = rti, name, []
        self.roster = sorted(federation.federates)
        self.loop = devs_federate(federation, name, Path("no recorders"))
        bindings = self.bindings = self.loop.bindings
        send, advance = bindings.send, bindings.advance
        query_lits, modify_lookahead = rti.query_lits, rti.modify_lookahead

        async def logged_send():
            time = self.loop.kernel.time
            self.log += [f"send {each.port!r} at {time}" for each in bindings._boundary.unsent]
            await send()

        async def logged_advance(request, time):
            self.log.append(f"{request.name}({time})")
            self.log.append(f"grant {(granted := await advance(request, time))}")
            return granted

        async def logged_query():
            self.log.append(f"LITS {(lits := await query_lits())}")
            return lits

        async def logged_change(lookahead):
            self.log.append(f"lookahead {lookahead}")
            await modify_lookahead(lookahead)

        bindings.send, bindings.advance = logged_send, logged_advance
        rti.query_lits, rti.modify_lookahead = logged_query, logged_change

    async def join(self):
        modules = self.bindings.modules
        await join_run(self.rti, self.name, "f", modules, self.roster, "1", "integer64", {})
        await self.bindings.declare(self.rti)
        await self.rti.wait_for_federates(self.roster)

    async def run(self):
        await self.loop.run(lambda time: None)
        await self.rti.resign_federation_execution()


class Network(InterleavingRtig):
    async def join(self, build, places, algorithms, stop, max_rounds=10_000):
        patterns = defaultdict(list)
        for actor, name in places.items():
            patterns[name].append(actor)
        federates = {}
        for name, algorithm in algorithms.items():
            spec = cut_spec(
                build, patterns, SECONDS, stop, algorithm=algorithm, max_rounds=max_rounds
            )
            federates[name] = Federate(self.connect(), spec, name)
        await self.complete(*(each.join() for each in federates.values()))
        return federates
