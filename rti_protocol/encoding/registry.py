"""The encodings that users add."""

from collections.abc import Callable
from typing import Any, Final

from rti_protocol.encoding.codec import Codec
from rti_protocol.errors import InvalidArgument
from rti_protocol.names import check_name

Factory = Callable[[str, Any, Callable[[str], Codec]], Codec]

FACTORIES: Final[dict[str, Factory]] = {}


def register_encoding(name: str, factory: Factory) -> None:
    """Build codecs with `factory` for the data type, or the `<encoding>`, that has this name.

    It is called as `factory(type_name, definition, codec_of)`. The definition is the model's,
    or `None` if the model has none, and `codec_of(name)` gives the codec of another type. It
    holds for the whole process, but a codec that is already built stays as it is.
    """
    if not callable(factory):
        raise InvalidArgument(f"An encoding needs a function that builds codecs, not {factory!r}.")
    FACTORIES[check_name(name, "encoding's name")] = factory
