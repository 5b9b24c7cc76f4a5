"""The manual's code runs, and what it lists is what there is.

A block whose first line is a comment with a file name is that file. A `console` block has commands
after `$`, and lines that their output must contain. The lines of a block marked `together` run at
the same time. Any other Python block is a script.

A page that takes long runs abridged, and as it is written under `make test-all`.
"""

import contextlib
import importlib.util
import re
import shlex
import shutil
import sys

import pytest

from federate_sdk.federation_file.schema import FederateTable, FederationTable
from pytest_tickgate.rtig import serving
from tests.support.commands import (
    IMPATIENT_FEDERATE,
    ROOT,
    contents,
    finish,
    free_port,
    run,
    started,
)
from tests.support.glossary import TERMS, unlinked_first_use

DOCS = ROOT / "docs"
MANUAL = {page.name: page for page in sorted(DOCS.rglob("*.md"))}
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *MANUAL.values()]
BLOCK = re.compile(r"(<!-- together -->\n)?```(\w*)\n(.*?)```", re.DOTALL)
OPTIONAL = re.compile(r"<!-- needs (\w+) -->\n```python\n(.*?)```", re.DOTALL)
ABRIDGEMENTS = {
    "diagnosis.md": {
        r"^\$ federate(?= run meet)": '$ PYTHONHASHSEED=0 python -c "$IMPATIENT_FEDERATE"',
        r"hla.connect\(\) as rti:": r"\g<0>\n        rti._connection.notice_after = 0.4",
    },
    "start.md": {
        r"^(\$ )?federate (run|start) ": r"\g<0>--set federation.stop_time=1.02 ",
        "1,201 rows": "  101 rows",
    },
    "testing.md": {r"(?<=tickgate_timeout\()3|(?<=Timed out after )3": "1"},
}
"""For each such page, the patterns to replace so that it runs and waits less."""


def console(text, folder, variables):
    output = ""
    for line in text.splitlines():
        if line.startswith("$ cd "):
            folder /= line[5:]
        elif line.startswith("$ "):
            result = run("sh", "-c", line[2:], cwd=folder, **variables)
            output = result.stdout + result.stderr
        else:
            assert line in output
    return folder


def together(text, folder):
    """All hosts are this one, and the default port is a free one."""
    port, expected = str(free_port()), contents(folder / "results")
    shutil.rmtree(folder / "results")
    text = text.replace("0.0.0.0", "127.0.0.1").replace("--rtig host-a", f"--rtig localhost:{port}")
    rtig, *federates = (shlex.split(line, comments=True) for line in text.splitlines())
    with contextlib.ExitStack() as stack:
        stack.enter_context(started(*rtig, "--port", port))
        for process in [
            stack.enter_context(started(*f, cwd=folder, CERTI_TCP_PORT=port)) for f in federates
        ]:
            finish(process)
    assert contents(folder / "results") == expected != {}


def pages_with_code():
    for page in PAGES:
        if abridgements := ABRIDGEMENTS.get(page.name):
            yield pytest.param(page, abridgements, id=f"{page.name} abridged")
            yield pytest.param(page, {}, id=page.name, marks=pytest.mark.long)
        elif re.search("```(python|console)", page.read_text()):
            yield pytest.param(page, {}, id=page.name)


@pytest.mark.parametrize(("page", "abridgements"), list(pages_with_code()))
def test_the_code_runs(page, abridgements, tmp_path):
    folder, text = tmp_path, page.read_text()
    text = OPTIONAL.sub("", text)
    for pattern, replacement in abridgements.items():
        text, count = re.subn(pattern, replacement, text, flags=re.MULTILINE)
        assert count, f"The page no longer has {pattern!r}."
    with serving() as rtig:
        variables = rtig.environment | {"IMPATIENT_FEDERATE": IMPATIENT_FEDERATE[-1]}
        for concurrent, language, code in BLOCK.findall(text):
            if name := re.match(r"(?:#|;;|<!--) ([\w-]+\.\w+)( -->)?\n", code):
                (folder / name[1]).write_text(code)
                assert text.count(name[1]) > 1, f"Nothing uses {name[1]}."
            elif concurrent:
                together(code, folder)
            elif language == "console":
                folder = console(code, folder, variables)
            elif language == "python":
                run(sys.executable, "-c", code, cwd=folder, **variables)


@pytest.mark.parametrize(
    ("package", "code"),
    [
        pytest.param(*each, id=each[0])
        for page in PAGES
        for each in OPTIONAL.findall(page.read_text())
    ],
)
def test_the_code_that_needs_a_heavy_package_runs(package, code, tmp_path):
    if importlib.util.find_spec(package) is None:
        pytest.skip(f"{package} is not installed. The extra `bench` has it.")
    run(sys.executable, "-c", code, cwd=tmp_path)


def anchors(page):
    text = BLOCK.sub("", page.read_text())
    headings = re.findall(r"^#+ (.*)", text, re.MULTILINE)
    slugs = [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
    return slugs + re.findall(r'<a id="([\w-]+)">', text)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for path, anchor in set(re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text())):
        target = page.parent / (path or page.name)
        assert target.exists()
        if anchor:
            assert anchors(target).count(anchor) == 1, f"{target.name} needs one #{anchor}."


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if page.name not in ("api.md", "glossary.md")],
    ids=lambda page: str(page.relative_to(ROOT)),
)
def test_a_term_links_to_the_glossary_where_it_first_appears(page):
    text = page.read_text()
    assert [
        f"Link {text[slice(*span)]!r} in line {len(text[: span[1]].splitlines())} to #{anchor}."
        for anchor, spellings in TERMS.items()
        if (span := unlinked_first_use(text, anchor, spellings))
    ] == []


def test_every_row_of_the_glossary_has_an_anchor():
    glossary = MANUAL["glossary.md"]
    assert re.findall(r"^\| (?!Word |<a id=).*", glossary.read_text(), re.MULTILINE) == []
    assert set(TERMS) - set(anchors(glossary)) == set()


def test_the_index_has_every_page_and_example():
    index, start = (MANUAL[name].read_text() for name in ("README.md", "start.md"))
    assert {page.name for page in PAGES} - set(re.findall(r"([\w-]+\.md)\)", index)) == {
        "README.md"
    }
    examples = {each.parent.name for each in (ROOT / "examples").glob("*/*.*")}
    assert examples == set(re.findall(r"`([\w-]+)`[, ]", start.partition("| To see |")[2]))


def test_every_key_is_listed():
    listed = re.findall(r"`(\w+)[`(]", MANUAL["federation-files.md"].read_text())
    assert {*FederationTable.model_fields, *FederateTable.model_fields} - set(listed) == set()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_the_source_files_that_a_page_names_exist(page):
    homes = (ROOT, ROOT / "federate_sdk", ROOT / "rtig")
    packages = {each.name for home in homes for each in home.iterdir() if each.is_dir()}
    named = re.findall(r"`((\w+)/[\w/]+\.py)`", page.read_text())
    ours = [path for path, top in named if top in packages and "NAME" not in path]
    assert [path for path in ours if not any((home / path).exists() for home in homes)] == []


def test_each_section_of_the_index_is_one_folder():
    sections = (DOCS / "README.md").read_text().split("\n## ")
    folders = [set(re.findall(r"^\| \[[^]]*\]\((\w*)", each, re.MULTILINE)) for each in sections]
    assert sorted(map(sorted, filter(None, folders))) == sorted(
        [each.name] for each in DOCS.iterdir() if any(each.glob("*.md"))
    )
