"""What a hand-written federate sees of warnings, management classes and other encoders."""

from tests.support.rtia_modes import sidecar_only_in_long_runs  # noqa: F401


async def test_creating_and_joining_log_the_warnings_of_their_own_modules(
    federation, tmp_path, caplog
):
    for name in "ab":
        (tmp_path / f"{name}.fed").write_text(f"(FED ({name}_note) (objects (class {name})))")
    federation.fom = tmp_path / "a.fed"
    await federation.join("A")
    late = await federation.connect()
    await late.join_federation_execution("B", federation.name, tmp_path / "b.fed")
    first, second = caplog.messages
    assert "a.fed, line 1: (a_note is not part" in first
    assert "b.fed, line 1: (b_note is not part" in second


async def test_management_classes_can_be_subscribed_with_no_module(federation):
    a = await federation.join("A")
    await a.subscribe_object_class_attributes("HLAmanager.HLAfederate", ["HLAfederateName"])
    timing = "HLAmanager.HLAfederate.HLAadjust.HLAsetTiming"
    b = await federation.join("B", hears=[timing])
    await a.publish_interaction_class(timing)
    await a.typed().send_interaction(timing, {"HLAreportPeriod": 2})
    assert (await b.callbacks())[0].values == {"HLAreportPeriod": b"\0\0\0\2"}


async def test_typed_takes_the_encoders_of_its_argument_or_of_the_run(federation, monkeypatch):
    a, b = await federation.join("A"), await federation.join("B")
    monkeypatch.setenv("TICKGATE_ENCODERS", "pitch")
    for encoders, size in ((None, 4), ("standard", 8)):
        await a.typed({"X.v": "double[]"}, encoders=encoders).send_interaction("X", {"v": []})
        assert (await b.callbacks())[0].values == {"v": bytes(size)}
