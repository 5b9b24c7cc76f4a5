"""A process that holds federates and runs them on command, with one line of JSON each way.

    {"system", "roles", "address", "options"}   joins, and answers null
    {"first", "last", "profile"}                does these steps, and answers [began, ended]

The times are `perf_counter`'s, which all processes of a machine share. The event loop runs between
commands too, so nothing that a federate has sent stays behind in its process.
"""

import asyncio
import contextlib
import cProfile
import importlib
import json
import os
import sys
import traceback
from time import perf_counter

from benchmarks.lifeline import commands
from benchmarks.workloads import Role
from rti_protocol.net import event_loop


async def _work() -> None:
    # A library that prints must not reach the harness's pipe.
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    loop, orders = asyncio.get_running_loop(), asyncio.Queue[bytes]()
    commands(lambda line: loop.call_soon_threadsafe(orders.put_nowait, line))
    stack, profile = contextlib.AsyncExitStack(), cProfile.Profile()
    try:
        order = json.loads(await orders.get())
        join = importlib.import_module(f"benchmarks.systems.{order['system']}").join
        joins = [join(Role(**r), order["address"], **order["options"]) for r in order["roles"]]
        federates = await asyncio.gather(*map(stack.enter_async_context, joins))
        print("null", file=answers, flush=True)
        while True:
            order = json.loads(await orders.get())
            with profile if order["profile"] else contextlib.nullcontext():
                began = perf_counter()
                runs = [each.run(order["first"], order["last"]) for each in federates]
                # A lone federate is its loop's only task, as in a user's program.
                await (runs[0] if len(runs) == 1 else asyncio.gather(*runs))
                ended = perf_counter()
            if order["profile"]:
                profile.dump_stats(order["profile"])
            print(json.dumps([began, ended]), file=answers, flush=True)
    except Exception:
        # At once: resigning first would make the peers fail too, and hide which was the cause.
        traceback.print_exc()
        sys.stderr.flush()
        os._exit(1)


if __name__ == "__main__":
    event_loop.run(_work())
