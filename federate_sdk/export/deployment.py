"""What the containers run, whichever system starts them."""

from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import Final

from federate_sdk.federation_file.spec import FederationSpec
from rti_protocol.net.address import DEFAULT_PORT

USER: Final = 10001
"""The user and the group of the Dockerfile."""
RESULTS: Final = "/results"
RTIG: Final = "rtig"
"""The rtig's service, and the name in its certificate."""

RTIG_COMMAND: Final = ("rtig", "--host", "0.0.0.0", "--port", str(DEFAULT_PORT))
HEALTH_CHECK: Final = ("rtig", "status", f"127.0.0.1:{DEFAULT_PORT}")

TOKEN, CA, CERT, KEY = "token", "ca.crt", "tls.crt", "tls.key"
_SECRET_VARIABLES: Final = {
    TOKEN: "TICKGATE_TOKEN_FILE",
    CA: "TICKGATE_TLS_CA",
    CERT: "TICKGATE_RTIG_TLS_CERT",
    KEY: "TICKGATE_RTIG_TLS_KEY",
}


@dataclass(frozen=True)
class Deployment:
    federation: FederationSpec
    settings: tuple[str, ...]
    image: str
    tls: bool
    folder_in_image: str | None

    @property
    def folder(self) -> str:
        """Where a container has the federation's folder."""
        return self.folder_in_image or "/federation"

    @property
    def federate_secrets(self) -> list[str]:
        return [TOKEN, CA] if self.tls else [TOKEN]

    @property
    def rtig_secrets(self) -> list[str]:
        """Those of a federate too, since the health check is a client."""
        return [TOKEN, CA, CERT, KEY] if self.tls else [TOKEN]

    def federate_command(self, name: str) -> list[str]:
        file = PurePosixPath(self.folder, self.federation.path.resolve().name)
        options = ["--out", RESULTS, *(f"--set={each}" for each in self.settings)]
        # After "--", a name that begins with a hyphen is no option.
        return ["federate", "start", *options, "--", str(file), name]

    def federate_variables(self, rtig_host: str, secrets: str) -> dict[str, str]:
        address = {"TICKGATE_RTIG": f"{rtig_host}:{DEFAULT_PORT}"}
        return address | self._access(self.federate_secrets, secrets)

    def rtig_variables(self, secrets: str) -> dict[str, str]:
        return self._access(self.rtig_secrets, secrets)

    def _access(self, files: list[str], folder: str) -> dict[str, str]:
        variables = {_SECRET_VARIABLES[file]: f"{folder}/{file}" for file in files}
        return variables | ({"TICKGATE_TLS_NAME": RTIG} if self.tls else {})


def literal(text: str) -> str:
    """Compose expands ${NAME} and Kubernetes $(NAME). Both read two dollars as one."""
    return text.replace("$", "$$")
