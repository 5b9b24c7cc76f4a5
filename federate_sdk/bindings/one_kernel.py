"""Wires the publishers of several models straight to their subscribers, with no RTI between."""

import logging

from federate_sdk.actors.hla import Arrival, Publishing, arrivals_of, publish_through, subject_of
from federate_sdk.actors.hla_object_publisher import first_instances
from federate_sdk.bindings.by_instance import ByInstance
from federate_sdk.bindings.endpoints import Endpoints, hears, unheard
from federate_sdk.bindings.one_kernel_objects import ObjectExchange
from federate_sdk.errors import ModelError
from federate_sdk.failures import BadInput
from federate_sdk.kernel.graph import model_of
from federate_sdk.kernel.ports import Output
from federate_sdk.kernel.rewiring import hidden_output
from federate_sdk.kernel.wiring import wire
from rti_protocol import errors, fom
from rti_protocol.names import printable


def wire_across(federates: list[Endpoints]) -> None:
    modules = {name: content for each in federates for name, content in each.modules.items()}
    try:
        object_model = fom.load(modules.items())
    except errors.RTIError as error:
        raise BadInput(str(error)) from None
    for text in object_model.warnings:
        logging.getLogger("tickgate.run").warning("Warning: %s", printable(text))
    owners: dict[str, Endpoints] = {}
    sources: list[tuple[tuple[str, str, str], Endpoints, Publishing, Output[Arrival]]] = []
    for sender in federates:
        sender.resolve(object_model)
        first = [name for each in sender.object_publishers for name in first_instances(each)]
        for instance in (*sender.instances, *first):
            if (owner := owners.setdefault(instance, sender)) is not sender:
                raise ModelError(
                    f"Both {owner.model.name!r} and {sender.model.name!r} publish the instance "
                    f"{instance!r}. Give each an instance of its own."
                )
        for each in sender.plain_publishers:
            name = subject_of(each).instance or sender.classes[each].name
            sources.append(((sender.model.name, name, each.name), sender, each, _output_of(each)))
    # Simultaneous values reach a subscriber in the order in which the RTI would deliver them.
    sources.sort(key=lambda source: source[0])
    by_instance = ByInstance((subject_of(each[2]).instance, each) for each in sources)
    exchange = ObjectExchange(federates)
    for receiver in federates:
        for subscriber in receiver.subscribers:
            wanted, arrivals = subject_of(subscriber), arrivals_of(subscriber)
            silent = dict.fromkeys([None] if wanted.is_interaction else wanted.types)
            near = by_instance.near(wanted.instance) if wanted.instance else sources
            for _, sender, publisher, output in near:
                sent = subject_of(publisher)
                classes = (receiver.classes[subscriber], sender.classes[publisher])
                if (
                    sender is not receiver
                    and (wanted.is_interaction or wanted.types.keys() >= sent.types.keys())
                    and hears(subscriber, *classes, sent.instance)
                ):
                    wire(output, arrivals)
                    silent.pop(None if sent.is_interaction else next(iter(sent.types)), None)
            for attribute in silent:
                if not (attribute and exchange.reaches(subscriber, attribute)):
                    raise BadInput(unheard(subscriber, attribute))


def _output_of(publisher: Publishing) -> Output[Arrival]:
    """Values still pass through their encoding, so that both kinds of run round alike."""
    output = hidden_output(publisher, "output")
    name = subject_of(publisher).instance or model_of(publisher).name
    publish_through(publisher, lambda values: output.send((name, values)))
    return output
