"""A program written against a release works with every later one."""

import pytest

from tests.promises import interface, reference

pytestmark = pytest.mark.plain  # It reads the functions of compiled modules.


def test_all_that_was_offered_still_is():
    assert interface.broken(interface.pinned(), interface.offered()) == []


def test_nothing_is_public_by_accident():
    assert set(interface.offered()) - set(interface.pinned()) == set(), "If meant, run `make api`."


def test_the_reference_says_what_the_docstrings_say():
    assert reference.PAGE.read_text(encoding="utf-8") == reference.page(), "Run `make api`."


@pytest.mark.parametrize(
    ("offer", "keeps"),
    [
        ("f(a, b=1, *, c=2)", True),
        ("f(a=0, b=1, *, c=2)", True),
        ("f(a, b=1, d=3, *, c=2, e=4)", True),
        ("f(a, b=1, c=2)", True),
        ("g(a, b=1, *, c=2)", False),
        ("f", False),
        ("f(x, b=1, *, c=2)", False),
        ("f(a, b, *, c=2)", False),
        ("f(a, b=5, *, c=2)", False),
        ("f(a, d=3, b=1, *, c=2)", False),
        ("f(a, /, b=1, *, c=2)", False),
        ("f(a, *, b=1, c=2)", False),
        ("f(a, b=1)", False),
        ("f(a, b=1, *, c=2, d)", False),
    ],
)
def test_a_signature_may_only_grow(offer, keeps):
    assert (interface.broken(["f(a, b=1, *, c=2)"], [offer]) == []) == keeps
