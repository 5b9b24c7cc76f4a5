"""What is wrong with a federation file, as data. It becomes text only for the user."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from federate_sdk.failures import BadInput
from federate_sdk.federation_file.schema import FederationFile

Key = tuple[str, ...]
"""The parts of a dotted key, such as ("federates", "plant", "lookahead"). A part may hold a dot."""


class Problem(NamedTuple):
    """One mistake, and the key at which it was found."""

    key: Key
    """Empty if no key is at fault, as when the file cannot be parsed."""
    message: str
    """The cause and the remedy. Where there is no key, it also names the file."""
    is_unknown_key: bool = False
    """Whether the schema has no such key."""
    setting: str | None = None
    """The `--set` that has the mistake, if the file itself does not."""

    def text(self, path: Path) -> str:
        """The line that the user reads."""
        if self.setting is not None:
            return f"--set {self.setting:.200}: {self.message}"
        return f"{path}: {'.'.join(self.key)}: {self.message}" if self.key else self.message


class InvalidFile(BadInput):
    """A federation file is refused, with all the problems of the first stage that found any."""

    problems: Sequence[Problem] = ()
    file: FederationFile | None = None
    """The file's tables, if they fit the schema and the problems come from a later stage."""

    @classmethod
    def of(
        cls, path: Path, problems: Sequence[Problem], file: FederationFile | None = None
    ) -> "InvalidFile":
        # The constructor stays that of every `Failure`, which callers rebuild from a text.
        refusal = cls("\n".join(problem.text(path) for problem in problems))
        refusal.problems, refusal.file = problems, file
        return refusal
