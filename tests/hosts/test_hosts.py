"""The F14 of docker-compose.yml on four network stacks, with a token and TLS."""

import time

import pytest
import yaml

from tests.support.commands import ROOT, contents, finish, read_until, run, wait_for
from tests.support.containers import Site
from tests.support.network import Network, why_unavailable
from tests.support.rtia_modes import long_with

F14 = "examples/f14/federation.toml"
FEDERATES = ("stick", "autopilot", "aircraft")
# More than a federate sends before the run starts, and a small part of what it sends in the run.
UNDER_WAY = 100
TIMEOUT = 3
# A link dials again after 60 % of this, and needs the rest for the test to plug it in again.
LONG_ENOUGH_TO_RESUME = 12
# For a process to report and end on a loaded machine. Less than a second time-out.
SLACK = 2.5


@pytest.fixture(scope="module", autouse=True)
def namespaces():
    if reason := why_unavailable():
        pytest.skip(reason)


@pytest.fixture(scope="module")
def on_one_machine(tmp_path_factory):
    out = tmp_path_factory.mktemp("whole")
    run("federate", "run", ROOT / F14, "--out", out)
    assert contents(out)
    return contents(out)


class Cluster(Network):
    """The Compose file's services, each on a host of its own."""

    def deploy(self, site, *settings, **rtig_variables):
        text = run("federate", "export", "compose", F14, "--tls", *settings, cwd=ROOT).stdout
        if not settings:
            assert commands(text) == commands((ROOT / "docker-compose.yml").read_text())
        self.results, self.containers = site.results, site.compose(text, ROOT)
        self.build(list(self.containers), site.folder)
        rtig = self.containers["rtig"]
        read_until(
            self.enter_context(self.hosts["rtig"].start(rtig, **rtig_variables)), "listening"
        )
        run(*self.hosts["rtig"].inside(*rtig.health_check), **rtig.variables)
        self.federates = {
            name: self.enter_context(self.hosts[name].start(self.containers[name]))
            for name in FEDERATES
        }

    def wait_for_progress(self):
        aircraft = self.hosts["aircraft"]
        goal = aircraft.packets_sent() + UNDER_WAY
        self.while_running(lambda: aircraft.packets_sent() > goal)

    def while_running(self, condition):
        def met():
            for name, process in self.federates.items():
                assert process.poll() is None, f"{name} ended: {process.stdout.read()}"
            return condition()

        wait_for(met)

    def finished(self):
        for process in self.federates.values():
            finish(process)
        return contents(self.results)


@pytest.fixture
def cluster():
    with Cluster() as cluster:
        yield cluster


def commands(text):
    return {name: service["command"] for name, service in yaml.safe_load(text)["services"].items()}


def check_that_access_is_guarded(cluster):
    status, access = cluster.hosts["stick"].inside("rtig", "status"), cluster.containers["stick"]
    no_token = access.variables | {"TICKGATE_TOKEN_FILE": ""}
    no_tls = access.variables | {"TICKGATE_TLS_CA": "", "TICKGATE_TLS_NAME": ""}
    assert "token" in run(*status, status=1, **no_token).stderr
    assert "TLS" in run(*status, status=1, **no_tls).stderr


def test_the_results_are_those_of_one_machine(on_one_machine, cluster, tmp_path):
    cluster.deploy(Site(tmp_path))
    assert cluster.finished() == on_one_machine
    check_that_access_is_guarded(cluster)


@pytest.mark.long
def test_and_still_are_when_links_go_down_and_come_back(on_one_machine, cluster, tmp_path):
    cluster.deploy(Site(tmp_path), TICKGATE_LIVENESS_TIMEOUT=str(LONG_ENOUGH_TO_RESUME))
    hosts = cluster.hosts

    # Short outages, which TCP mends.
    for name in ("aircraft", "autopilot"):
        cluster.wait_for_progress()
        cluster.unplug(name)
        cluster.while_running(lambda: any(host.is_retransmitting() for host in hosts.values()))
        cluster.plug(name)

    # A long one: every federate gives its connection up, and must resume on a new one.
    cluster.wait_for_progress()
    before = {name: hosts[name].dials() for name in FEDERATES}
    cluster.unplug("rtig")
    cluster.while_running(lambda: all(hosts[name].dials() > before[name] for name in FEDERATES))
    cluster.plug("rtig")

    assert cluster.finished() == on_one_machine
    check_that_access_is_guarded(cluster)


# Only a real host can show the silence of an inline link. A sidecar's is also tested on loopback.
@long_with("sidecar")
def test_a_host_that_goes_silent_is_lost_within_the_time_out(cluster, tmp_path, rtia):
    setting = f"--set=federation.rtia={rtia}"
    cluster.deploy(Site(tmp_path), setting, TICKGATE_LIVENESS_TIMEOUT=str(TIMEOUT))
    cluster.wait_for_progress()
    cluster.unplug("aircraft")
    began = time.monotonic()
    for name in ("stick", "autopilot"):
        assert "'aircraft' is lost" in finish(cluster.federates[name], status=1)
    assert "rtig:60400" in finish(cluster.federates["aircraft"], status=1).splitlines()[-1]
    assert TIMEOUT / 2 < time.monotonic() - began < TIMEOUT + SLACK
