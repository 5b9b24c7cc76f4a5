"""Results folders made without a run, by the code that a run uses."""

from datetime import UTC, datetime

from federate_sdk import report
from federate_sdk.csv_format import format_cell
from federate_sdk.federation_file.reader import read_federation_file
from tests.support.runs import federate, toml

STARTED = datetime(2030, 1, 2, 3, 4, 5, tzinfo=UTC)
AWKWARD = [
    "<script>alert(1)</script>",
    "=1+1",
    "\"'&amp;",
    "two\nlines",
    "\x1b[2J",
    "</script><!--",
]


def statistics(computing=1.0, blocked_by=None, received_from=None, requests=10, **more):
    return {
        "time": 10.0,
        "requests": {"TAR": 0, "TARA": 0, "NER": requests, "NERA": 0, "FQR": 0},
        "grants": requests,
        "updates": 7,
        "interactions": 0,
        "deletes": 0,
        "bytes_sent": 56,
        "reflections": sum((received_from or {}).values()),
        "interactions_received": 0,
        "received_from": received_from or {},
        "computing_seconds": computing,
        "blocked_seconds": sum((blocked_by or {}).values(), 0.0),
        "blocked_by": blocked_by or {},
    } | more


def record(path, values, times=None):
    """By default the rows are at 0, 1, 2 and so on."""
    path.parent.mkdir(parents=True, exist_ok=True)
    rows = zip(times or range(len(values)), values, strict=True)
    text = "".join(f"{time},1,{format_cell(value)}\n" for time, value in rows)
    path.write_bytes(f"time,microstep,value\n{text}".encode())
    return path


def federation_of(folder, names, epoch=None, stop_time=10, **params):
    folder.mkdir(parents=True, exist_ok=True)
    head = {"name": "trial", "fom": "signal.fed", "stop_time": stop_time} | (
        {"epoch": epoch} if epoch else {}
    )
    federates = {name: federate("any", params=params) for name in names}
    file = folder / "federation.toml"
    file.write_text(f"federation = {toml(head)}\nfederates = {toml(federates)}\n", "utf-8")
    return read_federation_file(file)


def results(folder, recorders, counted=None, *, names=None, params=None, **more):
    """`recorders` has the values of each, by its path with no suffix."""
    names = names or list(counted or dict.fromkeys(name.split("/")[0] for name in recorders))
    arguments = {"mode": "distributed", "notes": [], "error": None, "seconds": 2.5} | more
    report.write(
        folder,
        federation_of(folder.parent, names, **params or {}),
        names=list(counted) if arguments["mode"] == "start" else names,
        recorders=[record(folder / f"{name}.csv", values) for name, values in recorders.items()],
        statistics=counted or {},
        started=STARTED,
        **arguments,
    )
    return folder
