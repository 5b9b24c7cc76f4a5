"""`--centralized`: all the models of a file in one kernel, with no RTI and no lookahead."""

from collections.abc import Callable
from pathlib import Path

from federate_sdk.bindings.endpoints import Endpoints
from federate_sdk.bindings.one_kernel import wire_across
from federate_sdk.failures import BadInput, as_failure, blamed
from federate_sdk.federation_file.spec import FederationSpec
from federate_sdk.kernel.director import Director
from federate_sdk.kernel.graph import actors_of
from federate_sdk.kernel.model import Model
from federate_sdk.monitor.logs import log
from federate_sdk.regulators.base import InstantRegulator
from federate_sdk.regulators.live_values import live_problems_of_one_kernel
from federate_sdk.results.outcome import Outcome
from federate_sdk.results.placement import place_recorders
from federate_sdk.runtime import late_inputs, unit_warnings
from federate_sdk.runtime.loop import FederateLoop, Progress
from federate_sdk.runtime.model_loader import build_model, plan_cut
from federate_sdk.runtime.operating import agenda_of, follow
from federate_sdk.runtime.tapping import placed


async def run_centralized(
    federation: FederationSpec,
    out: Path,
    progress: Progress,
    begin: Callable[[Director], object] = lambda director: None,
) -> Outcome:
    loop = one_kernel(federation, out, begin)
    follow(federation, loop, agenda_of(federation, loop, out))
    return await loop.run(progress)


def one_kernel(
    federation: FederationSpec, out: Path, begin: Callable[[Director], object]
) -> FederateLoop:
    """`begin` is called once the models are built and wired, before anything is written."""
    if federation.cut_model:
        plan = plan_cut(federation)
        models = [plan.part(name) for name in federation.federates]
    else:
        federates = [_endpoints(federation, name) for name in federation.federates]
        wire_across(federates)
        models = [each.model for each in federates]
    director = Director(models, federation.resolution, max_rounds=federation.kernel_rounds)
    if federation.has_agenda:
        _check_agenda(federation, models)
    if problems := live_problems_of_one_kernel(federation, models):
        raise BadInput("\n".join(problems))
    late = (text for actor in director.actors for text in late_inputs.of_actor(actor))
    for text in dict.fromkeys([*unit_warnings.of_one_kernel(director.actors), *late]):
        log.warning("Warning: %s", text)
    begin(director)
    recorders = [recorder for model in models for recorder in place_recorders(model, out)]
    stop = max(federate.stop_time for federate in federation.federates.values())
    pace = min((f.realtime for f in federation.federates.values() if f.realtime), default=None)
    regulator = InstantRegulator(director, stop, pace)
    loop = FederateLoop(federation.name, director, regulator, None, recorders)
    return placed(loop, federation, out, models[0].name)


def _check_agenda(federation: FederationSpec, models: list[Model]) -> None:
    from federate_sdk.checkpoints.actor_checks import Remark, remarks

    every = [actor for model in models for actor in actors_of(model).values()]
    found: dict[Remark, None] = {}
    for model in models:
        own = list(actors_of(model).values())
        whole = every if federation.cut_model else own
        found |= dict.fromkeys(remarks(federation, model.name, whole, own))
    if mistakes := [each.text for each in found if each.is_error]:
        raise BadInput("\n".join(mistakes))
    for each in found:
        log.warning("Warning: %s", each.text)


def _endpoints(federation: FederationSpec, name: str) -> Endpoints:
    if federation.federates[name].is_program:
        raise BadInput(
            f"{federation.path}: federates.{name} is a program, and only models can share one "
            "kernel. Run without --centralized."
        )
    try:
        return Endpoints(build_model(federation, name), federation)
    except Exception as error:
        raise blamed(as_failure(error), name) from None
