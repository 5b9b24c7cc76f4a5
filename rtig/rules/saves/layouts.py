"""What a save does with every field of every class of the rules.

tests/rtig/rules/saves/test_layouts.py fails until a new field or class is listed here. A new saved
field also needs `defaults={"attribute": ...}`, so that stored saves still open. A class with saved
fields must be among the `parts` of another, or be referred to from a saved field.
"""

import itertools
from typing import Any, Final

from rti_protocol.saved_state import CLOCK, Layout, Value, enum_value, tuple_value
from rtig.rules.declarations.advisories import Advisories
from rtig.rules.declarations.declaration_management import Declarations
from rtig.rules.declarations.directed import DirectedDeclarations
from rtig.rules.declarations.switch_services import SwitchServices
from rtig.rules.declarations.timed_subscriptions import TimedSubscriptions
from rtig.rules.membership.synchronization import Point, Synchronization
from rtig.rules.messages.bundles import Bundles
from rtig.rules.messages.retraction import Retraction
from rtig.rules.messages.sending import Sending
from rtig.rules.objects.instances import Instances
from rtig.rules.objects.message_history import MessageHistory
from rtig.rules.objects.routing import Routing
from rtig.rules.objects.scope import Scope
from rtig.rules.objects.transportation import Transportation
from rtig.rules.objects.update_advisories import UpdateAdvisories
from rtig.rules.ownership.ownership_management import Ownership
from rtig.rules.regions.distribution_management import Distribution
from rtig.rules.regions.matching import Matching
from rtig.rules.state.advance import AdvanceState, LocalGrantState
from rtig.rules.state.inbox import Inbox
from rtig.rules.state.instance import Instance, KnownState
from rtig.rules.state.management import ManagementState
from rtig.rules.state.member import BestEffortState, Member
from rtig.rules.state.message import Copy, CopyEnd, RoutedMessage
from rtig.rules.state.negotiation import Acquisition, Negotiation, OwnershipState
from rtig.rules.state.numbering import Numbering
from rtig.rules.state.outbox import Outbox
from rtig.rules.state.publications import Publications
from rtig.rules.state.rates import Rates
from rtig.rules.state.region import OwnRegions, Region, RegionMatch
from rtig.rules.state.subscriptions import DirectedInterest, Subscriptions
from rtig.rules.state.switches import Switches
from rtig.rules.time.coupling import StandardCoupling
from rtig.rules.time.declared_coupling import DeclaredCoupling
from rtig.rules.time.paths import Paths
from rtig.rules.time.time_management import TimeManagement


def _rebuild_instance(instance: Instance, federation: Any) -> None:
    instance.directory, instance.latest = federation.instances.directory, {}


def _rebuild_region(region: Region, _: object) -> None:
    region.subscription_regions, region.update_regions = set(), set()


_OF_A_MEMBER: Final = (
    Layout(
        "member",
        Member,
        saved="name number",
        parts="numbering outbox publications subscriptions rates inbox ownership clock advance "
        "local_grants regions",
        derived="counters",
        transient="federate_type best_effort model",
        rebuild=lambda member, _: member.counters.note_restore(member.name, member.clock.request),
    ),
    CLOCK,
    Layout("numbering", Numbering, saved="serial instances regions inherited_serial"),
    Layout(
        "outbox",
        Outbox,
        saved="withheld withheld_bytes",
        transient="messages congested interrupted backlog unread_answers awaited modules "
        "_unflushed _grown _callbacks _parked host",
    ),
    Layout(
        "publications",
        Publications,
        saved="attributes interactions only_instances directed best_effort",
        defaults={"directed": set, "best_effort": dict},
    ),
    Layout(
        "subscriptions",
        Subscriptions,
        saved="current planned orders since latest_start regional only_instances _passive "
        "_is_thinned directed",
        defaults={"directed": dict},
        derived="plain _ever _epochs",
        rebuild=lambda subscriptions, _: subscriptions.rebuild(),
    ),
    Layout("rates", Rates, saved="_hertz _periods", transient="member _wall"),
    Layout(
        "inbox",
        Inbox,
        saved="weight best_effort_weight sampler held _queue",
        transient="member _outbox _counters",
    ),
    Layout("acquisitions", OwnershipState, saved="acquiring owned_before_delete"),
    Layout("advance", AdvanceState, saved="wait until delivered_bound", transient="_clock _inbox"),
    # No window is open during a save or a restore.
    Layout(
        "local grants",
        LocalGrantState,
        saved="barred",
        derived="accepts",
        transient="credit extra_messages window _outbox",
        rebuild=lambda state, _: state.barred and state.bar(),
    ),
    Layout("own regions", OwnRegions, saved="by_name _federate"),
    Layout("best effort", BestEffortState, transient="behind shed"),
)

_REFERRED_TO: Final = (
    Layout(
        "instance",
        Instance,
        saved="name registered_class owners known_by removal queued_removals lost_with "
        "negotiations regions known_states best_effort",
        defaults={"best_effort": lambda: None},
        derived="directory latest",
        rebuild=_rebuild_instance,
    ),
    # A wall time means nothing to another rtig, so each update rate lets the next update through.
    Layout(
        "known state",
        KnownState,
        saved="scope turned_on",
        defaults={"turned_on": dict},
        derived="passed",
        rebuild=lambda state, _: setattr(state, "passed", {}),
    ),
    # Bundles are undone before every call, so `bundle` is None.
    Layout(
        "message",
        RoutedMessage,
        saved="kind sender origin number copies values tag time order best_effort serial weight "
        "instance interaction_class matches bundle count",
    ),
    Layout(
        "copy",
        Copy,
        saved="subject values time order extra",
        defaults={"extra": lambda: None},
        derived="encoded",
        rebuild=lambda copy, _: setattr(copy, "encoded", b""),
    ),
    Layout("negotiation", Negotiation, saved="offer offered_to refused acquisitions"),
    Layout(
        "region",
        Region,
        saved="name member dimensions extent instances is_for_updates is_for_subscription _times "
        "_extents",
        derived="subscription_regions update_regions",
        rebuild=_rebuild_region,
    ),
    Layout("region match", RegionMatch, saved="extents defaults subscription_regions"),
    Layout("point", Point, saved="label tag everyone expected members achieved"),
)

_SERVICE_GROUPS: Final = (
    Layout(
        "time",
        TimeManagement,
        saved="_put_off _about_to_regulate",
        parts="coupling",
        derived="_bounds _needs _watchlist",
        transient="hold _operators_hold _save_bound ceiling local_grants is_declared _members "
        "_type",
        rebuild=lambda time, _: time.rebuild(),
    ),
    Layout("standard coupling", StandardCoupling, transient="watchlist _members _type _bounds"),
    Layout(
        "declared coupling",
        DeclaredCoupling,
        parts="_paths",
        transient="watchlist _members _type _bounds _standard",
    ),
    Layout("paths", Paths, saved="_sources", transient="_members"),
    Layout(
        "synchronization",
        Synchronization,
        saved="_points _losses_told",
        transient="_limits _members",
    ),
    Layout(
        "history",
        MessageHistory,
        saved="_posts _weight _sweep_at heavy reclaimed",
        transient="sweeps _limits _members",
    ),
    Layout(
        "routing",
        Routing,
        saved="numbers",
        derived="_subscribers _without_regions",
        transient="_members _time _declared _conveying",
        rebuild=lambda routing, _: routing.subscribers_changed(),
    ),
    Layout(
        "instances",
        Instances,
        saved="directory _reserved",
        transient="scope _switches _make_offers _limits _members _model asked_of_rti",
    ),
    Layout("ownership", Ownership, saved="_negotiated", transient="_limits _instances"),
    Layout(
        "advisories",
        Advisories,
        saved="_relevant",
        transient="_members _for_objects _for_interactions",
    ),
    Layout(
        "switches",
        Switches,
        saved="_on _for_all resign_directives",
        defaults={"_for_all": dict, "resign_directives": dict},
        transient="_model",
        setters={"_on": Switches.refill, "resign_directives": Switches.refill_directives},
    ),
    Layout(
        "distribution",
        Distribution,
        saved="_count",
        parts="_matching",
        transient="_limits _model _instances _declarations _routing _timed _time",
    ),
    Layout(
        "matching",
        Matching,
        saved="_latest",
        derived="update_regions _subscription_regions _region_history",
        transient="_model _instances _routing _related _history _few",
        rebuild=lambda matching, federation: matching.rebuild(federation.members.values()),
    ),
    Layout(
        "management", ManagementState, saved="is_used instances periods", transient="modules models"
    ),
    # These have nothing to save.
    Layout("scope", Scope, transient="advised changed _advised_owners _model _module _defaults"),
    Layout(
        "update advisories",
        UpdateAdvisories,
        transient="unreviewed _model _switches _scope _advised",
    ),
    Layout(
        "directed declarations",
        DirectedDeclarations,
        transient="_model _switches _routing _history _time",
    ),
    Layout("transportation", Transportation, transient="_members _model _instances"),
    Layout(
        "declarations",
        Declarations,
        transient="advisories _switches _members _model _instances _ownership _routing _timed "
        "_time _use_management",
    ),
    Layout(
        "switch services", SwitchServices, transient="_switches _advisories _updates _instances"
    ),
    Layout("timed subscriptions", TimedSubscriptions, transient="_history _instances _routing"),
    Layout("retraction", Retraction, transient="_members _history _instances _routing _time"),
    Layout(
        "sending",
        Sending,
        transient="keeps_values watcher _model _instances _ownership _routing _history _matching",
    ),
    Layout(
        "bundles",
        Bundles,
        transient="_limits _instances _sending _routing _history _takers _bundles _sweeps "
        "_audiences _cached",
    ),
)

LAYOUTS: Final = (*_OF_A_MEMBER, *_REFERRED_TO, *_SERVICE_GROUPS)
"""All but the federation's own, which is beside its class."""

VALUES: Final = (
    enum_value("copy end", CopyEnd),
    tuple_value("directed interest", DirectedInterest),
    tuple_value("acquisition", Acquisition),
    # Reading a count uses up a number. Only their order matters.
    Value("count", itertools.count, next, itertools.count),
)

NEVER_SAVED: Final = {
    "It belongs to the rtig, and to no one federation.": "Gateway Backpressure Limits Observers "
    "WallTime MemoryStore",
    "It belongs to the present run and its operator, and goes on through a restore.": "Roster Hold "
    "Orders Order Phase ModelState Ceiling Counters LocalGrants Counts Tally",
    "It serves the management object model, whose state is a `ManagementState`.": "Management "
    "ManagementObjects Speaker Reporting Commands Command Parameters Subject",
    "Its owner rebuilds it.": "Ranking Watchlist ExtentIndex _SizeClass RegionHistory",
    "There is none during a save.": "GrantWindow Bundle CallbackBatch RateChoice",
    "It is the save itself.": "SaveManagement Operation Images Restoration Head",
}
"""The classes with fields and with no layout, by the reason."""
