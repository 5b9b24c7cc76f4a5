"""What `rtig -v` tells of its federates."""

import pytest

from federate_sdk import errors
from tests.support.commands import finish, serving
from tests.support.federation import Federation

ALL = [
    "rtig: [A at 0.0] Has joined F.",
    "rtig: [\\x1b[2J\\nB at 0.0] Has joined F.",
    "rtig: [A at 0.0] Waits for \\x1b[2J\\nB: TAR(10.0).",
    "rtig: [\\x1b[2J\\nB at 0.0] Has left F.",
    "rtig: [A at 10.0] Is lost to F: the rtig was stopped.",
]


@pytest.mark.parametrize(
    ("flag", "expected"), [("-v", [line for line in ALL if "Waits" not in line]), ("-vv", ALL)]
)
async def test_the_log_has_each_federate_and_its_time_and_names_stay_text(flag, expected):
    with serving(flags=[flag]) as rtig:
        async with Federation(rtig.address, "inline") as federation:
            a, b = await federation.both(1, ["A", "\x1b[2J\nB"])
            await a.time_advance_request(10)
            assert await a.got() == []
            await b.resign_federation_execution()
            assert await a.got() == ["grant 10"]
            rtig.terminate()
            lines = finish(rtig).replace(federation.name, "F").splitlines()
            with pytest.raises(errors.ConnectionLost):
                await a.tick()
    assert lines == expected
