"""The adjust and service interactions, by which one federate acts on another.

An rtia checks its federate's sends against its own copy of the federate's state, and the rtig ends
a session that sends what it may not. So the rtig itself changes only what no rtia has a copy of.
For all else it sends an INVOKE, and the federate's own ambassador makes the call.
"""

from collections.abc import Callable
from typing import Any, Final, NamedTuple

from rti_protocol import errors, publications
from rti_protocol.fom.switches import (
    AUTO_PROVIDE,
    EXCEPTION_REPORTING,
    OF_A_FEDERATE,
    SERVICE_REPORTING,
)
from rti_protocol.services import SERVED_DURING_SAVES
from rti_protocol.wire.messages import INVOKE, encode
from rtig.rules.federation import Federation
from rtig.rules.management.objects import ManagementObjects
from rtig.rules.management.values import ParameterError, Parameters
from rtig.rules.state.management import RTI_NUMBER
from rtig.rules.state.member import Member
from rtig.rules.state.outbox import Outbox

Resign = Callable[[Outbox, str, str], None]
"""Takes the federate's client, the resign action and the reason."""


class Command(NamedTuple):
    """One adjust or service interaction."""

    sender: str
    interaction: str
    """The full name of its class."""
    given: Parameters


# How each parameter becomes an argument of the ambassador.
_READERS: Final[dict[str, Callable[[Parameters, str], Any]]] = {
    **dict.fromkeys(["objectClass", "objectInstance", "interactionClass"], Parameters.name),
    **dict.fromkeys(["attributeList", "interactionClassList"], Parameters.names),
    **dict.fromkeys(["lookahead", "timeStamp"], Parameters.time),
    "transportation": Parameters.transport,
    "sendOrder": Parameters.order,
    # The ambassador asks whether a subscription is passive.
    "active": lambda given, name: not given.flag(name),
}
_DIRECTED: Final = "objectClass interactionClassList"
_INVOKED: Final = {
    "HLAfederateSaveBegun": "federate_save_begun",
    "HLApublishObjectClassAttributes": "publish_object_class_attributes objectClass attributeList",
    "HLAunpublishObjectClassAttributes": "unpublish_object_class_attributes objectClass "
    "attributeList",
    "HLApublishInteractionClass": "publish_interaction_class interactionClass",
    "HLAunpublishInteractionClass": "unpublish_interaction_class interactionClass",
    "HLAsubscribeObjectClassAttributes": "subscribe_object_class_attributes objectClass "
    "attributeList active",
    "HLAunsubscribeObjectClassAttributes": "unsubscribe_object_class_attributes objectClass "
    "attributeList",
    "HLAsubscribeInteractionClass": "subscribe_interaction_class interactionClass active",
    "HLAunsubscribeInteractionClass": "unsubscribe_interaction_class interactionClass",
    "HLAlocalDeleteObjectInstance": "local_delete_object_instance objectInstance",
    "HLArequestAttributeTransportationTypeChange": "request_attribute_transportation_type_change "
    "objectInstance attributeList transportation",
    "HLArequestInteractionTransportationTypeChange": "request_interaction_transportation_type_"
    "change interactionClass transportation",
    "HLAunconditionalAttributeOwnershipDivestiture": "unconditional_attribute_ownership_"
    "divestiture objectInstance attributeList",
    "HLAenableTimeRegulation": "enable_time_regulation lookahead",
    "HLAdisableTimeRegulation": "disable_time_regulation",
    "HLAenableTimeConstrained": "enable_time_constrained",
    "HLAdisableTimeConstrained": "disable_time_constrained",
    "HLAtimeAdvanceRequest": "time_advance_request timeStamp",
    "HLAtimeAdvanceRequestAvailable": "time_advance_request_available timeStamp",
    "HLAnextMessageRequest": "next_message_request timeStamp",
    "HLAnextMessageRequestAvailable": "next_message_request_available timeStamp",
    "HLAflushQueueRequest": "flush_queue_request timeStamp",
    "HLAenableAsynchronousDelivery": "enable_asynchronous_delivery",
    "HLAdisableAsynchronousDelivery": "disable_asynchronous_delivery",
    "HLAmodifyLookahead": "modify_lookahead lookahead",
    "HLAchangeAttributeOrderType": "change_attribute_order_type objectInstance attributeList "
    "sendOrder",
    "HLAchangeInteractionOrderType": "change_interaction_order_type interactionClass sendOrder",
    **{
        f"HLA{verb}ObjectClassDirectedInteractions": f"{verb}_object_class_directed_interactions "
        + _DIRECTED
        for verb in ("publish", "unpublish", "subscribe", "unsubscribe")
    },
}
"""For each interaction: the ambassador's method, and the parameters that are its arguments."""


class Commands:
    """Carries out a command, or raises why it cannot. A refused command has changed nothing."""

    def __init__(self, federation: Federation, objects: ManagementObjects, resign: Resign) -> None:
        self._federation, self._objects, self._resign = federation, objects, resign

    def adjust_federation(self, name: str, command: Command) -> None:
        if name != "HLAsetSwitches":
            raise unknown(name)
        self._federation.saves.check_idle()
        self._federation.switches.turn_for_all(AUTO_PROVIDE, command.given.flag("HLAautoProvide"))

    def act_on(self, member: Member, name: str, command: Command) -> None:
        given = command.given
        match name:
            case "HLAsetTiming":
                if (seconds := given.typed("HLAreportPeriod", int)) < 0:
                    raise ParameterError("HLAreportPeriod is in seconds, or 0 for no updates.")
                self._objects.set_period(member, seconds)
            case "HLAsetServiceReporting" | "HLAsetExceptionReporting":
                switch = SERVICE_REPORTING if "Service" in name else EXCEPTION_REPORTING
                self._call(member, "set_switch", switch, given.flag("HLAreportingState"))
            case "HLAsetSwitches":
                self._set_switches(member, given)
            case "HLAmodifyAttributeState":
                self._modify_attribute_state(member, command)
            case "HLAresignFederationExecution":
                reason = f"{command.sender!r} has asked the RTI to resign it."
                self._resign(member.outbox, given.resign_action("HLAresignAction"), reason)
            case "HLAsynchronizationPointAchieved":
                self._check_not_a_model(member)
                label = given.typed("HLAlabel", str)
                self._call(member, "synchronization_point_achieved", label, True)
            case "HLAfederateSaveComplete" | "HLAfederateRestoreComplete":
                what = "save" if "Save" in name else "restore"
                outcome = "complete" if given.flag("HLAsuccessIndicator") else "not_complete"
                self._invoke(member, command, f"federate_{what}_{outcome}")
            case "HLAdeleteObjectInstance":
                tag = given.typed("HLAtag", bytes) if given.has("HLAtag") else b""
                is_timed = given.has("HLAtimeStamp") and given.value("HLAtimeStamp")
                time = given.time("HLAtimeStamp") if is_timed else None
                instance = given.name("HLAobjectInstance")
                self._invoke(member, command, "delete_object_instance", instance, tag, time)
            case _ if name in _INVOKED:
                service, *parameters = _INVOKED[name].split()
                arguments = [_READERS[each](given, f"HLA{each}") for each in parameters]
                self._invoke(member, command, service, *arguments)
            case _:
                raise unknown(name)

    def _set_switches(self, member: Member, given: Parameters) -> None:
        wanted = {
            each: given.flag(f"HLA{each}") for each in OF_A_FEDERATE if given.has(f"HLA{each}")
        }
        directive = "HLAautomaticResignAction"
        action = given.resign_action(directive) if given.has(directive) else None
        if not (wanted or action):
            raise ParameterError("Give at least one switch.")
        # Service reporting goes first, since it alone can be refused.
        for switch in sorted(wanted, key=lambda each: each != SERVICE_REPORTING):
            self._call(member, "set_switch", switch, wanted[switch])
        if action:
            self._call(member, "set_automatic_resign_directive", action)

    def _modify_attribute_state(self, member: Member, command: Command) -> None:
        given = command.given
        is_to_own = given.choice("HLAattributeState", {"Owned": True, "Unowned": False})
        instance = self._federation.instances.known_to(member, given.name("HLAobjectInstance"))
        name, cls = instance.name, instance.known_by[member]
        attributes = cls.select([given.name("HLAattribute")])
        owner = instance.owners.get(attributes[0])
        if owner and owner.number == RTI_NUMBER:
            raise errors.InvalidArgument(f"The RTI owns {attributes[0]!r} of {name!r}.")
        if is_to_own == (owner is member):
            return
        self._check_not_a_model(member)
        if is_to_own:
            published = member.publications.attributes
            publications.check_acquirable(member.name, published, name, cls, attributes, ())
        if owner:
            divest = "unconditional_attribute_ownership_divestiture"
            self._invoke(owner, command, divest, name, attributes)
        if is_to_own:
            self._invoke(member, command, "attribute_ownership_acquisition", name, attributes)

    def _check_not_a_model(self, member: Member) -> None:
        if member in self._federation.managed.models:
            raise errors.InvalidArgument(
                f"{member.name!r} is a model, whose results depend on its making its own calls. It "
                "can be watched, adjusted and resigned."
            )

    def _call(self, member: Member, service: str, *arguments: object) -> None:
        self._federation.saves.check_idle()
        self._federation.handlers[service](member, *arguments)

    def _invoke(self, member: Member, command: Command, service: str, *arguments: object) -> None:
        self._check_not_a_model(member)
        if service not in SERVED_DURING_SAVES:
            self._federation.saves.check_idle()
        member.outbox.park(0.0)
        # It is no callback, so a save does not withhold it.
        member.outbox.answer(
            encode((INVOKE, service, arguments, command.sender, command.interaction))
        )


def unknown(name: str) -> errors.RTIError:
    return errors.InvalidArgument(f"The RTI does nothing on {name}. Send one of its subclasses.")
