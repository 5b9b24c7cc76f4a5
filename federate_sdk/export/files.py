"""The federation's folder: what the containers need of it, and what may travel to them."""

import contextlib
import os
import re
import stat
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Final

import fed_files
from federate_sdk.archives import outermost_file
from federate_sdk.export.yaml_text import BANNER
from federate_sdk.failures import BadInput
from federate_sdk.federation_file.spec import FederationSpec
from federate_sdk.fom_search import find_fom
from rti_protocol import errors
from rti_protocol.net.access import find_token

CONFIG_MAP_LIMIT: Final = 2**20

_USE_THE_IMAGE: Final = "build an image that has it and give --image and --folder-in-image"
_PRIVATE_KEY: Final = re.compile(rb"-----BEGIN [A-Z ]*PRIVATE KEY-----")
# A shorter token may be part of any file by chance.
_SHORTEST_SEARCHED_TOKEN: Final = 12


def needed_files(federation: FederationSpec) -> list[Path]:
    """The federation file, and the models and object models that it names, from its folder."""
    folder = federation.folder
    models = federation.models
    sources = [str(model.function).rpartition(":")[0] for model in models]
    names = [federation.path.resolve().name, *(s for s in sources if s.lower().endswith(".py"))]
    names += federation.parameter_tables
    for model in models:
        if model.simulator and model.simulator.kind == "fmu":
            fmu = str(model.function)
            if (archive := outermost_file(folder / fmu)) != folder / fmu:
                fmu = os.path.relpath(archive, folder)
            names.append(f"{fmu}/modelDescription.xml" if (folder / fmu).is_dir() else fmu)
    shipped = Path(fed_files.__file__).parent
    for name in federation.modules:
        found = find_fom(name, [federation.path.parent])
        if Path(name).is_absolute() or found.parent != shipped:
            names.append(name)
    paths = [Path(os.path.normpath(name)) for name in dict.fromkeys(names)]
    for path in paths:
        if path.is_absolute() or ".." in path.parts or not os.path.isfile(folder / path):  # noqa: PTH113
            raise BadInput(
                f"{federation.path}: the containers get only the folder {folder}, and will not "
                f"find {path}. Put it there and name it by a relative path, or {_USE_THE_IMAGE}."
            )
    return paths


def check_mountable(federation: FederationSpec, warn: Callable[[str], None]) -> None:
    """Refuse a folder that would not work as a bind mount, and warn if it may not be readable."""
    folder = federation.folder
    needed = [folder / path for path in needed_files(federation)]
    # A model may import any of its neighbours.
    for path in [*needed, *filter(Path.is_file, sorted(folder.glob("*.py")))]:
        absolute = path.is_symlink() and path.readlink().is_absolute()
        if absolute or not path.resolve().is_relative_to(folder):
            raise BadInput(
                f"{path} is a link that would lead nowhere in a container. Replace it by a copy, "
                f"or {_USE_THE_IMAGE}."
            )
    if private := [path for path in [folder, *needed] if not path.stat().st_mode & stat.S_IROTH]:
        warn(f"Warning: the containers' user may not read {private[0]}. Allow it with chmod o+rX.")


def config_map_files(federation: FederationSpec, warn: Callable[[str], None]) -> dict[Path, bytes]:
    """The content of each file for a ConfigMap, which anyone who sees the deployment can read."""
    folder, needed, token = federation.folder, needed_files(federation), known_token()
    files: dict[Path, bytes] = {}
    room = CONFIG_MAP_LIMIT
    try:
        # Under a strict umask every file is private, and that tells nothing.
        public = federation.path.stat().st_mode & stat.S_IROTH
        for path in dict.fromkeys(
            [*needed, *(each.relative_to(folder) for each in own_files(folder))]
        ):
            with (folder / path).open("rb") as file:
                status, content = os.fstat(file.fileno()), file.read(CONFIG_MAP_LIMIT + 1)
            if content.startswith(BANNER.encode()) or _is_our_output(status):
                continue
            secret = secret_in(path, content, token)
            if secret and path in needed:
                raise BadInput(f"{folder / path} cannot go into a ConfigMap: {secret}. Remove it.")
            if not (secret or path in needed) and public and not status.st_mode & stat.S_IROTH:
                secret = "not everyone may read it"
            if secret:
                warn(f"Left {path} out of the ConfigMap: {secret}.")
                continue
            files[path] = content
            if (room := room - len(content)) < 0:
                largest = max(files, key=lambda each: len(files[each]))
                raise BadInput(
                    f"The folder {folder} does not fit a ConfigMap's 1 MiB. Move out what the run "
                    f"does not need, such as {largest}, or {_USE_THE_IMAGE}."
                )
    except OSError as error:
        raise BadInput(
            f"Cannot read {error.filename}: {error.strerror}. Check its rights, or move it out of "
            "the federation's folder."
        ) from None
    return files


def own_files(
    folder: Path, marks: tuple[str, ...] = (), above: tuple[Path, ...] = ()
) -> Iterator[Path]:
    """The folder's files, without hidden and generated ones. It follows links, but no loop.

    A folder below is left out if it holds something with one of the names `marks`.
    """
    above = (*above, folder.resolve())
    for path in sorted(folder.iterdir()):
        if path.name.startswith("."):
            continue
        if path.is_file():
            yield path
        elif path.is_dir() and not any(each.is_relative_to(path.resolve()) for each in above):
            generated = path.name == "__pycache__" or (path.name == "results" and len(above) == 1)
            if not (generated or any((path / name).exists() for name in ("pyvenv.cfg", *marks))):
                yield from own_files(path, marks, above)


def known_token() -> bytes | None:
    with contextlib.suppress(errors.InvalidArgument):
        if token := find_token():
            return token.encode()
    return None


def secret_in(path: Path, content: bytes, token: bytes | None) -> str | None:
    """Why the file must not be published, or None."""
    if token and (
        token in content if len(token) >= _SHORTEST_SEARCHED_TOKEN else token == content.strip()
    ):
        return "it holds the token"
    if path.name.lower() in ("token", "token.txt"):
        return "its name says that it holds a token"
    return "it holds a private key" if _PRIVATE_KEY.search(content) else None


def _is_our_output(status: os.stat_result) -> bool:
    """Whether the shell has redirected this command's output into that very file."""
    try:
        return os.path.samestat(status, os.fstat(sys.stdout.fileno()))
    except (OSError, ValueError):
        return False
