"""An FMU as it lies on disk, zipped or not. Nothing here runs its code."""

import shutil
import zipfile
from pathlib import Path
from typing import Any, Final

from federate_sdk.adapters.adapter import require
from federate_sdk.adapters.fmi import compiler
from federate_sdk.adapters.fmi.library import Library
from federate_sdk.errors import ModelError
from rti_protocol.names import listing, suggest

_DESCRIPTION: Final = "modelDescription.xml"


class Package:
    """A co-simulation FMU that this platform can run. Any other is refused."""

    def __init__(self, path: Path) -> None:
        require("fmpy", "fmi", "An FMU")
        import fmpy

        self.path, self.name = path, path.name
        files = self._files()
        self.description: Any = self._describe(files)
        self.is_fmi3: bool = self.description.fmiVersion.startswith("3")
        self.identifier: str = self.description.coSimulation.modelIdentifier
        platform = fmpy.platform_tuple if self.is_fmi3 else fmpy.platform
        self.library = f"binaries/{platform}/{self.identifier}{fmpy.sharedLibraryExtension}"
        self.source_sets: list[Any] = []
        """What must be compiled, for want of a binary."""
        if self.library not in files:
            self.source_sets = self._sources(files)

    def loadable(self) -> Library:
        categories = tuple(each.name for each in self.description.logCategories)
        return Library(self.name, self.is_fmi3, self.description.guid, self.library, categories)

    def unpack(self, folder: Path) -> None:
        """Leave a copy in `folder` that has this platform's binary."""
        try:
            if self.path.is_dir():
                for part in ("binaries", "resources", "sources"):
                    if (self.path / part).is_dir():
                        shutil.copytree(self.path / part, folder / part)
                shutil.copy(self.path / _DESCRIPTION, folder)
            else:
                self._extract(folder)
        except Exception as error:  # Each kind of compression has its own for damaged data.
            raise ModelError(
                f"Cannot unpack {self.path} to {folder}: {error}. Check the file, and that there "
                "is room in TMPDIR."
            ) from None
        if self.source_sets:
            compiler.build(self.name, self.source_sets, folder, self.library)

    def _extract(self, folder: Path) -> None:
        with zipfile.ZipFile(self.path) as archive:
            for entry in archive.infolist():
                entry.filename = _with_slashes(entry.filename)
                file = Path(archive.extract(entry, folder))
                # An FMU may start a program that it brings.
                if entry.external_attr >> 16 & 0o100:
                    file.chmod(0o700)

    def _files(self) -> set[str]:
        path = self.path
        try:
            if path.is_dir():
                found = [*path.glob("*"), *path.glob("binaries/*/*")]
                return {each.relative_to(path).as_posix() for each in found}
            with zipfile.ZipFile(path) as archive:
                return set(map(_with_slashes, archive.namelist()))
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

    def _describe(self, files: set[str]) -> Any:
        import fmpy

        if _DESCRIPTION not in files:
            raise ModelError(
                f"{self.path} has no {_DESCRIPTION} at its top. Export it again, or zip the "
                "content of its folder and not the folder."
            )
        try:
            # Many exporters bend the schema in ways that do no harm.
            description = fmpy.read_model_description(self.path, validate=False)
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

    def _sources(self, files: set[str]) -> list[Any]:
        platforms = {name.split("/")[1] for name in files if name.startswith("binaries/")} - {""}
        has = f"binaries for {listing(sorted(platforms))}" if platforms else "no binaries"
        lack = f"{self.path} has {has}, and this platform needs {self.library}."
        configurations = self.description.buildConfigurations
        for configuration in configurations:
            # A lone one is meant whatever its name, which some FMUs have kept from a template.
            fits = configuration.modelIdentifier == self.identifier or len(configurations) == 1
            if fits and configuration.sourceFileSets:
                if not compiler.find():
                    raise ModelError(
                        f"{lack} Install a C compiler, as `cc` or in the variable CC, and it is "
                        "built from its sources."
                    )
                return list(configuration.sourceFileSets)
        raise ModelError(
            f"{lack} Export it for this platform or with its sources, or run this federate on "
            "another host with `federate start`."
        )


def _with_slashes(name: str) -> str:
    """Some tools on Windows write backslashes."""
    return name.replace("\\", "/")
