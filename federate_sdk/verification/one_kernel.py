"""Runs federates with models of their own as `--centralized` does, in a process for that purpose.

The job comes pickled on the standard input, which then stays open. When it closes, `verify` has
ended, and so does this process.
"""

import asyncio
import contextlib
import logging
import os
import pickle
import sys
import threading
from pathlib import Path

from federate_sdk.failures import BadInput, Failure
from federate_sdk.federation_file.spec import FederationSpec
from federate_sdk.job_objects import JobObject
from federate_sdk.kernel.director import Director
from federate_sdk.kernel.graph import model_of
from federate_sdk.monitor import logs
from federate_sdk.monitor.wait_notices import explaining_waits
from federate_sdk.probes.probe import probing
from federate_sdk.process_exit import describe_exit
from federate_sdk.runtime.centralized import run_centralized
from federate_sdk.runtime.signals import run_stoppable
from rti_protocol.interpreter import OWN_PROCESS_GROUP, interpreter


async def launch_in_one_kernel(federation: FederationSpec, out: Path) -> None:
    """Raises `Failure`."""
    error = out.with_name("error")
    python, variables = interpreter()
    process = await asyncio.create_subprocess_exec(
        *(python, "-P", "-m", __name__),
        env=os.environ | variables,
        stdin=asyncio.subprocess.PIPE,
        stdout=asyncio.subprocess.DEVNULL,
        start_new_session=True,
        creationflags=OWN_PROCESS_GROUP,
    )
    assert process.stdin
    job = JobObject(process.pid)
    try:
        process.stdin.write(pickle.dumps((federation, out, error)))
        status = await process.wait()
    finally:
        process.stdin.close()
        job.close()
        if process.returncode is None:
            process.kill()
            await process.wait()
    if error.exists():
        raise (BadInput if status == BadInput.status else Failure)(error.read_text("utf-8"))
    if status:
        raise Failure(f"The kernel's process {describe_exit(status)}.")


async def _run(federation: FederationSpec, out: Path) -> None:
    directors: list[Director] = []

    def begin(director: Director) -> None:
        assert federation.probe
        directors.append(director)
        for name in federation.federates:
            own = {each for each in director.actors if model_of(each).name == name}
            stack.enter_context(probing(federation.probe, name, directors, own))

    def doing() -> str:
        time = federation.resolution.text(directors[0].time if directors else 0)
        return f"the kernel is computing at {time}"

    with contextlib.ExitStack() as stack, explaining_waits(doing):
        await run_centralized(federation, out, lambda time: None, begin)


def _end_with_verify(pipe: int) -> None:
    os.read(pipe, 1)
    os._exit(1)


def main() -> int:
    federation, out, error = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_end_with_verify, args=[os.dup(0)], daemon=True).start()
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    notices = logging.StreamHandler()
    notices.addFilter(lambda record: "No progress" in record.getMessage())
    try:
        with logs.captured(notices):
            run_stoppable(_run(federation, out), is_worker=True)
    except Failure as failure:
        error.write_text(str(failure), "utf-8", "replace")
        return failure.status
    return 0


if __name__ == "__main__":
    sys.exit(main())
