"""Writing a file so that a reader finds the old one or the new one, and never a part."""

import os
from pathlib import Path


def draft_for(path: Path) -> Path:
    """A name beside `path` that no file of the user's has."""
    # Not `tempfile`, whose files only their owner may read.
    return path.with_name(f".{os.urandom(6).hex()}.draft")


def replace_file(path: Path, text: str) -> None:
    """Write a draft beside `path`, and rename it. It does not wait for the disk."""
    draft = draft_for(path)
    try:
        draft.write_bytes(text.encode(errors="backslashreplace"))
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
