"""A deployment as a Compose file."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, Final

from federate_sdk.export.deployment import (
    CA,
    CERT,
    HEALTH_CHECK,
    KEY,
    RESULTS,
    RTIG,
    TOKEN,
    USER,
    Deployment,
    literal,
)
from federate_sdk.export.files import check_mountable
from federate_sdk.export.labels import label, labels
from federate_sdk.export.yaml_text import dump

_SECRETS: Final = "/run/secrets"
_LONGEST_LABEL: Final = 63

# Compose copies a secret that comes from its own environment into the container. One from a file
# is mounted with the host's rights, under which the container's user cannot read a private file.
_SOURCES: Final = {
    TOKEN: ("TICKGATE_TOKEN", "openssl rand -hex 32"),
    CA: ("TICKGATE_CA_PEM", "cat ca.pem"),
    CERT: ("TICKGATE_CERT_PEM", "cat rtig.pem"),
    KEY: ("TICKGATE_KEY_PEM", "cat rtig.key"),
}


def render(deployment: Deployment, warn: Callable[[str], None]) -> str:
    """The text of the Compose file. `warn` gets each line that the user should also see."""
    federation = deployment.federation
    names = labels(deployment.federates, _LONGEST_LABEL, reserved=[RTIG])
    volumes: list[dict[str, Any]] = [{"type": "volume", "source": "results", "target": RESULTS}]
    if not deployment.folder_in_image:
        check_mountable(federation, warn)
        volumes.append(_folder_mount(deployment))
    federates = {each: _federate(deployment, name, volumes) for name, each in names.items()}
    sources = {name: _SOURCES[name] for name in deployment.rtig_secrets}
    document = {
        "name": label(f"tickgate-{federation.name}", _LONGEST_LABEL),
        "services": {RTIG: _rtig(deployment), **federates},
        "secrets": {name: {"environment": variable} for name, (variable, _) in sources.items()},
        "volumes": {"results": {}},
    }
    steps = [
        *(f'export {variable}="$({command})"' for variable, command in sources.values()),
        _up(deployment, " ".join(federates)),
        f"docker compose cp {next(iter(federates))}:{RESULTS} .",
        "docker compose down --volumes",
    ]
    return dump(steps, [document])


def _up(deployment: Deployment, services: str) -> str:
    """The command that runs the federates, and fails if one does. A plain `up` would exit 0."""
    if not deployment.federation.continues_on_loss:
        return f"docker compose up --abort-on-container-failure {services}"
    # That option would stop the federates that are to go on.
    statuses = f"docker compose ps --all --format '{{{{.ExitCode}}}}' {services}"
    return f'docker compose up {services} && test "$({statuses} | sort -u)" = 0'


def _rtig(deployment: Deployment) -> dict[str, Any]:
    published = {"ports": [f"127.0.0.1:{deployment.fedpro}:{deployment.fedpro}"]}
    return _service(deployment) | {
        "command": [literal(word) for word in deployment.rtig_command],
        **(published if deployment.expects_outside_federates else {}),
        "environment": deployment.rtig_variables(_SECRETS),
        "secrets": deployment.rtig_secrets,
        "healthcheck": {
            "test": ["CMD", *HEALTH_CHECK],
            "interval": "5s",
            "timeout": "10s",
            "retries": 12,
        },
    }


def _federate(deployment: Deployment, name: str, volumes: list[dict[str, Any]]) -> dict[str, Any]:
    return _service(deployment) | {
        "command": [literal(word) for word in deployment.federate_command(name)],
        "working_dir": literal(deployment.folder),
        "environment": deployment.federate_variables(RTIG, _SECRETS),
        "secrets": deployment.federate_secrets,
        "volumes": volumes,
        "depends_on": {RTIG: {"condition": "service_healthy"}},
    }


def _service(deployment: Deployment) -> dict[str, Any]:
    return {
        "image": deployment.image,
        "user": f"{USER}:{USER}",
        "init": True,
        "restart": "no",
        "cap_drop": ["ALL"],
        "security_opt": ["no-new-privileges:true"],
    }


def _folder_mount(deployment: Deployment) -> dict[str, Any]:
    folder, here = deployment.federation.folder, Path.cwd().resolve()
    # Compose starts from its file's folder, which is taken to be the current one.
    source = f"./{folder.relative_to(here).as_posix()}" if folder.is_relative_to(here) else folder
    return {
        "type": "bind",
        "source": literal(str(source)),
        "target": deployment.folder,
        "read_only": True,
        "bind": {"create_host_path": False},
    }
