"""Federation object models: reading modules, and merging them into one model."""

from collections.abc import Iterable

from rti_protocol.errors import ErrorReadingFDD
from rti_protocol.fom.fed import read_fed
from rti_protocol.fom.merge import merge
from rti_protocol.fom.model import ObjectModel
from rti_protocol.fom.module import Module
from rti_protocol.text import decode_text

Source = tuple[str, bytes]
"""A module's file name, for messages, and its content."""


def load(sources: Iterable[Source]) -> ObjectModel:
    return ObjectModel(merge(read_module(name, content) for name, content in sources))


def read_module(name: str, content: bytes) -> Module:
    try:
        text = decode_text(content)
    except UnicodeDecodeError as error:
        raise ErrorReadingFDD(
            f"{name} is not a text file: {error.reason} at byte {error.start}. Save it as UTF-8."
        ) from None
    if text.lstrip().startswith("<"):
        raise ErrorReadingFDD(f"{name}, line 1: this is XML. Give the model as a .fed file.")
    return read_fed(name, text)
