"""The sizes and thresholds by which the rules work."""

from dataclasses import dataclass

from rti_protocol.errors import LimitExceeded


@dataclass(frozen=True, slots=True, kw_only=True)
class Limits:
    """How much clients may make one rtig keep, and how its optimizations are tuned.

    Sizes of messages are in bytes of memory, as `RoutedMessage.weight` estimates them. What the
    wire protocol fixes, such as the size of a frame, is not here.
    """

    # Past one of these, a call is refused with `LimitExceeded`.
    federations: int = 1024
    federates: int = 4096
    """In one federation. The statistics of as many departed federates are kept by name."""
    instances: int = 1_000_000
    """In one federation. Reserved names have a limit of the same size."""
    regions: int = 1_000_000
    planned_moves: int = 1024
    """Commits of one region as of times that its federate has not reached."""
    synchronization_points: int = 10_000
    tag_bytes: int = 2**16
    """For a tag that the rtig repeats: to each member of a point, or for each instance."""

    # Backpressure.
    quota: int = 2**28
    """All that may be queued for one federate, when blocking the sender would deadlock. Also all
    that one federate may send ahead of its own time."""
    link_backlog: int = 16 * 2**20
    """With more than this unread on a federate's link, its senders wait."""
    inbox_backlog: int = 32 * 2**20
    """With more than this in a federate's inbox, its senders wait."""

    # What is remembered of the past.
    history_bytes: int = 32 * 2**20
    """Beyond this, messages are no longer kept for the timed subscriptions of a federate that lags
    behind."""
    sweep_bytes: int = 2**19
    """The message history is not swept while it is smaller than this."""
    deleted_instances: int = 2**16
    """For how many instances that others have deleted a federate's updates are still accepted."""

    # Saves.
    save_bytes: int = 2**28
    """Of one save, and of all that an rtig keeps in memory."""
    kept_saves: int = 64
    """In memory."""

    # Bundles.
    bundle_bytes: int = 2**20
    """A bundle of this size or more is routed as single updates."""
    cached_audiences: int = 2**17
    """The names and receivers that the cache of bundles' audiences may hold."""

    # Regions.
    unindexed_extents: int = 8
    """So many extents are quicker to try one by one than to look up in a grid."""

    # Local grants.
    credit_for_window: int = 4
    """The credit from which a federate is offered grant windows. Each request that need not wait
    adds 1, and each wait halves it, so a federate in lockstep is never offered one."""
    most_credit: int = 8
    grants_before_window: int = 256
    """So many grants that qualify for a window get none: at the start, and after each query of GALT
    or LITS. The rtig hears of local grants late, and a federation that is short, or that makes such
    queries, should not notice."""
    fewest_window_messages: int = 16
    """How many messages a window may carry at first. That grows while the federate uses them."""
    most_window_messages: int = 4096
    window_bytes: int = 4 * 2**20

    def check_tag(self, tag: bytes) -> None:
        check_count(len(tag), self.tag_bytes, "bytes in a tag", "Send the data in an interaction")


def check_count(count: int, limit: int, what: str, remedy: str) -> None:
    if count > limit:
        raise LimitExceeded(f"That makes {count:,} {what}, and the limit is {limit:,}. {remedy}.")
