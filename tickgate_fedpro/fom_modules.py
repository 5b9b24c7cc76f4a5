"""Object model modules as a client sends them: whole, zipped, or as a URL."""

import io
import zipfile
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Final
from urllib.parse import unquote

from rti_protocol import errors
from rti_protocol.fom.limits import MODULE_LIMIT, SIZE_LIMIT
from rti_protocol.names import quoted
from rti_protocol.wire.framing import MESSAGE_LIMIT, too_large
from tickgate_fedpro.kinds import BYTES, TEXT, record, repeated, wrapped

MODULE: Final = record(record(TEXT, BYTES), BYTES, TEXT)
MODULES: Final = wrapped(repeated(MODULE))

Module = list[Any]
"""What `MODULE` reads: one of a file, an archive and a URL."""


def unpack(modules: Iterable[Module], folder: Path | None) -> dict[str, bytes]:
    """The content of each module under its file's name, as `create_federation_execution` wants."""
    files: dict[str, bytes] = {}
    total = 0
    for number, ((name, content), archive, url) in enumerate(modules, 1):
        if number > MODULE_LIMIT:
            raise errors.ErrorReadingFDD(f"There are more than {MODULE_LIMIT:,} modules.")
        if url:
            name, content = _from_folder(url, folder)
        elif archive:
            name, content = _unzip(archive)
        if (total := total + len(content)) > MESSAGE_LIMIT:
            raise too_large(total)
        files[name if name and name not in files else f"{name} (module {number})"] = content
    return files


def _from_folder(url: str, folder: Path | None) -> tuple[str, bytes]:
    """The operator's copy of a module. The client's text is only compared with the files' names."""
    name = unquote(url).replace("\\", "/").rpartition("/")[2]
    try:
        for path in folder.iterdir() if folder else ():
            if path.name == name and path.is_file():
                with path.open("rb") as file:
                    return name, file.read(SIZE_LIMIT + 1)
    except OSError as error:
        raise errors.CouldNotOpenFDD(
            f"The rtig cannot read {quoted(name)} in its --fom-dir: {error.strerror}."
        ) from None
    cause = (
        f"The federate's client sends no module from inside a jar, as {quoted(url, 300)} is"
        if url.startswith("jar:")
        else f"The federate could not open the module {quoted(url, 300)}"
    )
    raise errors.CouldNotOpenFDD(
        f"{cause}, and the rtig fetches nothing. Give the path of a file that the federate can "
        f"read, or start the rtig with a --fom-dir that has {quoted(name)}."
    )


def _unzip(data: bytes) -> tuple[str, bytes]:
    try:
        if len(data) > SIZE_LIMIT:
            raise ValueError(f"it is larger than the limit of {SIZE_LIMIT // 2**20} MiB")
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            entries = archive.infolist()
            # Of the other methods, zipfile unpacks any amount before it counts.
            if len(entries) != 1 or entries[0].compress_type > zipfile.ZIP_DEFLATED:
                raise ValueError("it must hold one file, stored or deflated")
            with archive.open(entries[0]) as file:
                # One byte past the limit is enough for the reader to refuse the module.
                return entries[0].filename, file.read(SIZE_LIMIT + 1)
    except (zipfile.BadZipFile, zlib.error, OSError, EOFError, ValueError, RuntimeError) as error:
        raise errors.ErrorReadingFDD(f"A zipped module cannot be read: {error}.") from None
