"""Writing a file so that a reader finds the old one or the new one, and never a part."""

import os
from pathlib import Path


def replace_file(path: Path, text: str) -> None:
    """Write a draft beside `path`, and rename it. It does not wait for the disk."""
    # Not `tempfile`, whose files only their owner may read.
    draft = path.with_name(f".{os.urandom(6).hex()}.draft")
    try:
        draft.write_bytes(text.encode(errors="backslashreplace"))
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
