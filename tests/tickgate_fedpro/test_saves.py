"""Save and restore by the Federate Protocol's numbers, beside a Python federate."""

import struct

import pytest

import federate_sdk as hla
from federate_sdk import errors
from tests.support.standard import first, parse


async def next_of(federate, number):
    """The fields of its next callback, which must have this number."""
    found, fields = await federate.raw_callback()
    assert found == number
    return fields


def statuses(fields, place):
    records = map(parse, parse(fields[1][0])[1])
    return {first(each[1][0]): each.get(place, [0])[0] for each in records}


async def test_a_standard_federate_saves_and_is_restored_under_its_old_name(mixed):
    a, b = await mixed.join("A", 1, True), await mixed.join("B", 1)
    await b.send("x", 6)
    await b.time_advance_request(9)
    await a.call(24, "s", (struct.pack(">d", 5),))
    await a.time_advance_request(7)
    assert await next_of(a, 11) == {1: [b"s"], 2: [b"\n\x08" + struct.pack(">d", 5)]}
    await a.call(25)
    with pytest.raises(errors.SaveInProgress):
        await a.send("y", 9)
    await a.call(135, "X")
    await a.call(29)
    assert statuses(await next_of(a, 14), 2) == {b"A": 2, b"B": 1}
    await a.call(26)
    await b.until(hla.InitiateFederateSave)
    await b.federate_save_begun()
    await b.federate_save_complete()
    await next_of(a, 12)
    await a.until()

    await a.resign_federation_execution()
    await a.join_federation_execution("Z", mixed.name)
    await a.call(30, "other")
    assert await next_of(a, 16) == {1: [b"other"]}
    await a.call(30, "s")
    await next_of(a, 15), await next_of(a, 17)
    assert await next_of(a, 18) == {1: [b"s"], 2: [b"A"], 3: [b"\n\x01A"]}
    await a.call(31)
    await a.call(34)
    assert statuses(await next_of(a, 21), 3) == {b"Z": 5, b"B": 4}
    await b.until(hla.InitiateFederateRestore)
    await b.federate_restore_complete()
    await next_of(a, 19)
    assert [each.time for each in await a.until()] == [6, 7]


async def test_failures_have_the_standards_numbers(federation):
    a = await federation.join("A")
    for calls, reason in (((25, 27), 1), ((28,), 5), ((25, 26), None)):
        await a.call(23, "s")
        await next_of(a, 10)
        for number in calls:
            await a.call(number)
        assert await next_of(a, 13 if reason else 12) == ({1: [reason]} if reason else {})
    for number, reason in ((32, 1), (33, 4)):
        await a.call(30, "s")
        for each in (15, 17, 18):
            await next_of(a, each)
        await a.call(number)
        assert await next_of(a, 20) == {1: [reason]}
    with pytest.raises(errors.RestoreNotRequested):
        await a.call(31)
