"""The examples that ship: listing them, and copying one for the user to change."""

import re
import shutil
import tomllib
from pathlib import Path
from typing import Final

from federate_sdk.failures import BadInput
from federate_sdk.fom_search import find_fom
from rti_protocol.names import listing, suggest

_GENERATED: Final = {"__pycache__", "replayed", "results"}
"""What running an example where it lies leaves there."""
_STAND_IN: Final = re.compile(rb'"""Stands for (\.\./[\w/.-]+),')
"""How a module begins that only runs one of another example. A Windows checkout has no links."""


def _root() -> Path:
    """The folder of the examples, which has another name in an installed wheel."""
    top = Path(__file__).resolve().parents[1]
    in_checkout = (top / "pyproject.toml").exists() and (top / "examples").is_dir()
    return top / ("examples" if in_checkout else "tickgate_examples")


def list_examples() -> dict[str, str]:
    """Each name with its summary: the first line of its federation file."""
    return {
        path.parent.name: path.read_text("utf-8").partition("\n")[0].lstrip("# ")
        for path in sorted(_root().glob("*/federation.toml"))
    }


def original_of(path: Path) -> Path:
    """The file that a file of an example stands for, which for most is that file itself."""
    found = _STAND_IN.match(path.read_bytes())
    return path.parent / found[1].decode() if found else path


def copy_example(name: str, folder: Path) -> Path:
    """Copy an example with its object model, overwriting nothing. Return its federation file."""
    if name not in (known := list_examples()):
        raise BadInput(f"There is no example {name!r}. {suggest(name, known)}")
    source = _root() / name
    files = {
        path.relative_to(source).as_posix(): original_of(path)
        for path in sorted(source.rglob("*"))
        if path.is_file() and _GENERATED.isdisjoint(path.relative_to(source).parts)
    }
    head = tomllib.loads(files["federation.toml"].read_text("utf-8"))["federation"]
    if "fom" in head:
        files[head["fom"]] = find_fom(head["fom"], [source])
    try:
        changed = [
            each
            for each, path in files.items()
            if (folder / each).exists() and (folder / each).read_bytes() != path.read_bytes()
        ]
        if changed:
            raise BadInput(
                f"{folder} already has its own {listing(changed)}. Choose another folder."
            )
        for each, path in files.items():
            if not (folder / each).exists():
                (folder / each).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(path, folder / each)
    except OSError as error:
        raise BadInput(
            f"Cannot write to {folder}: {error.strerror}. Choose another folder."
        ) from None
    return folder / "federation.toml"
