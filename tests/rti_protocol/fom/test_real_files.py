"""Object models from the field. Their licences keep them out of this repository."""

import json
import struct
from pathlib import Path

import pytest

from rti_protocol import errors, fom
from rti_protocol.encoding import codec_for
from rti_protocol.fom.fed_writer import write_fed
from rti_protocol.fom.management import with_management
from rti_protocol.fom.module import MANAGEMENT_DIMENSIONS, Module, Traits
from rti_protocol.fom.outline import summary
from rti_protocol.fom.xml_writer import write_xml
from rti_protocol.standard_types import STANDARD_TYPES

FOMS = Path(__file__).resolve().parents[4] / "shared" / "foms"
if not FOMS.is_dir():
    pytest.skip("the real object models in ../shared/foms are absent", allow_module_level=True)

MANIFEST = json.loads((FOMS / "manifest.json").read_text(encoding="utf-8"))
RPR_MODULES = sorted(FOMS.glob("rpr2/RPR-*.xml"))


def real(*files):
    return fom.load((str(name), (FOMS / name).read_bytes()) for name in files)


def entries(valid):
    chosen = [each for each in MANIFEST if each["valid"] == valid]
    return pytest.mark.parametrize("entry", chosen, ids=lambda each: "+".join(each["files"])[:70])


@entries(valid=True)
def test_a_valid_entry_gives_exactly_its_classes(entry):
    model = real(*entry["files"])
    keys = ("format", "object_classes", "interaction_classes")
    assert summary(model.module) == {key: entry[key] for key in keys}
    assert real(*reversed(entry["files"])).module == model.module


@entries(valid=False)
def test_an_invalid_entry_is_refused_with_file_and_line(entry):
    refusal = errors.InconsistentFDD if len(entry["files"]) > 1 else errors.ErrorReadingFDD
    with pytest.raises(refusal, match=rf"{entry['files'][-1]}, line \d+"):
        real(*entry["files"])


@entries(valid=True)
def test_a_valid_entry_survives_being_written(entry, load, behaviour):
    module = real(*entry["files"]).module
    as_fed, as_xml = load(write_fed(module, "F")), load(write_xml(module, "F"))
    for table in ("object_classes", "interaction_classes"):
        assert summary(as_fed.module)[table] == summary(as_xml.module)[table] == entry[table]
    assert behaviour(as_fed) == behaviour(as_xml)
    # Only 2025 can give a class's dimensions to the attributes that it inherits.
    if not any(each.traits.dimensions for each in module.objects.values()):
        assert behaviour(as_fed) == behaviour(real(*entry["files"]))
    assert STANDARD_TYPES | as_xml.module.data_types == STANDARD_TYPES | module.data_types


def test_our_table_of_standard_types_matches_the_published_modules():
    old, new = (real(f"ieee/HLAstandardMIM{year}.xml").module.data_types for year in ("", "-2025"))
    assert new | old == STANDARD_TYPES


def test_the_editions_of_the_management_module_load_together():
    files = ["ieee/HLAstandardMIM.xml", "ieee/HLAstandardMIM-2025.xml"]
    assert real(*files).module == real(*reversed(files)).module


@pytest.mark.parametrize("files", [RPR_MODULES, ["rpr2/RPR_FOM_v2.0_1516-2000.xml"]])
def test_every_rpr_data_type_has_a_codec(files):
    model = real(*files)
    codecs = [codec_for(name, model) for name in model.module.data_types]
    assert [codec.name for codec in codecs] == list(model.module.data_types)
    assert len(codecs) > 100


def test_rpr_spatial_has_the_layout_that_other_federates_expect():
    codec = real(*RPR_MODULES).attribute_codec(
        "BaseEntity.PhysicalEntity.Platform.Aircraft", "Spatial"
    )
    value = (
        "DRM_FPW",
        {
            "WorldLocation": {"X": 1.0, "Y": 2.0, "Z": 3.0},
            "IsFrozen": True,
            "Orientation": {"Psi": 0.5, "Theta": 0.25, "Phi": 0.125},
            "VelocityVector": {"XVelocity": 4.0, "YVelocity": 5.0, "ZVelocity": 6.0},
        },
    )
    data = struct.pack(">B7x3dB3x3f3f", 2, 1, 2, 3, 1, 0.5, 0.25, 0.125, 4, 5, 6)
    assert codec.encode(value) == data
    assert codec.decode(data) == value


def test_an_rpr_note_gives_the_length_of_an_array_inside_a_record():
    codec = codec_for("SphericalHarmonicAntennaStruct", real("rpr2/RPR_FOM_v2.0_1516-2000.xml"))
    value = codec.decode(struct.pack(">I4fB3x", 1, 1, 2, 3, 4, 1))
    assert value["Coefficients"] == [1, 2, 3, 4]


def test_our_management_classes_are_those_of_the_published_modules():
    old, new = (real(f"ieee/HLAstandardMIM{year}.xml").module for year in ("", "-2025"))
    ours = with_management(Module())
    assert new.dimensions | old.dimensions == MANAGEMENT_DIMENSIONS
    for table in ("objects", "interactions"):
        first, later = getattr(old, table), getattr(new, table)
        assert getattr(ours, table).keys() == first.keys() | later.keys()
        for path in filter(None, getattr(ours, table)):
            members, traits, _ = getattr(ours, table)[path]
            assert traits == (first.get(path) or later[path]).traits, path
            published = {}
            for each in filter(None, (later.get(path), first.get(path))):
                # 1516-2025 puts the dimensions of attributes on their class.
                shared = Traits(dimensions=each.traits.dimensions if table == "objects" else None)
                published |= {name: own.over(shared) for name, own in each.members.items()}
            assert members == published, path
