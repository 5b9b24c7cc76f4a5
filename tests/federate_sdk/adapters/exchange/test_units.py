"""Units: converted where FMUs are wired exactly, and warned of elsewhere."""

import math

import numpy
import pytest

import federate_sdk
from federate_sdk.adapters.units import Conversion, Unit, conversion, doubt
from federate_sdk.errors import ModelError
from tests.federate_sdk.adapters.exchange.test_start import add


def pair(fmus, output, input):
    return {"far": fmus.block(bias=2, y=output), "near": fmus.block(d=1, steady=1, u=input)}


@pytest.mark.parametrize(
    ("output", "input", "keys", "expected"),
    [
        ('unit="km"', 'unit="m"', {}, 2000),
        ('unit="degC"', 'unit="K"', {}, 275.15),
        ('unit="K"', 'unit="degC"', {}, -271.15),
        ('unit="degC" relativeQuantity="true"', 'unit="K"', {}, 2),
        ('unit="km"', 'unit="m"', {"factor": 3, "offset": 1}, 6001),
        ('unit="km"', 'unit="s"', {"convert_units": False, "factor": 3}, 6),
        ('unit="km"', "", {}, 2),
    ],
)
def test_a_connection_converts_first_units_and_then_by_its_factor(
    rig, fmus, output, input, keys, expected
):
    results = rig.run({"near.u": {"from": "far.y"} | keys}, **pair(fmus, output, input))
    assert results["near/y"].values == results["near/x"].values == [expected] * 4


def test_units_count_behind_a_delay_and_within_a_loop(rig, fmus):
    a, b = fmus.block(d=0.002, bias=1, u='unit="m"', y='unit="km"'), fmus.block(d=1, u='unit="m"')
    results = rig.run({"a.u": "a.y", "b.u": {"from": "a.y", "delay": 2}}, a=a, b=b)
    assert results["b/y"].values == pytest.approx([0, 0, -1000, -1000])


def test_other_dimensions_are_an_error_and_a_mere_name_a_warning(rig, fmus):
    (error,) = rig.check({"near.u": "far.y"}, **pair(fmus, 'unit="km"', 'unit="s"')).findings
    assert error.is_error
    assert "\"near.u\": The units 'km' (m) and 's' (s) have different dimensions" in error.text
    (warning,) = rig.check({"near.u": "far.y"}, **pair(fmus, 'unit="furlong"', 'unit="m"')).findings
    assert not warning.is_error
    assert "'furlong' has no definition" in warning.text


@pytest.mark.parametrize(
    ("unit", "complaint"), [("km", "not times 1000"), ("s", "dimensions"), ("m", "")]
)
def test_attributes_convert_nothing_and_say_so(rig, fmus, caplog, unit, complaint):
    tables = pair(fmus, f'unit="{unit}"', 'unit="m"')
    tables["far"] |= {"outputs": {"y": "Gap.length"}, "lookahead": 0.1}
    tables["near"] |= {"inputs": {"u": "Gap.length"}}
    check = rig.check(None, **tables)
    assert [(f.kind, f.is_error, complaint in f.text) for f in check.findings] == [
        ("units", False, True)
    ] * bool(complaint)
    assert (
        "Simulators that are wired in [connections] have none of the delays below." in check.notes
    )
    assert rig.run(None, **tables)["near/y"].values[-1] == 2
    assert ("Gap.length goes from the FMU's output 'y'" in caplog.text) == bool(complaint)


@pytest.mark.parametrize(("converts", "expected"), [(False, 2), (True, 2000)])
def test_in_a_model_it_is_an_option(fmus, caplog, converts, expected):
    def build(model):
        tables = pair(fmus, 'unit="km"', 'unit="m"')
        far, near = (
            add(model, "far", tables["far"]),
            add(model, "near", tables["near"], convert_units=converts),
        )
        model.connect(far.outputs["y"], near.inputs["u"])

    assert federate_sdk.run(build, stop_time=1)["seen near"].values == [expected] * 2
    assert ("A value in 'km' is taken for one in 'm'" in caplog.text) != converts


def test_radians_count_for_no_dimension():
    rpm = Unit("rpm", (0, 0, -1, 0, 0, 0, 0, 1), math.tau / 60)
    hertz = Unit("Hz", (0, 0, -1, 0, 0, 0, 0, 0))
    assert conversion(rpm, hertz)(60.0) == pytest.approx(math.tau)
    assert "2 pi" in doubt(rpm, hertz)


def test_a_conversion_takes_arrays_keeps_whole_numbers_and_refuses_text():
    twice = Conversion(2.0, 1)
    assert repr(twice([[1, 2.5]])) == "[[3, 6.0]]"
    assert twice(numpy.array([200], "uint8")).tolist() == [401]
    with pytest.raises(ModelError, match="'on' is no number"):
        twice("on")
