"""No state is forgotten: every field of every class of the rules is saved, derived or transient."""

import ast
import importlib
import inspect
import pkgutil

import msgpack
import pytest

import rtig.rules
from rtia.agent import saving
from rtig.rules import federation
from rtig.rules.saves.layouts import LAYOUTS, NEVER_SAVED, VALUES
from tests.rtig.rules.random_calls import RandomCalls

OF_THE_RTIG = (federation.LAYOUT, *LAYOUTS)
PLACE = "rtig/rules/saves/layouts.py"

pytestmark = pytest.mark.plain  # It reads the classes' source.


def fields_of(cls):
    """Those that the class annotates, and those that a method assigns to."""
    (tree,) = ast.parse(inspect.getsource(cls)).body
    found = {each.target.id for each in tree.body if isinstance(each, ast.AnnAssign)}
    found |= {
        target.id for each in tree.body if isinstance(each, ast.Assign) for target in each.targets
    }
    for node in ast.walk(tree):
        match node:
            case ast.Attribute(ast.Name("self"), name, ast.Store()):
                found.add(name)
    return found - {"__slots__"}


def classes_of_the_rules():
    for found in pkgutil.walk_packages(rtig.rules.__path__, "rtig.rules."):
        for each in vars(importlib.import_module(found.name)).values():
            if isinstance(each, type) and each.__module__ == found.name:
                yield each


def test_every_field_is_saved_derived_or_transient():
    faults = []
    for layout in (*OF_THE_RTIG, *saving.LAYOUTS):
        listed = [*layout.attributes().values(), *f"{layout.derived} {layout.transient}".split()]
        assert len(listed) == len(set(listed)), layout.name
        if differing := sorted(fields_of(layout.cls) ^ set(listed)):
            faults.append(f"{layout.cls.__name__} and its layout differ in {differing}.")
    assert not faults, f"See {PLACE}, rtig/rules/federation.py or rtia/agent/saving.py: {faults}"


def test_every_class_with_fields_has_a_layout_or_a_reason_to_have_none():
    known = {each.cls for each in (*OF_THE_RTIG, *VALUES)}
    others = {
        each.__name__ for each in classes_of_the_rules() if each not in known and fields_of(each)
    }
    excused = set(" ".join(NEVER_SAVED.values()).split())
    assert others == excused, f"Give each a Layout in {PLACE}, or list it in NEVER_SAVED."


@pytest.mark.parametrize("layouts", [OF_THE_RTIG, saving.LAYOUTS], ids=["rtig", "rtia"])
def test_stored_names_are_distinct_and_derived_fields_are_rebuilt(layouts):
    assert (
        len({each.name for each in layouts}) == len({each.cls for each in layouts}) == len(layouts)
    )
    assert [e.name for e in layouts if e.derived and not e.rebuild] == []


async def test_every_layout_with_saved_fields_is_reached_by_a_save():
    """A class that nothing names among its `parts` would be left out in silence."""
    reached = set()
    for seed in range(4):
        calls = RandomCalls(seed, restores=True)
        await calls.run(90)
        body = calls.rtig.gateway.store.read("f", "s").partition(b"\n")[2]
        reached |= msgpack.unpackb(body)["state"][0].keys()
    assert {each.name for each in OF_THE_RTIG if each.attributes()} - reached == set()
