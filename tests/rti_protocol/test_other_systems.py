"""The choices that depend on the system's name, made here as they are on Windows and macOS."""

import socket
import sys
from unittest import mock

import pytest

from rti_protocol.interpreter import interpreter
from rti_protocol.net import tcp
from rti_protocol.net.address import describe_os_error


@pytest.mark.parametrize(
    ("platform", "executable", "expected"),
    [
        ("win32", "venv.exe", ("base.exe", {"__PYVENV_LAUNCHER__": "venv.exe"})),
        ("win32", "base.exe", ("base.exe", {})),
        ("linux", "venv", ("venv", {})),
    ],
)
def test_only_windows_goes_round_a_venvs_python(platform, executable, expected):
    with mock.patch.multiple(
        sys, platform=platform, executable=executable, _base_executable="base.exe"
    ):
        assert interpreter() == expected


@pytest.mark.parametrize(
    ("number", "winerror", "cause"),
    [
        (22, 1225, "Connection refused"),
        (10048, None, "Address already in use"),
        (11001, None, "Name or service not known"),
        (10055, 10055, "The system's own words"),
    ],
)
def test_a_socket_error_of_windows_is_worded(number, winerror, cause):
    error = OSError(number, "The system's own words.")
    error.winerror = winerror
    with mock.patch.object(sys, "platform", "win32"):
        assert describe_os_error(error) == cause


def test_macos_gets_the_idle_time_under_its_own_name(monkeypatch):
    monkeypatch.delattr(socket, "TCP_KEEPIDLE", raising=False)
    monkeypatch.setattr(socket, "TCP_KEEPALIVE", 0x10, raising=False)
    sock = mock.Mock(socket.socket)
    with mock.patch.object(sys, "platform", "darwin"):
        tcp.keep_alive(sock, 12)
    sock.setsockopt.assert_any_call(socket.IPPROTO_TCP, 0x10, 3)
