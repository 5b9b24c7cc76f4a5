"""Modelled federates that subscribe to classes and to their subclasses, against one kernel."""

import csv

import pytest

from federate_sdk.federation_file.reader import read_federation_file
from federate_sdk.runtime import joining
from federate_sdk.runtime.centralized import run_centralized
from federate_sdk.runtime.federate import run_federate
from tests.federate_sdk.bindings import hierarchies
from tests.support.interleaving import InterleavingRtig

LOOKAHEAD = 0.25


def federation_of(number, folder):
    (folder / "t.fed").write_text(hierarchies.FOM)
    coupling = "declared" if number % 2 else "standard"
    text = f'[federation]\nname="f"\nfom="t.fed"\nstop_time=2.5\ncoupling="{coupling}"\n'
    for name in (*hierarchies.SOURCES, "tower", "radar"):
        model = "source" if name in hierarchies.SOURCES else "sink"
        text += f'[federates.{name}]\nmodel="{hierarchies.__name__}:{model}"\n'
        text += f"lookahead={LOOKAHEAD}\nparams={{number={number}}}\n"
    (folder / "f.toml").write_text(text)
    return read_federation_file(folder / "f.toml")


def rows(out, delay):
    """Each recorder's rows, at the times of sending and with no microsteps."""
    found = {}
    for path in out.glob("*/*.csv"):
        _, *lines = csv.reader(path.read_text().splitlines())
        found[path.relative_to(out)] = [(float(time) - delay, rest) for time, _, *rest in lines]
    return found


@pytest.mark.parametrize(
    "numbers", [range(16), pytest.param(range(16, 200), marks=pytest.mark.long)]
)
async def test_every_subscriber_gets_what_it_gets_in_one_kernel(numbers, tmp_path, monkeypatch):
    for number in numbers:
        federation, rtig = federation_of(number, tmp_path), InterleavingRtig(number)
        whole, split = tmp_path / f"whole{number}", tmp_path / f"split{number}"
        await run_centralized(federation, whole, lambda time: None)
        monkeypatch.setattr(joining, "connect", rtig.connected)
        await rtig.complete(
            *(run_federate(federation, n, "", split, lambda _: None) for n in federation.federates)
        )
        expected = rows(whole, 0)
        assert len(expected) == 12
        assert all(expected.values())
        assert rows(split, LOOKAHEAD) == expected, f"model {number}"
