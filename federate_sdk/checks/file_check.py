"""Checks a whole federation file in this process, and describes what it found."""

import dataclasses
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Final

from federate_sdk.checks import summary
from federate_sdk.checks.all_checks import findings
from federate_sdk.checks.finding import Finding, collated
from federate_sdk.checks.inspection import inspect_federate, inspect_part
from federate_sdk.checks.interface import Interface
from federate_sdk.checks.network import Network
from federate_sdk.checks.programs import missing_files
from federate_sdk.failures import as_failure, introduced
from federate_sdk.federation_file.overrides import Setting
from federate_sdk.federation_file.partial_reading import read_leniently
from federate_sdk.federation_file.spec import FederationSpec
from federate_sdk.runtime.model_loader import fresh_imports, plan_cut

_NEED_THE_FOM: Final = {"unknown-name", "type", "no-publisher", "never-arrives"}
"""Without its classes and data types, findings of these kinds could be false."""


class Survey:
    def __init__(self) -> None:
        self.findings: list[Finding] = []
        self.notes: list[str] = []
        """What is true of the federation, and no mistake."""
        self.doing = "reading the file"

    def check(self, path: Path, settings: Iterable[Setting] = (), *, alone: bool = True) -> None:
        federation, self.findings, left_out, lacks_fom = read_leniently(path, settings)
        is_as_written = not self.findings
        if federation is not None:
            self.check_models(dataclasses.replace(federation, alone=alone), left_out)
        if lacks_fom:
            self.findings = [each for each in self.findings if each.kind not in _NEED_THE_FOM]
        if not is_as_written:
            # They would give figures that the file does not have.
            self.notes = []

    def check_models(self, federation: FederationSpec, left_out: Collection[str] = ()) -> None:
        found = list(self.findings)
        with fresh_imports(federation.folder):
            inspect = self._of_a_cut if federation.whole else self._of_separate_federates
            interfaces = inspect(federation, found)
        self.doing = "comparing the federates"
        for name, federate in federation.federates.items():
            if federate.command and name not in left_out:
                found += missing_files(federation, federate)
        self.findings = collated([*found, *findings(federation, interfaces)])
        if not federation.whole:
            self.notes = summary.describe(Network(federation, interfaces))

    def _of_separate_federates(
        self, federation: FederationSpec, found: list[Finding]
    ) -> dict[str, Interface]:
        interfaces = {}
        for name in federation.federates:
            self.doing = f"waiting for the model of {name} to be built"
            try:
                interfaces[name] = inspect_federate(federation, name)
            except (Exception, SystemExit) as error:
                found.append(_unbuilt(error, (name,)))
        return interfaces

    def _of_a_cut(self, federation: FederationSpec, found: list[Finding]) -> dict[str, Interface]:
        from federate_sdk.cut.description import describe
        from federate_sdk.runtime.devs_federate import check_devs_federation

        self.doing = "waiting for the model to be built"
        try:
            plan = plan_cut(federation)
            self.notes = (
                check_devs_federation(federation) if federation.algorithm else describe(plan)
            )
            return {name: inspect_part(federation, plan, name) for name in federation.federates}
        except (Exception, SystemExit) as error:
            found.append(_unbuilt(error, ()))
            return {}


def _unbuilt(error: Exception | SystemExit, federates: tuple[str, ...]) -> Finding:
    cause = (
        f"It called sys.exit({error.code!r}). Let the function return."
        if isinstance(error, SystemExit)
        else str(as_failure(error))
    )
    return Finding("model", introduced("The model cannot be built.", cause), federates)
