"""Federations that stay up for all the rounds of a part, and do so many steps on command."""

import contextlib
import dataclasses
import json
import re
import socket
from collections.abc import Sequence
from pathlib import Path
from time import perf_counter
from typing import Any, Final, NamedTuple

from benchmarks.probe import Probe
from benchmarks.processes import ROOT, Child, answers, cpu_seconds
from benchmarks.workloads import Role

# System: its module in `systems`, and its options.
SYSTEMS: Final[dict[str, tuple[str, dict[str, Any]]]] = {
    "inline": ("tickgate", {"rtia": "inline"}),
    "sidecar": ("tickgate", {"rtia": "sidecar"}),
    "commit-inline": ("tickgate", {"rtia": "inline"}),
    "commit-sidecar": ("tickgate", {"rtia": "sidecar"}),
    "floor": ("floor", {"rtia": "inline"}),
    "floor-sidecar": ("floor", {"rtia": "sidecar"}),
    "helics": ("peer", {}),
}
OF_COMMIT: Final = {"inline": "commit-inline", "sidecar": "commit-sidecar"}
"""The systems that run the commit of `--commit`, by their mode."""
_BLOCKING: Final = {"blocking": ("blocking", {"rtia": "sidecar"})}


class Server(NamedTuple):
    child: Child
    address: str


class Burst(NamedTuple):
    steps: int
    seconds: float
    """From the first process's start to the last one's end."""
    ends: Sequence[float] = ()
    """The seconds after which each process had ended."""
    server_cpu: float = 0.0

    @property
    def rate(self) -> float:
        return self.steps / self.seconds


class Federation:
    def __init__(self, server: Server, workers: list[Child], profiles: list[str | None]) -> None:
        self.server, self.workers, self._profiles = server, workers, profiles
        self.steps_done = 0

    def __call__(self, steps: int) -> Burst:
        first, self.steps_done = self.steps_done + 1, self.steps_done + steps
        cpu = cpu_seconds(self.server.child.process)
        for worker, profile in zip(self.workers, self._profiles, strict=True):
            worker.tell({"first": first, "last": self.steps_done, "profile": profile})
        spans = [json.loads(line) for line in answers(self.workers)]
        began = min(span[0] for span in spans)
        ends = [span[1] - began for span in spans]
        return Burst(steps, max(ends), ends, cpu_seconds(self.server.child.process) - cpu)


class Site(contextlib.ExitStack):
    """The processes of one part. Leaving it ends them all."""

    def __init__(
        self,
        part: str,
        profiles: Path | None = None,
        probe: Probe | None = None,
        commit: Path | None = None,
        root: Path = ROOT,
    ) -> None:
        super().__init__()
        self.root, self._commit = root, commit
        self._part, self._profiles, self._probe = part, profiles, probe

    def annex(self) -> "Site":
        """For processes that should end before the part does."""
        return Site(self._part, self._profiles, self._probe)

    def of(self, system: str) -> "Site":
        """Where the processes of this system are started."""
        if system not in OF_COMMIT.values() or self._commit is None:
            return self
        return self.enter_context(Site(self._part, root=self._commit))

    def start(self, name: str, *arguments: object, gently: bool = False) -> Child:
        child = Child(name, *arguments, gently=gently, root=self.root)
        self.push(child)
        return child

    def time(self, name: str, *arguments: object) -> float:
        """The seconds that a command takes."""
        began = perf_counter()
        with Child(name, *arguments, root=self.root) as child:
            child.finish()
            return perf_counter() - began

    def ask_the_rules(self, question: str, *numbers: int) -> Any:
        """The result of a function of `benchmarks.rules`, which patches their plain source."""
        child = Child("the rules alone", "-m", "benchmarks.rules", question, *numbers, plain=True)
        self.push(child)
        return json.loads(answers([child])[0])

    def offer(self, server: Server, workers: Sequence[Child] = ()) -> bool:
        """Attach the probe if it is for one of these or their sidecars, and return whether so."""
        if self._probe is None:
            return False
        pids = {child.name: child.process.pid for child in (server.child, *workers)}
        pids |= {f"{w.name} rtia": each.pid for w in workers for each in w.family()[1:]}
        if pid := self._probe.chooses(pids):
            self.enter_context(self._probe.attached(pid))
        return pid is not None

    def profile(self, name: str) -> str | None:
        """The file for the profile of a Tickgate process, if profiles are wanted."""
        if self._profiles is None:
            return None
        return str(self._profiles / re.sub(r"[^\w.]+", "-", f"{self._part} {name}.prof"))

    def serve(self, name: str, *arguments: object, gently: bool = False) -> Server:
        child = self.start(name, "-m", *arguments, gently=gently)
        return Server(child, answers([child])[0].split()[-1])

    def rtig(self, label: str, *options: str) -> Server:
        if profile := self.profile(f"{label} rtig"):
            options = (*options, "--profile", profile)
        return self.serve(f"{label} rtig", "benchmarks.gateway", *options, gently=bool(profile))

    def hub(self, label: str, federates: int) -> Server:
        return self.serve(f"{label} hub", "benchmarks.systems.floor", "hub", federates)

    def federation(
        self,
        system: str,
        roles: Sequence[Role],
        label: str = "",
        server: Server | None = None,
        processes: int | None = None,
        **options: Any,
    ) -> Federation:
        """Start a process for each federate, or so many in all, and wait until all have joined."""
        label, (module, defaults) = label or system, (SYSTEMS | _BLOCKING)[system]
        if module == "peer":
            port, *options["ports"] = _free_ports(len(roles) + 1)
            flags = [f"--federates={len(roles)}", *["--globaltime"] * (roles[0].kind == "sparse")]
            server = self.serve(f"{label} broker", "benchmarks.systems.peer", port, *flags)
        elif server is None:
            server = self.hub(label, len(roles)) if module == "floor" else self.rtig(label)
        count = processes or len(roles)
        workers = [self.start(f"{label} f{n}", "-m", "benchmarks.worker") for n in range(count)]
        order = {"system": module, "address": server.address, "options": defaults | options}
        for n, worker in enumerate(workers):
            worker.tell(order | {"roles": [dataclasses.asdict(role) for role in roles[n::count]]})
        answers(workers)
        profiles = [self.profile(each.name) if module == "tickgate" else None for each in workers]
        federation = Federation(server, workers, profiles)
        if self.offer(server, workers):
            self.callback(
                lambda: print(f"  The tool saw {federation.steps_done} steps.", flush=True)
            )
        return federation


def _free_ports(count: int) -> list[int]:
    with contextlib.ExitStack() as stack:
        held = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [each.getsockname()[1] for each in held]
