"""What can be said of a model's actors before the run: whether they can be changed and saved."""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from federate_sdk import state
from federate_sdk.actors.hla_object_publisher import HlaObjectPublisher
from federate_sdk.actors.hla_object_subscriber import HlaObjectSubscriber
from federate_sdk.checkpoints.new_stop import passed_ends
from federate_sdk.checkpoints.part import read_head
from federate_sdk.checkpoints.programs import is_mixed, models_of
from federate_sdk.checkpoints.store import parts_in
from federate_sdk.errors import ModelError
from federate_sdk.failures import BadInput
from federate_sdk.federation_file.spec import Change, FederationSpec, key_of
from federate_sdk.kernel.actor import Actor
from federate_sdk.results.locks import CHECKPOINTS
from rti_protocol.names import listing, suggest


class Remark(NamedTuple):
    """An error or a warning, of one of the kinds that docs/inspecting/check.md lists."""

    kind: str
    text: str
    is_error: bool = True


def by_key(federation: FederationSpec, actors: Iterable[Actor]) -> dict[str, Actor]:
    return {key_of(federation, actor): actor for actor in actors}


def target_of(change: Change, actors: Mapping[str, Actor]) -> tuple[Actor, str] | None:
    """The actor and the name to set. Both may have dots, so the longest actor that fits counts."""
    key = change.target
    while key := key.rpartition(".")[0]:
        # The actor around a federate's simulator is named as in "fmu: motor.fmu".
        simulators = (each for name, each in actors.items() if name.startswith(f"{key}: "))
        name = change.target[len(key) + 1 :]
        # An `Fmu` is a composite around the actor that has the parameters.
        for actor in (actors.get(key), actors.get(f"{key}.fmu"), next(simulators, None)):
            if actor is not None:
                return actor, name
    return None


def refuse_obstacles(federation: FederationSpec) -> None:
    """Raise `BadInput` if the federation can have no checkpoint, whatever its actors are."""
    for name in federation.federates:
        if name.casefold() == CHECKPOINTS:
            raise BadInput(
                f"The results folder needs the name {name!r} for its checkpoints. Rename that "
                "federate."
            )
    if not is_mixed(federation):
        return
    cannot = f"{federation.path}: there can be no checkpoint, because"
    if not models_of(federation):
        raise BadInput(
            f"{cannot} every federate is a program. Have one call request_federation_save, on an "
            "rtig with --save-dir."
        )
    if federation.cut_model:
        raise BadInput(f"{cannot} programs can join a cut model. Remove federation.fedpro.")
    if federation.control and federation.control.is_by_host:
        raise BadInput(f"{cannot} its programs may be on other hosts. Use `federate run`.")


def refuse_object_actors(actors: Mapping[str, Actor]) -> None:
    """Their bindings resume only with an RTI that is new, and beside programs it is restored."""
    kinds = (HlaObjectPublisher, HlaObjectSubscriber)
    if names := [key for key, actor in actors.items() if isinstance(actor, kinds)]:
        raise BadInput(
            f"There can be no checkpoint of {listing(names)} beside programs. Use HlaPublisher "
            "and HlaSubscriber, or do without checkpoints."
        )


def remarks(
    federation: FederationSpec, name: str, model: Iterable[Actor], own: list[Actor]
) -> Iterator[Remark]:
    """For the federate `name`, which has the actors `own` of a `model` that may be cut."""
    prefix = "" if federation.cut_model else f"{name}/"
    actors = by_key(federation, model)
    for change in federation.changes:
        if change.target.startswith(prefix):
            yield from _of_a_change(federation, name, change, actors, own)
    if federation.resume:
        yield from _of_resuming(federation, prefix, actors, own)
    if federation.checkpoints:
        if not actors:
            yield Remark("checkpoint", f"{name!r} has no actor to save. Remove that federate.")
        for problem in state.problems(own):
            yield Remark("checkpoint", f"No checkpoint can be written. {problem}", is_error=False)
        if logged := state.logged(own):
            yield Remark("checkpoint", of_logging(logged), is_error=False)


def no_such_actor(change: Change, actors: Mapping[str, Actor]) -> str:
    key = change.target.rpartition(".")[0]
    known = [each.partition(": ")[0] for each in actors]
    return f"there is no actor {key!r}. {suggest(key, known)}"


def of_failure(time: str, cause: str) -> str:
    return f"there is no checkpoint at {time}, nor later while this lasts. The run goes on. {cause}"


def of_logging(names: list[str]) -> str:
    return (
        f"Checkpoints keep the logged inputs of {listing(names)}, and resuming fires again on all "
        "of them. So a checkpoint's size, and the time to resume, grow with the run."
    )


def _of_a_change(
    federation: FederationSpec,
    name: str,
    change: Change,
    actors: Mapping[str, Actor],
    own: list[Actor],
) -> Iterator[Remark]:
    what = f"The change of {change.target} at {federation.resolution.text(change.time)}"
    if (target := target_of(change, actors)) is None:
        yield Remark("change", f"{what}: {no_such_actor(change, actors)}")
    elif target[0] in own:
        try:
            state.check_change(*target, change.value)
        except ModelError as error:
            yield Remark("change", f"{what}: {error}")
        if change.time > federation.federates[name].stop_time:
            yield Remark(
                "change", f"{what} is past the stop time, and is not made.", is_error=False
            )


def _of_resuming(
    federation: FederationSpec, prefix: str, actors: Mapping[str, Actor], own: list[Actor]
) -> Iterator[Remark]:
    assert federation.resume
    checkpoint = federation.resume.checkpoint
    heads = list(filter(None, map(read_head, parts_in(checkpoint))))
    saved = {key for head in heads for key in head.built if key.startswith(prefix)}
    remedy = "Resume with the model that it was made from."
    if gone := sorted(saved - actors.keys()):
        text = f"The checkpoint {checkpoint} has {listing(gone)}, and the model does not. {remedy}"
        yield Remark("checkpoint", text)
    if new := sorted(by_key(federation, own).keys() - saved):
        if heads and len(heads) < len(heads[0].parts):
            remedy += " For another cut, gather the folders of all hosts in one."
        text = f"The model has {listing(new)}, and the checkpoint {checkpoint} does not. {remedy}"
        yield Remark("checkpoint", text)
    if ends := list(passed_ends(federation, heads, by_key(federation, own))):
        yield Remark(
            "checkpoint",
            f"The model builds {listing(ends)} from its stop time. The checkpoint {checkpoint} has "
            "reached the old value, so the actor may have ended. Resume from an earlier "
            "checkpoint, or keep the stop time.",
        )
