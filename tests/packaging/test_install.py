"""Tickgate as a user gets it: installed in a clean environment, far from the checkout."""

import importlib.metadata
import re
import shutil
import sys
import zipfile

import pytest
from packaging.requirements import Requirement

from rti_protocol import compiled
from tests.packaging.sources import BUILD_FILES, shipped
from tests.support.commands import ROOT, rows, run

pytestmark = pytest.mark.timeout(480)
BUILD = (sys.executable, "-m", "build", "--wheel")
needs_git = pytest.mark.skipif(not (ROOT / ".git").exists(), reason="this is not a git checkout")


def link_dependencies(requirements, site_packages):
    """Link what is required, and nothing else, from the environment that runs the tests."""
    for requirement in map(Requirement, requirements or ()):
        if requirement.marker is None or requirement.marker.evaluate({"extra": ""}):
            installed = importlib.metadata.distribution(requirement.name)
            for name in {file.parts[0] for file in installed.files} - {"..", "__pycache__"}:
                if not (site_packages / name).exists():
                    (site_packages / name).symlink_to(installed.locate_file(name))
            link_dependencies(installed.requires, site_packages)


def checkout_in(folder):
    for path in (*shipped(), *BUILD_FILES):
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / path, folder / path)
    return folder


@pytest.mark.parametrize(
    "dependencies", ["linked", pytest.param("fetched", marks=pytest.mark.long)]
)
def test_the_wheel(tmp_path, dependencies):
    used = checkout_in(tmp_path / "checkout")
    if dependencies == "linked" and not compiled.why_plain():
        shutil.copytree(compiled.FOLDER, used / "rti_protocol/_compiled")  # It saves a minute.
    for left in (".env", "token", "rtig.key", "results/x.csv", "replayed/x.csv"):
        (used / "examples/f14" / left).parent.mkdir(exist_ok=True)
        (used / "examples/f14" / left).touch()
    run(*BUILD, *["--no-isolation"] * (dependencies == "linked"), "--outdir", tmp_path, used)
    (wheel,) = tmp_path.glob("tickgate-*-cp*.whl")
    names = [name for name in zipfile.ZipFile(wheel).namelist() if "/_compiled/" not in name]
    assert {"federate_sdk/py.typed", "rti_protocol/py.typed", "fed_files/f14.fed"} <= set(names)
    expected = {re.sub("^examples/", "tickgate_examples/", path) for path in shipped()}
    assert {name for name in names if ".dist-info/" not in name} == expected

    run(sys.executable, "-m", "venv", "--without-pip", tmp_path / "env")
    tools = tmp_path / "env/bin"
    install = [sys.executable, "-m", "pip", "--python", tools / "python", "install", "-q", wheel]
    if dependencies == "linked":
        (built,) = importlib.metadata.distributions(path=[str(wheel)])
        link_dependencies(built.requires, next(tmp_path.glob("env/lib/python*/site-packages")))
        install.append("--no-index")
    run(*install)
    (elsewhere := tmp_path / "elsewhere").mkdir()
    assert "producer-consumer" in run(tools / "federate", "example", cwd=elsewhere).stdout
    run(tools / "federate", "example", "f14", tmp_path / "copy", cwd=elsewhere)
    run(tools / "federate", "run", tmp_path / "copy/federation.toml", cwd=elsewhere)
    assert len(rows(elsewhere / "results/autopilot/elevCom.csv")) == 1201
    for example, extra in (("fmu", "fmi"), ("simpy-factory", "simpy")):
        run(tools / "federate", "example", example, example, cwd=elsewhere)
        refusal = run(tools / "federate", "check", example, cwd=elsewhere, status=2).stderr
        assert f'pip install "tickgate[{extra}]"' in refusal
    for command in ("rtig", "rtia", "federate"):
        assert run(tools / command, "--version").stdout.endswith("The step is compiled.\n")


@pytest.mark.long
def test_with_no_compiler_the_wheel_has_the_plain_source(tmp_path):
    used = checkout_in(tmp_path / "checkout")
    built = run(*BUILD, "--no-isolation", "--outdir", tmp_path, used, CC=str(tmp_path / "no-cc"))
    assert "stays plain Python" in built.stdout + built.stderr
    (wheel,) = tmp_path.glob("tickgate-*-py3-none-any.whl")
    zipfile.ZipFile(wheel).extractall(site := tmp_path / "site")
    version = run(sys.executable, "-m", "rtig", "--version", cwd=site, PYTHONPATH=str(site))
    assert "The step is plain Python: it was not compiled" in version.stdout


@needs_git
def test_git_has_all_that_the_wheel_is_built_from():
    tracked = run("git", "ls-files", "-z", cwd=ROOT).stdout.split("\0")
    assert sorted({*shipped(), *BUILD_FILES} - set(tracked)) == []


@needs_git
def test_git_has_no_symbolic_link_which_windows_would_check_out_as_text():
    entries = run("git", "ls-files", "--stage", cwd=ROOT).stdout.splitlines()
    assert [entry for entry in entries if entry.startswith("120000")] == []


@needs_git
@pytest.mark.long
def test_straight_from_git(tmp_path):
    source = f"git+{ROOT.as_uri()}"
    run(sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--target", tmp_path, source)
    federate = (sys.executable, "-m", "federate_sdk")
    away = {"cwd": tmp_path, "PYTHONPATH": str(tmp_path)}
    run(*federate, "example", "f14", "copy", **away)
    run(*federate, "run", "copy/federation.toml", **away)
    assert len(rows(tmp_path / "results/autopilot/elevCom.csv")) == 1201
