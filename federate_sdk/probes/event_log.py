"""`--trace-kernel`: a CSV row for each event that an actor fires on, in the order of firing."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from time import monotonic_ns, time_ns

from federate_sdk.actors.hla import Subscribing, arrivals_of
from federate_sdk.csv_format import format_cell
from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.director import Director
from federate_sdk.kernel.graph import events_of, inputs_of, model_of, name_of, sources_of
from federate_sdk.taps.append_file import AppendFile
from federate_sdk.taps.call_log import EVENT_COLUMNS, EVENTS_FILE_NAME, seconds_cell, values_cell


@contextlib.contextmanager
def logging_events(directors: Sequence[Director], out: Path, *, is_resumed: bool) -> Iterator[None]:
    """Each federate's actors are listed in its own folder, also where all share one kernel."""
    header, origin = ",".join(EVENT_COLUMNS).encode() + b"\n", time_ns() - monotonic_ns()
    files: dict[str, AppendFile] = {}
    with contextlib.ExitStack() as stack:
        for director in directors:
            for actor in director.actors:
                if (name := model_of(actor).name) not in files:
                    files[name] = AppendFile(out / name / "trace" / EVENTS_FILE_NAME, header, False)
                    stack.callback(files[name].close)
                # On the actor and not in the director, so that other runs pay nothing.
                vars(actor)["fire"] = _logged(actor, director, files[name], origin, is_resumed)
        yield


def _logged(
    actor: Actor, director: Director, file: AppendFile, origin: int, is_resumed: bool
) -> Callable[[], None]:
    fire, name = actor.fire, format_cell(actor.name)
    hidden = arrivals_of(actor) if isinstance(actor, Subscribing) else None

    def note_and_fire() -> None:
        # An actor that is restored from its logged inputs fires on past events first.
        if not is_resumed or director.resumed_at is not None:
            events = [("", "", "")] if actor.woken else []
            for port in inputs_of(actor):
                sources = sources_of(port)
                for wire, value in sorted(events_of(port).items(), key=lambda each: each[0]):
                    if port is hidden:
                        events.append(("", format_cell(value[0]), values_cell(value[1])))
                    else:
                        source = format_cell(repr(sources[wire])) if wire < len(sources) else ""
                        events.append((format_cell(name_of(port)), source, values_cell(value)))
            wall = seconds_cell((origin + monotonic_ns()) // 1000)
            head = f"{wall},{director.resolution.text(director.time)},{director.microstep},{name}"
            rows = (f"{head},{','.join(each)}\n" for each in events or [("", "", "")])
            file.write("".join(rows).encode())
        fire()

    return note_and_fire
