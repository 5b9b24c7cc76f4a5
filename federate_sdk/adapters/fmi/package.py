"""An FMU as it lies on disk: zipped, unzipped, or within an SSP. Nothing here runs its code."""

import contextlib
import io
import shutil
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Final

from federate_sdk import archives
from federate_sdk.adapters.adapter import require
from federate_sdk.adapters.fmi import build_description, compiler, platforms
from federate_sdk.adapters.fmi.build_description import Configuration
from federate_sdk.adapters.fmi.library import Library
from federate_sdk.errors import ModelError
from rti_protocol.names import listing, suggest

_DESCRIPTION: Final = "modelDescription.xml"


class _Folder:
    """An unzipped FMU, with the members of an `Archive`."""

    def __init__(self, path: Path) -> None:
        self._path = path
        found = [*path.glob("*"), *path.glob("binaries/*/*"), *path.glob("sources/*")]
        self.files = {each.relative_to(path).as_posix() for each in found}

    def read(self, name: str, most: int = -1) -> bytes:
        with (self._path / name).open("rb") as file:
            return file.read(most)

    def extract(self, folder: Path) -> None:
        try:
            for part in ("binaries", "resources", "sources"):
                if (self._path / part).is_dir():
                    shutil.copytree(self._path / part, folder / part)
            shutil.copy(self._path / _DESCRIPTION, folder)
        except OSError as error:
            raise ModelError(
                f"Cannot unpack {self._path} to {folder}: {error}. Check the files, and that there "
                "is room in TMPDIR."
            ) from None


_Content = _Folder | archives.Archive


class Package:
    """A co-simulation FMU that this platform can run, or that is only to be described."""

    def __init__(self, path: Path, *, only_described: bool = False) -> None:
        require("fmpy", "fmi", "An FMU")
        self.path, self.name = path, path.name
        self._to_build: Configuration | None = None
        """For want of a binary."""
        with self._opened() as content:
            self.description: Any = self._describe(content)
            self.is_fmi3: bool = self.description.fmiVersion.startswith("3")
            self.identifier: str = self.description.coSimulation.modelIdentifier
            self.library = "" if only_described else self._choose_library(content)

    def loadable(self) -> Library:
        categories = tuple(each.name for each in self.description.logCategories)
        return Library(self.name, self.is_fmi3, self.description.guid, self.library, categories)

    def description_text(self) -> bytes:
        """For what FMPy does not read."""
        with self._opened() as content:
            return content.read(_DESCRIPTION)

    def unpack(self, folder: Path) -> None:
        """Leave a copy in `folder` that has this platform's binary."""
        with self._opened() as content:
            content.extract(folder)
        if self._to_build:
            compiler.build(self.name, self._to_build, folder, self.library)

    @contextlib.contextmanager
    def _opened(self) -> Iterator[_Content]:
        path = self.path
        try:
            if path.is_dir():
                yield _Folder(path)
            else:
                with archives.opened(path) as file:
                    yield archives.Archive(file, path)
        except FileNotFoundError:
            near = sorted(each.name for each in path.parent.glob("*.[fF][mM][uU]"))
            hint = suggest(path.name, near) if near else "Check its path."
            raise ModelError(f"There is no FMU {path}. {hint}") from None
        except OSError as error:
            raise ModelError(f"Cannot read {path}: {error.strerror}. Check its path.") from None
        except (zipfile.BadZipFile, ValueError):
            raise ModelError(
                f"{path} is not a zip archive, as an FMU is. Copy or export it again."
            ) from None

    def _describe(self, content: _Content) -> Any:
        import fmpy

        if _DESCRIPTION not in content.files:
            raise ModelError(
                f"{self.path} has no {_DESCRIPTION} at its top. Export it again, or zip the "
                "content of its folder and not the folder."
            )
        # FMPy wants an archive. In the FMU's own it would also judge the build description.
        with zipfile.ZipFile(alone := io.BytesIO(), "w") as archive:
            archive.writestr(_DESCRIPTION, content.read(_DESCRIPTION))
        try:
            # Many exporters bend the schema in ways that do no harm.
            description = fmpy.read_model_description(alone, validate=False)
        except Exception as error:  # FMPy has no class of its own for these.
            raise ModelError(
                f"Cannot read the {_DESCRIPTION} of {self.path}: {error}. `fmpy validate` may "
                "tell more."
            ) from None
        if description.fmiVersion == "1.0":
            raise ModelError(f"{self.path} is of FMI 1.0. Export it for FMI 2.0 or 3.0.")
        if description.coSimulation is None:
            kind = "model exchange" if description.modelExchange else "scheduled execution"
            raise ModelError(
                f"{self.path} is for {kind} only, and brings no solver. Export it for "
                "co-simulation."
            )
        return description

    def _choose_library(self, content: _Content) -> str:
        import fmpy

        file = f"{self.identifier}{fmpy.sharedLibraryExtension}"
        if "/" in file or "\\" in file:
            raise ModelError(f"The modelIdentifier of {self.path} is a path. Export it again.")
        places = [f"binaries/{each}/{file}" for each in platforms.folders(self.is_fmi3)]
        misfit = ""
        for place in filter(content.files.__contains__, places):
            if not (other := platforms.other_processor(content.read(place, platforms.HEAD_BYTES))):
                return place
            misfit = f" Its {place} is for {other}."
        folders = {n.split("/")[1] for n in content.files if n.startswith("binaries/")}
        has = f"binaries for {listing(sorted(folders))}" if folders else "no binaries"
        lack = f"{self.path} has {has}, and this platform needs {places[0]}.{misfit}"
        self._to_build = self._choose_sources(content, lack)
        return places[0]

    def _choose_sources(self, content: _Content, lack: str) -> Configuration:
        stated = []
        if build_description.FILE in content.files:
            stated = build_description.read(self.name, content.read(build_description.FILE))
        # Many FMUs list their sources, and are shipped without them.
        has_sources = any(name.startswith("sources/") for name in content.files)
        fitting = [
            each
            for group in (stated, build_description.listed_in(self.description) * has_sources)
            for each in build_description.for_this_host(group, self.identifier)
        ]
        remedies = [*map(compiler.remedy, fitting)]
        if None in remedies:
            return fitting[remedies.index(None)]
        if remedies:
            raise ModelError(f"{lack} {remedies[0]}")
        if others := sorted({each.platform for each in stated} - {""}):
            lack += f" Its sources are for {listing(others)}."
        raise ModelError(
            f"{lack} Export it for this platform or with its sources, or run this federate on "
            "another host with `federate start`."
        )
