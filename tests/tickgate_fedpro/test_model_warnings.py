"""The protocol has no place for a warning about an object model, so the rtig logs it."""

import asyncio

from tests.support.commands import PATIENCE, read_until
from tests.support.standard import StandardFederation, serving_both


async def test_the_rtig_logs_the_warnings_of_a_standard_federates_modules(tmp_path):
    with serving_both() as rtig:
        async with StandardFederation(rtig) as federation:
            federation.fom = tmp_path / "noted.fed"
            federation.fom.write_text("(FED (note))")
            await federation.join("A")
        line = await asyncio.wait_for(asyncio.to_thread(read_until, rtig, "noted.fed"), PATIENCE)
    assert "noted.fed, line 1: (note is not part of the format" in line
