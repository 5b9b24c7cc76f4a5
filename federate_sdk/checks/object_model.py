"""The object model's own warnings, and the types whose bytes a standard federate may misread."""

from collections.abc import Iterator
from typing import Final

from federate_sdk.bindings.endpoints import AnyClass
from federate_sdk.checks.data_flow import DataFlow
from federate_sdk.checks.finding import Finding
from rti_protocol import errors
from rti_protocol.fom.model import ObjectModel
from rti_protocol.names import listing

_MOST_NAMED: Final = 8


def warnings(flow: DataFlow) -> Iterator[Finding]:
    for text in flow.model.warnings:
        yield Finding("object-model", text, is_error=False)


def disputed_padding(flow: DataFlow) -> Iterator[Finding]:
    """No byte tells Pitch's padding from ours, so only the user can say which a guest expects."""
    federation = flow.federation
    if federation.fedpro is None or federation.encoders is not None:
        return
    names = [f"{e.class_name}.{member}" for e in flow.endpoints for member in e.disputed]
    # A program may be a Python federate, and nothing tells which members it uses.
    if any(each.command for each in federation.federates.values()):
        names += _disputed_in(flow.model)
    if names:
        text = (
            f"A standard federate may read a wrong value in "
            f"{listing(dict.fromkeys(names), _MOST_NAMED)}: libraries pad an empty array, and a "
            'variant with no alternative, differently. Set federation.encoders to "pitch" if it '
            "uses the encoders of Pitch's client, to \"portico\" for Portico's, or else to "
            '"standard".'
        )
        yield Finding("encoders", text, is_error=False)


def _disputed_in(model: ObjectModel) -> Iterator[str]:
    from rti_protocol.encoding import has_disputed_padding

    classes: list[AnyClass] = [*model.object_classes.values(), *model.interaction_classes.values()]
    for cls in classes:
        for member in cls.declared:
            name = cls.data_type(member)
            try:
                if name and has_disputed_padding(model.codecs().named(name)):
                    yield f"{cls.name}.{member}"
            except errors.UnusableDataType:
                continue  # No codec of ours can write it.
