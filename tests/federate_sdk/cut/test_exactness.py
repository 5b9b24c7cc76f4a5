"""Wherever a random model is cut, it writes the centralized run's bytes."""

import random
from collections import Counter

import pytest

from federate_sdk import Model, ReceiveInteraction
from federate_sdk.cut.piece import Piece
from federate_sdk.cut.plan import NEXT_DEPTH, Plan
from federate_sdk.kernel.director import Director
from federate_sdk.kernel.resolution import Resolution
from federate_sdk.results.placement import place_recorders
from federate_sdk.runtime.cut_federate import cut_modules
from rti_protocol.time.superdense import Superdense, SuperdenseTime
from rti_protocol.time.time_state import NMR_HORIZON
from tests.federate_sdk.cut import random_models
from tests.support import commands
from tests.support.commands import contents
from tests.support.memory import Network
from tests.support.runs import toml

STOP = 6


def planned(number):
    """As each federate does, build the model afresh."""
    model = Model("random", STOP, seed=number)
    random_models.build(model, number)
    # The coarse resolution makes delays of one tick, the edge case of leads.
    resolution = Resolution(0.25 if number % 2 else 1e-9)
    return Plan(model, random_models.cut(model, number), resolution)


def centralized(number, out):
    plan = planned(number)
    parts = [plan.part(name) for name in plan.federates]
    for part in parts:
        place_recorders(part, out)
    director = Director(parts, plan.resolution)
    director.initialize()
    director.run_through(plan.resolution.ticks(STOP))
    director.wrapup()
    return contents(out)


def federate(client, plan, name, piece, rng):
    """Runs a piece, stopping at random below its horizon. Yields while it waits for a grant."""

    def run_to(granted, horizon):
        while (key := piece.next_key()) < min(horizon, piece.end):
            if key > granted and horizon and rng.random() < 0.1:
                break
            piece.step()
        for channel, stamp, data in piece.outgoing:
            client.agent.send(client.member.interact(channel.name, {"value": data}, b"", stamp))
        piece.outgoing.clear()

    for region in piece.regions.values():
        region.initialize()
    run_to(horizon := SuperdenseTime((0, 0, 0)), horizon)
    if lookahead := plan.lookahead(name):
        client.modify_lookahead(lookahead)
    while horizon < piece.end or piece.next_key() < piece.end:
        client.advance(NMR_HORIZON, SuperdenseTime(piece.next_key()))
        while client.member.clock.request:
            yield
            for each in client.agent.take():
                if isinstance(each, ReceiveInteraction):
                    piece.receive(each.interaction_class, each.time, each.values["value"])
        granted = client.member.clock.time
        horizon = max(client.member.horizon or Superdense.final, granted + NEXT_DEPTH)
        run_to(granted, horizon)
    for region in piece.regions.values():
        region.wrapup()
    client.resign()


def distributed(number, out, rng):
    plans = {name: planned(number) for name in planned(number).federates}
    modules = {key: text for n, plan in plans.items() for key, text in cut_modules(plan, n).items()}
    network, running = Network("superdense", modules), {}
    for name, plan in plans.items():
        client = network.connect()
        client.call(
            "join_federation_execution",
            name,
            "f",
            {},
            then=lambda a, c=client, n=name: c.joined(n, a),
        )
        network.drain()
        for channel in plan.outputs(name):
            client.member.published_interactions.add(
                client.member.model.interaction_class(channel.name)
            )
            client.call("publish_interaction_class", channel.name)
        for channel in plan.inputs(name):
            client.call("subscribe_interaction_class", channel.name, None, None)
        if plan.outputs(name):
            client.regulate(NEXT_DEPTH)
        if plan.inputs(name):
            client.constrain()
        network.drain()
        client.agent.take()
        place_recorders(plan.part(name), out)
        running[client] = federate(client, plan, name, Piece(plan, name), rng)
    for each in running.values():
        next(each, None)
    while moves := network.moves():
        (move := rng.choice(moves))()
        if move.__name__ == "move_down":
            next(running[move.__self__], None)
    assert not any(client.agent.membership for client in running), "The run is deadlocked."
    return contents(out)


@pytest.mark.parametrize("first", [0, 100, 200])
def test_random_cuts_over_the_rules_in_random_interleavings(first, tmp_path):
    seen = Counter()
    for number in range(first, first + 100):
        expected = centralized(number, tmp_path / f"whole{number}")
        found = distributed(number, tmp_path / f"cut{number}", random.Random(number))
        assert found == expected, f"model {number}"
        seen["rows"] += sum(data.count(b"\n") - 1 for data in expected.values())
        for channel in planned(number).channels:
            kind = "delay" if channel.delay else "microstep" if channel.microsteps else "at once"
            seen[kind, channel.is_cut] += 1
    assert all(seen[kind, True] > 20 for kind in ("delay", "microstep", "at once"))
    assert seen["delay", False] > 5
    assert seen["rows"] > 10_000


def tables(number):
    plan = planned(number)
    head = {
        "name": f"random {number}",
        "model": f"{random_models.__file__}:build",
        "params": {"number": number},
        "seed": number,
        "stop_time": STOP,
        "resolution": plan.resolution.seconds(1),
    }
    return head, {
        name: {"actors": own} for name, own in random_models.cut(plan.model, number).items()
    }


@pytest.mark.parametrize("rtia", ["inline"])
async def test_random_cuts_over_a_real_rtig(run, tmp_path):
    for number in range(300, 340):
        head, federates = tables(number)
        run.head, run.out = head | {"rtia": "inline"}, tmp_path / f"cut{number}"
        run.out.mkdir()
        await run(**federates)
        assert contents(run.out) == centralized(number, tmp_path / f"whole{number}"), number


@pytest.mark.parametrize("number", [2, 11, 28])
def test_random_cuts_over_real_processes(number, rtia, tmp_path):
    head, federates = tables(number)
    file = tmp_path / "cut.toml"
    file.write_text(f"federation = {toml(head | {'rtia': rtia})}\nfederates = {toml(federates)}")
    commands.run("federate", "run", file, "--out", tmp_path / "cut")
    assert contents(tmp_path / "cut") == centralized(number, tmp_path / "whole") != {}
