"""The rules for regions and update rates that follow from the object model alone.

The rtia applies them so that a wrong call raises at once, and the rtig again because it does not
trust its clients. Sharing them keeps the two refusals the same.
"""

import re
from collections.abc import Collection, Iterable
from typing import Final

from rti_protocol import errors
from rti_protocol.fom.model import InteractionClass, ObjectClass, ObjectModel
from rti_protocol.fom.module import MANAGEMENT_DIMENSIONS
from rti_protocol.names import NAME_LIMIT, listing, quoted, suggest

Extent = dict[str, tuple[int, int]]
"""A region's range [lower, upper) in each of its dimensions. Once committed, an extent is replaced
and never changed."""

REGION_PREFIX: Final = "HLAregion."
"""A region is named `HLAregion.FEDERATE.NUMBER`, after the federate that created it."""
DEFAULT_RATE: Final = "HLAdefault"
UNBOUNDED: Final = 2**63 - 1
"""The upper bound of a dimension for which the model gives none, as a `.fed` file never does."""

_DEFAULT_RANGE: Final = re.compile(r"\[?\s*(\d{1,19})\s*(?:(?:\.\.+|,)\s*(\d{1,19})\s*)?([)\]]?)")


def upper_bound(model: ObjectModel, dimension: str) -> int:
    """The dimension's values lie below this. Raises if the model has no such dimension."""
    declared = model.module.dimensions
    found = isinstance(dimension, str) and (
        declared.get(dimension) or MANAGEMENT_DIMENSIONS.get(dimension)
    )
    if not found:
        raise errors.InvalidDimensionHandle(
            f"The object model has no dimension {quoted(dimension, 60)}. "
            f"{suggest(dimension, declared)}"
        )
    bound = found.upper_bound
    return UNBOUNDED if bound is None else min(bound, UNBOUNDED)


def default_range(model: ObjectModel, dimension: str) -> tuple[int, int] | None:
    """The range of a region that does not name this dimension, if the model states one.

    The model writes "[2..5)" or a single point. "Excluded", or any other text, gives None.
    """
    declared = model.module.dimensions.get(dimension)
    found = _DEFAULT_RANGE.fullmatch(declared.default or "") if declared else None
    if found is None:
        return None
    lower = int(found[1])
    upper = int(found[2]) + (found[3] == "]") if found[2] else lower + 1
    return (lower, upper) if lower < upper else None


def available(cls: ObjectClass | InteractionClass, attribute: str = "") -> frozenset[str]:
    """The dimensions that the regions of an attribute, or of an interaction class, may have."""
    if isinstance(cls, ObjectClass):
        return cls.dimensions(attribute)
    return frozenset().union(*(each.dimensions() for each in cls.lineage()))


def check_context(
    region: str, dimensions: Iterable[str], cls: ObjectClass | InteractionClass, attribute: str = ""
) -> None:
    """Refuse a region with a dimension that the attribute or the interaction class lacks."""
    allowed = available(cls, attribute)
    if not allowed.issuperset(dimensions):
        user = f"{cls.name}.{attribute}" if attribute else cls.name
        raise errors.InvalidRegionContext(
            f"{region} has the dimension {min(set(dimensions) - allowed)!r}, and the object model "
            f"gives {user} {listing(sorted(allowed)) or 'none'}. Use another region, or add the "
            "dimension to the model."
        )


def check_dimension(region: str, dimensions: Collection[str], dimension: object) -> None:
    if not isinstance(dimension, str) or dimension not in dimensions:
        raise errors.RegionDoesNotContainSpecifiedDimension(
            f"{region} has no dimension {quoted(dimension, 60)}. "
            f"{suggest(dimension, sorted(dimensions))}"
        )


def check_range(model: ObjectModel, dimension: str, lower: int, upper: int) -> None:
    bound = upper_bound(model, dimension)
    if not 0 <= lower < upper <= bound:
        raise errors.InvalidRangeBound(
            f"[{lower}, {upper}) is not a range of the dimension {dimension!r}. Keep to "
            f"0 <= lower < upper <= {bound}; the point p is [p, p + 1)."
        )


def check_complete(region: str, dimensions: Collection[str], ranges: Collection[str]) -> None:
    """Refuse a region unless each of its dimensions has a range."""
    if len(ranges) < len(dimensions):
        raise errors.InvalidRegion(
            f"{region} has no range in {listing(sorted(set(dimensions).difference(ranges)))}. "
            "Call set_range_bounds for each of its dimensions, then commit it."
        )


def not_committed(region: str) -> errors.RTIError:
    return errors.InvalidRegion(
        f"{region} is not committed. Set its ranges, and call commit_region_modifications."
    )


def not_own(federate: str, region: object) -> errors.RTIError:
    """The error for a name that is none of the federate's regions."""
    if isinstance(region, str) and region.startswith(REGION_PREFIX):
        creator = region[len(REGION_PREFIX) : 2 * NAME_LIMIT].rpartition(".")[0]
        if creator and creator != federate:
            return errors.RegionNotCreatedByThisFederate(
                f"{federate!r} cannot use a region of {quoted(creator, 60)}. Create one of its own."
            )
    return errors.InvalidRegion(
        f"{federate!r} has no region {quoted(region, 80)}, or has deleted it. Use what "
        "create_region returned."
    )


def update_rate(model: ObjectModel, designator: str | None) -> float:
    """The rate that the model gives this name, in hertz. 0 means no limit."""
    rates = model.module.update_rates
    if isinstance(designator, str) and designator in rates:
        return max(rates[designator] or 0.0, 0.0)
    if designator in (None, "", DEFAULT_RATE):
        return 0.0
    raise errors.InvalidUpdateRateDesignator(
        f"The object model has no update rate {quoted(designator, 60)}. "
        f"{suggest(designator, [*rates, DEFAULT_RATE])}"
    )
