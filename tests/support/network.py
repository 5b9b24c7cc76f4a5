"""Hosts with network stacks of their own, joined by a bridge that has one too.

A namespace has no name on the machine, so none can clash. It lasts as long as a process that waits
on a pipe from the test, so it goes, with its links, even when the test is killed.
"""

import contextlib
import shutil
import subprocess
from pathlib import Path

from tests.support.commands import run, started

_UNSHARE = ["unshare", "--net", "--mount", "--propagation", "private"]
_ESTABLISHED = "01"


def why_unavailable():
    for tool in ("ip", "mount", "nsenter", "unshare"):
        if not shutil.which(tool):
            return f"network namespaces need the command `{tool}`"
    trial = "ip link add type bridge && ip link add type veth && mount --bind /etc/hosts /etc/hosts"
    result = subprocess.run([*_UNSHARE, "sh", "-c", trial], capture_output=True, text=True)
    if result.returncode:
        return f"this user cannot make network namespaces here: {result.stderr.strip()}"
    return None


class Host:
    """One network namespace, known by the id of the process that keeps it."""

    def __init__(self, pid):
        self.pid = pid

    def inside(self, *command, cwd=None):
        return [
            "nsenter",
            f"--target={self.pid}",
            "--net",
            "--mount",
            f"--wd={cwd or '/'}",
            *command,
        ]

    def ip(self, *lines):
        subprocess.run(
            self.inside("ip", "-batch", "-"), input="\n".join(lines).encode(), check=True
        )

    def start(self, container, **variables):
        command = self.inside(*container.command, cwd=container.folder)
        return started(*command, **container.variables, **variables)

    def packets_sent(self):
        (line,) = (line for line in self._table("dev") if line[0] == "eth0:")
        return int(line[10])

    def is_retransmitting(self):
        return any(int(row[6], 16) for row in self._table("tcp") if row[3] == _ESTABLISHED)

    def dials(self):
        """How many TCP connections it has tried to open."""
        names, values = (row for row in self._table("snmp") if row[0] == "Tcp:")
        return int(values[names.index("ActiveOpens")])

    def _table(self, name):
        return [
            line.split() for line in Path(f"/proc/{self.pid}/net/{name}").read_text().splitlines()
        ]


class Network(contextlib.ExitStack):
    """Its hosts know each other by name, and can reach nothing else."""

    def build(self, names, folder):
        # The range that RFC 2544 sets aside for tests.
        addresses = {name: f"198.18.0.{number}" for number, name in enumerate(names, 1)}
        known = folder / "hosts"
        known.write_text("".join(f"{address} {name}\n" for name, address in addresses.items()))
        self._switch = self._namespace()
        self._switch.ip("link add switch up type bridge")
        self._ports = {name: f"port{number}" for number, name in enumerate(names)}
        self.hosts = {name: self._namespace() for name in names}
        for name, host in self.hosts.items():
            port = self._ports[name]
            self._switch.ip(
                f"link add {port} type veth peer name eth0 netns {host.pid}",
                f"link set {port} master switch up",
            )
            host.ip("link set lo up", f"addr add {addresses[name]}/24 dev eth0", "link set eth0 up")
            run(*host.inside("mount", "--no-mtab", "--bind", known, "/etc/hosts"))

    def unplug(self, name):
        self._switch.ip(f"link set {self._ports[name]} down")

    def plug(self, name):
        self._switch.ip(f"link set {self._ports[name]} up")

    def _namespace(self):
        holder = subprocess.Popen(
            [*_UNSHARE, "sh", "-c", "echo made; read _"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )
        self.enter_context(holder)
        # Until it says so, the process is still in the machine's own namespaces.
        assert holder.stdout.readline() == b"made\n"
        return Host(holder.pid)
