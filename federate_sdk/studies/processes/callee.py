"""The process of one call, from its start or its fork to its exit."""

import atexit
import contextlib
import gc
import io
import os
import pickle
import sys
import tempfile
import traceback
from pathlib import Path
from typing import Final, NoReturn

from federate_sdk.launcher.file_log import LIBRARIES
from federate_sdk.studies.processes.protocol import ANSWER_FILE, CALL_FILE

_PRELOADABLE: Final = frozenset(
    {"federate_sdk", "fed_files", "rti_protocol", "rtia", "rtig"}
    | {"cloudpickle", "msgpack", "pydantic", "numpy", "pandas", "pyarrow", "scipy", "simpy"}
    | sys.stdlib_module_names - {"antigravity", "this", "tkinter", "turtle", "readline"}
)
"""The packages that are known to work in a fork of the process that has imported them."""


def serve(scratch: str) -> NoReturn:
    status = 1
    try:
        _call(Path(scratch))
        status = 0
    except SystemExit as request:  # That of a federate's worker, which the call has forked.
        status = request.code if isinstance(request.code, int) else int(request.code is not None)
    except BaseException:
        traceback.print_exc()
    finally:
        _exit(status)


def _call(scratch: Path) -> None:
    # The caller removes that folder, so a callee that is killed leaves no temporary file.
    os.environ["TMPDIR"] = tempfile.tempdir = str(scratch)
    # Cached bytecode would hide an edit that is made within the same second.
    os.environ["PYTHONDONTWRITEBYTECODE"], sys.dont_write_bytecode = "1", True
    if generator := sys.modules.get("numpy.random"):
        generator.seed()  # As in a new process. Python does the same for its own `random`.
    modules, variables = set(sys.modules), _libraries_variables()
    answer = pickle.loads((scratch / CALL_FILE).read_bytes())()
    # A variable such as OMP_NUM_THREADS counts only if it is set before the library's import.
    imports = _libraries_besides(modules) if _libraries_variables() == variables else []
    (scratch / ANSWER_FILE).write_bytes(pickle.dumps((answer, imports)))


def _libraries_variables() -> dict[str, str]:
    return {name: text for name, text in os.environ.items() if not name.startswith("TICKGATE_")}


def _libraries_besides(known: set[str]) -> list[str]:
    return [
        name
        for name, module in list(sys.modules.items())
        if name not in known
        and name.partition(".")[0] in _PRELOADABLE
        and str(getattr(module, "__file__", "")).startswith(LIBRARIES)
    ]


def _exit(status: int) -> NoReturn:
    """Do what a model can notice of Python's own exit, all of which takes longer than a fork."""
    try:
        atexit._run_exitfuncs()
        for each in gc.get_objects():
            if type(each) in (io.TextIOWrapper, io.BufferedWriter, io.BufferedRandom):
                with contextlib.suppress(OSError, ValueError):
                    each.flush()
    finally:
        os._exit(status)


if __name__ == "__main__":
    serve(sys.argv[1])
