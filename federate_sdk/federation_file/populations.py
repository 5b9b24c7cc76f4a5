"""The keys for many replicas: `params_from`, and `processes`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Final

from federate_sdk.cut.dealing import in_blocks
from federate_sdk.federation_file.limits import MOST_FEDERATES, MOST_SIMULATORS
from federate_sdk.federation_file.problems import Problem
from federate_sdk.federation_file.schema import MOST_REPLICAS, FederateTable, FederationFile

MOST_APART: Final = 8
"""Without `processes`, so many wired replicas get a process each. More share one."""
_MOST_UNWIRED: Final = 1000


def read_parameter_tables(file: FederationFile, folder: Path) -> Iterator[Problem]:
    """Give each table that has `params_from` its `rows`, and its `count`."""
    for name, table in file.federates.items():
        if not table.params_from:
            continue
        from federate_sdk.federation_file.parameter_table import read_parameter_table

        key = ("federates", name, "params_from")
        try:
            rows = read_parameter_table(folder / table.params_from)
        except ValueError as error:
            yield Problem(key, str(error))
            continue
        if table.count not in (None, len(rows)) or len(rows) > MOST_REPLICAS:
            wanted = f"`count` is {table.count:,}" if table.count else "that is past the limit"
            yield Problem(key, f"it has {len(rows):,} rows, and {wanted}. Remove rows, or `count`.")
        else:
            table._rows, table.count = rows, len(rows)
            own = "start" if table.fmu else "params"
            for each in getattr(table, own) or ():
                if all(each in row for row in rows):
                    message = (
                        f"every row of {table.params_from} has its own. Remove one of the two."
                    )
                    yield Problem(("federates", name, own, each), message)


def population_problems(file: FederationFile) -> Iterator[Problem]:
    is_wired = file.connections is not None
    for name, table in file.federates.items():
        key, count = ("federates", name), table.count or 0
        if count > _MOST_UNWIRED and not is_wired:
            message = f"at most {_MOST_UNWIRED:,} can be processes. Wire them in [connections]."
            yield Problem((*key, "count"), message)
        if table.processes and not (file.federation.model or (is_wired and count)):
            message = "it deals the `actors` of a cut, or with [connections] a `count`. Remove it."
            yield Problem((*key, "processes"), message)
    total = sum(len(processes_of(file, *each)) for each in file.federates.items())
    if total > MOST_FEDERATES:
        message = f"there are {total:,}, and a federation may have {MOST_FEDERATES:,}."
        yield Problem(("federates",), f"{message} Lower `processes` or `count`.")
    if (total := sum(each.count or 1 for each in file.federates.values())) > MOST_SIMULATORS:
        message = f"there are {total:,} simulators, and a file may have {MOST_SIMULATORS:,}."
        yield Problem(("federates",), f"{message} Let one stand for several.")


def processes_of(file: FederationFile, name: str, table: FederateTable) -> dict[str, list[str]]:
    """The name of each federate that the table stands for, with the replicas that it runs."""
    replicas = [each for _, each in table.replicas(name)]
    if file.federation.model:
        count = table.processes or 1
    elif file.connections is not None and table.count:
        count = table.processes or (table.count if table.count <= MOST_APART else 1)
    else:
        count = len(replicas)
    if count >= len(replicas) and not file.federation.model:
        return {each: [each] for each in replicas}
    shares = in_blocks([[each] for each in replicas], [1] * len(replicas), count)
    return {f"{name}-{n}" if count > 1 else name: share for n, share in enumerate(shares)}
