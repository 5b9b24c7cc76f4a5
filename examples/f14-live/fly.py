"""Fly the F14 from the keyboard: python fly.py [--port PORT] [options of `federate run`]

Down pulls the stick back, Up pushes it forward, Left, Right or Space centres it, and Ctrl-C ends
the flight. A federate has no terminal, so this program reads the keys and sends them as packets.
"""

import argparse
import contextlib
import os
import re
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path

NOTCH = 0.25
POLL_SECONDS = 0.01
ARROWS = {"A": "up", "B": "down", "C": "centre", "D": "centre", "": "centre"}

if sys.platform == "win32":
    import msvcrt

    @contextlib.contextmanager
    def keyboard() -> Iterator[Callable[[], list[str]]]:
        names = {"H": "up", "P": "down", "K": "centre", "M": "centre", " ": "centre"}

        def pressed() -> list[str]:
            time.sleep(POLL_SECONDS)
            keys = [msvcrt.getwch() for _ in iter(msvcrt.kbhit, False)]
            return [names[key] for key in keys if key in names]

        yield pressed

else:
    import select
    import termios
    import tty

    @contextlib.contextmanager
    def keyboard() -> Iterator[Callable[[], list[str]]]:
        """Gives a function that waits a little, and returns the keys that were pressed."""

        def pressed() -> list[str]:
            if not select.select([0], [], [], POLL_SECONDS)[0]:
                return []
            typed = os.read(0, 1024).decode(errors="replace")
            if not typed:  # The terminal is gone.
                time.sleep(POLL_SECONDS)
            return [ARROWS[key] for key in re.findall(r"\x1b[\[O]([A-D])| ", typed)]

        before = termios.tcgetattr(0)
        tty.setcbreak(0)
        try:
            yield pressed
        finally:
            termios.tcsetattr(0, termios.TCSADRAIN, before)


def main() -> int:
    parser = argparse.ArgumentParser(usage=__doc__, allow_abbrev=False)
    parser.add_argument("--port", type=int, default=60414)
    given, options = parser.parse_known_args()
    if not sys.stdin.isatty():
        sys.exit(
            "The arrow keys need a terminal. Without one, use `federate run` and send packets."
        )
    file, port = Path(__file__).with_name("federation.toml"), given.port
    command = [sys.executable, "-m", "federate_sdk", "run", str(file), *options]
    command += ["--set", f"federates.stick.params.port={port}"]
    print("Down: pull back. Up: push forward. Space: centre. Ctrl-C: end the flight.")
    position = 0.0
    with (
        keyboard() as pressed,
        socket.socket(type=socket.SOCK_DGRAM) as sender,
        subprocess.Popen(command, stdin=subprocess.DEVNULL) as run,
    ):
        while run.poll() is None:
            with contextlib.suppress(KeyboardInterrupt):  # The run gets it too, and ends.
                for key in pressed():
                    moved = position + (NOTCH if key == "down" else -NOTCH)
                    position = 0.0 if key == "centre" else max(-1.0, min(moved, 1.0))
                    sender.sendto(str(position).encode(), ("127.0.0.1", port))
    return run.returncode


if __name__ == "__main__":
    sys.exit(main())
