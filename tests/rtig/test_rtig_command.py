"""The flags of `rtig`, and `rtig status`."""

import json

import pytest
from click.testing import CliRunner

from rtig.cli import main
from tests.support.commands import free_port, run


def test_a_port_in_use_is_named(rtig):
    result = run("rtig", "--port", rtig.rpartition(":")[2], status=1)
    assert rtig in result.stderr
    assert "--port" in result.stderr


@pytest.mark.parametrize("flag", ["--port", "--host", "--token-file", "--tls-cert", "--grace"])
def test_status_warns_that_it_ignores_the_servers_flags(rtig, flag):
    result = CliRunner().invoke(main, [flag, "1", "status", rtig])
    assert result.exit_code == 0
    assert f"{flag} before `status` is for starting an rtig" in result.output


def test_status_takes_the_servers_variables_and_the_log_flags(rtig):
    result = CliRunner().invoke(main, ["-q", "status", rtig], env={"TICKGATE_RTIG_TLS_CERT": "x"})
    assert result.exit_code == 0 and "Warning" not in result.output


@pytest.mark.parametrize("host", ["127.0.0.1:5000", "[::1]:5000"])
def test_a_host_with_a_port_is_refused(host):
    result = CliRunner().invoke(main, ["--host", host])
    assert result.exit_code == 2
    assert "has a port. Give that as --port." in result.output


async def test_s2_status_shows_who_holds_the_others_up(federation):
    a, b, c = await federation.both(1, "ABC")
    await a.time_advance_request(10)
    await b.time_advance_request(10)
    assert await a.got() == await b.got() == []

    found = json.loads(run("rtig", "status", federation.address, "--json").stdout)["federations"]
    (federates,) = [each["federates"] for each in found if each["name"] == federation.name]
    assert [
        (f["name"], f["time"], f["lookahead"], f["state"], f["waiting_for"]) for f in federates
    ] == [
        ("A", 0, 1, "advancing", ["C"]),
        ("B", 0, 1, "advancing", ["C"]),
        ("C", 0, 1, "computing", []),
    ]
    table = run("rtig", "status", TICKGATE_RTIG=federation.address).stdout
    assert f"{federation.name}: A waits for C, which has been computing at 0" in table

    await c.time_advance_request(10)
    assert await a.got() == await b.got() == await c.got() == ["grant 10"]


def test_status_without_an_rtig_names_the_address():
    address = f"127.0.0.1:{free_port()}"
    assert address in run("rtig", "status", address, status=1).stderr
