"""Plain Python values as the bytes that IEEE 1516.2 prescribes for a model's data types.

A `Codec` encodes one data type, and a container's codec is made of those of its parts. `compiler`
finds a type by name, and `building` chooses the codec for its definition. `forms` lists where
libraries differ in their bytes. It imports `data_types`, `standard_types`, `names` and `errors`,
but not `fom`, whose models hand out these codecs.
"""

from rti_protocol.encoding.codec import Codec, has_disputed_padding
from rti_protocol.encoding.compiler import Codecs, TypeArgument, codec_for, standard_layout
from rti_protocol.encoding.forms import form_of
from rti_protocol.encoding.registry import register_encoding

__all__ = [
    "Codec",
    "Codecs",
    "TypeArgument",
    "codec_for",
    "form_of",
    "has_disputed_padding",
    "register_encoding",
    "standard_layout",
]
