"""Rewords pydantic's errors as problems that name the key and the remedy."""

from typing import Final

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from federate_sdk.federation_file.problems import Problem
from federate_sdk.federation_file.schema import TABLE_AT_DEPTH, FederateTable, FederationTable
from rti_protocol.names import suggest

_TABLE_NAMES: Final[dict[type[BaseModel], str]] = {
    FederationTable: "federation",
    FederateTable: "federates.NAME",
}


def schema_problems(error: ValidationError) -> list[Problem]:
    return [
        Problem(
            tuple(map(str, each["loc"])),
            _explain(each),
            is_unknown_key=each["type"] == "extra_forbidden",
        )
        for each in error.errors()
    ]


def _remedy(key: str, table: type[BaseModel]) -> str:
    """A key that is right in another table is more likely misplaced than misspelt."""
    places = [f"{name}.{key}" for kind, name in _TABLE_NAMES.items() if key in kind.model_fields]
    return f"Did you mean {' or '.join(places)}?" if places else suggest(key, table.model_fields)


def _explain(error: ErrorDetails) -> str:
    location, given = error["loc"], error["input"]
    match error["type"]:
        case "extra_forbidden" if location[0] == "changes":
            return 'unknown key. A change has a `time`, and `set = { "ACTOR.NAME" = VALUE }`.'
        case "list_type" if location == ("changes",):
            return "should be a list of tables. Write [[changes]], with two brackets."
        case "too_short" if location[0] == "changes":
            return 'empty. Write { "ACTOR.NAME" = VALUE }.'
        case "extra_forbidden":
            return f"unknown key. {_remedy(str(location[-1]), TABLE_AT_DEPTH[len(location) - 1])}"
        case "missing" | "too_short" if location == ("federates",):
            return "missing. Add a [federates.NAME] table for each federate."
        case "missing":
            return (
                "missing. Add a [federation] table." if len(location) == 1 else "missing. Add it."
            )
        case "literal_error":
            choices = error["ctx"]["expected"].replace(" or ", ", ").replace("'", "").split(", ")
            return f"{given!r:.60} is unknown. {suggest(given, choices)}"
        case "list_type" if location[-1] == "command":
            return f'should be a list of words, such as ["node", "plant.mjs"], not {given!r:.60}.'
        case "value_error":
            return str(error["ctx"]["error"])
        case "model_type" | "dict_type":
            return f"should be a table, not {given!r:.60}."
    return f"{error['msg'].removeprefix('Input ')}, not {given!r:.60}."
