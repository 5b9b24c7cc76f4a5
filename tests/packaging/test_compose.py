"""docker-compose.yml, tested without a container engine: each service runs as a process."""

import contextlib
import re
import shlex
import subprocess

import yaml

from tests.support.commands import (
    ROOT,
    contents,
    environment,
    finish,
    free_port,
    run,
    started,
    wait_for,
)

FILE = ROOT / "docker-compose.yml"


def test_it_follows_the_compose_specification():
    assert "ok" in run("check-jsonschema", "--builtin-schema", "vendor.compose-spec", FILE).stdout


def test_its_services_give_the_results_of_federate_run(tmp_path):
    port, dockerfile = str(free_port()), (ROOT / "Dockerfile").read_text()

    def local(text):
        """Stand in for the containers' network, and for their file systems."""
        text = text.replace("rtig:", "127.0.0.1:").replace("0.0.0.0", "127.0.0.1")
        return f"{tmp_path}{text}" if text.startswith("/") else text.replace("60400", port)

    run(*map(local, shlex.split(re.search(r"&& (federate .*?) &&", dockerfile)[1])))
    folder = local(re.search(r"WORKDIR (.*)", dockerfile)[1])
    services = yaml.safe_load(FILE.read_text())["services"]
    rtig = services.pop("rtig")
    assert sorted(services) == ["aircraft", "autopilot", "stick"]

    def healthy():
        kind, *check = rtig["healthcheck"]["test"]
        assert kind == "CMD"
        return not subprocess.call(
            list(map(local, check)), env=environment(), stderr=subprocess.DEVNULL
        )

    def start(service):
        variables = {name: local(value) for name, value in service.get("environment", {}).items()}
        return stack.enter_context(
            started(*map(local, service["command"]), cwd=folder, **variables)
        )

    with contextlib.ExitStack() as stack:
        assert not healthy()
        gateway = start(rtig)
        wait_for(healthy)
        for federate in [start(service) for service in services.values()]:
            finish(federate)
        gateway.terminate()
        finish(gateway)

    run("federate", "run", "federation.toml", "--out", tmp_path / "whole", cwd=folder)
    for service in services.values():
        assert service["depends_on"] == {"rtig": {"condition": "service_healthy"}}
        (volume,) = service["volumes"]
        assert contents(local(volume.split(":")[1])) == contents(tmp_path / "whole") != {}
