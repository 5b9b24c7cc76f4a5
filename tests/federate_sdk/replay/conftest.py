import asyncio
import dataclasses
import itertools
import signal

import pytest
from click.testing import CliRunner

from federate_sdk.commands.replay import replay as command
from federate_sdk.federation_file.reader import read_federation_file
from federate_sdk.runtime.federate import run_federate

_names = itertools.count()


@pytest.fixture(scope="session")
def record(rtig):
    """Run a file's federates as tasks, and record and trace them all in `results` beside it."""

    async def together(spec, out):
        runs = (run_federate(spec, name, rtig, out, lambda time: None) for name in spec.federates)
        return await asyncio.gather(*runs, return_exceptions=True)

    def record(file, *settings, rtia="inline", fails=False):
        spec = read_federation_file(file, [f"federation.rtia={rtia}", *settings])
        names = frozenset(spec.federates)
        spec = dataclasses.replace(spec, name=f"recorded {next(_names)}", record=names, trace=True)
        outcomes = asyncio.run(together(spec, file.parent / "results"))
        assert any(isinstance(each, Exception) for each in outcomes) == fails, outcomes
        return file.parent / "results"

    return record


@pytest.fixture
def replay(tmp_path):
    """`federate replay` in this process, into the test's `replayed`. Returns what it prints."""

    def replay(file, name, *settings, status=0, source=None, out=None):
        places = [
            "--from",
            source or file.parent / "results",
            "--out",
            out or tmp_path / "replayed",
        ]
        arguments = [file, name, *places, *(f"--set={each}" for each in settings)]
        result = CliRunner().invoke(command, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result.output

    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    yield replay
    for number, handler in handlers.items():
        signal.signal(number, handler)
