"""Every process that runs a model hashes alike, however it was started."""

import sys

import pytest

from tests.support.commands import BIN, run

MODEL = """
import os
print("hash", hash("north"), os.environ.get("PYTHONFOO"))
def model(m): pass
"""
FILE = '[federation]\nname = "f"\nstop_time = 1\nrtia = "inline"\n[federates.a]\n'
FEDERATE = (sys.executable, BIN / "federate")
LIBRARY = (sys.executable, "-c", "import federate_sdk; federate_sdk.run('model.toml')")


def long(*values):
    return pytest.param(*values, marks=pytest.mark.long)


@pytest.mark.parametrize(
    ("command", "given", "seed"),
    [
        ((*FEDERATE, "run", "model.toml"), "", "0"),
        ((*FEDERATE, "run", "model.toml", "--centralized"), "random", "0"),
        ((sys.executable, "-E", BIN / "federate", "check", "model.toml"), "7", "7"),
        (LIBRARY, "", "0"),
        long((*FEDERATE, "run", "program.toml"), "", "0"),
        long((*FEDERATE, "run", "model.toml"), "7", "7"),
        long((sys.executable, "-X", "utf8", "-m", "federate_sdk", "check", "model.toml"), "", "0"),
        long((sys.executable, "-I", BIN / "federate", "check", "model.toml"), "", "0"),
        long((sys.executable, "-m", "cProfile", BIN / "federate", "run", "model.toml"), "", "0"),
    ],
)
def test_a_model_has_the_users_hash_seed_or_else_0(tmp_path, command, given, seed):
    (tmp_path / "m.py").write_text(MODEL)
    (tmp_path / "model.toml").write_text(FILE + 'model = "m.py:model"')
    (tmp_path / "program.toml").write_text(FILE + 'command = ["python", "m.py"]')
    expected = run(sys.executable, "m.py", cwd=tmp_path, PYTHONHASHSEED=seed, PYTHONFOO="kept")
    done = run(*command, cwd=tmp_path, PYTHONHASHSEED=given, PYTHONFOO="kept")
    assert expected.stdout in done.stdout + done.stderr


def test_a_program_that_calls_the_command_is_not_started_again(tmp_path):
    code = "print('once', flush=True); from federate_sdk.cli import main; main()"
    done = run(sys.executable, "-c", code, "--version", PYTHONHASHSEED="")
    assert done.stdout.count("once") == 1
