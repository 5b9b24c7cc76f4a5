"""The cases of a study: which keys get which values in each run."""

import math
import numbers
import os
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Final, NamedTuple

from federate_sdk.failures import BadInput
from rti_protocol.names import quoted

SEED_KEY: Final = "federation.seed"
OWN_COLUMNS: Final = ("run", "seed", "status", "error")
MOST_RUNS: Final = 10_000_000
_TABLES: Final = ("federation", "federates", "connections", "changes")

Listed = str | os.PathLike[str] | Iterable[Mapping[str, Any]]


class Case(NamedTuple):
    """What sets one run apart. With no `seed`, it has the file's."""

    settings: dict[str, Any]
    changes: dict[str, Any]
    """By `ACTOR.NAME`. They are made at the time of the checkpoint."""
    seed: int | None

    def __str__(self) -> str:
        seed = {} if self.seed is None else {"seed": self.seed}
        pairs = (self.settings | self.changes | seed).items()
        return ", ".join(f"{key}={quoted(value, 40)}" for key, value in pairs)


class Cases:
    """Each listed case with each combination of the varied values, and each seed.

    The last changes fastest. A run's case is worked out from its number, so none is kept.
    """

    def __init__(
        self,
        listed: Listed | None,
        vary: Mapping[str, Iterable[Any]],
        change: Mapping[str, Iterable[Any]],
        seeds: int | Iterable[int] | None,
        *,
        resumes: bool,
    ) -> None:
        """If the study `resumes`, a key outside the file's tables is a change too."""
        rows = [{}] if listed is None else list(map(_with_plain_seed, _rows(listed)))
        keys = [*_headings(rows), *vary, *change]
        _check_keys(keys, has_seeds=seeds is not None)
        if change and not resumes:
            raise BadInput(
                "--change needs --resume, whose checkpoint gives its time. To vary a key of the "
                "file, use --vary."
            )
        self.keys = [key for key in keys if key != "seed"]
        """The varied keys, as the table has them."""
        others = (key for key in self.keys if key.partition(".")[0].strip('" ') not in _TABLES)
        self._changed = {*change, *others} if resumes else set()
        varied = [*vary.items(), *change.items()]
        self._axes = [rows, *([{key: each} for each in _values(key, own)] for key, own in varied)]
        self.seeds = _seeds(seeds)
        if (count := math.prod(map(len, self._axes)) * len(self.seeds)) > MOST_RUNS:
            raise BadInput(f"That is {count:,} runs, and the limit is {MOST_RUNS:,}. Vary less.")
        self._count = count

    @property
    def functions(self) -> list[object]:
        """The varied values that are code, such as models to choose from."""
        values = (value for axis in self._axes for each in axis for value in each.values())
        return list(filter(callable, values))

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, run: int) -> Case:
        rest, place = divmod(run, len(self.seeds))
        values: dict[str, Any] = {}
        for axis in reversed(self._axes):
            rest, index = divmod(rest, len(axis))
            values = axis[index] | values
        seed = values.pop("seed", values.get(SEED_KEY, self.seeds[place]))
        changes = {key: values.pop(key) for key in list(values) if key in self._changed}
        return Case(values, changes, seed)

    def __iter__(self) -> Iterator[Case]:
        return map(self.__getitem__, range(len(self)))


def plain(value: Any) -> Any:
    """One of NumPy's numbers as Python's own."""
    numpy = sys.modules.get("numpy")
    is_scalar = numpy and isinstance(value, numpy.generic | numpy.ndarray) and not value.shape
    return value.item() if is_scalar else value


def _rows(listed: Listed) -> list[dict[str, Any]]:
    if isinstance(listed, str | os.PathLike):
        from federate_sdk.federation_file.parameter_table import read_parameter_table

        try:
            return read_parameter_table(Path(listed))
        except ValueError as error:
            raise BadInput(f"--cases: {str(error).replace(' replica', ' case')}") from None
    rows = listed.to_dict("records") if hasattr(listed, "to_dict") else list(listed)
    if not rows or not all(isinstance(row, Mapping) for row in rows):
        raise BadInput("`cases` must have a dict for each case, such as [{KEY: 1}, {KEY: 2}].")
    return [{key: plain(value) for key, value in row.items()} for row in rows]


def _with_plain_seed(row: dict[str, Any]) -> dict[str, Any]:
    """A spreadsheet may have "Seed" for a heading, and pandas writes 1.0 for 1."""
    if "seed" not in row:
        row = {"seed" if str(key).lower() == "seed" else key: value for key, value in row.items()}
    whole = (k for k in ("seed", SEED_KEY) if isinstance(row.get(k), float) and row[k].is_integer())
    return row | {key: int(row[key]) for key in whole if abs(row[key]) < 2**53}


def _headings(rows: list[dict[str, Any]]) -> list[str]:
    """The fullest row gives the order, since a row lacks the keys of its empty cells."""
    return list(dict.fromkeys(key for row in [max(rows, key=len), *rows] for key in row))


def _check_keys(keys: list[str], *, has_seeds: bool) -> None:
    for place, key in enumerate(keys):
        if not isinstance(key, str) or (key in OWN_COLUMNS and key != "seed"):
            raise BadInput(f"{key!r:.80} is no key. Write one such as federation.params.gain.")
        if key in keys[:place]:
            raise BadInput(f"{key} is varied twice. Give all of its values in one place.")
    if has_seeds + ("seed" in keys) + (SEED_KEY in keys) > 1:
        raise BadInput("The seed is varied twice. Give either --seeds, or one key for it.")


def _values(key: str, given: Iterable[Any]) -> list[Any]:
    if isinstance(given, str | bytes | Mapping) or not isinstance(given, Iterable):
        raise BadInput(f"{key} needs a list of values, such as [{quoted(given, 40)}].")
    if isinstance(given, set | frozenset):
        raise BadInput(f"The values of {key} are a set, which has no order. Give a list.")
    if not (values := list(map(plain, given))):
        raise BadInput(f"{key} has no values. Give it at least one.")
    return values


def _seeds(given: int | Iterable[int] | None) -> Sequence[int | None]:
    if given is None:
        return [None]
    seeds: Sequence[int] = ()
    if isinstance(given, numbers.Integral):
        seeds = range(min(int(given), sys.maxsize))
    elif isinstance(given, Iterable) and {*map(type, seeds := list(map(plain, given)))} != {int}:
        seeds = ()
    if not seeds or isinstance(given, bool):
        raise BadInput(f"`seeds` is {quoted(given, 40)}. Give a count from 1, or whole numbers.")
    return seeds
