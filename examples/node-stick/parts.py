"""Stands for ../f14/parts.py, which `federate example` copies in its place."""

from pathlib import Path

_SHARED = Path(__file__).resolve().parents[1] / "f14" / "parts.py"
exec(compile(_SHARED.read_bytes(), _SHARED, "exec"))
