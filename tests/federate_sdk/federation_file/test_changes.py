"""The `[[changes]]` of a federation file."""

import shutil

import pytest

from federate_sdk.checks.file_check import FileCheck
from federate_sdk.federation_file.reader import read_federation_file
from federate_sdk.federation_file.spec import Change
from tests.federate_sdk.checkpoints import models

FILE = '[federation]\nname = "f"\nstop_time = 9\n[federates.a]\nmodel = "chain.py:chain"\n'


@pytest.fixture
def file_with(tmp_path):
    def write(text):
        shutil.copy(models.__file__, tmp_path / "chain.py")
        (tmp_path / "f.toml").write_text(FILE + text)
        return tmp_path / "f.toml"

    return write


def test_only_a_file_with_changes_has_them_among_its_settings(file_with):
    plain = read_federation_file(file_with(""))
    changed = read_federation_file(file_with('[[changes]]\nTime = "1/2"\nset."a/gain".factor = 4'))
    assert changed.changes == (Change(500_000_000, "a/gain.factor", 4),)
    assert changed.settings.keys() - plain.settings.keys() == {"changes"}
    assert changed.resolved.keys() - plain.resolved.keys() == {"changes"}


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ('time = -1\nset = { "a/gain.factor" = 4 }', "changes.0.time: -1 is not a duration"),
        ('time = 1\nsets = { "a/gain.factor" = 4 }', "changes.0.sets: unknown key"),
        ('time = 1\nset = { "gain.factor" = 4 }', "write FEDERATE/ACTOR.NAME"),
        ('time = 1\nset = { "b/gain.factor" = 4 }', "there is no federate 'b'"),
        ('time = 1\nset = { "a/gian.factor" = 4 }', "Did you mean 'a/gain'"),
        ('time = 1\nset = { "a/gain.factr" = 4 }', "Did you mean 'factor'"),
        ('time = 1\nset = { "a/gain.factor" = 2020-01-01 }', "must be a number"),
        ('time = 10\nset = { "a/gain.factor" = 4 }', "past the stop time"),
    ],
)
def test_check_finds_a_mistake_in_a_change(file_with, table, words):
    (check := FileCheck()).check(file_with(f"[[changes]]\n{table}"))
    assert words in "\n".join(map(str, check.findings))
