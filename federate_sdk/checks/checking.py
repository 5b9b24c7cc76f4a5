"""`federate check` as a function, for a federation that has been read."""

import dataclasses

from federate_sdk.checks.file_check import Survey
from federate_sdk.errors import ModelError
from federate_sdk.federation_file.spec import FederationSpec


def check(federation: FederationSpec) -> list[str]:
    """Return the notes and the warnings, or raise for all the errors at once."""
    survey = Survey()
    survey.check_models(dataclasses.replace(federation, alone=True))
    if mistakes := [str(each) for each in survey.findings if each.is_error]:
        raise ModelError("\n".join(mistakes))
    return [*survey.notes, *(f"Warning: {each}" for each in survey.findings)]
