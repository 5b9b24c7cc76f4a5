"""The table of IEEE 1516-2010 services is complete, and says what there is."""

import functools
import inspect
import re

import pytest

import federate_sdk as hla
from federate_sdk.blocking import BlockingAmbassador
from tests.support.commands import ROOT
from tickgate_fedpro import callbacks

PAGE = (ROOT / "docs/reference/services.md").read_text(encoding="utf-8")
ROWS = re.findall(r"^\| (\d+\.\d+) \| (\w+)( †)? \| (.*) \| (.*) \|$", PAGE, re.MULTILINE)
LAST_CLAUSES = {4: 32, 5: 13, 6: 30, 7: 19, 8: 24, 9: 13, 10: 44}


def python_name(service, is_callback):
    if is_callback:
        return service[0].upper() + service[1:]
    return re.sub(r"(?<=[a-z])(?=[A-Z])", "_", service).lower()


def test_every_clause_has_a_row():
    clauses = {f"{c}.{n}" for c, last in LAST_CLAUSES.items() for n in range(2, last + 1)}
    assert {row[0] for row in ROWS} == clauses


def test_what_python_is_said_to_have_is_there_and_nothing_else_is():
    for _, service, is_callback, python, _ in ROWS:
        if not (found := re.fullmatch(r"`(?:federate_sdk\.)?([\w.]+)(?:\((\w+)=True\))?`", python)):
            name = python_name(service, is_callback)
            assert not hasattr(hla if is_callback else hla.Ambassador, name), service
            continue
        name, keyword = found.groups()
        homes = [hla] if is_callback or "." in python else [hla.Ambassador, BlockingAmbassador]
        for home in homes:
            offered = functools.reduce(getattr, name.split("."), home)
            assert not keyword or keyword in inspect.signature(offered).parameters, service


@pytest.mark.parametrize("is_callback", [False, True])
def test_so_for_standard_federates(is_callback):
    sent = inspect.getsource(callbacks)
    for _, service, mark, _, standard in ROWS:
        if bool(mark) != is_callback or standard == "In the client":
            continue
        assert standard == "Yes", service
        if is_callback and service != "connectionLost":
            assert f"ours.{python_name(service, True)}" in sent, service


def test_every_method_and_callback_of_ours_is_listed():
    services = [name for name, _ in inspect.getmembers(hla.Ambassador) if name[0] != "_"]
    classes = filter(inspect.isclass, (getattr(hla, name) for name in hla.__all__))
    notices = [each.__name__ for each in classes if hla.Callback in each.__mro__[1:]]
    pages = PAGE + (ROOT / "docs/hla/federates.md").read_text(encoding="utf-8")
    assert {*services, *notices} - set(re.findall(r"`(\w+)[`(]", pages)) == set()
