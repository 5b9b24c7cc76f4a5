"""The points on which the encoders of HLA libraries differ."""

from collections.abc import Mapping
from typing import Any, Final, NamedTuple

from rti_protocol.data_types import DataType
from rti_protocol.encoding.faults import show
from rti_protocol.errors import InvalidArgument
from rti_protocol.names import listing


class Form(NamedTuple):
    """How one library's encoders lay values out. The defaults are our reading of the standard."""

    pads_empty_array: bool = True
    """Whether the count of a variable array is padded even if no element follows."""
    pads_lone_discriminant: bool = False
    """Whether the discriminant of a variant record is padded even if no alternative follows."""
    writes_latin_1: bool = False
    """Whether `HLAASCIIchar` takes all of ISO 8859-1. Every form reads it."""
    aligns: bool = True
    counts_fixed_arrays: bool = False
    marks_byte_order: bool = False
    """Whether Unicode text begins with a byte-order mark, which its count includes."""


STANDARD: Final = Form()
PITCH: Final = Form(pads_empty_array=False, pads_lone_discriminant=True, writes_latin_1=True)
PORTICO: Final = Form(
    writes_latin_1=True, aligns=False, counts_fixed_arrays=True, marks_byte_order=True
)
FORMS: Final = {"standard": STANDARD, "pitch": PITCH, "portico": PORTICO}
"""By the values of the option `encoders`."""


class Recipe(NamedTuple):
    """What a codec was built from, so that it can be built again in another form."""

    type: Any
    data_types: Mapping[str, DataType]
    numpy: bool
    form: Form


def form_of(encoders: object) -> Form:
    if isinstance(encoders, str) and encoders.lower() in FORMS:
        return FORMS[encoders.lower()]
    raise InvalidArgument(f"There are no encoders {show(encoders)}. Choose from {listing(FORMS)}.")
