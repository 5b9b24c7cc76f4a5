"""`rtig --save-dir`: a save outlives the rtig and the federates that made it."""

import sys

from tests.support.commands import run, serving
from tests.support.federation import FOM

PROGRAM = f"""
import sys
import federate_sdk as hla
from federate_sdk.blocking import connect

with connect() as rti:
    rti.create_federation_execution("f", {str(FOM)!r})
    rti.join_federation_execution("A", "f")
    if sys.argv[1] == "save":
        rti.enable_time_constrained()
        rti.advance(3)
        rti.request_federation_save("noon")
        rti.time_advance_request(8)
    else:
        rti.request_federation_restore("noon")
    callbacks = []
    while hla.TimeAdvanceGrant(8) not in callbacks:
        for callback in (callbacks := rti.tick()):
            print(type(callback).__name__)
            if isinstance(callback, hla.InitiateFederateSave):
                rti.federate_save_begun()
                rti.federate_save_complete()
            elif isinstance(callback, hla.InitiateFederateRestore):
                rti.federate_restore_complete()
"""


def test_a_new_rtig_and_a_new_process_go_on_and_both_runs_replay(tmp_path):
    for verb, outcome in (("save", "FederationSaved"), ("restore", "FederationRestored")):
        command, recording = (sys.executable, "-c", PROGRAM, verb), str(tmp_path / verb)
        with serving(flags=("--save-dir", tmp_path / "saves")) as rtig:
            output = run(*command, TICKGATE_RTIG=rtig.address, TICKGATE_RECORD=recording).stdout
            rtig.kill()
        assert output.split()[-2:] == [outcome, "TimeAdvanceGrant"]
        assert output in run(*command, TICKGATE_REPLAY=recording).stdout


def test_a_save_dir_that_is_a_file_is_refused(tmp_path):
    (tmp_path / "saves").touch()
    result = run("rtig", "--port", 0, "--save-dir", tmp_path / "saves", status=2)
    assert "it is a file" in result.stderr
