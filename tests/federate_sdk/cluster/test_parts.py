"""The parts of a cluster run that need no Dask."""

import dataclasses
import random

import pytest

from federate_sdk.cluster import mirror, shipping
from federate_sdk.cluster.channel import Kind
from federate_sdk.cluster.placing import deal, refuse_obstacles
from federate_sdk.cluster.scheduler import check_release, connected, parse_address
from federate_sdk.failures import BadInput
from federate_sdk.federation_file.reader import read_federation_file
from federate_sdk.federation_file.spec import CheckpointSpec
from rti_protocol import __version__
from tests.support.commands import ROOT, wait_for

F14 = read_federation_file(ROOT / "examples/f14/federation.toml")


@pytest.mark.parametrize(
    ("text", "parsed"),
    [
        ("tcp://head:8786", ("tcp", ("head", 8786))),
        (" TLS://head:1/ ", ("tls", ("head", 1))),
        ("[::1]:8786", ("tcp", ("::1", 8786))),
    ],
)
def test_an_address_may_lack_its_protocol(text, parsed):
    assert parse_address(text) == parsed


@pytest.mark.parametrize("text", ["", "8786", ":8786", "head", "http://head:8787", "head:99999"])
def test_any_other_is_refused(text):
    with pytest.raises(BadInput, match="is no address"):
        parse_address(text)


def test_so_is_what_is_no_client():
    with pytest.raises(BadInput, match=r"distributed\.Client"), connected(8786):
        pass


def test_a_worker_must_have_this_release():
    check_release("w", __version__)
    with pytest.raises(BadInput, match="w has no working Tickgate"):
        check_release("w", ModuleNotFoundError("rti_protocol"))


def test_federates_are_dealt_in_turn_as_far_as_slots_go():
    assert "".join(deal(list("12345"), {"a": 1, "b": 0, "c": 4, "d": 2}).values()) == "acdcd"


@pytest.mark.parametrize("keys", [{"fedpro": 0}, {"checkpoints": CheckpointSpec({1}, None, 1)}])
def test_only_programs_are_kept_from_checkpoints_and_the_standard_port(keys):
    refuse_obstacles(federation := dataclasses.replace(F14, **keys))
    program = dataclasses.replace(F14.federates["stick"], command=["true"])
    with pytest.raises(BadInput, match="--cluster"):
        refuse_obstacles(dataclasses.replace(federation, federates={"stick": program}))


@pytest.mark.parametrize("seed", range(20))
def test_a_mirror_ends_with_the_same_files_whatever_was_done_to_them(tmp_path, monkeypatch, seed):
    monkeypatch.setattr(mirror, "BLOCK_BYTES", 7)
    there, here, stream = tmp_path / "there", tmp_path / "here", random.Random(seed)
    (there / "stick" / "below").mkdir(parents=True)
    source, target = mirror.Source(there, "stick"), mirror.Target(F14, "stick", here)

    def carry(**arguments):
        for kind, *fields in source.changes(**arguments):
            {Kind.WRITE: target.write, Kind.DELETE: target.delete}[kind](*fields)

    def files(top):
        return {p.relative_to(top): p.read_bytes() for p in top.rglob("*") if p.is_file()}

    for _ in range(30):
        path = there / "stick" / stream.choice(["a", "b", "below/c"])
        with path.open(stream.choice(["ab", "ab", "wb"])) as file:
            file.write(stream.randbytes(stream.choice([0, 5, 20])))
        if stream.random() < 0.2:
            path.unlink()
        if stream.random() < 0.5:
            carry()
    carry(is_last=True)
    assert files(here) == files(there)
    assert list(source.changes()) == []


def test_it_moves_a_users_file_out_of_the_way_and_stays_in_the_folder(tmp_path):
    (own := tmp_path / "out" / "stick" / "a").parent.mkdir(parents=True)
    own.write_text("mine")
    target = mirror.Target(F14, "stick", tmp_path / "out")
    target.write("stick/a", 0, b"new")
    assert (own.read_text(), (tmp_path / "out/.kept/1/stick/a").read_text()) == ("new", "mine")
    with pytest.raises(OSError, match="outside the results folder"):
        target.write("../a", 0, b"")


def test_a_copy_stays_while_it_is_used_and_then_tells_what_was_written(tmp_path):
    (model := tmp_path / "model.py").write_text("")
    shipping.install("test", shipping.pack_files([model]), tmp_path)
    with shipping.copy_for("test") as copy:
        shipping.place_in(copy, model).with_name("log.txt").touch()
        assert shipping.remove("test") == [] and copy.exists()
    assert shipping.remove("test") == [str(tmp_path / "log.txt")] and not copy.exists()


def test_one_that_nobody_removes_expires_and_still_tells(tmp_path, monkeypatch):
    (model := tmp_path / "model.py").write_text("")
    shipping.install("test", shipping.pack_files([model]), tmp_path)
    with shipping.copy_for("test") as copy:
        monkeypatch.setattr(shipping, "_IDLE_SECONDS", 0)
        shipping.place_in(copy, model).with_name("log.txt").touch()
    wait_for(lambda: not copy.exists())
    assert wait_for(lambda: shipping.remove("test")) == [str(tmp_path / "log.txt")]
