"""A pause of any length costs a time-out one interval."""

import asyncio

import pytest

from rti_protocol.net import awake


def test_a_jump_of_the_clock_does_not_end_a_time_out():
    async def scenario():
        loop = asyncio.get_running_loop()
        now = [loop.time()]
        loop.time = lambda: now[0]

        async def jump(seconds):
            now[0] += seconds
            for _ in range(5):
                await asyncio.sleep(0)

        passed = 0
        with pytest.raises(TimeoutError):
            async with awake.timeout(10):
                await jump(3600)
                while True:
                    passed += 1
                    await jump(1.001)
        assert passed == 9

    asyncio.run(scenario())


def test_a_clock_leaves_out_a_pause(monkeypatch):
    monkeypatch.setattr(awake, "monotonic", iter([5, 6, 3600, 3601, 3602]).__next__)
    clock = awake.Clock(2)
    assert [clock.read(), clock.read(), clock.read(paused=True), clock.read()] == [1, 3, 3, 4]
