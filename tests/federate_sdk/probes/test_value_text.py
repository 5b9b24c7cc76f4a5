"""The text by which `federate verify` compares values."""

import collections
import dataclasses
import datetime
import enum
import threading
from decimal import Decimal

import numpy

from federate_sdk.probes.value_text import text_of

Colour = enum.Enum("Colour", "RED BLUE")
Point = collections.namedtuple("Point", "x y")


@dataclasses.dataclass(slots=True)
class Order:
    size: object


class Job:
    def __init__(self, size):
        self.size, self.lock, self.on_done, self._key = size, threading.Lock(), lambda: 0, id(self)

    def __repr__(self):
        raise AssertionError("A probe must not run the user's code.")


def different_values():
    loop = [1]
    loop.append(loop)
    long = numpy.zeros(5000)
    long[2500] = 1e-300
    return [
        *(None, True, 1, 1.0, "1", b"1", 0.0, -0.0, float("nan"), 1j, 10**5000, 10**5000 + 1),
        *([1], (1,), {1}, {1: 2, 3: 4}, {3: 4, 1: 2}, loop, "a\nb", "\ud800", Point(1, 2)),
        *("x" * 999 + "a", "x" * 999 + "b", Decimal("1.5"), Colour.RED, Colour.BLUE),
        *(datetime.date(2020, 1, 1), datetime.timedelta(1), object(), iter([1]), len),
        *(Order(1), Order(2), Order(Order(1)), Order(Order(2)), Job(1), Job(2), Job(Order(3))),
        *(numpy.zeros(5000), long, long.reshape(50, 100), numpy.float32(1), numpy.ones(1)),
        *(numpy.array([Job(1)] * 9), numpy.ones(9, numpy.longdouble), numpy.ones(2, "i1,f8")),
    ]


def test_equal_values_have_one_short_line_and_others_another():
    ours, theirs = different_values(), different_values()
    texts = [*map(text_of, ours)]
    assert texts == [*map(text_of, theirs)]
    assert len(set(texts)) == len(texts)
    assert all(text.isprintable() and len(text) <= 72 for text in texts)


def test_the_order_of_a_set_and_the_layout_of_an_array_do_not_show():
    assert [*{0, 8}] != [*{8, 0}]
    assert text_of({0, 8}) == text_of({8, 0})
    array = numpy.arange(100.0).reshape(10, 10)
    assert text_of(array) == text_of(numpy.asfortranarray(array))
