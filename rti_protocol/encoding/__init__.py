"""Plain Python values as the bytes that IEEE 1516.2 prescribes for a model's data types."""

from rti_protocol.encoding.codec import Codec
from rti_protocol.encoding.compiler import Codecs, TypeArgument, codec_for
from rti_protocol.encoding.registry import register_encoding

__all__ = ["Codec", "Codecs", "TypeArgument", "codec_for", "register_encoding"]
