"""docker-compose.yml and the Dockerfile, tested without a container engine."""

import re

import pytest
import yaml

from tests.packaging.sources import shipped
from tests.support.commands import ROOT, contents, free_port, run
from tests.support.containers import Site, on_port, run_on_loopback, validate_compose_file

FILE = ROOT / "docker-compose.yml"
F14 = "examples/f14/federation.toml"


def test_it_is_the_export_of_the_f14():
    exported = run("federate", "export", "compose", F14, cwd=ROOT).stdout
    assert FILE.read_text() == exported, f"Run: federate export compose {F14} > {FILE.name}"


def test_it_follows_the_compose_specification():
    validate_compose_file(FILE)


def test_its_user_is_the_images_and_owns_the_results_folder():
    dockerfile = (ROOT / "Dockerfile").read_text()
    user, group = re.findall(r"^USER (\d+):(\d+)$", dockerfile, re.MULTILINE)[-1]
    assert int(user) and int(group)
    assert f"install -d -o {user} -g {group} /results" in dockerfile
    services = yaml.safe_load(FILE.read_text())["services"]
    assert {service["user"] for service in services.values()} == {f"{user}:{group}"}


def step_with(word):
    """The shell command of the Dockerfile's one RUN that has the word."""
    text = (ROOT / "Dockerfile").read_text().replace("\\\n", "")
    (command,) = re.findall(rf"^RUN (.*{word}.*)$", text, re.MULTILINE)
    return command.replace("/src", str(ROOT))


def test_the_build_fails_if_the_step_is_plain():
    refusal = run("sh", "-c", step_with("why_plain"), cwd=ROOT, status=1, TICKGATE_COMPILED="0")
    assert "The step is plain Python" in refusal.stderr


@pytest.mark.parametrize(
    ("extras", "status"), [("", 0), ("fmi,pandas", 0), ("fmi,panda", 1), ("name", 1)]
)
def test_the_build_takes_only_extras_that_exist(extras, status):
    run("sh", "-c", step_with("no extra"), status=status, EXTRAS=extras)


def in_the_image(path):
    """Whether `COPY .` takes the file, by the rules of .dockerignore."""
    lines = (ROOT / ".dockerignore").read_text().splitlines()
    is_taken = True
    for line in lines:
        pattern = re.escape(line.removeprefix("!")).replace(r"\*\*/", "(.*/)?")
        # A pattern that matches a folder matches all that is in it, and the last match decides.
        if re.fullmatch(pattern.replace(r"\*", "[^/]*") + "(/.*)?", path):
            is_taken = line.startswith("!")
    return is_taken


def test_the_image_gets_all_that_the_wheel_is_built_from():
    needed = [*shipped(), "pyproject.toml", "README.md"]
    assert [path for path in needed if not in_the_image(path)] == []


@pytest.mark.parametrize("left", ["results/a/b.csv", "replayed/b.csv", ".env", "token", "rtig.key"])
def test_the_image_gets_nothing_that_was_left_in_an_example(left):
    assert not in_the_image(f"examples/f14/{left}")


@pytest.mark.xdist_group("f14")
def test_its_services_give_the_results_of_federate_run(f14_results, tmp_path):
    site = Site(tmp_path)
    containers = site.compose(FILE.read_text(), ROOT)
    assert sorted(containers) == ["aircraft", "autopilot", "rtig", "stick"]
    run(*on_port(containers["rtig"].health_check, free_port()), status=1)
    run_on_loopback(containers, "rtig")
    assert contents(site.results) == contents(f14_results()) != {}
