"""Reads a federation file from disk as a TOML document: nested dicts, not yet checked."""

import contextlib
import difflib
import logging
from collections import Counter
from pathlib import Path
from typing import Any

from federate_sdk.federation_file.limits import MOST_BYTES, oversize
from federate_sdk.federation_file.problems import InvalidFile, Key, Problem
from federate_sdk.federation_file.systems import DEFAULT_SSD, is_system, read_system
from federate_sdk.federation_file.toml_text import NotToml, Oversized, parse_toml
from rti_protocol.text import decode_text

log = logging.getLogger("tickgate.federate")


def file_at(path: Path) -> Path:
    """A folder stands for the `federation.toml` in it, or else for the unzipped SSP."""
    if not path.is_dir():
        return path
    own, system = path / "federation.toml", path / DEFAULT_SSD
    return system if system.exists() and not own.exists() else own


def read_document(path: Path) -> dict[str, Any]:
    """The file's tables, with Tickgate's keys in lower case."""
    if is_system(path):
        return read_system(path)
    try:
        with path.open("rb") as file:
            content = file.read(MOST_BYTES + 1)
        if len(content) > MOST_BYTES:
            raise _unreadable(
                path,
                f"{path} has more than {MOST_BYTES >> 20} MiB, the limit of a federation file. "
                "Keep data in a file of its own, which the model reads.",
            )
        document = parse_toml(text := decode_text(content))
    except OSError as error:
        raise _unreadable(path, f"{path}: {error.strerror}. {_which_file(path)}") from None
    except UnicodeDecodeError:
        raise _unreadable(path, f"{path} is not a text file. Save it as UTF-8.") from None
    except Oversized as error:
        raise _unreadable(path, f"{path}: {error}") from None
    except NotToml as error:
        if path.suffix == ".py":
            raise _unreadable(path, f"{path} is Python, not TOML. {_which_file(path)}") from None
        raise _unreadable(path, f"{path} is not valid TOML: {error}") from None
    if problem := oversize(document):
        raise InvalidFile.of(path, [problem])
    if b"\0" not in content and content.decode(errors="ignore").encode() != content:
        # The code page is a guess, so show the first line outside a comment that depends on it.
        guessed = (line for line in text.splitlines() if not line.partition("#")[0].isascii())
        if line := next(guessed, None):
            log.warning("%s is not UTF-8, and was read as Windows-1252: %.200r", path, line.strip())
    return _with_lower_keys(document, path)


def _unreadable(path: Path, message: str) -> InvalidFile:
    return InvalidFile.of(path, [Problem((), message)])


def _which_file(path: Path) -> str:
    beside = []
    with contextlib.suppress(OSError):
        beside = sorted(each.name for each in path.parent.glob("*.toml") if each != path)
    if near := difflib.get_close_matches(f"{path.stem}.toml", beside, n=1, cutoff=0.8):
        return f"Did you mean {str(path.parent / near[0])!r}?"
    return "Name a federation file; `federate example` has some."


def _with_lower_keys(document: dict[str, Any], path: Path) -> dict[str, Any]:
    """Our keys take any letter case. The names of federates and parameters are the user's."""

    def lowered(table: Any, where: Key) -> Any:
        if not isinstance(table, dict):
            return table
        keys = [key.lower() for key in table]
        if twice := next((key for key, count in Counter(keys).items() if count > 1), None):
            problem = Problem((*where, twice), "given twice, in different case. Remove one.")
            raise InvalidFile.of(path, [problem])
        return dict(zip(keys, table.values(), strict=True))

    top: dict[str, Any] = lowered(document, ())
    if "federation" in top:
        top["federation"] = lowered(top["federation"], ("federation",))
    if isinstance(federates := top.get("federates"), dict):
        top["federates"] = {n: lowered(t, ("federates", n)) for n, t in federates.items()}
    if isinstance(changes := top.get("changes"), list):
        top["changes"] = [lowered(each, ("changes",)) for each in changes]
    return top
