"""The real rules of the rtia and the rtig, joined by queues of frames that a test steps through."""

from collections import deque

from rti_protocol.time.time_state import FQR, NMR, NMRA, TAR, TARA
from rti_protocol.wire.framing import frame, unframe
from rtia.agent import saving
from rtia.agent.agent import Agent
from rtig.rules.gateway import Gateway
from rtig.rules.limits import Limits
from tests.support.federation import FOM

_MODULES = {"test.fed": FOM.read_bytes()}
TOPICS = "ABCD"
_TOPIC_CLASSES = " ".join(f"(class {each} reliable timestamp (parameter v))" for each in TOPICS)
TOPIC_MODULES = _MODULES | {
    "topics.fed": f"""(FED (Federation Test) (FEDversion v1.3) (objects (class ObjectRoot))
    (interactions (class InteractionRoot reliable receive {_TOPIC_CLASSES})))""".encode()
}
"""With an interaction class for each topic, so that a test can choose who hears whom."""
_LISTED = "".join(f"<directedInteraction><name>{t}</name></directedInteraction>" for t in TOPICS)
DIRECTED_MODULES = TOPIC_MODULES | {
    "directed.xml": f"""<objectModel xmlns="http://standards.ieee.org/IEEE1516-2025"><objects>
    <objectClass><name>HLAobjectRoot</name><objectClass><name>Q</name>{_LISTED}</objectClass>
    </objectClass></objects></objectModel>""".encode()
}
"""In which each topic may also be directed at an instance of Q."""
EAGER_WINDOWS = Limits(credit_for_window=-1000, grants_before_window=0)
"""The rtig offers a window with every grant, so that short runs are full of local grants."""


class Client:
    """One federate's agent, and the frames in flight on its link."""

    def __init__(self, network):
        self.network = network
        self.agent = Agent()
        self.outbox = network.gateway.open()
        self.topic, self.target = "X", None
        self.up, self.down = deque(), deque()

    @property
    def member(self):
        return self.agent.joined()

    def joined(self, name, answer):
        self.agent.join(name, "f", answer)
        if self.network.windows:
            self.agent.accept_shortcuts()

    def call(self, service, *arguments, then=None):
        def answer(result, error):
            if error:
                raise error
            if then:
                then(result)

        self.agent.call(service, arguments, answer)
        self.flush()

    def direct_at(self, target, hears):
        """Send and hear the topics as directed interactions, in place of ordinary ones."""
        model, self.target = self.member.model, target
        self.member.published_directed.add(
            (model.object_class("Q"), model.interaction_class(self.topic))
        )
        self.call("subscribe_object_class_attributes", "Q", ["a"], None, None)
        self.call("publish_object_class_directed_interactions", "Q", [self.topic])
        self.ask("subscribe_object_class_directed_interactions", "Q", list(hears), True)
        self.agent.take()

    def send(self, value, time):
        if self.target:
            return self.agent.send(
                self.member.direct(self.topic, self.target, {"v": value}, b"", time)
            )
        return self.agent.send(self.member.interact(self.topic, {"v": value}, b"", time))

    def update(self, *arguments):
        """As the ambassador does it."""
        bundle = self.agent.bundle
        return (bundle and bundle.add(*arguments)) or self.agent.send(
            self.member.update(*arguments)
        )

    def publish(self, topic):
        self.topic = topic
        self.member.published_interactions.add(self.member.model.interaction_class(topic))
        self.call("publish_interaction_class", topic)

    def subscribe(self, topic):
        self.call("subscribe_interaction_class", topic, None, None)

    def advance(self, request, time):
        if self.agent.advance(request, time):
            self.network.local_grants += 1
        else:
            self.flush()

    def retract(self, handle):
        self.member.check_retractable(handle)
        self.call("retract", handle.serial, handle.time)

    def regulate(self, lookahead):
        checked = self.member.clock.begin_regulation(lookahead)
        self.call("enable_time_regulation", checked, then=self.member.inherit_serial)

    def constrain(self):
        self.member.clock.begin_constraint()
        self.call("enable_time_constrained")

    def modify_lookahead(self, lookahead):
        self.call("modify_lookahead", self.member.clock.modify_lookahead(lookahead))

    def ask(self, service, *arguments):
        answers = []
        self.call(service, *arguments, then=answers.append)
        self.network.drain()
        return answers[0]

    def answer_save(self):
        number = self.member.save_state.number
        self.call("federate_save_begun", number)
        self.call("federate_save_complete", number, saving.saved_state(self.member))

    def resign(self):
        self.agent.membership = None
        self.call("resign_federation_execution", "CANCEL_THEN_DELETE_THEN_DIVEST")

    def flush(self):
        if self.agent.outbox or self.agent.unreported:
            self.up.append(self.agent.flush())

    def move_up(self):
        self.network.frames += 1
        self.network.gateway.receive(self.outbox, unframe(self.up.popleft()))
        self.network.collect()

    def move_down(self):
        self.network.frames += 1
        self.agent.receive(self.down.popleft())
        if self.network.windows:
            self.flush()


class Network:
    """An rtig with one federation, "f". A frame moves only when the test moves it."""

    def __init__(
        self,
        time="float64",
        modules=_MODULES,
        *,
        windows=False,
        coupling="standard",
        limits=None,
        store=None,
    ):
        self.windows = windows
        """Whether the agents accept grant windows, and bundles."""
        self.local_grants = 0
        self.now = 0.0
        self.gateway = Gateway(lambda: self.now, limits, store)
        self.clients = {}
        self.frames = 0
        self.connect().call("create_federation_execution", "f", modules, time, coupling)
        self.drain()

    def connect(self):
        client = Client(self)
        self.clients[client.outbox] = client
        return client

    def join(self, name, lookahead=None, constrained=False, topic="X", hears="X"):
        client = self.connect()
        client.call(
            "join_federation_execution", name, "f", {}, then=lambda a: client.joined(name, a)
        )
        self.drain()
        client.publish(topic)
        for each in hears:
            client.subscribe(each)
        if lookahead is not None:
            client.regulate(lookahead)
        if constrained:
            client.constrain()
        self.drain()
        client.agent.take()
        return client

    def keep_target(self):
        """Join a federate that takes no part in time, and owns the instance "target" of Q."""
        keeper = self.join("keeper", hears="")
        keeper.call("publish_object_class_attributes", "Q", ["a"])
        keeper.ask("register_object_instance", "Q", "target")

    def collect(self):
        for outbox in self.gateway.unflushed:
            self.clients[outbox].down.append(frame(outbox.messages))
            outbox.messages.clear()
        self.gateway.unflushed.clear()

    def moves(self):
        """Every frame that could arrive next."""
        clients = self.clients.values()
        moves = [c.move_up for c in clients if c.up] + [c.move_down for c in clients if c.down]
        return moves + [c.flush for c in clients if c.agent.unreported]

    def drain(self):
        while moves := self.moves():
            moves[0]()


REQUESTS = {request.name: request for request in (TAR, TARA, NMR, NMRA, FQR)}
