"""Printed commands give a program the words that were meant."""

import subprocess
import sys
from pathlib import Path

import pytest

from federate_sdk.shell_commands import shell_command
from tests.packaging.sources import shipped
from tests.support.commands import ROOT


def test_a_posix_shell_reads_the_words_back():
    words = ["a b", "it's", "$HOME", "", "*", 'a"b\\', "é;&"]
    line = shell_command("printf", "%s\\n", *words, Path("my runs/a"))
    printed = subprocess.check_output(["sh", "-c", line], text=True)
    assert printed.splitlines() == [*words, "my runs/a"]


@pytest.mark.parametrize(
    ("word", "quoted"),
    [
        (r"C:\runs\é-1.toml", r"C:\runs\é-1.toml"),
        (r"my runs\a", r'"my runs\a"'),
        ("R&D", '"R&D"'),
        ("a,b", '"a,b"'),
        ("it's", '"it\'s"'),
        ("", '""'),
        ("my runs\\", r'"my runs\\"'),
        (r"a\"b", r'"a\\""b"'),
    ],
)
def test_windows_gets_double_quotes_and_only_where_needed(word, quoted, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        line = shell_command("federate", word)
    assert line == f"federate {quoted}"


def test_no_other_module_quotes_for_a_shell():
    sources = {path: (ROOT / path).read_bytes() for path in shipped() if path.endswith(".py")}
    quoting = [p for p, code in sources.items() if b"shlex.quote" in code or b"shlex.join" in code]
    assert quoting == ["federate_sdk/shell_commands.py"]
