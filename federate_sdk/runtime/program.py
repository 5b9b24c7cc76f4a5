"""Runs a hand-written federate that a federation file lists by its `command`."""

import asyncio
import contextlib
import json
import os
import sys
import sysconfig
from pathlib import Path
from typing import Final

from federate_sdk.failures import BadInput, Failure
from federate_sdk.federation_file.spec import FederateSpec, FederationSpec
from federate_sdk.process_exit import describe_exit
from federate_sdk.runtime.tapping import tapped_paths
from rti_protocol.hash_seed import seed_variable
from rti_protocol.net.address import resolve_address

_GRACE_SECONDS: Final = 2.0


async def run_program(
    federation: FederationSpec, federate: FederateSpec, address: str, out: Path
) -> None:
    """Run the federate's command to its end. Raises `Failure` unless it exits with status 0.

    If this is cancelled, the program is terminated, and is killed if it does not end soon.
    """
    assert federate.command
    program, *arguments = federate.command
    try:
        process = await asyncio.create_subprocess_exec(
            sys.executable if program == "python" else program,
            *arguments,
            cwd=federation.folder,
            env=environment_for(federation, federate, address, out),
            stdin=asyncio.subprocess.DEVNULL,
        )
    except (OSError, ValueError) as error:
        raise cannot_start(federation, federate, error) from None
    try:
        if status := await process.wait():
            raise Failure(f"Its program {describe_exit(status)}.")
    finally:
        with contextlib.suppress(ProcessLookupError):
            if process.returncode is None:
                process.terminate()
                try:
                    await asyncio.wait_for(process.wait(), _GRACE_SECONDS)
                except (TimeoutError, asyncio.CancelledError):
                    process.kill()


def environment_for(
    federation: FederationSpec, federate: FederateSpec, address: str, out: Path
) -> dict[str, str]:
    """The environment from which a program learns its name, its rtig and the run's settings."""
    environment = os.environ | {
        "TICKGATE_RTIG": address,
        "TICKGATE_FEDERATION": federation.name,
        "TICKGATE_FEDERATE": federate.name,
        "TICKGATE_FEDERATES": json.dumps(list(federation.federates)),
        "TICKGATE_STOP_TIME": federation.resolution.text(federate.stop_time),
        "TICKGATE_RESOLUTION": federation.resolution.text(1),
        "TICKGATE_TIME": federation.time,
        "TICKGATE_ENCODERS": federation.encoders or "standard",
        "TICKGATE_ON_LOST": "continue" if federation.continues_on_loss else "fail",
        "TICKGATE_OUT": str(out.resolve()),
        # So that it finds `rtia`, whether or not this environment is activated.
        "PATH": os.pathsep.join(
            [os.environ.get("PATH", os.defpath), sysconfig.get_path("scripts")]
        ),
        "PYTHONUNBUFFERED": "1",
        **seed_variable(),
    }
    if federation.checkpoints or federation.resume:
        from federate_sdk.checkpoints import programs

        if federation.checkpoints:
            environment["TICKGATE_SAVE_TO"] = str(programs.saving_folder(out.parent, federate.name))
        if resume := federation.resume:
            saved = resume.checkpoint / f"{federate.name}{programs.SUFFIX}"
            environment["TICKGATE_RESTORE_FROM"] = str(saved)
    if federation.fedpro:
        # The open client libraries prefer this to an address in the program's code.
        ours = f"connect.hostname={resolve_address(address).host},connect.port={federation.fedpro}"
        given = environment.get("FEDPRO_CLIENT_OVERRIDES")
        environment["FEDPRO_CLIENT_OVERRIDES"] = f"{ours},{given}" if given else ours
    for tap, path in tapped_paths(federation, federate.name, out).items():
        environment[f"TICKGATE_{tap.upper()}"] = str(path)
    return environment


def cannot_start(federation: FederationSpec, federate: FederateSpec, error: Exception) -> BadInput:
    """The error, with a remedy, for a command that the system has refused to start."""
    assert federate.command
    program, remedy = (
        federate.command[0],
        "Give a program on PATH, or its path from the file's folder.",
    )
    if isinstance(error, PermissionError):
        remedy = "Make it executable, or put its interpreter before it."
    elif isinstance(error, FileNotFoundError) and " " in program:
        remedy += " No shell reads the command, so each word is an item of the list."
    return BadInput(
        f"{federation.path}: federates.{federate.name}.command: cannot start {program!r} "
        f"({error}). {remedy}"
    )
