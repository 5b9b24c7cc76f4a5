"""What the containers run, whichever system starts them."""

from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import Final

from federate_sdk.failures import BadInput
from federate_sdk.federation_file.spec import FederationSpec
from rti_protocol.net.address import DEFAULT_PORT, FEDPRO_PORT

USER: Final = 10001
"""The user and the group of the Dockerfile."""
RESULTS: Final = "/results"
RTIG: Final = "rtig"
"""The rtig's service, and the name in its certificate."""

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
    """One rtig, and a container for each federate, all from one image.

    It names the secrets that each container needs, and never holds their values.
    """

    federation: FederationSpec
    settings: tuple[str, ...]
    """The `--set` options, which each container applies to the file again."""
    image: str
    tls: bool
    folder_in_image: str | None
    """Where the image has the federation's folder. If None, the deployment brings the folder."""

    def __post_init__(self) -> None:
        if self.fedpro == DEFAULT_PORT:
            raise BadInput(
                f"{self.federation.path}: federation.fedpro: {DEFAULT_PORT} is the exported rtig's "
                f"own port. Choose another, such as {FEDPRO_PORT}."
            )

    @property
    def federates(self) -> list[str]:
        """Those that get a container. The user starts the outside ones."""
        return [name for name, each in self.federation.federates.items() if not each.outside]

    @property
    def fedpro(self) -> int | None:
        """The rtig's port for standard federates. In a container of its own, any port is free."""
        return None if self.federation.fedpro is None else self.federation.fedpro or FEDPRO_PORT

    @property
    def expects_outside_federates(self) -> bool:
        """Whether that port must be reachable from outside. Only a program can use a random one."""
        return bool(self.federation.outside or self.federation.fedpro)

    @property
    def rtig_command(self) -> list[str]:
        command = ["rtig", "--host", "0.0.0.0", "--port", str(DEFAULT_PORT)]
        if self.fedpro:
            command += ["--fedpro", str(self.fedpro)]
            if not self.federation.only_programs:
                # The containers start in any order, and a standard federate must not come first.
                command.append(f"--fedpro-after={self.federation.name}")
        return command

    @property
    def folder(self) -> str:
        """Where a container has the federation's folder."""
        return self.folder_in_image or "/federation"

    @property
    def federate_secrets(self) -> list[str]:
        return [TOKEN, CA] if self.tls else [TOKEN]

    @property
    def rtig_secrets(self) -> list[str]:
        """They include a federate's, since the rtig's health check connects as a client."""
        return [TOKEN, CA, CERT, KEY] if self.tls else [TOKEN]

    def federate_command(self, name: str) -> list[str]:
        file = PurePosixPath(self.folder, self.federation.path.resolve().name)
        options = ["--out", RESULTS, *(f"--set={each}" for each in self.settings)]
        if self.fedpro != self.federation.fedpro:
            options.append(f"--set=federation.fedpro={self.fedpro}")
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
    """Escape each dollar sign: Compose would expand ${NAME}, and Kubernetes $(NAME)."""
    return text.replace("$", "$$")
