"""What `regulating`, `constrained`, `begin_time` and live inputs do to a run's repeatability."""

from collections.abc import Iterator

from federate_sdk.bindings.stamps import checkpoint_obstacle
from federate_sdk.checks.data_flow import DataFlow
from federate_sdk.checks.finding import Finding
from rti_protocol.names import listing


def remarks(flow: DataFlow, name: str) -> Iterator[str]:
    """For the federate's line among the notes."""
    own, inspected = flow.federation.federates[name], flow.inspected[name]
    if own.begin_time:
        begin = flow.federation.resolution.text(own.begin_time)
        yield f"begins at {begin}, where earlier values arrive in order, so results still repeat"
    if not own.regulating:
        sends = any(each.publishes for each in inspected.endpoints)
        effect = "what it sends does not repeat" if sends else "results still repeat"
        yield f"not regulating, so it holds nobody up, and {effect}"
    if not own.constrained:
        hears = any(not each.publishes for each in inspected.endpoints)
        effect = "what it gets does not repeat" if hears else "results still repeat"
        yield f"not constrained, so it waits for nobody, and {effect}"
    if inspected.live_inputs and not flow.federation.repeat:
        yield f"live values from {listing(inspected.live_inputs)}, which repeat with --live-from"


def of_time_keys(flow: DataFlow) -> Iterator[Finding]:
    federation, federates = flow.federation, flow.federation.federates
    for name, inspected in flow.inspected.items():
        sides = {each.publishes for each in inspected.endpoints}
        obstacle = checkpoint_obstacle(
            federates[name], sends=True in sides, receives=False in sides
        )
        if obstacle and (federation.checkpoints or federation.resume):
            yield Finding("checkpoint", f"There can be no checkpoint: {obstacle}")
    for publisher, subscriber in flow.pairs():
        sender, receiver = federates[publisher.federate], federates[subscriber.federate]
        is_repeated = federation.repeat and receiver.name in federation.repeat.paced
        if (sender.regulating and receiver.constrained) or is_repeated:
            continue
        key = f"{receiver.name}.constrained" if sender.regulating else f"{sender.name}.regulating"
        effect = (
            "Each value fires when it comes, so the results repeat only with --live-from."
            if receiver.realtime
            else "The results do not repeat, and this federate may end before a value comes. Give "
            "it `realtime`, or remove the key."
        )
        text = (
            f"{publisher.subject} from {sender.name!r} comes in receive order, since "
            f"federates.{key} is false. {effect}"
        )
        yield Finding("receive-order", text, (receiver.name,), is_error=False)
    for change in federation.changes:
        own = federates.get(change.target.partition("/")[0])
        if own and change.time < own.begin_time:
            time, begin = map(federation.resolution.text, (change.time, own.begin_time))
            text = (
                f"The change of {change.target} at {time} is before the begin_time, {begin}. Make "
                "it later, or set the value in the model."
            )
            yield Finding("change", text, (own.name,))
