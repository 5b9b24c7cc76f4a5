import json

import pytest

from tests.support.commands import SHARED, needs_shared, rows, run


def tracks(file, out, *arguments):
    run("federate", "run", file, "--out", out, *arguments)
    return [(float(t), int(m), json.loads(v)) for t, m, v in rows(out / "radar/tracks.csv")]


@pytest.mark.parametrize(("mode", "delay"), [((), 0.1), (("--centralized",), 0)])
def test_the_radar_sees_typed_positions_of_every_subclass(example, tmp_path, mode, delay):
    seen = tracks(example("rpr-tracks"), tmp_path, *mode)
    assert [(m, track) for time, m, track in seen if time == 5 + delay] == [
        (1, {"entity": "airliner", "X": 1200, "Y": 0, "Z": 9000}),
        (2, {"entity": "ferry", "X": -2960, "Y": 160, "Z": 0}),
        (3, {"entity": "lightship", "X": -4200, "Y": -900, "Z": 0}),
    ]
    assert [track["entity"] for *_, track in seen[:4]] == [
        "airliner",
        "glider",
        "ferry",
        "lightship",
    ]


@needs_shared
async def test_the_same_with_the_real_rpr_modules(federation):
    federation.fom = sorted((SHARED / "foms/rpr2").glob("RPR-*.xml"))
    world, radar = await federation.join("world"), await federation.join("radar")
    await radar.subscribe_object_class_attributes("BaseEntity", ["Spatial"])
    at_rest = {
        "WorldLocation": {"X": 1.0, "Y": -2.5, "Z": 6.4e6},
        "IsFrozen": False,
        "Orientation": {"Psi": 0.5, "Theta": 0.0, "Phi": -0.25},
    }
    moving = at_rest | {"VelocityVector": {"XVelocity": 240.0, "YVelocity": 0.0, "ZVelocity": -1.0}}
    sent = {"Aircraft": ("DRM_FPW", moving), "SurfaceVessel": ("Static", at_rest)}
    for kind, spatial in sent.items():
        cls = f"BaseEntity.PhysicalEntity.Platform.{kind}"
        await world.publish_object_class_attributes(cls, ["Spatial", "DamageState"])
        await world.register_object_instance(cls, kind)
        await world.typed().update_attribute_values(
            kind, {"Spatial": spatial, "DamageState": "NoDamage"}
        )
    await federation.settle()
    reflects = [each for each in await radar.typed().tick() if hasattr(each, "values")]
    assert [(r.instance, r.object_class, r.values) for r in reflects] == [
        (kind, "BaseEntity", {"Spatial": spatial}) for kind, spatial in sent.items()
    ]
