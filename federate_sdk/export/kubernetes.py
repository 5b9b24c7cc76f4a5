"""A deployment as Kubernetes objects: a Job for each federate, beside one rtig."""

import base64
import hashlib
import re
import stat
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
from federate_sdk.export.files import config_map_files
from federate_sdk.export.labels import label, labels
from federate_sdk.export.yaml_text import dump
from rti_protocol.net.address import DEFAULT_PORT

Object = dict[str, Any]
Mounts = dict[str, tuple[str, Object]]
"""By a volume's name: where it is mounted, and its source."""

_SECRETS: Final = "/etc/tickgate"
# A pod's name has at most 63 characters: these two, a hyphen, and the six that a Job adds.
_LONGEST_FEDERATION: Final = 24
_LONGEST_FEDERATE: Final = 32
_CONFINED: Final[Object] = {
    "allowPrivilegeEscalation": False,
    "readOnlyRootFilesystem": True,
    "capabilities": {"drop": ["ALL"]},
}
_OWNERSHIP_NOTE: Final = (
    f"User {USER} must be able to write to the results claim. By default Kubernetes does not apply",
    "fsGroup to a ReadWriteMany claim. If the Jobs cannot write, export with --chown-results.",
)


def render(
    deployment: Deployment, claim: str | None, chowns: bool, warn: Callable[[str], None]
) -> str:
    """The objects as YAML. `claim` names an existing volume claim for the results.

    If it `chowns`, each Job first gives the results folder to its user, as root.
    """
    federation = deployment.federation
    app = label(federation.name, _LONGEST_FEDERATION)
    objects = [] if claim else [_results_claim(app)]
    mounts: Mounts = {
        "secrets": _secrets(app, deployment.federate_secrets),
        "results": (RESULTS, {"persistentVolumeClaim": {"claimName": claim or f"{app}-results"}}),
    }
    if not deployment.folder_in_image:
        config_map, source = _config_map(app, federation.folder, config_map_files(federation, warn))
        objects.append(config_map)
        mounts["federation"] = (deployment.folder, source)
    objects += _rtig(deployment, app)
    for name, each in labels(deployment.federates, _LONGEST_FEDERATE, reserved=[RTIG]).items():
        objects.append(_job(deployment, app, name, each, mounts, chowns))
    return dump(_steps(deployment, app), objects, () if chowns else _OWNERSHIP_NOTE)


def _steps(deployment: Deployment, app: str) -> list[str]:
    """The shell commands that run the deployment, for the comment at its head."""
    create = "kubectl create secret generic"
    files = f"--from-file={CA}=ca.pem --from-file={CERT}=rtig.pem --from-file={KEY}=rtig.key"
    token = f"kubectl get secret {app}-token --output 'jsonpath={{.data.{TOKEN}}}' | base64 -d"
    for_outside_federates = [
        f'export TICKGATE_TOKEN="$({token})"',
        f"kubectl rollout status deployment/{app}-{RTIG}",
        f"kubectl port-forward service/{app}-{RTIG} {deployment.fedpro} &",
    ]
    return [
        f"openssl rand -hex 32 | {create} {app}-token --from-file={TOKEN}=/dev/stdin",
        *([f"{create} {app}-tls {files}"] if deployment.tls else []),
        "kubectl create --filename THIS_FILE",
        *(for_outside_federates if deployment.expects_outside_federates else []),
        f"kubectl get jobs --watch --selector app.kubernetes.io/instance={app}",
    ]


def _rtig(deployment: Deployment, app: str) -> list[Object]:
    ports = {RTIG: DEFAULT_PORT} | ({"fedpro": deployment.fedpro} if deployment.fedpro else {})
    container = {
        "name": RTIG,
        "command": [literal(word) for word in deployment.rtig_command],
        "env": _env(deployment.rtig_variables(_SECRETS)),
        "ports": [{"name": name, "containerPort": port} for name, port in ports.items()],
        # No liveness probe: to restart a busy rtig would end the run.
        "readinessProbe": {
            "exec": {"command": list(HEALTH_CHECK)},
            "periodSeconds": 5,
            "timeoutSeconds": 10,
            "failureThreshold": 12,
        },
    }
    mounts = {"secrets": _secrets(app, deployment.rtig_secrets)}
    gateway = {
        "replicas": 1,
        # Two at once behind the Service would split the federation.
        "strategy": {"type": "Recreate"},
        "selector": {"matchLabels": _labels(app, RTIG)},
        "template": _pod(deployment, _labels(app, RTIG), container, mounts, restart="Always"),
    }
    service = {
        "selector": _labels(app, RTIG),
        "ports": [{"name": name, "port": port} for name, port in ports.items()],
    }
    return [
        _object("apps/v1", "Deployment", app, RTIG) | {"spec": gateway},
        _object("v1", "Service", app, RTIG) | {"spec": service},
    ]


def _job(
    deployment: Deployment, app: str, name: str, component: str, mounts: Mounts, chowns: bool
) -> Object:
    container = {
        "name": "federate",
        "command": [literal(word) for word in deployment.federate_command(name)],
        "workingDir": deployment.folder,
        "env": _env(deployment.federate_variables(f"{app}-{RTIG}", _SECRETS)),
    }
    # A federate that began again would be at time 0, in a run that has gone on.
    pod = _pod(deployment, _labels(app, component), container, mounts, restart="Never")
    if chowns:
        pod["spec"]["initContainers"] = [_chown_results(deployment)]
    return _object("batch/v1", "Job", app, component) | {
        "spec": {"backoffLimit": 0, "template": pod}
    }


def _chown_results(deployment: Deployment) -> Object:
    """Root with the one right to change an owner. It gets neither the secrets nor the models."""
    return {
        "name": "chown-results",
        "image": deployment.image,
        "command": ["chown", f"{USER}:{USER}", RESULTS],
        "workingDir": "/",
        "securityContext": _CONFINED
        | {
            "runAsNonRoot": False,
            "runAsUser": 0,
            "capabilities": {"drop": ["ALL"], "add": ["CHOWN"]},
        },
        "volumeMounts": [{"name": "results", "mountPath": RESULTS}],
    }


def _pod(
    deployment: Deployment,
    pod_labels: dict[str, str],
    container: Object,
    mounts: Mounts,
    restart: str,
) -> Object:
    # The sidecar's socket needs a folder that it can write.
    mounts = mounts | {"tmp": ("/tmp", {"emptyDir": {}})}
    confined = {
        "image": deployment.image,
        "securityContext": _CONFINED,
        "volumeMounts": [{"name": name, "mountPath": path} for name, (path, _) in mounts.items()],
    }
    return {
        "metadata": {"labels": pod_labels},
        "spec": {
            "restartPolicy": restart,
            "automountServiceAccountToken": False,
            "enableServiceLinks": False,
            "securityContext": {
                "runAsNonRoot": True,
                "runAsUser": USER,
                "runAsGroup": USER,
                # It opens the secrets to the user. Only some storage drivers apply it to the claim.
                "fsGroup": USER,
                "seccompProfile": {"type": "RuntimeDefault"},
            },
            "containers": [container | confined],
            "volumes": [{"name": name, **source} for name, (_, source) in mounts.items()],
        },
    }


def _secrets(app: str, files: list[str]) -> tuple[str, Object]:
    sources = [
        {
            "secret": {
                "name": f"{app}-token" if file == TOKEN else f"{app}-tls",
                "items": [{"key": file, "path": file}],
            }
        }
        for file in files
    ]
    return _SECRETS, {"projected": {"defaultMode": 0o440, "sources": sources}}


def _results_claim(app: str) -> Object:
    spec = {"accessModes": ["ReadWriteMany"], "resources": {"requests": {"storage": "1Gi"}}}
    return _object("v1", "PersistentVolumeClaim", app, "results") | {"spec": spec}


def _config_map(app: str, folder: Path, files: dict[Path, bytes]) -> tuple[Object, Object]:
    """The ConfigMap, and the volume that lays its flat keys out as the folder."""
    items: list[Object] = []
    fields: dict[str, dict[str, str]] = {}
    for number, (path, content) in enumerate(files.items()):
        key = f"{number}-{re.sub('[^A-Za-z0-9.]+', '-', path.name)[:200]}"
        text = content.decode(errors="replace")
        if text.encode() == content and text.replace("\n", "").isprintable():
            fields.setdefault("data", {})[key] = text
        else:
            fields.setdefault("binaryData", {})[key] = base64.b64encode(content).decode()
        executable = (folder / path).stat().st_mode & stat.S_IXUSR
        items.append(
            {"key": key, "path": path.as_posix()} | ({"mode": 0o555} if executable else {})
        )
    # Named by its content, so that no federate can start from the files of another export.
    digest = hashlib.sha256(repr(fields).encode()).hexdigest()[:10]
    head = _object("v1", "ConfigMap", app, f"files-{digest}")
    volume = {"configMap": {"name": head["metadata"]["name"], "items": items}}
    return {**head, "immutable": True, **fields}, volume


def _object(version: str, kind: str, app: str, component: str) -> Object:
    metadata = {"name": f"{app}-{component}", "labels": _labels(app, component)}
    return {"apiVersion": version, "kind": kind, "metadata": metadata}


def _labels(app: str, component: str) -> dict[str, str]:
    return {
        "app.kubernetes.io/name": "tickgate",
        "app.kubernetes.io/instance": app,
        "app.kubernetes.io/component": component,
    }


def _env(variables: dict[str, str]) -> list[Object]:
    return [{"name": name, "value": value} for name, value in variables.items()]
