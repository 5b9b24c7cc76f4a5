"""The time rules of IEEE 1516-2010, written as plainly as possible and sharing no code with ours.

It recomputes everything after every action, and finds GALT by iterating to a fixed point. A bound
is (time, exclusive).
"""

import math
from dataclasses import dataclass, field

NEVER = (math.inf, True)
COMPLETE = ("TAR", "NMR")
WOKEN = ("NMR", "NMRA", "FQR")


@dataclass
class Clock:
    """A federate's time, and the bound that it has promised on its stamps."""

    time: float = 0
    lookahead: float | None = None
    """The one asked for; None while not regulating."""
    promised: tuple = (0, False)

    def bound(self, time, request=None):
        return max(
            self.promised, (time + self.lookahead, self.lookahead == 0 and request in COMPLETE)
        )

    def reach(self, time, request=None):
        self.time = time
        if self.lookahead is not None:
            self.promised = self.bound(time, request)


@dataclass
class Federate(Clock):
    """All that the oracle knows of one federate."""

    name: str = ""
    topic: str = "X"
    hears: str = "X"
    constrained: bool = False
    request: str | None = None
    """One of the five, or "regulate" or "constrain" while that is being enabled."""
    until: float = 0
    through: tuple = (0, False)
    """Nothing below this may reach it any more."""
    queue: list = field(default_factory=list)
    has: list = field(default_factory=list)
    told: list = field(default_factory=list)
    """Its callbacks, until the test takes them."""

    def next_stamp(self):
        return min((message[0] for message in self.queue), default=math.inf)

    def goal(self):
        return min(self.until, self.next_stamp()) if self.request in WOKEN else self.until

    def send_bound(self):
        return self.bound(self.until, self.request) if self.request else self.promised


class Oracle:
    """A federation whose federates send interactions. Nothing is granted until `settle`."""

    def __init__(self, before=lambda time: time - 1, declared=False):
        self.before = before
        self.declared = declared
        self.federates = {}
        self._sent = 0

    def join(self, name, topic="X", hears="X"):
        self.federates[name] = Federate(name=name, topic=topic, hears=hears)
        return self.federates[name]

    def resign(self, federate):
        del self.federates[federate.name]

    def galt(self, federate, only=None):
        """With `only`, as if no other federate sent anything unprovoked."""
        regulators = [f for f in self.federates.values() if f.lookahead is not None]
        bounds = {
            f.name: f.bound(f.goal(), f.request) if f.request else f.promised for f in regulators
        }
        if only:
            bounds = {name: bound if name == only else NEVER for name, bound in bounds.items()}

        def reaching(receiver):
            senders = [f for f in regulators if f is not receiver]
            heard = [f for f in senders if f.topic in receiver.hears or not self.declared]
            return min((bounds[f.name] for f in heard), default=NEVER)

        before = None
        while bounds != before:
            before = dict(bounds)
            for f in regulators:
                time, exclusive = reaching(f)
                if f.request in WOKEN and f.constrained and time < math.inf:
                    woken = max(f.bound(time, f.request), (time + f.lookahead, exclusive))
                    bounds[f.name] = min(bounds[f.name], woken)
        return reaching(federate)

    def need(self, federate):
        if federate.request.islower():
            # An exclusive bound counts as just above its time, which may be where enabling led.
            return (self.before(federate.goal()), True)
        return (federate.goal(), federate.request in COMPLETE)

    def waiting_for(self, federate):
        need = self.need(federate) if federate.request else (0, False)
        others = [name for name in self.federates if name != federate.name]
        return sorted(name for name in others if self.galt(federate, only=name) < need)

    def send(self, sender, value, stamp):
        self._sent += 1
        message = (stamp, sender.name, self._sent, value)
        for other in self.federates.values():
            if other is sender or sender.topic not in other.hears:
                continue
            if other.constrained:
                other.queue.append(message)
            else:
                self._deliver(other, message, "receive")
        return message

    def retract(self, message):
        for other in self.federates.values():
            if message in other.queue:
                other.queue.remove(message)
            elif message in other.has:
                other.told.append(("retracted", message[0], message[1]))

    def regulate(self, federate, lookahead, start):
        federate.lookahead, federate.promised = lookahead, (federate.time, False)
        federate.request, federate.until = "regulate", start

    def least_stamp_for_a_newcomer(self):
        return max(
            (f.through for f in self.federates.values() if f.constrained), default=(0, False)
        )

    def unconstrain(self, federate):
        federate.constrained = False
        self._release(federate, math.inf, "receive")

    def settle(self):
        # A flush waits for nobody, so nobody can be granted while one is pending.
        flushers_first = sorted(self.federates.values(), key=lambda f: f.request != "FQR")
        while any(self._serve(federate) for federate in flushers_first):
            continue

    def _serve(self, federate):
        if federate.request is None:
            return False
        waits = federate.constrained or federate.request == "constrain"
        galt, goal = self.galt(federate) if waits else NEVER, federate.goal()
        complete = federate.request in COMPLETE
        if federate.request == "FQR":
            goal = max(min(goal, galt[0]), federate.time)
            self._release(federate, math.inf)
        elif galt < self.need(federate):
            # The standard allows, and users expect, the safe messages ahead of a TAR's grant.
            safe = [m[0] for m in federate.queue if galt >= (m[0], True) and m[0] < goal]
            if safe:
                self._release(federate, max(safe))
                federate.through = (max(safe), True)
            return False
        self._release(federate, goal)
        federate.told.append((federate.request if federate.request.islower() else "grant", goal))
        if federate.request == "constrain":
            federate.constrained, federate.through = True, (goal, False)
        federate.through = max(federate.through, (goal, complete))
        federate.reach(goal, federate.request)
        federate.request = None
        return True

    def _release(self, federate, through, order="timestamp"):
        for message in sorted(m for m in federate.queue if m[0] <= through):
            federate.queue.remove(message)
            self._deliver(federate, message, order)

    @staticmethod
    def _deliver(federate, message, order):
        federate.has.append(message)
        federate.told.append((order, message[0], message[1], message[3]))


def as_told(callback):
    """One of our callbacks in the oracle's notation."""
    match type(callback).__name__:
        case "ReceiveInteraction" | "ReceiveDirectedInteraction":
            return (callback.order, callback.time, callback.sender, callback.values["v"])
        case "RequestRetraction":
            return ("retracted", callback.retraction.time, callback.retraction.sender)
        case "TimeRegulationEnabled":
            return ("regulate", callback.time)
        case "TimeConstrainedEnabled":
            return ("constrain", callback.time)
    return ("grant", callback.time)
