"""The compiled step is the plain source's, or it does not run."""

import ast
import copy
import pickle
import re
import shutil
import sys

import pytest

from federate_sdk import Actor, Model, Output
from federate_sdk.actors import Ramp
from rti_protocol import compiled
from tests.support.commands import ROOT, run

PXDS = sorted(path for name in compiled.PACKAGES for path in (ROOT / name).rglob("*.pxd"))
PROBE = "import rtia.agent.agent as m, rti_protocol.compiled as c; print(m.__file__, c.why_plain())"


def declared(pxd):
    """The attributes of each class."""
    classes = re.findall(r"(?m)^cdef class (\w+).*\n((?:    .*\n|\n(?=    ))*)", pxd.read_text())
    lines = {
        name: re.findall(r"cdef public (?:long long|\w+) (.*)", body) for name, body in classes
    }
    return {name: set(re.findall(r"\w+", " ".join(each))) for name, each in lines.items()}


def assigned(definition):
    for node in ast.walk(definition):
        if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
            yield from [node.attr] * (ast.unparse(node.value) == "self")
    yield from (each.target.id for each in definition.body if isinstance(each, ast.AnnAssign))


@pytest.mark.parametrize("pxd", PXDS, ids=lambda path: path.stem)
def test_a_pxd_file_declares_just_the_attributes_of_its_classes(pxd):
    """One that it lacks would fail only when it is set, which may be in a rare case."""
    tree = ast.parse(pxd.with_suffix(".py").read_text())
    classes = {each.name: each for each in tree.body if isinstance(each, ast.ClassDef)}
    for name, attributes in declared(pxd).items():
        assert attributes == set(assigned(classes[name])) - {"woken"}, f"{name} in {pxd}"


@pytest.mark.skipif(bool(compiled.why_plain()), reason="nothing is compiled")
def test_the_plain_source_runs_once_it_is_edited_or_asked_for(tmp_path):
    for name in compiled.PACKAGES:
        shutil.copytree(ROOT / name, tmp_path / name)

    def loaded(**environment):
        return run(sys.executable, "-c", PROBE, cwd=tmp_path, **environment).stdout.strip()

    plain = tmp_path / "rtia/agent/agent.py"
    assert loaded() == f"{tmp_path}/rti_protocol/_compiled/rtia.agent.agent{compiled.SUFFIX} None"
    assert loaded(TICKGATE_COMPILED="0") == f"{plain} TICKGATE_COMPILED is 0"
    with (tmp_path / "rti_protocol/wire/stream.py").open("a") as file:
        file.write("# An edit of any of them counts.\n")
    assert loaded().startswith(f"{plain} its source has changed")


@pytest.mark.both_forms
def test_an_actor_that_is_used_before_its_run_raises():
    class Early(Actor):
        output = Output()

    added = Model().add("it", Early())
    for actor in (Early(), added):
        for use in (lambda a: a.time, lambda a: a.output.send(1), lambda a: a.fire_after(1)):
            with pytest.raises(AttributeError):
                use(actor)


@pytest.mark.both_forms
def test_an_actor_is_copied_and_pickled_like_any_object():
    ramp = Ramp(3, 4)
    for twin in (copy.deepcopy(ramp), pickle.loads(pickle.dumps(ramp))):
        assert type(twin) is Ramp and vars(twin) == vars(ramp) != {}
