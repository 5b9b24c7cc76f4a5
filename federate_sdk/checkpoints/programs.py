"""The programs of a federation file, which take part in its checkpoints by saving themselves.

Each writes its files into a folder that is its own, and they become `<name>.program` in the
checkpoint. `runtime/mixed_checkpoints.py` has the models' side.
"""

from pathlib import Path
from typing import Final

from federate_sdk.federation_file.spec import FederationSpec
from federate_sdk.results.locks import STATE

SUFFIX: Final = ".program"


def is_mixed(federation: FederationSpec) -> bool:
    """Whether programs may take part in the run."""
    return bool(federation.programs) or federation.fedpro is not None


def models_of(federation: FederationSpec) -> list[str]:
    """The first plans the checkpoints, and keeps the rtig's save and the programs' files."""
    return [name for name, each in federation.federates.items() if not each.is_program]


def saving_folder(home: Path, name: str) -> Path:
    """Where the program saves itself, in a run with the results folder `home`."""
    return home.resolve() / STATE / "saving" / name
