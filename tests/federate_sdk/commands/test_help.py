"""What all commands have in common: help, version, -v and -q, completion, and a quick start."""

import logging
import re
import shlex
import sys
from pathlib import Path

import click
import pytest
from click.testing import CliRunner

from federate_sdk.cli import main as federate
from rti_protocol import __version__, compiled
from rti_protocol.options import log_options
from rtia.cli import main as rtia
from rtig.cli import main as rtig
from tests.support.commands import run

PROGRAMS = {"federate": federate, "rtig": rtig, "rtia": rtia}


def walk(words, command):
    yield words, command
    if isinstance(command, click.Group):
        context = click.Context(command)
        for name in command.list_commands(context):
            yield from walk([*words, name], command.get_command(context, name))


COMMANDS = {
    " ".join(words): command
    for name, program in PROGRAMS.items()
    for words, command in walk([name], program)
}


@pytest.mark.parametrize("line", COMMANDS)
def test_every_command_has_an_example_with_options_that_exist(line):
    program, *words = line.split()
    result = CliRunner().invoke(PROGRAMS[program], [*words, "--help"])
    assert result.exit_code == 0
    assert "--verbose" in result.output and "--quiet" in result.output
    examples = re.search(r"Examples?\b.*:\n((?: {4}.*\n)+)", result.output)[1].splitlines()
    assert any(line in each for each in examples)
    for example in (each.strip() for each in examples if each.strip().startswith(program)):
        command = COMMANDS[max(filter(example.startswith, COMMANDS), key=len)]
        flags = {flag for each in command.params for flag in each.opts}
        assert {word for word in shlex.split(example) if word.startswith("--")} <= flags


@pytest.mark.parametrize("program", PROGRAMS)
def test_every_program_tells_its_version(program):
    assert CliRunner().invoke(PROGRAMS[program], "--version").output.splitlines() == [
        f"tickgate {__version__}",
        compiled.description(),
    ]


@pytest.mark.parametrize(
    ("line", "level"),
    [
        ("sub", "NOTSET"),
        ("-v sub", "INFO"),
        ("-v sub -v", "DEBUG"),
        ("sub -vvvv", "DEBUG"),
        ("sub -qq", "ERROR"),
        ("-q sub -v", "WARNING"),
    ],
)
def test_verbosity_adds_up_and_ends_with_the_command(line, level):
    log = logging.getLogger("tickgate")
    group = log_options(click.Group())
    sub = click.Command("sub", callback=lambda: print(logging.getLevelName(log.level)))
    group.add_command(log_options(sub))
    assert CliRunner().invoke(group, line).output == f"{level}\n"
    assert log.level == logging.NOTSET


def test_a_mistyped_command_gets_the_nearest():
    result = CliRunner().invoke(federate, "strat")
    assert result.exit_code == 2
    assert "Did you mean 'start'?" in result.output


def test_help_imports_no_command():
    script = (
        "import sys; from federate_sdk.cli import main\n"
        "main(['--help'], standalone_mode=False); print(*sys.modules)"
    )
    loaded = run(sys.executable, "-c", script).stdout.splitlines()[-1].split()
    assert "federate_sdk.cli" in loaded
    heavy = (
        "federate_sdk.launcher",
        "federate_sdk.runtime",
        "federate_sdk.federation_file",
        "federate_sdk.report",
        "pydantic",
        "rich",
        "yaml",
        "rtig",
    )
    assert [name for name in loaded if name.startswith(heavy)] == []


@pytest.mark.parametrize(
    ("line", "offered"),
    [
        ("federate sta", ["start"]),
        ("federate example gdevs", ["gdevs-command", "gdevs-tank"]),
        ("federate start FILE c", ["cons1"]),
        ("federate run FILE --record p", ["prod1"]),
        ("federate run --record p", []),
        ("federate start absent.toml c", []),
    ],
)
def test_completion_knows_examples_and_federates(example, line, offered):
    words = line.replace("FILE", str(example("producer-consumer")))
    env = {
        "_FEDERATE_COMPLETE": "bash_complete",
        "COMP_WORDS": words,
        "COMP_CWORD": str(line.count(" ")),
    }
    output = CliRunner().invoke(federate, prog_name="federate", env=env).output
    assert output.split() == [f"plain,{word}" for word in offered]


def test_the_completion_script_serves_all_three_programs():
    script = CliRunner().invoke(federate, "completion bash").stdout
    registered = run("bash", "-c", f"{script}\ncomplete -p").stdout
    assert {line.split()[-1] for line in registered.splitlines()} == set(PROGRAMS)


def test_the_package_imports_a_name_only_when_it_is_used():
    script = (
        "import sys, federate_sdk as hla; print(*sys.modules)\n"
        "from federate_sdk import *; assert set(hla.__all__) <= set(dir(hla)) & set(dir())"
    )
    loaded = run(sys.executable, "-c", script).stdout.split()
    ours = {name for name in loaded if name.startswith(("federate_sdk", "rti"))}
    assert (
        ours == {"federate_sdk", "rti_protocol", "rti_protocol.compiled"}
        and "asyncio" not in loaded
    )


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="it needs a device that is always full")
def test_output_to_a_full_disk_is_an_error_with_no_traceback():
    said = run("sh", "-c", "federate example > /dev/full", status=1).stderr
    assert said == "Error: Cannot write the output: No space left on device. Make room.\n"
