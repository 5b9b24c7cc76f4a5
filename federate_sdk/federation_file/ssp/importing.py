"""Writes a system out as a federation file, with its FMUs beside it."""

import contextlib
import re
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Final

from federate_sdk import archives
from federate_sdk.errors import ModelError
from federate_sdk.failures import BadInput
from federate_sdk.federation_file.toml_writer import toml_of
from rti_protocol.names import listing

FILE: Final = "federation.toml"
_UNFIT_FOR_A_FILE: Final = re.compile(r'[<>:"|?*\x00-\x1f]')


def write_folder(system: Path, document: dict[str, Any], folder: Path) -> None:
    """`document` is that of `system`, and gets the new paths. Nothing is overwritten."""
    names = _file_names([table["fmu"] for table in document["federates"].values()])
    for table in document["federates"].values():
        table["fmu"] = names[table["fmu"]]
    home = system.resolve().parent
    # An unzipped system may be imported into the very folder of its FMUs.
    copies = {
        name: home / source
        for source, name in names.items()
        if (home / source).resolve() != (folder / name).resolve()
    }
    try:
        if taken := [name for name in (FILE, *copies) if _is_taken(folder / name)]:
            raise BadInput(f"{folder} already has {listing(taken)}. Choose another folder.")
        folder.mkdir(parents=True, exist_ok=True)
        with _removed_on_failure([folder / name for name in (FILE, *copies)]):
            for name, source in copies.items():
                _copy(source, folder / name)
            (folder / FILE).write_text(toml_of(document), "utf-8")
    except OSError as error:
        if error.filename and Path(error.filename) in copies.values():
            raise BadInput(
                f"Cannot read {error.filename}: {error.strerror}. Check its path."
            ) from None
        raise BadInput(
            f"Cannot write to {folder}: {error.strerror}. Choose another folder."
        ) from None
    except ModelError as error:
        raise BadInput(str(error)) from None


def _file_names(sources: list[str]) -> dict[str, str]:
    """FMUs from different folders may have one name."""
    names: dict[str, str] = {}
    taken = {FILE}
    for source in dict.fromkeys(sources):
        own = Path(_UNFIT_FOR_A_FILE.sub("_", Path(source).name.strip(".") or "fmu"))
        name, number = own.name, 1
        while name.casefold() in taken:
            name = f"{own.stem}~{(number := number + 1)}{own.suffix}"
        taken.add(name.casefold())
        names[source] = name
    return names


def _is_taken(path: Path) -> bool:
    return path.is_symlink() or path.exists()


def _copy(source: Path, target: Path) -> None:
    if source.is_dir():
        if source.resolve() in target.resolve().parents:
            raise ModelError(f"{target.parent} lies in the FMU {source}. Choose another folder.")
        shutil.copytree(source, target)
        return
    with archives.opened(source) as file, target.open("xb") as copy:
        shutil.copyfileobj(file, copy)


@contextlib.contextmanager
def _removed_on_failure(paths: list[Path]) -> Iterator[None]:
    try:
        yield
    except BaseException:
        for path in paths:
            shutil.rmtree(path, ignore_errors=True)
            with contextlib.suppress(OSError):
                path.unlink()
        raise
