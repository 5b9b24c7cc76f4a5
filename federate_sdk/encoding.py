"""Python values as the bytes that other HLA federates expect."""

import logging
from collections.abc import Iterable

from federate_sdk.fom_search import FomName, read_foms, script_folders
from rti_protocol import fom
from rti_protocol.encoding import Codec, codec_for, register_encoding
from rti_protocol.fom.model import ObjectModel
from rti_protocol.names import printable

__all__ = ["Codec", "codec_for", "load_fom", "register_encoding"]


def load_fom(files: FomName | Iterable[FomName]) -> ObjectModel:
    """Read and merge object model files, found as `create_federation_execution` finds them."""
    model = fom.load(read_foms(files, script_folders()).items())
    for text in model.warnings:
        logging.getLogger("tickgate.federate").warning("Warning: %s", printable(text))
    return model
