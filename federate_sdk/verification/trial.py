"""One run of the federation in one way, and all that it leaves to compare."""

import contextlib
import dataclasses
import os
import re
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Final, NamedTuple

from federate_sdk.failures import BadInput, Failure, Interrupted, ModelsDiffer, OverLimit, end_of
from federate_sdk.federation_file.spec import ProbeSpec
from federate_sdk.launcher.distributed import launch
from federate_sdk.probes.send_log import Summary
from federate_sdk.results.outcome import Stop
from federate_sdk.verification.display import TrialDisplay
from federate_sdk.verification.one_kernel import launch_in_one_kernel
from federate_sdk.verification.ways import Change, Way

_LAST_LINES: Final = 6


class Name(NamedTuple):
    """An actor, or a file, by a name that is the same in every way."""

    federate: str
    """Empty in a cut, where it depends on the way."""
    name: str

    def __str__(self) -> str:
        return f"{self.name!r} of {self.federate!r}" if self.federate else repr(self.name)


@dataclass
class Trial:
    """A run that has ended. `folder` has `results`, `sends` and `printed`, each by federate."""

    way: Way
    folder: Path
    failure: Failure | None
    summaries: dict[str, Summary]
    stop: Stop | None = None
    """If an actor has stopped the run. A federate that was ahead has logged events past it."""

    def name(self, federate: str, name: str) -> Name:
        return Name("" if self.way.federation.cut_model else federate, name)

    def homes(self) -> dict[Name, str]:
        """Each actor's federate."""
        return {
            self.name(n, actor): n for n, each in self.summaries.items() for actor in each.actors
        }

    def wires_to(self, actor: Name) -> list[list[str]]:
        home = self.homes().get(actor)
        return (
            [wire for wire in self.summaries[home].wires if wire[2] == actor.name] if home else []
        )

    def files(self) -> dict[Name, Path]:
        """What the recorders and the programs have written."""
        if wiring := self.way.federation.wiring:
            # Each simulator has its folder, however the model is cut.
            out = self.folder / "results"
            paths = (path for name in wiring.simulators for path in (out / name).glob("*.csv"))
            return {Name("", path.relative_to(out).as_posix()): path for path in sorted(paths)}
        return {
            self.name(federate, path.relative_to(home).as_posix()): path
            for federate in self.way.federation.results_folders
            for home in [self.folder / "results" / federate]
            for path in sorted(home.rglob("*"))
            if path.is_file()
        }

    def printed(self) -> dict[Name, Path]:
        """What each program has printed, if anything."""
        paths = {name: self.folder / "printed" / name for name in self.way.federation.federates}
        return {Name(name, ""): path for name, path in paths.items() if path.exists()}

    @property
    def events(self) -> int:
        return sum(each.events for each in self.summaries.values())

    @property
    def has_unisolated_fmu(self) -> bool:
        return any(each.has_unisolated_fmu for each in self.summaries.values())

    @property
    def whole_before(self) -> float:
        """The time before which its logs lack no event."""
        if self.failure is None:
            return self.stop.time + 1 if self.stop else float("inf")
        models = [n for n, each in self.way.federation.federates.items() if not each.is_program]
        return (end_of(self.failure) or 0) if self.summaries.keys() >= {*models} else 0

    @property
    def has_unlike_models(self) -> bool:
        """Whether its federates have refused to run, since each had built another model."""
        return isinstance(self.failure, ModelsDiffer)

    @property
    def is_refused(self) -> bool:
        """Whether it has met a rule or a limit of Tickgate's, and no error of the model's."""
        return isinstance(self.failure, BadInput | OverLimit) and not self.has_unlike_models

    def error_text(self) -> str:
        """Its failure, and the last lines of each program, which may tell why that has failed."""
        lines = [str(self.failure)]
        for name, path in self.printed().items():
            with path.open(encoding="utf-8") as file:
                lines += [f"[{name.federate}] {line.rstrip()}" for line in deque(file, _LAST_LINES)]
        return "\n".join(lines)

    @property
    def ending(self) -> str | None:
        """Its failure, less what differs between runs that fail alike."""
        if self.failure is None:
            return None
        text = re.sub(r"^The federates? .*? failed\.\s", "", str(self.failure))
        return re.sub(r"0x[0-9a-f]{6,}", "0x", text.replace(str(self.folder), ""))


async def run_trial(
    way: Way, folder: Path, display: TrialDisplay, watched: tuple[str, str] | None = None
) -> Trial:
    """`watched` is a federate and its actor, whose impure calls are noted."""
    probe = ProbeSpec(folder / "sends", way.change is Change.TIMING, watched, way.isolates)
    federation, failure = dataclasses.replace(way.federation, probe=probe), None
    stop = None
    # No cache of a model's modules is left in the user's folder.
    with _environment(PYTHONHASHSEED=str(way.hash_seed), PYTHONDONTWRITEBYTECODE="1"), display:
        try:
            if way.is_centralized:
                await launch_in_one_kernel(federation, folder / "results")
            else:
                stop = (await launch(federation, None, folder / "results", display)).stop
        except Interrupted:
            raise
        except Failure as error:
            failure = error
    summaries = {name: Summary.read(probe.folder / name) for name in federation.federates}
    found = {name: each for name, each in summaries.items() if each}
    return Trial(way, folder, failure, found, stop)


@contextlib.contextmanager
def _environment(**variables: str) -> Iterator[None]:
    """Set variables for the processes that are started within the block."""
    before = {name: os.environ.get(name) for name in variables}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value
