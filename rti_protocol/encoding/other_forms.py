"""Reading bytes that a library with another padding has written.

No byte says which form a sender uses. But padding is zero in all of them, so a form explains some
bytes only if it would write exactly those for the value that it reads in them.
"""

from typing import Any, Final
from weakref import WeakKeyDictionary

from rti_protocol.encoding.codec import Codec, read_whole
from rti_protocol.encoding.compiler import Codecs
from rti_protocol.encoding.faults import FAILURES
from rti_protocol.encoding.forms import FORMS, Form
from rti_protocol.errors import DecoderException, UnusableDataType

# The cache is outside the codecs, since a checkpoint saves those that an actor holds.
_REBUILT: Final = WeakKeyDictionary[Codec, dict[Form, Codec]]()


def writes(codec: Codec, value: Any, data: bytes) -> bool:
    """Whether the codec writes exactly these bytes for the value."""
    out = bytearray()
    try:
        codec.write(value, out)
    except FAILURES:
        return False
    return out == data


def in_other_padding(codec: Codec, data: bytes) -> list[Any]:
    """A list of the one value that another padding explains, or else an empty one."""
    recipe = codec._recipe
    if recipe is None or not recipe.form.aligns:
        return []
    array, variant = recipe.form.pads_empty_array, recipe.form.pads_lone_discriminant
    # The standard form and Pitch's differ in both paddings, so the opposite is the likeliest.
    opposite = Form(not array, not variant, writes_latin_1=True)
    if found := _explained(codec, opposite, data):
        return found
    mixed = (
        opposite._replace(pads_empty_array=array),
        opposite._replace(pads_lone_discriminant=variant),
    )
    found = [value for form in mixed for value in _explained(codec, form, data)]
    # Values are compared by their bytes, since NaN and NumPy arrays do not compare.
    if len(found) > 1 and len(set(map(_in_form(codec, opposite).encode, found))) > 1:
        raise DecoderException(
            f"{len(data):,} bytes can be read as different values of the type {codec.name!r}, "
            "depending on how the sender pads. Name its library with the option `encoders`."
        )
    return found[:1]


def remedy(codec: Codec, data: bytes) -> str:
    """What to do about bytes that the codec cannot read."""
    for name, form in FORMS.items() if codec._recipe else ():
        if _explained(codec, form, data):
            return f'Check that the sender uses the same type. They fit with encoders="{name}".'
    return "Check that the sender uses the same type."


def _explained(codec: Codec, form: Form, data: bytes) -> list[Any]:
    try:
        other = _in_form(codec, form)
        value = read_whole(other, data)
    except (*FAILURES, UnusableDataType):
        return []
    return [value] if writes(other, value, data) else []


def _in_form(codec: Codec, form: Form) -> Codec:
    rebuilt = _REBUILT.setdefault(codec, {})
    if form not in rebuilt:
        recipe = codec._recipe
        assert recipe
        rebuilt[form] = Codecs(recipe.data_types, recipe.numpy, form).of(recipe.type)
    return rebuilt[form]
