"""The real rules of the rtia and the rtig, joined by queues of frames that a test steps through."""

from collections import deque

from rti_protocol.framing import frame, unframe
from rtia.agent import Agent
from rtia.membership import Membership
from rtig.rules.gateway import Gateway
from tests.support.federation import FOM

_MODULES = {"test.fed": FOM.read_bytes()}


class Client:
    """One federate's agent, and the frames in flight on its link."""

    def __init__(self, network):
        self.network = network
        self.agent = Agent()
        self.session = network.gateway.open()
        self.up, self.down = deque(), deque()
        self.calls = 0

    @property
    def member(self):
        return self.agent.joined()

    def call(self, service, *arguments, then=None):
        def answer(result, error):
            self.calls -= 1
            if error:
                raise error
            if then:
                then(result)

        self.calls += 1
        self.agent.call(service, arguments, answer)
        self.flush()

    def send(self, value, time):
        return self.agent.send(self.member.interact("X", {"v": value}, b"", time))

    def advance(self, request, time):
        self.agent.advance(request, time)
        self.flush()

    def resign(self):
        self.agent.membership = None
        self.call("resign_federation_execution", "CANCEL_THEN_DELETE_THEN_DIVEST")

    def flush(self):
        if self.agent.outbox:
            self.up.append(self.agent.flush())

    def move_up(self):
        self.network.frames += 1
        self.network.gateway.receive(self.session, unframe(self.up.popleft()))
        self.network.collect()

    def move_down(self):
        self.network.frames += 1
        self.agent.receive(self.down.popleft())


class Network:
    def __init__(self, time="float64"):
        self.gateway = Gateway()
        self.clients = {}
        self.frames = 0
        self.connect().call("create_federation_execution", "f", _MODULES, time)
        self.drain()

    def connect(self):
        client = Client(self)
        self.clients[client.session] = client
        return client

    def join(self, name, lookahead=None, constrained=False):
        client = self.connect()

        def joined(answer):
            client.agent.membership = Membership(name, "f", answer)

        client.call("join_federation_execution", name, "f", then=joined)
        self.drain()
        member = client.member
        member.published_interactions.add(member.model.interaction_class("X"))
        client.call("publish_interaction_class", "X")
        client.call("subscribe_interaction_class", "X")
        if lookahead is not None:
            client.call("enable_time_regulation", member.clock.begin_regulation(lookahead))
        if constrained:
            member.clock.begin_constraint()
            client.call("enable_time_constrained")
        self.drain()
        client.agent.take()
        return client

    def collect(self):
        for session in self.gateway.unflushed:
            self.clients[session].down.append(frame(session.outbox))
            session.outbox.clear()
        self.gateway.unflushed.clear()

    def moves(self):
        """Every frame that could arrive next."""
        clients = self.clients.values()
        return [c.move_up for c in clients if c.up] + [c.move_down for c in clients if c.down]

    def drain(self):
        while moves := self.moves():
            moves[0]()
