"""The checks before a study's first run. They are made in a clean process, as the runs are."""

import contextlib
import inspect
import pickle
from dataclasses import dataclass
from pathlib import Path
from typing import Final

from federate_sdk.cluster.shipping import files_named_by, texts_in
from federate_sdk.errors import ModelError
from federate_sdk.failures import BadInput, Failure, as_failure, describe
from federate_sdk.federation_file.given_function import GivenFunction
from federate_sdk.federation_file.spec import FederationSpec
from federate_sdk.studies.cases import Case, Cases
from federate_sdk.studies.shared_setup import Setup

_READ_NATIVELY: Final = frozenset(
    {".fmu", ".ssp", ".so", ".dll", ".dylib", ".h5", ".hdf5", ".nc", ".parquet", ".feather", ".mat"}
)
"""The kinds of file that libraries open without Python, so that no file log has them."""


@dataclass
class Facts:
    """What the checks have learnt of a study. All paths are absolute."""

    name: str
    file: Path
    folder: Path
    seed: int
    """That of a case which sets none."""
    checkpoint: Path | None
    files: set[Path]
    """Those that every run counts as depending on, even if no Python code opens them."""
    mentioned: set[Path]
    """Those that any text of a case names. A worker's copy has them, wherever they lie."""
    calls: dict[str, int]
    """The number of one run for each different set of functions and keys."""


def check_cases(setup: Setup, pickled: bytes) -> Facts | str:
    """The facts, or the first mistake. No model is imported."""
    setup.enter()
    cases: Cases = pickle.loads(pickled)
    # Only a checkpoint cares which whole number the seed is.
    runs = range(0, len(cases), 1 if setup.resume else len(cases.seeds))
    facts, texts, commands = None, set[str](), set[str]()
    for run in runs:
        case = cases[run]
        try:
            federation = setup.federation_of(case)
            if setup.is_centralized(federation) and federation.programs:
                raise BadInput(
                    f"{federation.programs[0]!r} is a program, and only models can share one "
                    "kernel. Leave out --centralized."
                )
        except Exception as error:
            return _of_case(case, as_failure(error))
        facts = facts or _first_facts(federation)
        if case.seed is None:
            facts.seed = federation.resolved["federation"]["seed"]
        calls = {
            (str(m.function), *m.params, *(m.simulator.start if m.simulator else ()))
            for m in federation.models
        }
        facts.calls.setdefault(repr([sorted(calls), *case.settings, *case.changes]), run)
        texts.update(texts_in([federation.resolved, case.changes]))
        commands.update(word for f in federation.federates.values() for word in f.command or ())
    assert facts
    for text in texts:
        facts.mentioned.update(paths := set(files_named_by(facts.folder, text)))
        is_needed = text in commands or len(paths) > 1
        facts.files.update(p for p in paths if is_needed or p.suffix.lower() in _READ_NATIVELY)
    return facts


def check_functions(setup: Setup, pickled: bytes, runs: list[int]) -> set[Path] | str:
    """The files of the models and the metric, or the first mistake.

    Whatever else goes wrong as a model is imported will be the cause of failed runs.
    """
    from federate_sdk.runtime.model_loader import check_call, find_function

    setup.enter()
    named = []
    for case in map(pickle.loads(pickled).__getitem__, runs):
        federation = setup.federation_of(case)
        for model in (each for each in federation.models if not each.simulator):
            try:
                if isinstance(given := model.function, str):
                    key = f"{federation.path}: {model.key}.model"
                    named.append(function := find_function(federation.folder, given, key))
                else:
                    function = given.get() if isinstance(given, GivenFunction) else given
                check_call(federation, model, function)
            except BadInput as refusal:
                return _of_case(case, refusal)
            except (Exception, SystemExit):
                continue
        if refused := _refusal_by_actors(federation):
            return _of_case(case, refused)
    try:
        if metric := setup.find_metric(federation.folder):
            named += [metric] * isinstance(setup.metric, str)
    except BadInput as refusal:
        return str(refusal)
    except (Exception, SystemExit) as error:
        return f"The metric cannot be loaded.\n{describe(error)}"
    files = set()
    for function in named:
        with contextlib.suppress(TypeError):
            files.add(Path(inspect.getfile(inspect.unwrap(function))).absolute())
    return set(filter(Path.is_file, files))


def _refusal_by_actors(federation: FederationSpec) -> Failure | None:
    """Only actors know the names of a simulator's `params` and `start`, and what can be changed.

    So this builds the models around simulators, and any other only if there are changes to make.
    """
    from federate_sdk.checks import inspect_federate
    from federate_sdk.runtime.model_loader import built_once

    with built_once():
        for name, federate in federation.federates.items():
            is_ours = federation.wiring or (federate.model and federate.model.simulator)
            try:
                found = (
                    inspect_federate(federation, name) if is_ours or federation.changes else None
                )
            except (Exception, SystemExit) as error:
                if is_ours and isinstance(error, BadInput | ModelError):
                    return as_failure(error)
                return None
            for finding in found.findings if found else ():
                if finding.kind == "change" and finding.is_error:
                    return BadInput(str(finding))
    return None


def _of_case(case: Case, refusal: Failure) -> str:
    return f"{refusal}\nThe case is {case}. Nothing was run." if str(case) else str(refusal)


def _first_facts(federation: FederationSpec) -> Facts:
    path, folder = federation.path, federation.folder
    file, checkpoint = path.parent.resolve() / path.name, None
    files = {file} if file.is_file() else set()
    if federation.resume:
        checkpoint = federation.resume.checkpoint.resolve()
        files.update(filter(Path.is_file, checkpoint.iterdir()))
    if federation.programs:
        files.update(folder.glob("*.py"))  # Nothing tells which of them a program imports.
    return Facts(federation.name, file, folder, 0, checkpoint, files, set(), {})
