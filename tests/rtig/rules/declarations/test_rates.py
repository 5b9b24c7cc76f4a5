"""Update rates, R44, and periods, on the rules alone: the test sets the wall time."""

import pytest

from federate_sdk import errors
from rti_protocol.time.time_state import NMR, TAR
from tests.support.federation import FOM, brief
from tests.support.memory import EAGER_WINDOWS, Network

MODULES = {"regions.xml": FOM.with_name("regions.xml").read_bytes()}


@pytest.fixture
def limits():
    return None


@pytest.fixture
def network(limits):
    return Network("integer64", MODULES, windows=True, limits=limits)


@pytest.fixture
def owner(network):
    client = network.join("owner", 1)
    cls = client.member.model.object_class("P")
    client.member.published[cls] = set(cls.attributes)
    client.ask("publish_object_class_attributes", "P", list(cls.attributes))
    for name in "pq":
        client.member.registering(cls)(client.ask("register_object_instance", "P", name))
    return client


def subscribe(client, rate=None, period=None):
    arguments = ("P", ["a", "lossy"], None, None, False, rate, period)
    client.ask("subscribe_object_class_attributes", *arguments)
    client.agent.take()
    return client


def update(owner, instance, attribute, value, time=None):
    values = {attribute: str(value).encode()}
    handle = owner.agent.send(owner.member.update(instance, values, b"", time))
    owner.flush()
    owner.network.drain()
    return handle


def got(client, *request):
    if request:
        client.advance(*request)
    client.network.drain()
    return [brief(each) for each in client.agent.take()]


def test_a_rate_holds_for_each_instance_and_for_that_subscriber_alone(network, owner):
    slow, full = subscribe(network.join("slow"), "Fast"), subscribe(network.join("full"))
    for tick in range(9):
        network.now = tick / 16
        for instance in "pq":
            update(owner, instance, "lossy", tick)
    assert got(slow) == [f"{instance}(lossy={tick})" for tick in (0, 4, 8) for instance in "pq"]
    assert len(got(full)) == 18
    assert owner.ask("get_update_rate_value_for_attribute", "p", "lossy") == 0

    subscribe(slow, "HLAdefault")
    update(owner, "p", "lossy", 9)
    assert got(slow) == ["p(lossy=9)"]


@pytest.mark.parametrize("sent_first", [False, True])
def test_a_new_period_holds_for_what_is_queued_too(network, owner, sent_first):
    reader = subscribe(network.join("reader", constrained=True), period=10)

    def send(*stamps):
        for stamp in stamps:
            update(owner, "p", "a", stamp, stamp)
        got(owner, TAR, stamp)

    send(2, 5)
    assert got(reader, TAR, 5) == ["grant 5"]
    if sent_first:
        send(7, 8, 9)
    subscribe(reader, period=2)
    if not sent_first:
        send(7, 8, 9)
    got(owner, TAR, 20)
    assert got(reader, TAR, 20) == ["p(a=5)@6", "p(a=8)@8", "p(a=9)@10", "grant 20"]


def test_what_is_retracted_is_not_the_freshest(network, owner):
    reader = subscribe(network.join("reader", constrained=True), period=10)
    update(owner, "p", "a", 3, 3)
    owner.retract(update(owner, "p", "a", 7, 7))
    got(owner, TAR, 9)
    assert got(reader, NMR, 50) == []  # The owner may yet send at 10.
    with pytest.raises(errors.InTimeAdvancingState):
        subscribe(reader, period=1)
    owner.resign()
    assert got(reader) == ["remove q", "p(a=3)@10", "remove p", "grant 10"]


@pytest.mark.parametrize("limits", [EAGER_WINDOWS], ids=["eager"])
def test_no_window_goes_to_a_federate_with_a_period_a_rate_or_a_region(network, owner):
    got(owner, TAR, 1000)
    local = []
    for number, use in enumerate(
        (
            subscribe,
            lambda client: subscribe(client, period=5),
            lambda client: subscribe(client, "Fast"),
            lambda client: client.ask("create_region", ["x"]),
        )
    ):
        use(client := network.join(f"f{number}", constrained=True))
        client.ask("accept_loans")
        network.local_grants = 0
        for time in range(1, 9):
            assert got(client, TAR, time) == [f"grant {time}"]
        local.append(network.local_grants > 0)
    assert local == [True, False, False, False]
