"""`python -m benchmarks.soak`: the memory of the rtig and of the rtia over a long run.

Two soaks: steps of two federates in lockstep, and joins and resignations beside a federate that
stays. Half the federates have a sidecar. Memory is sampled after a quarter of the work, when the
allocators have settled, and at the end. The exit status is 1 if any process has grown.
"""

import asyncio
import contextlib
import subprocess
import sys
from collections.abc import Awaitable, Callable
from time import perf_counter

import click
import psutil

from federate_sdk import Ambassador, ReflectAttributeValues, connect
from rti_protocol.net import event_loop

# The allocator takes memory from the system in pieces of 1 MiB.
_FLAT_MEGABYTES = 2.5


def _megabytes(rtig: int) -> dict[str, float]:
    here = psutil.Process()
    processes = {"rtig": psutil.Process(rtig), "federates, inline rtia": here}
    (processes["sidecar"],) = (each for each in here.children() if each.pid != rtig)
    return {name: each.memory_info().rss / 1e6 for name, each in processes.items()}


async def _measure(
    what: str, count: int, rtig: int, work: Callable[[int], Awaitable[None]]
) -> bool:
    began, early = perf_counter(), _megabytes(rtig)
    for number in range(1, count + 1):
        await work(number)
        if number == count // 4:
            early = _megabytes(rtig)
        if number % max(count // 10, 1) == 0:
            sizes = " / ".join(f"{size:.1f}" for size in _megabytes(rtig).values())
            click.echo(f"  after {number:,} {what}: {sizes} MB", err=True)
    late = _megabytes(rtig)
    click.echo(f"{count:,} {what} in {perf_counter() - began:.0f} s")
    for name, megabytes in late.items():
        click.echo(f"  {name:24}{early[name]:6.1f} MB, then {megabytes:6.1f} MB")
    return all(late[name] - early[name] < _FLAT_MEGABYTES for name in late)


async def _join(rti: Ambassador, name: str, federation: str) -> None:
    await rti.join_federation_execution(name, federation)
    await rti.publish_object_class_attributes("Signal", ["val"])
    await rti.subscribe_object_class_attributes("Signal", ["val"])
    await rti.register_object_instance("Signal", name)
    await rti.enable_time_regulation(1)
    await rti.enable_time_constrained()


async def _steps(address: str, rtig: int, count: int) -> bool:
    async with connect(address, "sidecar") as a, connect(address, "inline") as b:
        await a.create_federation_execution("steps", "signal.fed")
        pair = {"a": a, "b": b}
        for name, rti in pair.items():
            await _join(rti, name, "steps")
            await rti.advance(0, "TARA")

        async def step(time: int) -> None:
            value = {"val": time.to_bytes(8)}
            for name, rti in pair.items():
                await rti.update_attribute_values(name, value, time=time)
            for _, callbacks in await asyncio.gather(a.advance(time), b.advance(time)):
                if [c.values for c in callbacks if type(c) is ReflectAttributeValues] != [value]:
                    raise AssertionError(f"Step {time} brought {callbacks}.")

        return await _measure("steps", count, rtig, step)


async def _joins(address: str, rtig: int, count: int) -> bool:
    """By turns on one sidecar that lives on, and on a new inline connection."""
    async with connect(address, "inline") as stayer, connect(address, "sidecar") as regular:
        await stayer.create_federation_execution("joins", "signal.fed")
        await stayer.join_federation_execution("stayer", "joins")
        await stayer.subscribe_object_class_attributes("Signal", ["val"])

        async def visit(number: int) -> None:
            visitor = contextlib.nullcontext(regular) if number % 2 else connect(address, "inline")
            async with visitor as rti:
                await _join(rti, f"visitor {number}", "joins")
                time, _ = await rti.advance(number)
                await rti.update_attribute_values(f"visitor {number}", {"val": b"v"}, time=time + 2)
                await rti.resign_federation_execution()
            heard = await stayer.tick()
            while len(heard) < 3:  # the discovery, the update and the removal
                heard += await stayer.tick()

        return await _measure("joins and resignations", count, rtig, visit)


@click.command(help=__doc__)
@click.option("--steps", type=click.IntRange(4), default=1_000_000, show_default=True)
@click.option("--joins", type=click.IntRange(4), default=10_000, show_default=True)
def main(steps: int, joins: int) -> None:
    flat = True
    for soak, count in ((_steps, steps), (_joins, joins)):
        command = [sys.executable, "-m", "rtig", "--port", "0"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as rtig:
            try:
                assert rtig.stdout
                flat &= event_loop.run(soak(rtig.stdout.readline().split()[-1], rtig.pid, count))
            finally:
                rtig.kill()
    if not flat:
        raise click.ClickException(f"A process has grown by {_FLAT_MEGABYTES} MB or more.")


if __name__ == "__main__":
    main()
