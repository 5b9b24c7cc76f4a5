"""The stepped workload through the blocking API."""

import contextlib
from collections.abc import AsyncIterator

from benchmarks.systems import tickgate
from benchmarks.workloads import Federate, Role
from federate_sdk import TimeAdvanceGrant, blocking
from federate_sdk.blocking import BlockingAmbassador, thread_of


class _Stepped:
    def __init__(self, rti: BlockingAmbassador, role: Role) -> None:
        self.rti, self.role, self.instance = rti, role, f"link{role.index}"

    async def run(self, first: int, last: int) -> None:
        rti, role = self.rti, self.role
        for step in range(first, last + 1):
            for value in role.values(step):
                rti.update_attribute_values(self.instance, {"val": value}, time=float(step))
            rti.time_advance_request(float(step))
            callbacks = rti.tick()
            while type(grant := callbacks[-1]) is not TimeAdvanceGrant:
                callbacks += rti.tick()
            role.check_grant(grant.time, step)
            role.check(step, tickgate.values_in(callbacks))


@contextlib.asynccontextmanager
async def join(role: Role, address: str, rtia: str) -> AsyncIterator[Federate]:
    with blocking.connect(address, rtia, timeout=60) as rti:
        thread = thread_of(rti)
        thread.run(tickgate.declare(thread.rti, role, "bench", {}))
        yield _Stepped(rti, role)
