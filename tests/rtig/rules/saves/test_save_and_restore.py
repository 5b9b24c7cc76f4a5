"""The save and restore services, on real ambassadors and the rules, with no sockets."""

import enum
import hashlib
import random

import pytest

import federate_sdk as hla
from federate_sdk import errors
from federate_sdk.ambassador.connection import connection_of
from rti_protocol.diagnostics.status import explain_deadlock, explain_wait
from rtig.rules.limits import Limits
from rtig.server.save_folder import SaveFolder
from tests.support.commands import ROOT
from tests.support.federation import FOM, brief
from tests.support.interleaving import InterleavingRtig
from tests.support.memory import EAGER_WINDOWS

REGIONS = FOM.with_name("regions.xml")
STORED = ROOT / "tests" / "promises" / "stored" / "save-1"
SAVED, RESTORED = hla.FederationSaved(), hla.FederationRestored()


class Federate:
    """An ambassador, each of whose calls returns once all its frames have been delivered."""

    def __init__(self, rtig):
        self.rtig, self.rti = rtig, rtig.connect()

    def __getattr__(self, service):
        async def call(*arguments, **named):
            return (await self.rtig.complete(getattr(self.rti, service)(*arguments, **named)))[0]

        return call

    async def got(self):
        found = []
        while connection_of(self.rti).agent.mailbox:
            found += await self.rti.tick(0)
        return [*map(brief, found)]

    async def send(self, value, time=None):
        return await self.send_interaction("X", {"v": value.encode()}, time=time)

    async def save(self):
        await self.got()
        await self.federate_save_begun()
        await self.federate_save_complete()

    async def restore(self):
        await self.got()
        await self.federate_restore_complete()


class Federation:
    def __init__(self, fom=FOM, time="float64", coupling="standard", **rules):
        self.rtig, self.creation = InterleavingRtig(**rules), (fom, time, coupling)

    async def join(self, name, lookahead=None, constrained=False, kind=None):
        federate = Federate(self.rtig)
        if not self.rtig.gateway.federations:
            *arguments, coupling = self.creation
            await federate.create_federation_execution("f", *arguments, coupling=coupling)
        await federate.join_federation_execution(name, "f", federate_type=kind)
        await federate.publish_interaction_class("X")
        await federate.subscribe_interaction_class("X")
        if lookahead is not None:
            await federate.enable_time_regulation(lookahead)
        if constrained:
            await federate.enable_time_constrained()
        await federate.got()
        return federate

    async def pair(self, lookahead=None):
        return [await self.join(name, lookahead, lookahead is not None) for name in "AB"]

    def status(self):
        return self.rtig.gateway.describe()[0]


async def saved(*federates, label="s"):
    await federates[0].request_federation_save(label)
    for each in federates:
        await each.save()
    return [await each.got() for each in federates]


async def restored(*federates, label="s"):
    await federates[0].request_federation_restore(label)
    for each in federates:
        await each.restore()
    return [await each.got() for each in federates]


async def refusal_of_restore(federate, label="s"):
    await federate.request_federation_restore(label)
    (failed,) = await federate.got()
    assert failed == hla.RequestFederationRestoreFailed(label)
    return failed.details


async def test_a_save_goes_through_each_status_and_refuses_what_the_standard_does():
    a, b = await (federation := Federation()).pair()
    for call, error in [
        (a.federate_save_begun, errors.SaveNotInitiated),
        (a.federate_save_complete, errors.FederateHasNotBegunSave),
        (a.federate_save_not_complete, errors.FederateHasNotBegunSave),
        (a.abort_federation_save, errors.SaveNotInProgress),
        (a.federate_restore_complete, errors.RestoreNotRequested),
        (a.federate_restore_not_complete, errors.RestoreNotRequested),
        (a.abort_federation_restore, errors.RestoreNotInProgress),
    ]:
        with pytest.raises(error):
            await call()
    assert set((await a.query_federation_save_status()).values()) == {"NO_SAVE_IN_PROGRESS"}
    await a.got()
    await a.request_federation_save("s")
    assert await a.got() == [hla.InitiateFederateSave("s")]
    for call in (
        lambda: a.send("x"),
        lambda: a.time_advance_request(1),
        lambda: a.subscribe_interaction_class("X"),
        lambda: a.register_federation_synchronization_point("p"),
        a.query_galt,
        a.query_logical_time,
        a.query_federation_restore_status,
        lambda: b.request_federation_save("other"),
        lambda: b.request_federation_restore("other"),
        lambda: federation.join("C"),
    ):
        with pytest.raises(errors.SaveInProgress):
            await call()
    await a.federate_save_begun()
    statuses = {"A": "FEDERATE_SAVING", "B": "FEDERATE_INSTRUCTED_TO_SAVE"}
    assert await a.query_federation_save_status() == statuses
    assert await a.got() == [hla.FederationSaveStatusResponse(statuses)]
    await a.federate_save_complete()
    assert (await b.query_federation_save_status())["A"].endswith("WAITING_FOR_FEDERATION_TO_SAVE")
    await b.save()
    assert await a.got() == await b.got() == [SAVED]
    await a.send("x")
    assert await b.got() == ["x"]


async def test_a_restore_goes_through_each_status_and_refuses_what_the_standard_does():
    a, b = await (federation := Federation()).pair()
    await saved(a, b)
    await a.request_federation_restore("s")
    begun = [hla.FederationRestoreBegun(), hla.InitiateFederateRestore("s", "A")]
    assert await a.got() == [hla.RequestFederationRestoreSucceeded("s"), *begun]
    for call in (
        lambda: a.send("x"),
        a.federate_save_begun,
        a.query_federation_save_status,
        lambda: b.request_federation_save("other"),
        lambda: federation.join("C"),
    ):
        with pytest.raises(errors.RestoreInProgress):
            await call()
    await b.send("crosses the restore, and is void")
    await a.federate_restore_complete()
    statuses = {"A": "FEDERATE_WAITING_FOR_FEDERATION_TO_RESTORE", "B": "FEDERATE_RESTORING"}
    assert await b.query_federation_restore_status() == statuses
    assert explain_wait(federation.status()) == (
        "A waits in the restore 's' for B, which has been told to restore 's' and has not called "
        "federate_restore_complete"
    )
    await b.restore()
    assert await a.got() == await b.got() == [RESTORED]


async def test_a_call_that_crosses_the_callback_is_served_and_is_part_of_the_save():
    a, b = await Federation().pair()
    await a.send("before")
    await a.request_federation_save("s")
    await a.save()
    assert [*map(brief, await b.tick())] == ["before"]
    await b.send("crossing")
    await b.save()
    assert await a.got() == [SAVED, "crossing"]
    assert await restored(a, b) == [[RESTORED, "crossing"], [RESTORED]]


@pytest.mark.parametrize("coupling", ["standard", "declared"])
@pytest.mark.parametrize(
    ("request_", "before", "after"),
    [
        ("time_advance_request", ["x@5"], ["grant 5"]),
        ("next_message_request", ["x@5"], ["grant 5"]),
        ("time_advance_request_available", ["x@5", "grant 5"], ["y@6", "grant 7"]),
        ("next_message_request_available", ["x@5", "grant 5"], ["y@6", "grant 6"]),
    ],
)
async def test_a_timed_save_comes_after_the_messages_of_its_time(coupling, request_, before, after):
    federation = Federation(coupling=coupling)
    a, b = await federation.join("A", 1), await federation.join("B", constrained=True)
    await a.request_federation_save("s", 5)
    await a.send("x", 5)
    await a.send("y", 6)
    await getattr(b, request_)(7 if request_ == "next_message_request" else 5)
    await a.time_advance_request(9)
    told = hla.InitiateFederateSave("s", 5)
    if "available" in request_:
        assert await b.got() == before and await a.got() == ["grant 9"]
        await getattr(b, request_)(7)
        before = []
    assert await b.got() == [*before, told]
    assert (await a.got())[-1] == told
    await a.save()
    await b.save()
    assert await a.got() == [SAVED] and await b.got() == [SAVED, *after]
    assert (await restored(a, b))[1] == [RESTORED, *after]


async def test_the_time_of_a_save_is_checked_and_a_later_request_replaces_an_earlier():
    federation = Federation()
    b = await federation.join("B", constrained=True)
    with pytest.raises(errors.FederateUnableToUseTime):
        await b.request_federation_save("s", 5)
    a = await federation.join("A", 2)
    for federate, time in ((a, 1), (b, 2)):
        with pytest.raises(errors.LogicalTimeAlreadyPassed):
            await federate.request_federation_save("s", time)
    with pytest.raises(errors.InvalidLogicalTime):
        await a.request_federation_save("s", "noon")
    await a.request_federation_save("first", 2)
    await b.request_federation_save("second", 4)
    assert federation.rtig.gateway.federations["f"].saves.next_save == ("second", 4)
    await (await federation.join("C")).resign_federation_execution()
    await a.time_advance_request(9)
    await b.time_advance_request(3)
    assert await b.got() == ["grant 3"]
    await b.time_advance_request(4)
    assert await b.got() == [hla.InitiateFederateSave("second", 4)]


async def test_no_local_grant_carries_a_federate_past_a_save():
    federation = Federation(limits=EAGER_WINDOWS)
    a, b = await federation.join("A", 100), await federation.join("B", 1, True)
    await b.advance(1)
    await b.request_federation_save("s", 4)
    granted = []
    with pytest.raises(errors.SaveInProgress, match="call tick"):
        for time in range(2, 9):
            granted.append((await b.advance(time)).time)
    assert granted == [2, 3] and await b.got() == [hla.InitiateFederateSave("s", 4)]
    assert await a.got() == [hla.InitiateFederateSave("s", 4)]


async def test_a_time_that_an_uncoupled_federate_has_passed_cannot_be_honoured():
    a, b = await Federation(coupling="declared").pair(1)
    c = Federate(a.rtig)
    await c.join_federation_execution("C", "f")
    await c.enable_time_constrained()
    await c.advance(8)
    await a.request_federation_save("s", 5)
    (failed,) = await a.got()
    assert failed.reason == "SAVE_TIME_CANNOT_BE_HONORED" and "'C'" in failed.details
    assert await b.got() == []


@pytest.mark.parametrize("coupling", ["standard", "declared"])
@pytest.mark.parametrize("seed", range(6))
async def test_a_timed_save_among_bundles_and_local_grants_changes_nothing(seed, coupling):
    async def federate(rti, name, time):
        rng, log = random.Random(f"{seed}{name}"), []
        if time and name == "A":
            await rti.request_federation_save("s", time)
        now = 0
        while now < 20:
            for value in range(3):
                await rti.update_attribute_values(name, {"a": b"%d" % value}, time=now + 3)
            await rng.choice([rti.time_advance_request, rti.next_message_request])(now + 1)
            is_granted = False
            while not is_granted:
                for callback in await rti.tick():
                    if isinstance(callback, hla.InitiateFederateSave):
                        assert now == time - 1 and log[-1].endswith(f"@{time}")
                        await rti.federate_save_begun()
                        await rti.federate_save_complete()
                    elif isinstance(callback, hla.TimeAdvanceGrant):
                        now, is_granted = callback.time, True
                    elif isinstance(callback, hla.ReflectAttributeValues):
                        log.append(brief(callback))
        return log

    async def run(time):
        federation = Federation(coupling=coupling, seed=seed, limits=EAGER_WINDOWS)
        federates = {name: await federation.join(name, 3, True) for name in "ABC"}
        for name, each in federates.items():
            await each.publish_object_class_attributes("P", ["a"])
            await each.subscribe_object_class_attributes("P", ["a"])
            await each.register_object_instance("P", name)
        logs = await federation.rtig.complete(
            *(federate(e.rti, n, time) for n, e in federates.items())
        )
        return logs, federation.rtig.gateway.federations["f"].saves.last_save

    assert await run(9 + seed) == ((await run(None))[0], ("s", 9 + seed))


async def test_a_federate_that_holds_a_save_up_is_named():
    a, b = await (federation := Federation()).pair(1)
    await a.request_federation_save("s")
    await a.time_advance_request(0.5)
    await a.save()
    assert explain_wait(federation.status()).startswith("A waits in the save 's' for B, which has")
    for each in (a, b, a, b):
        await federation.rtig.complete(connection_of(each.rti).call("park", 60.0))
    assert "only while it waits for a grant" in explain_deadlock(federation.status())


async def test_with_no_lookahead_a_save_may_wait_for_a_federate_at_its_time():
    a, b = await (federation := Federation()).pair(0)
    await a.request_federation_save("s", 5)
    await a.time_advance_request(5)
    await b.time_advance_request_available(5)
    assert await b.got() == ["grant 5"] and await a.got() == []
    assert explain_wait(federation.status()).startswith("A waits for B")
    await b.send("x", 5)
    await b.time_advance_request(5)
    assert await a.got() == ["x@5", hla.InitiateFederateSave("s", 5)]


@pytest.mark.parametrize(
    ("act", "reason"),
    [
        ("federate_save_not_complete", "FEDERATE_REPORTED_FAILURE_DURING_SAVE"),
        ("resign_federation_execution", "FEDERATE_RESIGNED_DURING_SAVE"),
        ("abort_federation_save", "SAVE_ABORTED"),
        ("federate_save_complete", "RTI_UNABLE_TO_SAVE"),
    ],
)
async def test_after_a_failed_save_the_run_goes_on_and_nothing_is_stored(act, reason):
    a, b = await Federation(limits=Limits(save_bytes=100)).pair(1)
    await a.request_federation_save("s")
    for each in (a, b):
        await each.time_advance_request(1)
    await a.save()
    await b.got()
    await b.federate_save_begun()
    await getattr(b, act)()
    assert await a.got() == [hla.FederationNotSaved(reason), "grant 1"]
    assert "no such save" in await refusal_of_restore(a)


@pytest.mark.parametrize(
    ("act", "reason"),
    [
        ("federate_restore_not_complete", "FEDERATE_REPORTED_FAILURE_DURING_RESTORE"),
        ("resign_federation_execution", "FEDERATE_RESIGNED_DURING_RESTORE"),
        ("abort_federation_restore", "RESTORE_ABORTED"),
    ],
)
async def test_after_a_failed_restore_the_rti_has_not_gone_back(act, reason):
    a, b = await Federation().pair()
    await saved(a, b)
    await a.advance(7)
    await a.request_federation_restore("s")
    await a.restore()
    await b.got()
    await getattr(b, act)()
    assert await a.got() == [hla.FederationNotRestored(reason)]
    assert await a.query_logical_time() == 7


@pytest.mark.parametrize("verb", ["save", "restore"])
async def test_what_is_withheld_stays_within_the_quota(verb):
    a, b = await Federation(limits=Limits(quota=1000)).pair()
    await saved(a, b)
    await getattr(a, f"request_federation_{verb}")("s")
    await a.got()
    await b.send("x" * 2000)
    failed, message = await a.got()
    assert failed.reason == f"RTI_DETECTED_FAILURE_DURING_{verb.upper()}" and len(message) == 2000


async def test_an_answer_that_crosses_an_abort_is_not_taken_for_the_next_save():
    a, b = await Federation().pair()
    await a.request_federation_save("first")
    await b.tick()
    await a.abort_federation_save()
    await a.got()
    await a.request_federation_save("second")
    await b.federate_save_begun()
    await b.federate_save_complete()
    assert (await a.query_federation_save_status())["B"] == "FEDERATE_INSTRUCTED_TO_SAVE"


async def test_a_request_for_a_save_that_crosses_the_resuming_of_a_run_is_void():
    a, b = await (federation := Federation()).pair()
    await saved(a, b)
    data = federation.rtig.gateway.store.read("f", "s")
    await federation.rtig.complete(connection_of(a.rti).call("restore_checkpoint", "s", data))
    await b.request_federation_save("own")
    for each in (a, b):
        await each.restore()
    assert await a.got() == await b.got() == [RESTORED]


async def test_a_name_may_be_a_member_of_an_enumeration():
    names = enum.StrEnum("Names", {"A": "A"})
    a = await Federation().join(names.A)
    assert await saved(a) == [[SAVED]] and await restored(a) == [[RESTORED]]


async def test_federates_of_one_type_take_each_others_places():
    old = Federation()
    federates = [await old.join(name, kind="car") for name in "ABC"]
    for time, each in enumerate(federates, 1):
        await each.advance(time)
    await saved(*federates)
    new = Federation(store=old.rtig.gateway.store)
    federates = [await new.join(name, kind="car") for name in "ZB"]
    assert "lacks the type 'car'" in await refusal_of_restore(federates[0])
    federates.append(await new.join("Y", kind="car"))
    await federates[0].request_federation_restore("s")
    assert [(await each.got())[-1].federate_name for each in federates] == ["C", "B", "A"]
    for each in federates:
        await each.restore()
    assert [await each.got() for each in federates] == [[RESTORED]] * 3
    assert [await each.query_logical_time() for each in federates] == [3, 2, 1]
    await federates[0].send("x")
    assert (await federates[1].tick())[0].sender == "C"


@pytest.mark.parametrize(
    ("creation", "name", "words"),
    [
        ({}, "Z", "lacks 'A' and also has 'Z'"),
        ({"time": "integer64"}, "A", "the time 'float64', and not 'integer64'"),
        ({"coupling": "declared"}, "A", "the coupling 'standard'"),
        ({"fom": REGIONS}, "A", "which the object model lacks"),
    ],
)
async def test_a_save_of_another_federation_is_refused_with_the_difference(creation, name, words):
    await saved(await (old := Federation()).join("A"))
    new = Federation(**creation, store=old.rtig.gateway.store)
    assert words in await refusal_of_restore(await new.join(name))


async def test_memory_keeps_only_the_latest_saves():
    a = await Federation(limits=Limits(kept_saves=2)).join("A")
    for label in "xyz":
        await saved(a, label=label)
    assert "--save-dir" in await refusal_of_restore(a, "x")
    assert await restored(a, label="y") == [[RESTORED]]


async def test_a_label_is_never_a_path(tmp_path):
    a = await Federation(store=SaveFolder(tmp_path / "saves", 2**20)).join("A")
    labels = ["../up", "/abs", "a/b", "a_b", "A_B", "..", "CON", "é" * 100]
    for time, label in enumerate(labels):
        await a.advance(time)
        assert await saved(a, label=label) == [[SAVED]]
    assert [each.suffix for each in tmp_path.rglob("*")] == ["", *[".tgs"] * len(labels)]
    for time, label in enumerate(labels):
        await restored(a, label=label)
        assert await a.query_logical_time() == time


def resealed(body):
    return b"tickgate save 1 %s\n%s" % (hashlib.sha256(body).hexdigest().encode(), body)


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda data: b"", "damaged"),
        (lambda data: data[:-1], "damaged"),
        (lambda data: data.replace(b"float64", b"float32"), "damaged"),
        (lambda data: data.replace(b"save 1", b"save 2", 1), "Upgrade Tickgate"),
        (lambda data: resealed(b"\x93"), "damaged"),
        (lambda data: resealed(data[81:].replace(b"barred", b"bolted")), "does not know"),
        (lambda data: data + bytes(2**20), "larger than"),
    ],
)
async def test_a_damaged_file_is_refused_and_changes_nothing(tmp_path, damage, words):
    a = await Federation(store=SaveFolder(tmp_path, 2**20)).join("A")
    await saved(a)
    (file,) = tmp_path.iterdir()
    file.write_bytes(damage(file.read_bytes()))
    assert words in await refusal_of_restore(a)
    assert (await a.advance(1)).time == 1


async def test_a_save_that_cannot_be_written_leaves_the_earlier_one(tmp_path, monkeypatch):
    a = await Federation(store=SaveFolder(tmp_path, 2**20)).join("A")
    await saved(a)
    before = {each: each.read_bytes() for each in tmp_path.iterdir()}

    def full(handle):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    await a.advance(1)
    [[failed]] = await saved(a)
    assert failed.reason == "RTI_UNABLE_TO_SAVE" and "No space left" in failed.details
    assert {each: each.read_bytes() for each in tmp_path.iterdir()} == before


async def make_sample(folder):
    """What tests/promises/stored/save-1 was made by."""
    federation = Federation(REGIONS, coupling="declared", store=SaveFolder(folder, 2**20))
    a, b = await federation.pair(1)
    for each in (a, b):
        await each.publish_object_class_attributes("P", ["a", "b"])
        await each.set_range_bounds(region := await each.create_region(["x"]), "x", 0, 2)
        await each.commit_region_modifications([region])
    await b.enable_attribute_scope_advisory_switch()
    await b.subscribe_object_class_attributes_with_regions("P", {"a": [region]})
    await a.register_object_instance_with_regions("P", {"a": ["HLAregion.A.1"]}, "p")
    await a.update_attribute_values("p", {"a": b"1"}, time=3)
    await a.send("x", 4)
    await b.got()
    await b.attribute_ownership_acquisition("p", ["b"])
    await a.register_federation_synchronization_point("end")
    await b.synchronization_point_achieved("end")
    await a.request_federation_save("sample")
    await a.time_advance_request(5)
    await b.next_message_request(9)
    await a.save()
    await b.save()


@pytest.mark.parametrize("is_stored", [True, False], ids=["stored", "new"])
async def test_a_new_rtig_goes_on_with_messages_ownership_regions_and_requests(tmp_path, is_stored):
    if not is_stored:
        await make_sample(tmp_path)
    store = SaveFolder(STORED if is_stored else tmp_path, 2**20)
    federation = Federation(REGIONS, coupling="declared", store=store)
    b, a = await federation.join("B"), await federation.join("A")
    assert await restored(a, b, label="sample") == [[RESTORED], [RESTORED, "p(a=1)@3", "grant 3"]]
    assert await a.attribute_ownership_divestiture_if_wanted("p", ["b"]) == {"b"}
    await a.synchronization_point_achieved("end")
    await a.set_range_bounds("HLAregion.A.1", "x", 2, 3)
    await a.commit_region_modifications(["HLAregion.A.1"])
    await b.time_advance_request(5)
    assert await b.got() == [
        hla.AttributeOwnershipAcquisitionNotification("p", {"b"}),
        hla.FederationSynchronized("end"),
        hla.AttributesOutOfScope("p", {"a"}),
        *("x@4", "grant 5"),
    ]
    assert (await a.got())[-1] == "grant 5"
