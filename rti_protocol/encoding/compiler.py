"""Finding data types by name, and building each one's codec once."""

import importlib.util
import re
from collections.abc import Hashable, Mapping
from typing import Any, Final, Protocol, runtime_checkable

from rti_protocol.data_types import SHORT_NAMES, TYPE_NESTING_LIMIT, ArrayType, DataType, array_in
from rti_protocol.encoding.building import build
from rti_protocol.encoding.codec import Codec, Layout
from rti_protocol.encoding.faults import show
from rti_protocol.encoding.forms import STANDARD, Form, Recipe, form_of
from rti_protocol.encoding.records import Field, FixedRecord
from rti_protocol.encoding.registry import FACTORIES
from rti_protocol.errors import InvalidArgument, UnusableDataType
from rti_protocol.names import listing, suggest
from rti_protocol.standard_types import STANDARD_TYPES

TypeArgument = str | Mapping[str, Any] | Codec

_SIZED: Final = re.compile(r"(float|int|uint)(?:eger)?([0-9]+)(?:_t)?")
_BY_SIZE: Final = {
    ("uint", "8"): "byte",
    ("int", "16"): "short",
    ("int", "32"): "int",
    ("int", "64"): "long",
    ("float", "32"): "float",
    ("float", "64"): "double",
    **{("uint", bits): f"HLAunsignedInteger{bits}BE" for bits in ("16", "32", "64")},
}


@runtime_checkable
class HasCodecs(Protocol):
    """What `codec_for` needs of an `ObjectModel`, which is in a layer above this one."""

    def codecs(self, numpy: bool = False, encoders: str = "standard") -> "Codecs": ...


def codec_for(
    type: TypeArgument,
    model: HasCodecs | None = None,
    *,
    numpy: bool = False,
    encoders: str = "standard",
) -> Codec:
    """The codec that a `type=` argument names, or else `UnusableDataType`.

    The type is boolean, byte, short, int, long, float, double or string; a data type of the
    standard MIM or of `model`; a codec; or a dict of field names to such types, for a record.
    "double[3]" is a fixed array, and "double[]" a variable one.
    With `numpy`, arrays of numbers decode to NumPy arrays. With `encoders` "pitch" or "portico",
    the bytes are those of that library's encoders, where they differ from the standard's.
    """
    if model and not (isinstance(model, HasCodecs) and callable(model.codecs)):
        raise InvalidArgument(f"{show(model)} is not an object model. Give what load_fom returns.")
    codecs = model.codecs(numpy, encoders) if model else Codecs({}, numpy, form_of(encoders))
    return codecs.of(type)


def standard_layout(codec: Codec) -> Layout | None:
    """The layout that the codec's type has in the standard form, by which types are compared."""
    recipe = codec._recipe
    if recipe is None or recipe.form.aligns:
        return codec.layout
    return Codecs(recipe.data_types, recipe.numpy).of(recipe.type).layout


class Codecs:
    """The codecs of one model's data types, and of the standard ones that it implies."""

    def __init__(
        self, data_types: Mapping[str, DataType], numpy: bool = False, form: Form = STANDARD
    ) -> None:
        if numpy and importlib.util.find_spec("numpy") is None:
            raise InvalidArgument("numpy=True needs NumPy. Install it, or take lists.")
        self._definitions = STANDARD_TYPES | dict(data_types)
        self._data_types, self._numpy, self._form = data_types, numpy, form
        self._built: dict[str, Codec] = {}
        self._heights: dict[str, int] = {}
        """For each codec that is built, how deeply its parts nest."""

    def of(self, type: TypeArgument, depth: int = 0) -> Codec:
        """The codec of a `type=` argument, as `codec_for` describes it."""
        if isinstance(type, Codec):
            return self._in_this_form(type)
        if isinstance(type, str) and type not in self._definitions and (array := array_in(type)):
            element = self.of(str(array.element), depth + 1)
            try:
                return self._with_recipe(
                    build(type, array, lambda _: element, self._numpy, self._form), type
                )
            except ValueError as error:
                raise UnusableDataType(f"The array {type!r} cannot be used: {error}.") from None
        if isinstance(type, str):
            return self.named(SHORT_NAMES.get(type, type))
        if depth > TYPE_NESTING_LIMIT:
            raise UnusableDataType(f"Records nest deeper than {TYPE_NESTING_LIMIT}. Flatten them.")
        if not isinstance(type, Mapping) or not all(isinstance(key, str) for key in type):
            raise UnusableDataType(
                f"{show(type)} is not a type. Give a name such as 'double', or a dict of field "
                "names to types."
            )
        fields = [Field(name, self.of(each, depth + 1)) for name, each in type.items()]
        try:
            return self._with_recipe(FixedRecord("record", fields), _copied(type))
        except ValueError as error:
            raise UnusableDataType(f"The record {show(type)} cannot be used: {error}.") from None

    def named(self, name: str) -> Codec:
        """The codec of a data type, under the name that an object model would use."""
        return self._built.get(name) or self._build(name, ())

    def _in_this_form(self, codec: Codec) -> Codec:
        """A codec that was made for other encoders than the standard ones keeps them."""
        recipe = codec._recipe
        if recipe is None or recipe.form != STANDARD or self._form == STANDARD:
            return codec
        return Codecs(recipe.data_types, recipe.numpy, self._form).of(recipe.type)

    def _with_recipe(self, codec: Codec, type: TypeArgument) -> Codec:
        if isinstance(codec, Hashable):
            codec._recipe = Recipe(type, self._data_types, self._numpy, self._form)
        return codec

    def _build(self, name: str, users: tuple[str, ...]) -> Codec:
        """Build a codec and its parts. `users` are the enclosing types, outermost first."""
        definition = self._definitions.get(name)
        factory = FACTORIES.get(name) or FACTORIES.get(getattr(definition, "encoding", ""))
        own = 1
        if isinstance(definition, ArrayType):
            own += (definition.cardinality or "").count(",")
        height = own

        def codec_of(part: str | None) -> Codec:
            nonlocal height
            if part is None:
                raise ValueError("a part of it has no data type")
            if part == name or part in users:
                raise ValueError(f"it contains itself through {part!r}")
            if len(users) < TYPE_NESTING_LIMIT and part not in self._built:
                self._build(part, (*users, name))
            # Codecs call each other, so the limit must hold also over those built earlier.
            height = max(height, own + self._heights.get(part, TYPE_NESTING_LIMIT))
            if height > TYPE_NESTING_LIMIT:
                raise ValueError(f"types nest deeper than {TYPE_NESTING_LIMIT}")
            return self._built[part]

        subject = f"The data type {name!r}" + (f", a part of {users[-1]!r}," if users else "")
        try:
            if factory:
                codec = factory(name, definition, codec_of)
            elif definition is not None:
                codec = self._with_recipe(
                    build(name, definition, codec_of, self._numpy, self._form), name
                )
            else:
                known = [*(() if users else SHORT_NAMES), *self._definitions]
                raise UnusableDataType(
                    f"{subject} is not defined. {_suggest(name, [k for k in known if k != name])} "
                    "Or load the module that defines it."
                )
        except ValueError as error:
            raise UnusableDataType(
                f"{subject} cannot be used: {str(error).rstrip('.')}. Correct it in the object "
                "model, or register an encoding for it."
            ) from None
        if not isinstance(codec, Codec):
            raise UnusableDataType(f"The factory of {name!r} must return a Codec, not {codec!r}.")
        self._built[name], self._heights[name] = self._in_this_form(codec), height
        return self._built[name]


def _copied(type: TypeArgument) -> TypeArgument:
    """The caller may change its dict afterwards."""
    return {k: _copied(each) for k, each in type.items()} if isinstance(type, Mapping) else type


def _suggest(name: str, known: list[str]) -> str:
    """Suggest by size where the name has one: by spelling, float64 would get the 32-bit float."""
    if "double" not in known or not (sized := _SIZED.fullmatch(name.lower())):
        return suggest(name, known)
    if (same := _BY_SIZE.get((sized[1], sized[2]))) in known:
        return f"Did you mean {same!r}?"
    return f"Choose from {listing(SHORT_NAMES)}."
