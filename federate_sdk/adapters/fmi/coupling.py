"""How an FMU is coupled to what it is wired to."""

from typing import NamedTuple

from federate_sdk.adapters.exchange.member import LOOP_TOLERANCE


class Coupling(NamedTuple):
    """The options of `Fmu` and the keys of `[connections]` that have these names."""

    feed_through: bool = False
    events: bool = False
    convert_units: bool = False
    vary_step: bool = True
    loop_tolerance: float = LOOP_TOLERANCE
    may_skip_firings: bool = False
    """Whether an input that is only kept for the next step may come with no firing."""
