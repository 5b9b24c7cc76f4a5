"""A kernel's live values: who can get them, how each becomes an event, and the files that keep it.

A live value comes from a `LiveInput`, or reaches a subscriber in receive order. Either way it has
no time of its own. `pacing` chooses one, and from there on the run is as repeatable as any.
"""

import logging
import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from time import monotonic
from typing import Any, Final

from federate_sdk.actors.hla import Subscribing
from federate_sdk.actors.live import LiveInput, Reading
from federate_sdk.cut import values
from federate_sdk.federation_file.spec import FederationSpec, key_of
from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.graph import actors_of, director_of
from federate_sdk.kernel.model import Model
from federate_sdk.results.manifest import Manifest
from federate_sdk.taps import recording
from federate_sdk.taps.append_file import AppendFile
from federate_sdk.taps.recording import LIVE, LIVE_BEGINS, LIVE_FILE_NAME
from rti_protocol.names import counted, listing

_SHARES: Final = {"median": 0.5, "99 % within": 0.99, "worst": 1.0}

log = logging.getLogger("tickgate.federate")

Packed = list[tuple[str, bytes | None]]
"""Values with the keys of their actors. None stands for one that cannot be packed."""


def live_problems_of_one_kernel(federation: FederationSpec, models: list[Model]) -> list[str]:
    """There any federate's `realtime` paces all, and no subscriber gets a live value."""
    is_paced = any(each.realtime for each in federation.federates.values())
    every = [actor for model in models for actor in actors_of(model).values()]
    inputs = [actor for actor in every if isinstance(actor, LiveInput)]
    found = live_problems(federation, "", inputs, inputs, is_paced=is_paced)
    return list(found)


def live_problems(
    federation: FederationSpec,
    prefix: str,
    model: Iterable[Actor],
    own: Iterable[Actor],
    *,
    is_paced: bool,
) -> Iterator[str]:
    """Why a kernel with the actors `own` cannot have its live values.

    The keys of its `model`, which may be cut, begin with `prefix`.
    """
    inputs = [each for each in own if isinstance(each, LiveInput)]
    if (repeat := federation.repeat) is None:
        if inputs and not is_paced:
            remedy = "Set federation.realtime = 1, or take an earlier run's with"
            if federation.probe:
                remedy = "Its runs cannot agree. Verify one on an earlier run's values, with"
            yield (
                f"The LiveInput {listing(each.name for each in inputs)} needs the wall clock to "
                f"give its values a time. {remedy} federation.live_from."
            )
        return
    remedy = "Repeat a run of this model."
    if new := [each.name for each in inputs if key_of(federation, each) not in repeat.values]:
        yield f"The run in {repeat.folder} had no LiveInput {listing(new)}. {remedy}"
    takers = {key_of(federation, a) for a in model if isinstance(a, LiveInput | Subscribing)}
    if gone := sorted(k for k in repeat.values.keys() - takers if k.startswith(prefix)):
        yield (
            f"{repeat.folder} has live values for {listing(gone)}, and nothing here takes them. "
            f"{remedy} Under --centralized, only a LiveInput can."
        )
    resumes_at = federation.resume.time if federation.resume else -1
    if repeat.start is not None and resumes_at < repeat.start:
        yield (
            f"The run in {repeat.folder} was resumed at {federation.resolution.text(repeat.start)}"
            ", and has no earlier values. Give --resume with the same checkpoint."
        )


class LiveValues:
    """Makes events of one kernel's live values, keeps them in a file, and times them."""

    def __init__(
        self,
        federation: FederationSpec | None,
        entries: dict[Actor, Callable[[Any], None]],
        folder: Path | None,
    ) -> None:
        """`entries` say how each actor sends a value. With no `folder`, nothing is kept."""
        self.actors = {key_of(federation, actor): actor for actor in entries}
        self.taken = 0
        self.fired = 0
        self._federation, self._entries, self._folder = federation, entries, folder
        self._file: AppendFile | None = None
        self._latencies = Counter[float]()
        """In seconds to two digits, so that a long run needs no more memory."""
        self._unpackable: set[str] = set()

    def open(self) -> None:
        """Begin the file, unless that has been done."""
        if self._file or not (self._folder and self._federation):
            return
        Manifest(self._folder.parent, self._folder.name).claim([LIVE_FILE_NAME])
        self._file = AppendFile(self._folder / LIVE_FILE_NAME, recording.FIRST_LINE, shared=False)
        resolution, resume = self._federation.resolution, self._federation.resume
        keys = [key for key, actor in self.actors.items() if isinstance(actor, LiveInput)]
        start = resume.time if resume else None
        self._file.write(recording.pack(LIVE_BEGINS, resolution.text(1), start, keys))

    def close(self) -> None:
        if self._file:
            self._file.close()

    def schedule(self, time: int, readings: list[tuple[str, Reading]]) -> Packed:
        """Have each fire at `time`, and return them as they were kept."""
        packed: Packed = []
        for key, reading in readings:
            actor = self.actors[key]
            if not reading.error:
                packed.append((key, data := self._pack(key, reading.value)))
                self.taken += 1
                # The model gets what a repeated run will get.
                reading = reading._replace(value=values.unpack(data)) if data else reading
            director_of(actor).schedule(time, actor, self._fire, actor, reading)
        if packed:
            self.open()
            if self._file:
                self._file.write(recording.pack(LIVE, time, packed, False))
        return packed

    def latency(self) -> str:
        """From arrival to firing, in words. Empty if no value was timed."""
        total, words = self._latencies.total(), []
        for word, share in _SHARES.items() if total else ():
            seen = 0
            for seconds, count in sorted(self._latencies.items()):
                if (seen := seen + count) >= share * total:
                    words.append(f"{word} {seconds * 1000:,g} ms")
                    break
        return ", ".join(words)

    def __str__(self) -> str:
        latency = f"; from arrival to firing: {text}" if (text := self.latency()) else ""
        return counted(self.fired, "live value") + latency

    def _fire(self, actor: Actor, reading: Reading) -> None:
        if isinstance(reading.error, SystemExit):
            raise RuntimeError(f"Its source called sys.exit({reading.error.code!r}).")
        if reading.error:
            raise reading.error
        self.fired += 1
        if not math.isnan(reading.moment):
            self._latencies[float(f"{monotonic() - reading.moment:.2g}")] += 1
        self._entries[actor](reading.value)

    def _pack(self, key: str, value: object) -> bytes | None:
        try:
            return values.pack(value)
        except (TypeError, ValueError, RecursionError) as error:
            if key not in self._unpackable:
                self._unpackable.add(key)
                log.warning(
                    "Warning: this run cannot be repeated, since a live value of %r cannot be "
                    "kept: %s. Let its source give numbers, text, bytes, NumPy arrays, or lists, "
                    "tuples and dicts of them.",
                    key,
                    error,
                )
            return None
