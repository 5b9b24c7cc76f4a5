from fractions import Fraction

import pytest

from rti_protocol.durations import parse_duration

EXACT = {"250ms": "1/4", "15min": 900, " 2 h": 7200, "7d": 604800, "1/60": "1/60", "1e-3": "1/1000"}
EXACT |= {0.1: "1/10", 3: 3, 1e-9: "1e-9", ".5s": "1/2", "1/2min": 30, "5\u00b5s": "5e-6"}


@pytest.mark.parametrize(("given", "seconds"), EXACT.items())
def test_a_duration_is_exact(given, seconds):
    assert parse_duration(given) == Fraction(seconds)


@pytest.mark.parametrize("given", ["", "-1", "1/0", "5m", "1,5", "nan", "1e999", True, [1], 1e400])
def test_anything_else_is_refused_with_what_to_write(given):
    with pytest.raises(ValueError, match=r"not a duration.*250ms"):
        parse_duration(given)
