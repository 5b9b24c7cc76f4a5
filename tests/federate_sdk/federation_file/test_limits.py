"""Files and settings past any sense are refused in a few words; NumPy's numbers are numbers."""

import functools

import numpy
import pytest
from click.testing import CliRunner

import federate_sdk
from federate_sdk.actors import SingleEvent
from federate_sdk.cli import main
from federate_sdk.errors import ModelError
from federate_sdk.failures import BadInput
from federate_sdk.federation_file.reader import read_federation_file

HEAD = '[federation]\nname = "f"\nstop_time = 1\n[federates.a]\nmodel = "m.py:m"\n'
DEEP, LARGE = "more than 100 levels", "a number is too large"
LINES = {
    "dots": ("params" + ".x" * 600 + "=1", DEEP),
    "many dots": ("params" + '."x" ' * 200_000 + "=1", DEEP),
    "lists": ("params.x=" + "[" * 99 + "]" * 99, DEEP),
    "many lists": ("params.x=" + "[" * 5000 + "]" * 5000, DEEP),
    "tables": ("params.x=" + "{a.b.c=" * 40 + "1" + "}" * 40, DEEP),
    "hex": ("params.x=[0x" + "f" * 5000 + "]", LARGE),
    "digits": ("params.x=-" + "9" * 1001, LARGE),
    "many digits": ("count=" + "9" * 5000, LARGE),
    "exponent": ("params.x=1e999", LARGE),
    "name": ("params." + "x" * 5000 + "=1", "more than 1,024 characters"),
    "choice": ('advance="' + "x" * 5000 + '"', "is unknown"),
    "time": ("lookahead=" + "9" * 400, "lookahead"),
}


@pytest.fixture
def file(tmp_path):
    (tmp_path / "f.toml").write_text(HEAD)
    return tmp_path / "f.toml"


def refusal(file, settings=()):
    with pytest.raises(BadInput) as raised:
        read_federation_file(file, settings)
    assert len(str(raised.value)) < 600
    return str(raised.value)


@pytest.mark.parametrize("case", LINES)
def test_a_key_is_refused_alike_in_the_file_and_in_a_setting(file, case):
    line, words = LINES[case]
    assert words in refusal(file, [f"federates.a.{line.replace(' ', '')}"])
    file.write_text(HEAD + line)
    assert words in refusal(file)


def test_what_is_just_within_the_limits_is_read(file):
    dots = "a." * 500
    file.write_text(f'{HEAD}params{".x" * 97} = {"9" * 1000}\nparams.y = ["{dots}", -inf, 1e308]')
    assert read_federation_file(file).federates["a"].model.params["y"][0] == dots


def test_values_from_python_have_the_same_limits(file):
    itself = {}
    itself["x"] = [itself]
    nested = functools.reduce(lambda inner, _: (inner,), range(5000), 1)
    for value, words in ((itself, DEEP), (nested, DEEP), (10**5000, LARGE), ({10**5000: 1}, LARGE)):
        with pytest.raises(ModelError, match=words):
            federate_sdk.run(file, settings={"federates.a.params.x": value})


def test_federates_are_counted_with_their_replicas_and_after_the_settings(file):
    tables = "".join(f'[federates.{name}]\nmodel = "m.py:m"\ncount = 1000\n' for name in "bcde")
    file.write_text(HEAD + tables)
    assert len(read_federation_file(file, ["federates.a.count=96"]).federates) == 4096
    assert "are 4,097, and a federation may have 4,096" in refusal(file, ["federates.a.count=97"])


def test_odd_spaces_are_not_mended_without_end(file):
    file.write_text(HEAD.replace(" ", "\u00a0") + "#" * 5_000_000)
    assert "by a plain space" in refusal(file)


@pytest.mark.parametrize("words", ["check", "run", "verify", "start FILE a", "export compose"])
def test_every_command_refuses_a_file_that_is_too_large(file, words):
    with file.open("wb") as opened:
        opened.truncate(2**24 + 1)
    words = [*words.split(), *["FILE"] * ("FILE" not in words)]
    result = CliRunner().invoke(main, [str(file) if each == "FILE" else each for each in words])
    assert result.exit_code == 2
    assert "more than 16 MiB" in result.output


def test_numpy_scalars_are_taken_as_numbers():
    seen = []

    def model(model, gain, gains, array, log):
        model.add("event", SingleEvent(0))
        log += [model.seed, model.stop_time, gain, *gains["a"], array]

    array = numpy.ones(2)
    params = {"gain": numpy.int8(2), "gains": {"a": [numpy.bool_(True)]}}
    federate_sdk.run(
        model,
        seed=numpy.int64(7),
        stop_time=numpy.float32(0.5),
        params=params | {"array": array, "log": seen},
        settings={"federation.max_rounds": numpy.uint16(9)},
    )
    assert repr(seen[:4]) == "[7, 0.5, 2, True]"
    assert seen[4] is array
