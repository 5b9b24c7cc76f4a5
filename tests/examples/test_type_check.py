from tests.examples.type_check import type_check


def test_each_example_is_checked_strictly_against_its_own_modules(tmp_path):
    for name, kind in (("sound", "int"), ("mis-typed", "str")):
        (example := tmp_path / name).mkdir()
        (example / "parts.py").write_text(f"def gain(value: {kind}) -> None: ...\n")
        (example / "models.py").write_text(
            "import parts\nfrom parts import gain\ngain(1)\nparts.gain(1)\n"
        )
    (tmp_path / "mis-typed/plot.py").write_text("def untyped(): ...\n")
    status, output = type_check(tmp_path)
    places = [line.partition(": error:")[0] for line in output.splitlines() if ": error:" in line]
    assert status == 1
    assert sorted(places) == [
        f"{tmp_path}/mis-typed/{place}" for place in ("models.py:3", "models.py:4", "plot.py:1")
    ]
