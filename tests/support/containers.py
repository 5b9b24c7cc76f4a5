"""An exported deployment with no container engine: each container becomes a process."""

import base64
import contextlib
import re
import secrets
from dataclasses import dataclass
from pathlib import Path

import check_jsonschema
import trustme
import yaml
from click.testing import CliRunner

from tests.support.commands import finish, free_port, read_until, run, started


@dataclass
class Container:
    """What one container would run, with the host's paths in place of its mounts."""

    command: list[str]
    variables: dict[str, str]
    folder: str | None
    health_check: list[str] | None


class Site:
    """Stands in for the secrets and the volumes. A container gets only those that it mounts."""

    def __init__(self, folder):
        self.folder, self.results = folder, folder / "results"
        authority = trustme.CA()
        certificate = authority.issue_cert("rtig")
        self.token = secrets.token_hex()
        self._ca = authority.cert_pem.bytes().decode()
        self._cert = certificate.cert_chain_pems[0].bytes().decode()
        self._key = certificate.private_key_pem.bytes().decode()

    def compose(self, text, home):
        """The containers of a Compose file in the folder `home`, by their services' names."""
        document, containers = yaml.safe_load(text), {}
        shell = {
            "TICKGATE_TOKEN": self.token,
            "TICKGATE_CA_PEM": self._ca,
            "TICKGATE_CERT_PEM": self._cert,
            "TICKGATE_KEY_PEM": self._key,
        }
        for name, service in document["services"].items():
            files = {s: shell[document["secrets"][s]["environment"]] for s in service["secrets"]}
            mounts = {"/run/secrets": self._volume(name, "secrets", files)}
            for volume in service.get("volumes", []):
                if volume["type"] == "bind":
                    mounts[volume["target"]] = home / _expanded(volume["source"])
                else:
                    assert volume["source"] in document["volumes"]
                    mounts[volume["target"]] = self.results
            kind, *check = service.get("healthcheck", {"test": ["CMD"]})["test"]
            assert kind == "CMD"
            containers[name] = _container(
                mounts,
                service["command"],
                service["environment"],
                service.get("working_dir"),
                check,
            )
        return containers

    def kubernetes(self, text):
        """The containers of the Deployment and the Jobs, by their components' names."""
        objects = {(o["kind"], o["metadata"]["name"]): o for o in yaml.safe_load_all(text)}
        containers = {}
        for (kind, _), each in objects.items():
            if kind not in ("Deployment", "Job"):
                continue
            name = each["metadata"]["labels"]["app.kubernetes.io/component"]
            pod = each["spec"]["template"]["spec"]
            (container,) = pod["containers"]
            volumes = {v["name"]: self._pod_volume(name, v, objects, text) for v in pod["volumes"]}
            mounts = {m["mountPath"]: volumes[m["name"]] for m in container["volumeMounts"]}
            del mounts["/tmp"]
            containers[name] = _container(
                mounts,
                container["command"],
                {variable["name"]: variable["value"] for variable in container["env"]},
                container.get("workingDir"),
                container.get("readinessProbe", {}).get("exec", {}).get("command", []),
            )
        return containers

    def _pod_volume(self, pod, volume, objects, text):
        if claim := volume.get("persistentVolumeClaim"):
            assert ("PersistentVolumeClaim", claim["claimName"]) in objects
            return self.results
        files, modes = {}, {}
        if source := volume.get("configMap"):
            config_map = objects["ConfigMap", source["name"]]
            binary = {k: base64.b64decode(v) for k, v in config_map.get("binaryData", {}).items()}
            data = config_map.get("data", {}) | binary
            files = {item["path"]: data[item["key"]] for item in source["items"]}
            modes = {item["path"]: item["mode"] for item in source["items"] if "mode" in item}
        known = {
            "token": self.token,
            "ca.crt": self._ca,
            "tls.crt": self._cert,
            "tls.key": self._key,
        }
        for source in volume.get("projected", {}).get("sources", []):
            for item in source["secret"]["items"]:
                made = f"create secret generic {source['secret']['name']} .*-file={item['key']}="
                assert re.search(made, text), "The header's steps do not make this secret."
                files[item["path"]] = known[item["key"]]
        folder = self._volume(pod, volume["name"], files)
        for path, mode in modes.items():
            (folder / path).chmod(mode)
        return folder

    def _volume(self, container, name, files):
        folder = self.folder / "volumes" / container / name
        for path, content in files.items():
            (folder / path).parent.mkdir(parents=True, exist_ok=True)
            (folder / path).write_bytes(content.encode() if isinstance(content, str) else content)
        return folder


def validate_compose_file(file):
    arguments = ["--builtin-schema", "vendor.compose-spec", str(file)]
    result = CliRunner().invoke(check_jsonschema.main, arguments)
    assert result.exit_code == 0 and "ok" in result.stdout, result.output


def on_port(command, port):
    return [word.replace("0.0.0.0", "127.0.0.1").replace("60400", str(port)) for word in command]


def run_on_loopback(containers, rtig_host):
    """Run the containers to their end, and return what the federates printed."""
    port, federates = free_port(), dict(containers)
    rtig = federates.pop("rtig")
    with contextlib.ExitStack() as stack:
        gateway = stack.enter_context(started(*on_port(rtig.command, port), **rtig.variables))
        read_until(gateway, "listening")
        run(*on_port(rtig.health_check, port), **rtig.variables)
        processes = []
        for each in federates.values():
            assert each.variables["TICKGATE_RTIG"] == f"{rtig_host}:60400"
            variables = each.variables | {"TICKGATE_RTIG": f"127.0.0.1:{port}"}
            processes += [stack.enter_context(started(*each.command, cwd=each.folder, **variables))]
        output = "".join(map(finish, processes))
        gateway.terminate()
        assert "warning" not in finish(gateway)
    return output


def _expanded(text):
    assert "$" not in text.replace("$$", ""), f"{text!r} would be interpolated."
    return text.replace("$$", "$")


def _container(mounts, command, variables, folder, check):
    def local(text):
        text = _expanded(text)
        for target, source in mounts.items():
            if Path(text).is_relative_to(target):
                return str(source / Path(text).relative_to(target))
        return text

    return Container(
        list(map(local, command)),
        {name: local(value) for name, value in variables.items()},
        folder and local(folder),
        list(map(local, check)) or None,
    )
