"""Changes as users write them: the `[[changes]]` of a file, and `ACTOR.NAME=VALUE`.

Only their form is checked here. Whether an actor can take one shows once its model is built.
"""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Any

from federate_sdk.failures import BadInput
from federate_sdk.federation_file.limits import oversize
from federate_sdk.federation_file.overrides import typed_value
from federate_sdk.federation_file.problems import Problem
from federate_sdk.federation_file.schema import FederationFile
from federate_sdk.federation_file.spec import Change, FederationSpec
from federate_sdk.federation_file.toml_text import Oversized
from federate_sdk.kernel.resolution import Resolution
from rti_protocol.durations import parse_duration
from rti_protocol.names import suggest


def exact_ticks(duration: object, resolution: Resolution) -> Fraction:
    """A duration in ticks, not yet rounded. Raises `ValueError`, also if it would round to 0."""
    ticks = parse_duration(duration) / Fraction(resolution.text(1))
    if ticks and not round(ticks):
        raise ValueError(
            f"{duration} is finer than the resolution {resolution.text(1)}. Make it longer, or set "
            "a finer federation.resolution."
        )
    return ticks


def changes_of(file: FederationFile, resolution: Resolution) -> Iterator[Change]:
    """Those of a file that has no `change_problems`."""
    for table in file.changes:
        time = round(exact_ticks(table.time, resolution))
        yield from (Change(time, target, value) for target, value in _targets(table.set))


def change_problems(file: FederationFile, resolution: Resolution) -> Iterator[Problem]:
    programs = {
        name: bool(table.command or table.outside)
        for key, table in file.federates.items()
        for _, name in table.replicas(key)
    }
    for number, table in enumerate(file.changes):
        try:
            if exact_ticks(table.time, resolution) > 2**62:
                raise ValueError("it is later than any run can reach. Lower it.")
        except ValueError as error:
            yield Problem(("changes", str(number), "time"), str(error))
        for target, value in _targets(table.set):
            if problem := _problem(target, value, None if file.is_one_model else programs):
                yield Problem(("changes", str(number), "set"), f"{target!r:.200}: {problem}")


def typed_change(
    text: str, time: int, federation: FederationSpec, what: str = "--change"
) -> Change:
    """The change that `ACTOR.NAME=VALUE` makes at `time`. A refusal begins with `what`."""
    target, equals, typed = (each.strip() for each in text.partition("="))
    target = target.strip('"')
    programs = {name: each.is_program for name, each in federation.federates.items()}
    try:
        value = typed_value(typed)
        problem = _problem(target, value, None if federation.cut_model else programs)
    except Oversized as error:
        problem = str(error)
    if not equals:
        problem = "write ACTOR.NAME=VALUE, such as gain.factor=4."
    if problem:
        raise BadInput(f"{what} {text:.200}: {problem}")
    return Change(time, target, value, is_in_file=False)


def _targets(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads `gain.factor = 4`, with no quotes, as a table within a table."""
    for key, value in table.items():
        if isinstance(value, dict) and value and "." not in key:
            yield from _targets(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _problem(target: str, value: object, programs: Mapping[str, bool] | None) -> str | None:
    """`programs` tells for each federate whether it is one. A cut has None."""
    if programs is not None:
        federate, slash, target = target.partition("/")
        if not slash:
            return "these federates have models of their own, so write FEDERATE/ACTOR.NAME."
        if federate not in programs:
            return f"there is no federate {federate!r:.200}. {suggest(federate, programs)}"
        if programs[federate]:
            return f"{federate!r} is a program, and only an actor can be changed."
    if not all(target.rpartition(".")):
        return "name an actor and what to set, as in gain.factor."
    if too_large := oversize(value):
        return too_large.message
    if not _is_plain(value):
        return "the value must be a number, a truth value, a text, or a list or table of them."
    return None


def _is_plain(value: object) -> bool:
    if isinstance(value, dict):
        return all(type(key) is str and _is_plain(each) for key, each in value.items())
    if isinstance(value, list):
        return all(map(_is_plain, value))
    return type(value) in (bool, int, float, str)
