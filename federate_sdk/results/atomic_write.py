"""Writing a file so that a reader finds the old one or the new one, and never a part."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path


def draft_for(path: Path) -> Path:
    """A name beside `path` that no file of the user's has."""
    # Not `tempfile`, whose files only their owner may read.
    return path.with_name(f".{os.urandom(6).hex()}.draft")


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """The block writes a draft, which then becomes `path`. It does not wait for the disk."""
    draft = draft_for(path)
    try:
        yield draft
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def replace_file(path: Path, text: str) -> None:
    with replacing(path) as draft:
        draft.write_bytes(text.encode(errors="backslashreplace"))
