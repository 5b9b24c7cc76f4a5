"""After a kill, federates on network stacks of their own resume, each from its own folder."""

import pytest

from tests.federate_sdk.checkpoints.test_commands import Site
from tests.support.commands import finish, read_until, started, wait_for
from tests.support.network import Network, why_unavailable

NAMES = ("head", "tail")
STOP = 600


@pytest.mark.long
def test_the_results_are_those_of_a_run_that_never_stopped(tmp_path):
    if reason := why_unavailable():
        pytest.skip(reason)
    site = Site(tmp_path)
    with Network() as network:
        network.build(["rtig", *NAMES], tmp_path)

        def on(host, *command, **variables):
            inside = network.hosts[host].inside(*command, cwd=tmp_path)
            return network.enter_context(
                started(*inside, TICKGATE_TOKEN="a test's own", **variables)
            )

        def start(name, *options, **variables):
            options = (f"--set=federation.stop_time={STOP}", "--checkpoint-every=5", *options)
            command = ("federate", "start", "f.toml", name, "--out", name, "--rtig=rtig:60400")
            return on(name, *command, *options, **variables)

        read_until(on("rtig", "rtig", "--host=0.0.0.0", "--port=60400"), "listening")
        (tmp_path / "life").touch()
        head, tail = start("head"), start("tail", last_dies="52")
        finish(tail, -9)
        wait_for(lambda: head.poll() is not None)
        time = max(set(site.times("head")) & set(site.times("tail")), key=int)
        for process in [start(name, f"--resume={name}/checkpoints/{time}") for name in NAMES]:
            finish(process)
    assert site.rows("head") | site.rows("tail") == site.unbroken(stop_time=STOP)
