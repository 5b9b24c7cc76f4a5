"""A fleet of moving instances, played to the rtig's rules with no sockets.

Every instance has a spot, through which it is updated, and a view, with which its federate
subscribes. In each step all of them move, as of the step's time, and are updated once. The field
and the number of federates grow with the fleet. A federate's instances are spread over all of it.
"""

import itertools
import math
import random
import time
from collections import defaultdict
from typing import Any, Final, NamedTuple

import msgpack

from benchmarks.workloads import WrongDelivery
from rti_protocol.time.time_state import TAR
from rti_protocol.wire.messages import ADVANCE, CALL, RAISE, RETURN, TIMESTAMP, UPDATE, Message
from rtig.rules.gateway import Gateway
from rtig.rules.state.outbox import Outbox

PER_FEDERATE: Final = 100
_AREA: Final = 1200
"""For each instance. A view then holds three others."""
_SIGHT: Final = 30
_STRIDE: Final = 10
_MODEL: Final = b"""(FED (Federation F) (FEDversion v1.3)
  (spaces (space Field (dimension x) (dimension y)))
  (objects (class ObjectRoot (class Q (attribute at reliable timestamp Field)))))"""


class Step(NamedTuple):
    cpu_seconds: float
    """The rtig's, for each update, with the moves of its two regions and its reflections."""
    reflections: float
    """For each federate."""


class _Mover:
    def __init__(self, name: str, x: int, y: int, spot: str, view: str) -> None:
        self.name, self.x, self.y, self.spot, self.view = name, x, y, spot, view

    def ranges(self) -> dict[str, dict[str, list[int]]]:
        x, y = self.x, self.y
        return {
            region: {"x": [x - reach, x + reach + 1], "y": [y - reach, y + reach + 1]}
            for region, reach in ((self.spot, 0), (self.view, _SIGHT))
        }


class Fleet:
    def __init__(self, size: int) -> None:
        self._gateway, self._chance = Gateway(), random.Random(size)
        self._field = range(_SIGHT, _SIGHT + math.isqrt(size * _AREA))
        self._time = 0
        self._call(
            self._gateway.open(), "create_federation_execution", "f", {"f.fed": _MODEL}, "integer64"
        )
        self._federates = dict(self._join(f"f{n}") for n in range(size // PER_FEDERATE))
        for outbox in self._federates:
            self._call(outbox, "enable_time_constrained")
        self._take()

    def step(self) -> Step:
        self._time += 1
        frames = {outbox: self._frame(movers) for outbox, movers in self._federates.items()}
        began = time.process_time()
        for outbox, frame in frames.items():
            self._gateway.receive(outbox, frame)
        seconds = time.process_time() - began
        heard = {
            outbox: sorted(each[1] for each in messages if each[0] == UPDATE)
            for outbox, messages in self._take().items()
        }
        if heard != self._neighbours():
            raise WrongDelivery(f"In step {self._time}, reflections and neighbours differ.")
        count = len(self._federates)
        return Step(seconds / (count * PER_FEDERATE), sum(map(len, heard.values())) / count)

    def _join(self, name: str) -> tuple[Outbox, list[_Mover]]:
        outbox, movers = self._gateway.open(), []
        self._call(outbox, "join_federation_execution", name, "f", {})
        self._call(outbox, "publish_object_class_attributes", "Q", ["at"])
        self._call(outbox, "enable_time_regulation", 1)
        for number in range(PER_FEDERATE):
            x, y = self._chance.choices(self._field, k=2)
            spot, view = (self._call(outbox, "create_region", ["x", "y"]) for _ in range(2))
            movers.append(mover := _Mover(f"{name}.{number}", x, y, spot, view))
            self._call(outbox, "commit_region_modifications", mover.ranges(), None)
            self._call(
                outbox, "register_object_instance_with_regions", "Q", {"at": [spot]}, mover.name
            )
        views = {"at": [each.view for each in movers]}
        self._call(
            outbox, "subscribe_object_class_attributes_with_regions", "Q", views, False, None, None
        )
        return outbox, movers

    def _frame(self, movers: list[_Mover]) -> list[Message]:
        now, field = self._time, self._field
        ranges: dict[str, object] = {}
        updates: list[Message] = []
        for serial, mover in enumerate(movers, now * PER_FEDERATE):
            mover.x, mover.y = (
                min(max(each + self._chance.randint(-_STRIDE, _STRIDE), field[0]), field[-1])
                for each in (mover.x, mover.y)
            )
            ranges |= mover.ranges()
            values = {"at": bytes(16)}
            updates.append([UPDATE, mover.name, values, b"", now, TIMESTAMP, False, serial])
        commit = [CALL, 0, "commit_region_modifications", [ranges, now]]
        return [commit, *updates, [ADVANCE, TAR.code, now]]

    def _neighbours(self) -> dict[Outbox, list[str]]:
        cells = defaultdict(list)
        for outbox, movers in self._federates.items():
            for mover in movers:
                cells[mover.x // _SIGHT, mover.y // _SIGHT].append((outbox, mover))
        near: dict[Outbox, set[str]] = {outbox: set() for outbox in self._federates}
        for (x, y), inside in cells.items():
            around = itertools.product((x - 1, x, x + 1), (y - 1, y, y + 1))
            others = [each for cell in around for each in cells.get(cell, ())]
            for (outbox, one), (owner, other) in itertools.product(inside, others):
                distance = max(abs(one.x - other.x), abs(one.y - other.y))
                if owner is not outbox and distance <= _SIGHT:
                    near[outbox].add(other.name)
        return {outbox: sorted(names) for outbox, names in near.items()}

    def _call(self, outbox: Outbox, service: str, *arguments: object) -> Any:
        self._gateway.receive(outbox, [[CALL, 0, service, list(arguments)]])
        return next(each[2] for each in self._take()[outbox] if each[0] == RETURN)

    def _take(self) -> dict[Outbox, list[Message]]:
        taken = {}
        for outbox in self._gateway.unflushed:
            taken[outbox] = messages = list(map(msgpack.unpackb, outbox.messages))
            outbox.messages.clear()
            if refusal := next((each for each in messages if each[0] == RAISE), None):
                raise WrongDelivery(f"A call was refused: {refusal[3]}")
        self._gateway.unflushed.clear()
        return taken
