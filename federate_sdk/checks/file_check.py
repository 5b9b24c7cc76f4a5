"""Checks a whole federation file in this process: what `federate check` does.

A run makes the same checks, but has each model inspected in its federate's own process.
"""

import dataclasses
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Final

from federate_sdk.checks import summary
from federate_sdk.checks.all_checks import findings
from federate_sdk.checks.data_flow import DataFlow
from federate_sdk.checks.finding import Finding, collated
from federate_sdk.checks.inspected import InspectedFederate
from federate_sdk.checks.inspection import inspect_federate, inspect_part
from federate_sdk.checks.programs import missing_files
from federate_sdk.failures import as_failure, introduced
from federate_sdk.federation_file.overrides import Setting
from federate_sdk.federation_file.partial_reading import read_partially
from federate_sdk.federation_file.spec import FederationSpec
from federate_sdk.runtime.model_loader import fresh_imports, plan_cut

_NEED_THE_FOM: Final = {"unknown-name", "type", "no-publisher", "never-arrives"}
"""The kinds of finding that could be false if the object model could not be read."""


class FileCheck:
    """One check of one file. It goes on past each mistake, so that all are reported at once.

    It is an object so that another thread can read `activity` while a slow model is being built.
    """

    def __init__(self) -> None:
        self.findings: list[Finding] = []
        self.notes: list[str] = []
        """What is true of the federation, and no mistake."""
        self.activity = "reading the file"

    def check(
        self, path: Path, settings: Iterable[Setting] = (), *, has_own_rtig: bool = True
    ) -> None:
        """Fill in `findings` and `notes`. `alone` says that only the file's federates take part."""
        reading = read_partially(path, settings)
        self.findings = [Finding("file", each.text(reading.path)) for each in reading.problems]
        if reading.federation is not None:
            federation = dataclasses.replace(reading.federation, has_own_rtig=has_own_rtig)
            self._check_models(federation, reading.left_out)
        if reading.lacks_fom:
            self.findings = [each for each in self.findings if each.kind not in _NEED_THE_FOM]
        if reading.problems:
            # The notes would give the figures of the repaired file, which is not the user's.
            self.notes = []

    def _check_models(self, federation: FederationSpec, left_out: Collection[str]) -> None:
        found = list(self.findings)
        with fresh_imports(federation.folder):
            inspect = self._of_a_cut if federation.cut_model else self._of_separate_federates
            inspected = inspect(federation, found)
        self.activity = "comparing the federates"
        for name, federate in federation.federates.items():
            if federate.command and name not in left_out:
                found += missing_files(federation, federate)
        self.findings = collated([*found, *findings(federation, inspected)])
        if not federation.cut_model:
            self.notes = summary.describe(DataFlow(federation, inspected))

    def _of_separate_federates(
        self, federation: FederationSpec, found: list[Finding]
    ) -> dict[str, InspectedFederate]:
        inspected = {}
        for name in federation.federates:
            self.activity = f"waiting for the model of {name} to be built"
            try:
                inspected[name] = inspect_federate(federation, name)
            except (Exception, SystemExit) as error:
                found.append(_build_failure(error, (name,)))
        return inspected

    def _of_a_cut(
        self, federation: FederationSpec, found: list[Finding]
    ) -> dict[str, InspectedFederate]:
        from federate_sdk.cut.description import describe
        from federate_sdk.runtime.devs_federate import check_devs_federation

        self.activity = "waiting for the model to be built"
        try:
            plan = plan_cut(federation)
            if federation.wiring:
                from federate_sdk.checks import wiring

                self.notes = wiring.describe(federation, plan.model)
            elif federation.algorithm:
                self.notes = check_devs_federation(federation)
            else:
                self.notes = describe(plan)
            return {name: inspect_part(federation, plan, name) for name in federation.federates}
        except (Exception, SystemExit) as error:
            found.append(_build_failure(error, ()))
            return {}


def _build_failure(error: Exception | SystemExit, federates: tuple[str, ...]) -> Finding:
    cause = (
        f"It called sys.exit({error.code!r}). Let the function return."
        if isinstance(error, SystemExit)
        else str(as_failure(error))
    )
    return Finding("model", introduced("The model cannot be built.", cause), federates)
