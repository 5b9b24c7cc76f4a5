"""Saving the actors of a director, and restoring them.

docs/operating/checkpoints.md has the format.
"""

import contextlib
import functools
import logging
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Final

from federate_sdk.actors.recorder import Recorder
from federate_sdk.cut import values
from federate_sdk.errors import ModelError
from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.director import ActorError, Director, Event
from federate_sdk.kernel.graph import director_of, model_of, name_of
from federate_sdk.kernel.pending import (
    Pending,
    adopt,
    alone,
    pending_of,
    put_back,
    resume_at,
    stop_of,
)
from federate_sdk.kernel.traits import Logging, Traits, declare, states_itself, traits_of
from federate_sdk.state.changes import apply_change
from federate_sdk.state.classes import attributes_of, delete_attribute, is_ours, set_attribute
from federate_sdk.state.hidden_state import popped_sets
from federate_sdk.state.input_log import InputLog
from federate_sdk.state.keeping import (
    Keeping,
    Kept,
    changed_properties,
    kept_of,
    logging_of,
    refusals,
    state_of,
    subject_of,
    wants_log,
)
from federate_sdk.state.object_graph import Reader, Writer, digest_of, port_named, ports_of
from rti_protocol.names import listing

log = logging.getLogger("tickgate.federate")

VERSION: Final = 1
_REMEDY: Final = "Give its class save_state(self) and restore_state(self, state)."
_UNLOGGED: Final = "it cannot state its state, and its inputs have not been logged. "
_UNKEPT: Final = "it is too large to be kept ready for a checkpoint unasked. "
_OPTION: Final = "Start the run with a checkpoint option, such as --checkpoint-wall 1h."

declare(Recorder, Traits(rebuilt=tuple(Recorder.__annotations__)))


class CannotSave(Exception):
    """Some actors cannot be saved. It names each, and the run can go on."""


def prepare(director: Director, *, logs: bool = True) -> None:
    """Keep what `save` will need. Call it before the actors are initialized or restored.

    Unless it `logs`, which costs memory throughout the run, some actors cannot be saved.
    """
    director.keeper = director.keeper or Keeping(logs=logs)


def problems(actors: Iterable[Actor]) -> list[str]:
    """A line for each attribute that is known not to be savable."""
    return [
        _refusal(actor, f"its attribute {name!r} {what}. {_REMEDY}")
        for actor in actors
        if logging_of(actor) is Logging.NEVER
        for name, what in refusals(actor).items()
    ]


def logged(actors: Iterable[Actor]) -> list[str]:
    """Those that are fired again on logged inputs. A stepper may show that only once it is made."""
    return [a.name for a in actors if (kept.log if (kept := kept_of(a)) else wants_log(a))]


def save(director: Director) -> dict[Actor, bytes]:
    """The state of each actor. All events through the director's time must be past."""
    keeping = director.keeper
    if not isinstance(keeping, Keeping):
        raise CannotSave("The run keeps nothing for a checkpoint. Start it with such an option.")
    for model in dict.fromkeys(map(model_of, director.actors)):
        if director.time < director.resolution.ticks(model.begin_time):
            raise CannotSave(f"{model.name!r} has not reached its begin_time.")
    pending, states, refused = pending_of(director), {}, []
    for actor in director.actors:
        try:
            kept = keeping.actors.get(actor)
            if not keeping.logs and wants_log(actor):
                raise CannotSave(_refusal(actor, _UNLOGGED + _OPTION))
            if kept is None:
                raise CannotSave(_refusal(actor, _UNKEPT + _OPTION))
            states[actor] = _save_actor(actor, kept, pending[actor])
        except CannotSave as error:
            refused.append(str(error))
    if refused:
        raise CannotSave("\n".join(sorted(refused)))
    _warn_of_outer_variables(keeping)
    return states


def restore(director: Director, time: int, states: Mapping[Actor, bytes]) -> None:
    """Bring the actors of a freshly built model to `time`, in place of initializing them."""
    will_be_saved = director.keeper is not None
    prepare(director, logs=False)
    keeping = director.keeper
    assert isinstance(keeping, Keeping)
    unpacked = {}
    # All get their initial objects before any state is put into what they may share.
    for actor in director.actors:
        with _explained(actor):
            unpacked[actor] = state = _unpacked(actor, time, states)
            _initialize(actor, keeping, time, state)
    resume_at(director, time)
    pending = pending_of(director)
    for actor, state in unpacked.items():
        with _explained(actor):
            if "log" in state:
                _check_replay(keeping.actors[actor], pending[actor], state)
            else:
                _restore_attributes(actor, keeping.actors[actor], state)
    if not will_be_saved:
        director.keeper = None
    for kept in () if keeping.logs else keeping.actors.values():
        if kept.log:
            kept.log.close()
            kept.log = None


def _refusal(actor: Actor, why: str) -> str:
    return f"The actor {actor.name!r} cannot be saved: {why}"


def _save_actor(actor: Actor, kept: Kept, pending: dict[int, Pending]) -> bytes:
    time = director_of(actor).time
    state: dict[str, Any] = {"version": VERSION, "time": time, "class": type(actor).__name__}
    if stop_of(actor) < time:
        state["stop"] = stop_of(actor)
    try:
        if kept.log:
            return values.pack(state | _saved_log(actor, kept.log, pending))
        return values.pack(state | _saved_attributes(actor, kept, pending))
    except CannotSave:
        raise
    except Exception as error:  # It may be the user's own, from `save_state`.
        raise CannotSave(_refusal(actor, f"{type(error).__name__}: {error}")) from error


def _saved_log(actor: Actor, inputs: InputLog, pending: dict[int, Pending]) -> dict[str, Any]:
    for name, what in inputs.refused.items():
        why = f"an event of its input {name!r} {what}. Send it plain values."
        raise CannotSave(_refusal(actor, why))
    due = [each.time for each in pending.values()]
    return {"log": inputs.entries, "firings": inputs.firings, "due": due, "sent": inputs.sent}


def _saved_attributes(actor: Actor, kept: Kept, pending: dict[int, Pending]) -> dict[str, Any]:
    writer = Writer(actor, kept.initial_objects, [*pending])
    state: dict[str, Any] = {"attributes": [], "pending": [], "rows": writer.rows}
    if states_itself(actor):
        own = actor.save_state()  # type: ignore[attr-defined]
        state["own"] = writer.write("what its save_state() returns {}. Return plain values.", own)
    for (port, name), value in sorted(state_of(actor).items(), key=lambda item: item[0]):
        root = f"its attribute {f'{port}.{name}' if port else name!r} {{}}. {_REMEDY}"
        first = kept.first_digests.get((port, name))
        is_as_at_first = first is not None and first == digest_of(
            actor, kept.initial_objects, value
        )
        state["attributes"].append([port, name, writer.write(root, value), first, is_as_at_first])
    state["stop_time"] = float(model_of(actor).stop_time)
    for time, wakes, output, value in pending.values():
        port = "" if output is None else name_of(output)
        root = f"a value on its way from {port!r} {{}}. Send plain values."
        state["pending"].append([time, wakes, port, writer.write(root, value)])
    root = "the state of what it runs {}. Have save_state() return plain values."
    savers = [each.save for each in traits_of(type(actor)) if each.save]
    state["inner"] = [writer.write(root, saver(actor)) for saver in savers]
    state["deleted"] = sorted(kept.first_names - attributes_of(actor).keys())
    now = attributes_of(subject_of(actor))
    state["changed"] = {
        name: [writer.write(f"its changed attribute {name!r} {{}}.", now[name])]
        if name in now
        else []
        for name in sorted(kept.changed)
    }
    if writer.refused:
        lines = (_refusal(actor, r.replace("{}", what, 1)) for r, what in writer.refused.items())
        raise CannotSave("\n".join(lines))
    if properties := changed_properties(actor, kept):
        state["properties"] = properties
    _warn_of_hidden_state(actor, kept, writer.objects)
    return state


def _warn_of_hidden_state(actor: Actor, kept: Kept, saved: list[object]) -> None:
    causes = {
        f"pops from the set {name!r}, and no checkpoint has which member comes next. Use a list "
        "or a dict, or take min() of the set"
        for name in popped_sets([actor, *saved], kept.initial_objects[0])
    }
    causes |= {
        f"uses the cache of {cache.__qualname__!r}, which has grown and is in no checkpoint. "
        "Unless that always gives the same for the same arguments, keep its results in a dict"
        for cache, misses in kept.caches.items()
        if cache.cache_info().misses != misses and cache.cache_info().currsize
    }
    for cause in sorted(causes - kept.warned_of):
        log.warning("Warning: A resumed run may differ: the actor %r %s.", actor.name, cause)
    kept.warned_of |= causes


def _warn_of_outer_variables(keeping: Keeping) -> None:
    changed = {each: each.changed() for each in keeping.outer_variables.values()}
    users: dict[str, list[str]] = {}
    for actor, kept in keeping.actors.items():
        # Firing it again changes them again.
        for name in {n for each in kept.outer_variables for n in changed[each] if not kept.log}:
            users.setdefault(name, []).append(actor.name)
    for name in sorted(users.keys() - keeping.warned_of):
        keeping.warned_of.add(name)
        log.warning(
            "Warning: The run has changed %r, which the code of %s uses. It belongs to no actor, "
            "so no checkpoint has it, and a resumed run may differ. Keep it in an attribute.",
            name,
            listing(sorted(users[name]), 4),
        )


@contextlib.contextmanager
def _explained(actor: Actor) -> Iterator[None]:
    start = f"The actor {actor.name!r} cannot be restored"
    try:
        yield
    except ActorError:
        raise
    except ModelError as error:
        raise ModelError(f"{start}: {str(error).rstrip('.')}.") from error.__cause__
    except Exception as error:
        raise ModelError(
            f"{start}: its state is damaged, or does not fit its code ({type(error).__name__}: "
            f"{error}). Resume with the model that was saved."
        ) from None


def _unpacked(actor: Actor, time: int, states: Mapping[Actor, bytes]) -> dict[str, Any]:
    if actor not in states:
        raise ModelError("there is no state for it. Resume with the model that was saved")
    state: dict[str, Any] = values.unpack(states[actor])
    if state["version"] != VERSION:
        raise ModelError(
            f"its state has the format {state['version']!r:.20}, and this release reads "
            f"{VERSION}. Resume with the release that saved it"
        )
    if state["time"] != time:
        raise ValueError("it is of another time")
    if state["class"] != type(actor).__name__:
        raise ModelError(
            f"it was a {state['class']}, and is a {type(actor).__name__} now. Resume with the "
            "model that was saved"
        )
    if stop_of(actor) > state.get("stop", stop_of(actor)):
        raise ModelError("it had stopped before it was saved. Keep its stop time as it was")
    return state


def _initialize(actor: Actor, keeping: Keeping, time: int, state: dict[str, Any]) -> None:
    if isinstance(actor, Recorder):
        adopt(actor)  # Initializing would empty its file.
        keeping.note(actor)
        return
    with alone(actor, goes_on="log" in state):
        kept = keeping.note(actor)
        if "log" in state:
            kept.log = InputLog(actor, kept.initial_objects)
            kept.log.replay(state["log"], time, functools.partial(apply_change, actor))


def _check_replay(kept: Kept, pending: dict[int, Pending], state: dict[str, Any]) -> None:
    assert kept.log
    due = [each.time for each in pending.values()]
    if (kept.log.firings, due) != (state["firings"], state["due"]):
        raise ModelError(
            "fired again on its logged inputs, it did not do what it had done. Resume with the "
            "code that was saved, and let it depend only on its inputs and on self.random"
        )
    if kept.log.sent != state.get("sent", kept.log.sent):
        raise ModelError(
            "fired again on its logged inputs, it sent other values than it had sent. Resume with "
            "the code that was saved, and let it depend only on its inputs and on self.random. If "
            "it is built from the stop time, keep that as it was"
        )


def _restore_attributes(actor: Actor, kept: Kept, state: dict[str, Any]) -> None:
    ports = ports_of(actor)
    events: dict[int, Event] = {}
    reader = Reader(actor, kept.initial_objects, state["rows"], events)
    # Firings first, for their handles. A firing and a send of one time have no order.
    for place, (time, wakes, port, _) in enumerate(state["pending"]):
        if time <= state["time"]:
            raise ValueError("a pending event is past")
        if not port:
            events[place] = put_back(actor, Pending(time, wakes))
    for time, _, port, value in state["pending"]:
        if port:
            put_back(actor, Pending(time, False, port_named(ports, port), reader.read(value)))
    for name in attributes_of(actor).keys() & state["deleted"]:
        delete_attribute(actor, name)
    has_other_stop = state["stop_time"] != model_of(actor).stop_time
    for port, name, value, first, is_as_at_first in state["attributes"]:
        if has_other_stop and first not in (None, kept.first_digests.get((port, name), first)):
            _warn_of_stop_time(actor, f"{port}.{name}" if port else name, is_as_at_first)
            if is_as_at_first:
                continue
        set_attribute(port_named(ports, port) if port else actor, name, reader.read(value))
    for name, changed in state["changed"].items():
        kept.changed.add(name)
        for value in changed:
            set_attribute(subject_of(actor), name, reader.read(value))
    if ("own" in state) != states_itself(actor):
        raise ModelError(
            "its class has gained or lost save_state() and restore_state(). Resume with the code "
            "that was saved"
        )
    if "own" in state:
        own = reader.read(state["own"])
        try:
            actor.restore_state(own)  # type: ignore[attr-defined]
        except Exception as error:
            raise ModelError(f"restore_state() raised {type(error).__name__}: {error}") from error
    restorers = [each.restore for each in traits_of(type(actor)) if each.restore]
    for restorer, value in zip(restorers, state["inner"], strict=True):
        restorer(actor, reader.read(value))
    for name, _ in sorted(
        state.get("properties", {}).items() - changed_properties(actor, kept).items()
    ):
        log.warning(
            "Warning: The property %r of the actor %r was changed, and now gives another value "
            "than at the checkpoint. Have save_state() and restore_state() keep it.",
            name,
            actor.name,
        )
    if reader.has_reordered and not is_ours(type(actor).__module__):
        log.warning(
            "Warning: A set of the actor %r now gives its members in another order, which Python "
            "does not let us restore. If the order matters, use sorted() or a dict.",
            actor.name,
        )


def _warn_of_stop_time(actor: Actor, name: str, takes_new_value: bool) -> None:
    log.warning(
        "Warning: With the new stop time, the attribute %r of the actor %r starts otherwise. It "
        "goes on with %s, so the results may differ from those of a run that always had this stop "
        "time.",
        name,
        actor.name,
        "its new value, after a past with the old" if takes_new_value else "its saved value",
    )
