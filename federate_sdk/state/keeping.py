"""What is kept of each actor during a run that may be saved, and what counts as its state."""

import contextlib
import math
from typing import Any, Final

from federate_sdk.kernel.actor import Actor, Firing
from federate_sdk.kernel.graph import director_of, has_director
from federate_sdk.kernel.traits import Logging, states_itself, traits_of
from federate_sdk.state.classes import assigned_names, attributes_of, codes_in, is_ours, is_users
from federate_sdk.state.hidden_state import caches_in
from federate_sdk.state.initial_objects import InitialObjects
from federate_sdk.state.input_log import InputLog
from federate_sdk.state.object_graph import Writer, digest_of, ports_of
from federate_sdk.state.outer_variables import Code, OuterVariables

_MOST_OBJECTS_UNASKED: Final = 200_000


class Keeping:
    """The `Keeper` of a director."""

    def __init__(self, *, logs: bool) -> None:
        self.logs = logs
        """Whether the inputs are logged of the actors that cannot state their state."""
        self.actors: dict[Actor, Kept] = {}
        self.outer_variables: dict[Code, OuterVariables] = {}
        self.warned_of: set[str] = set()

    def begin(self, actor: Actor) -> None:
        if self.logs:
            kept = self.note(actor)
            if wants_log(actor):
                kept.log = InputLog(actor, kept.initial_objects)
            return
        # Nobody has asked for a checkpoint yet, so this must neither slow the run nor fail it.
        try:
            if logging_of(actor) is not Logging.ALWAYS:
                self.note(actor, _MOST_OBJECTS_UNASKED)
        except Exception:
            self.actors.pop(actor, None)

    def note(self, actor: Actor, most: float = math.inf) -> "Kept":
        self.actors[actor] = kept = Kept(actor, most)
        own = kept.initial_objects[0]
        held: list[Code] = [*own.classes.values(), *own.functions]
        for code in dict.fromkeys([type(actor), *(c for c in held if is_users(c.__module__))]):
            if code not in self.outer_variables:
                self.outer_variables[code] = OuterVariables(code, most)
            kept.outer_variables.append(self.outer_variables[code])
            kept.initial_objects.append(self.outer_variables[code].initial_objects)
        kept.caches = caches_in(kept.initial_objects)
        for key, value in state_of(actor).items():
            with contextlib.suppress(TypeError, ValueError):  # Saving it will tell.
                kept.first_digests[key] = digest_of(actor, kept.initial_objects, value)
        return kept


class Kept:
    """One actor's initial objects, and what has been done to it."""

    def __init__(self, actor: Actor, most: float = math.inf) -> None:
        roots = _all_roots(actor)
        self.initial_objects = [InitialObjects(roots, most)]
        """Its own, and then those of its outer variables."""
        self.outer_variables: list[OuterVariables] = []
        self.caches: dict[Any, int] = {}
        """Those that matter, and how many misses each had at the start."""
        self.warned_of: set[str] = set()
        self.first_names = set(attributes_of(actor))
        self.first_digests: dict[tuple[str, str], int] = {}
        """Of what `state_of` gave at the start, to tell what follows from the stop time."""
        self.changed: set[str] = set()
        """What has been set from outside. It is state, whatever `save_state` knows of."""
        self.log: InputLog | None = None


def kept_of(actor: Actor) -> Kept | None:
    """None before the run, and in one that will not be saved."""
    keeper = director_of(actor).keeper if has_director(actor) else None
    return keeper.actors.get(actor) if isinstance(keeper, Keeping) else None


def subject_of(actor: Actor) -> object:
    """Whose public attributes a change sets: the actor's own, or those of its simulator."""
    return next((each.subject(actor) for each in traits_of(type(actor)) if each.subject), actor)


def logging_of(actor: Actor) -> Logging:
    rules = (each.logging(actor) for each in traits_of(type(actor)) if each.logging)
    return next(rules, Logging.NEVER)


def wants_log(actor: Actor) -> bool:
    logging = logging_of(actor)
    return logging is Logging.ALWAYS or (logging is Logging.IF_NEEDED and bool(refusals(actor)))


def refusals(actor: Actor) -> dict[str, str]:
    """For each attribute that cannot be saved as it is now: what is wrong with it."""
    kept = kept_of(actor) or Kept(actor)
    writer = Writer(actor, kept.initial_objects)
    for (port, name), value in state_of(actor).items():
        writer.write(f"{port}.{name}" if port else name, value)
    return writer.refused


def state_of(actor: Actor) -> dict[tuple[str, str], Any]:
    """The attributes that are state, by their port's name ("" for the actor) and their own."""
    attributes = _attributes(actor)
    if states_itself(actor):
        # It answers for what its own class has added, and we for the rest.
        ours = [each for each in type(actor).__mro__ if is_ours(each.__module__)]
        names = {"random"}.union(*map(assigned_names, ours), _added_later(type(actor)))
        attributes = {
            (port, name): value
            for (port, name), value in attributes.items()
            if port or name in names or isinstance(value, Firing)
        }
    return attributes


def _added_later(kind: type) -> set[str]:
    """The attributes of classes that an inherited `save_state` cannot know of."""
    author = next(each for each in kind.__mro__ if "save_state" in vars(each))
    codes = codes_in(vars(author)["save_state"].__code__)
    if any({"vars", "__dict__", "getattr"}.intersection(code.co_names) for code in codes):
        return set()  # It looks at whatever the object has.
    known = {name for each in author.__mro__ for name in assigned_names(each)}
    return {name for each in kind.__mro__ for name in assigned_names(each)} - known


def savable_digests(actor: Actor, kept: Kept) -> dict[str, int]:
    """Of those attributes of its subject that can be saved."""
    digests = {}
    for name, value in attributes_of(subject_of(actor)).items():
        writer = Writer(actor, kept.initial_objects)
        with contextlib.suppress(TypeError, ValueError):
            writer.write(name, value)
            if not writer.refused:
                digests[name] = digest_of(actor, kept.initial_objects, value)
    return digests


def changed_properties(actor: Actor, kept: Kept) -> dict[str, int]:
    """A digest of what each gives that a change has set, where `save_state` has a say."""
    digests, subject = {}, subject_of(actor)
    for name in sorted(kept.changed) if states_itself(subject) else ():
        if isinstance(getattr(type(subject), name, None), property):
            with contextlib.suppress(Exception):  # It is the user's code, and may have no getter.
                digests[name] = digest_of(actor, (), getattr(subject, name))
    return digests


def _attributes(actor: Actor) -> dict[tuple[str, str], Any]:
    ports, own = ports_of(actor), attributes_of(actor)
    for traits in traits_of(type(actor)):
        for name in traits.stated(actor) if traits.stated else ():
            own.pop(name, None)
    # What the run has wrapped around a method.
    if "fire" in own and getattr(own["fire"], "__self__", None) is not actor:
        del own["fire"]
    found = {("", name): value for name, value in own.items() if ports.get(name, own) is not value}
    for port_name, port in ports.items():
        found |= {(port_name, name): value for name, value in attributes_of(port).items()}
    return found


def _all_roots(actor: Actor) -> dict[str, Any]:
    return {f"{port}.{name}": value for (port, name), value in _attributes(actor).items()}
