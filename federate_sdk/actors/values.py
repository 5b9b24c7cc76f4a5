"""The values that library actors make: plain ones, which look the same on both sides of a cut."""

from typing import Any


def plain(value: Any) -> Any:
    """A copy with Python's numbers for NumPy's, and lists for arrays and tuples."""
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    if isinstance(value, dict):
        return {key: plain(each) for key, each in value.items()}
    return value


def plain_number(value: Any) -> Any:
    """Python's number for NumPy's. An array stays one, since a list has no arithmetic."""
    return value.item() if getattr(value, "shape", None) == () else value
