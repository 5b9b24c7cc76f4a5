"""The files that a user must get, found without asking pyproject.toml or git."""

from tests.support.commands import ROOT

BUILD_FILES = ("pyproject.toml", "hatch_build.py", "README.md")
_LEFT_BY_RUNS = {"replayed", "results"}


def shipped():
    packages = {each.parent.name for each in ROOT.glob("*/__init__.py")} - {"benchmarks", "tests"}
    assert "tickgate_fedpro" in packages
    files = (path for name in (*packages, "examples") for path in (ROOT / name).rglob("*"))
    paths = (path.relative_to(ROOT) for path in files if path.is_file())
    return [path.as_posix() for path in paths if not _is_left_over(path.parts)]


def _is_left_over(parts):
    """Only an example is run where it lies. In a package, `results` is source."""
    if parts[0] == "examples" and not _LEFT_BY_RUNS.isdisjoint(parts):
        return True
    return any(part in ("__pycache__", "_compiled") or part.startswith(".") for part in parts)
