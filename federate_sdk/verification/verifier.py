"""Runs the ways one after another, compares each with the file's own, and explains a parting."""

import dataclasses
import shutil
from collections.abc import Callable
from pathlib import Path

from federate_sdk.failures import BadInput
from federate_sdk.federation_file.spec import FederationSpec
from federate_sdk.verification import verdict
from federate_sdk.verification.causes import Factor, likely_cause
from federate_sdk.verification.cuts import choose_cuts
from federate_sdk.verification.display import TrialDisplay
from federate_sdk.verification.parting import Parting, first_parting
from federate_sdk.verification.trial import Trial, run_trial
from federate_sdk.verification.ways import Change, Way, centralized, isolated, other_ways, own_way
from rti_protocol.names import listing


class Verifier:
    """One verification. It writes only below `scratch`, and `tell`s each run as it begins."""

    def __init__(
        self, federation: FederationSpec, scratch: Path, tell: Callable[[str], None]
    ) -> None:
        self._federation, self._scratch, self._tell = federation, scratch, tell
        self._runs = 0
        self._notes: list[str] = []

    async def verify(self) -> verdict.Verdict:
        """Raises `BadInput` for a federation that `federate run` would refuse."""
        federation = self._federation
        if federation.outside:
            raise BadInput(
                f"{federation.path}: federates.{federation.outside[0]} is outside, and verify must "
                "start every federate, several times. Give it a `command` instead."
            )
        own = await self._run(own_way(federation))
        if own.has_unlike_models:
            return verdict.unlike_models(own)
        if isinstance(own.failure, BadInput):
            raise own.failure
        together = centralized(own.way) if own.has_unisolated_fmu else None
        if together and (disagreement := await self._compare_sharing(together)):
            return disagreement
        agreeing = 1
        ways = other_ways(own.way, self._other_cuts(own))
        if own.has_unisolated_fmu:
            ways.insert(0, isolated(own.way))
        for way in ways:
            other = await self._run(way)
            if other.has_unlike_models:
                return verdict.unlike_models(other)
            if way.change is Change.CUT and other.is_refused:
                self._notes.append(f"Run {self._runs} does not count. {other.failure}")
            elif parting := await first_parting(own, other):
                return await self._explain(own, other, parting)
            else:
                agreeing += 1
            shutil.rmtree(other.folder)
        if own.failure:
            return verdict.steady_failure(own, agreeing)
        return verdict.agreement(federation, own, agreeing, self._notes)

    async def _run(self, way: Way, watched: tuple[str, str] | None = None) -> Trial:
        self._runs += 1
        self._tell(f"Run {self._runs}: {way}")
        folder = self._scratch / str(self._runs)
        display = TrialDisplay(way.federation, folder / "printed", warns=self._runs == 1)
        return await run_trial(way, folder, display, watched)

    async def _compare_sharing(self, way: Way) -> verdict.Verdict | None:
        """Its result may differ from the file's own, so it is compared with a twin."""
        alone = await self._run(isolated(way))
        if alone.is_refused:
            self._notes.append(f"Run {self._runs} does not count. {alone.failure}")
            return None
        shared = await self._run(way)
        if parting := await first_parting(alone, shared):
            cause = likely_cause(parting, Factor.SHARING, alone, shared, {})
            return verdict.disagreement(alone, shared, parting, Factor.SHARING.value, cause)
        for each in (alone, shared):
            shutil.rmtree(each.folder)
        self._notes.append("In one kernel, its FMUs give the same together as they do alone.")
        return None

    def _other_cuts(self, own: Trial) -> list[list[list[str]]]:
        """None after a failure, which leaves it open what the wires carry."""
        model = self._federation.cut_model
        if model is None or own.failure:
            return []
        local = {
            (summary.outputs[number][0], summary.outputs[number][1])
            for summary in own.summaries.values()
            for number in summary.local_outputs
        }
        wires = [w for each in own.summaries.values() for w in each.wires if (w[0], w[1]) in local]
        if wires:
            outputs = listing(sorted({f"{wire[0]}.{wire[1]}" for wire in wires}), 4)
            self._notes.append(
                f"No wire from {outputs} was cut, since its values cannot cross. If the "
                "actors at its ends share state, that does not show."
            )
        homes = {actor.name: home for actor, home in own.homes().items()}
        chosen = choose_cuts(homes, [(wire[0], wire[2]) for wire in wires], model.seed)
        if not chosen.part_all:
            self._notes.append("The model is too large for the cuts to part every two actors.")
        return chosen.cuts

    async def _explain(self, own: Trial, other: Trial, parting: Parting) -> verdict.Verdict:
        """Take back the differences between the two ways one by one, to find which matters."""
        self._tell("They differ. Looking for the cause.")
        home = own.homes().get(parting.actor) if parting.actor else None
        watched = (home, parting.actor.name) if home and parting.actor else None
        again = await self._run(dataclasses.replace(own.way, title="again"), watched)
        calls = again.summaries[home].impure_calls if home in again.summaries else {}
        factor = Factor.NOTHING if await _differs(own, again) else await self._factor(own, other)
        cause = likely_cause(parting, factor, own, other, calls)
        return verdict.disagreement(own, other, parting, factor.value, cause)

    async def _factor(self, own: Trial, other: Trial) -> Factor:
        """For a model whose own way has given one result twice, which may have been luck."""
        way = other.way
        if own.has_unisolated_fmu and await self._agree_isolated(own, other):
            return Factor.SHARING
        if await _differs(other, await self._run(way)):
            return Factor.TIMING if way.change is Change.TIMING else Factor.NOTHING
        reseeded = dataclasses.replace(own.way, title="again", hash_seed=way.hash_seed)
        if way.change is Change.NOTHING or await _differs(own, await self._run(reseeded)):
            return Factor.HASH_SEED
        return Factor.TIMING if way.change is Change.TIMING else Factor.CUT

    async def _agree_isolated(self, own: Trial, other: Trial) -> bool:
        if other.way.isolates:
            return True  # Nothing else sets that way apart.
        # The file's own way has given the same with each FMU alone.
        return not await _differs(own, await self._run(isolated(other.way)))


async def _differs(kept: Trial, trial: Trial) -> bool:
    """This is the last use of `trial`, whose files are removed."""
    parting = await first_parting(kept, trial)
    shutil.rmtree(trial.folder)
    return parting is not None
