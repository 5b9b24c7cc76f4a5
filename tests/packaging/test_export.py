"""`federate export`: valid by the published schemas, and right when its containers are run."""

import asyncio
import json
import re
import shutil
import sys

import kubernetes_validate
import pytest
import yaml
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

from federate_sdk.cli import main
from federate_sdk.export.labels import labels
from federate_sdk.export.yaml_text import dump
from tests.support.commands import contents, finish, free_port, read_until, run, started
from tests.support.containers import Site, on_port, run_on_loopback, validate_compose_file
from tests.support.standard import Standard, password

DNS_LABEL = re.compile(r"[a-z]([a-z0-9-]{0,61}[a-z0-9])?")
AWKWARD = ["rtig", "--out", "y", "${HOME} $(TICKGATE_RTIG) $$", "é: #'\"\u2028" + "x" * 90]
MODELS = """
from federate_sdk.actors import DiscreteClock, Ramp, Recorder
def counter(model, index=0):
    clock, ramp = model.add("clock", DiscreteClock(1)), model.add("ramp", Ramp(index))
    model.connect(clock.output, ramp.trigger)
    model.connect(ramp.output, model.add("seen", Recorder()).input)
"""
OUTSIDE = "[federates.stick]\noutside = true"

both = pytest.mark.parametrize("target", ["compose", "kubernetes"])


@pytest.fixture(autouse=True)
def in_the_tests_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def study(tmp_path):
    """Write a small federation. It has no sidecars: the examples below are run with them."""

    def write(names=("a",), folder="study", name="study", model="models.py", head=""):
        file = tmp_path / folder / "federation.toml"
        file.parent.mkdir()
        (file.parent / "models.py").write_text(MODELS)
        tables = [f'[federates.{json.dumps(n)}]\nmodel = "{model}:counter"' for n in names]
        head = f"[federation]\nname = {json.dumps(name)}\nstop_time = 3\nrtia = 'inline'\n{head}"
        file.write_text("\n".join([head, *tables]))
        return file

    return write


def export(*arguments, status=0, **env):
    result = CliRunner().invoke(main, ["export", *map(str, arguments)], env=env)
    assert result.exit_code == status, result.output or result.exception
    assert not (status and result.stdout)
    return result


def objects(text, kind):
    return [each for each in yaml.safe_load_all(text) if each["kind"] == kind]


def validate(target, text, folder):
    if target == "compose":
        (file := folder / "compose.yml").write_text(text)
        validate_compose_file(file)
        names = list(yaml.safe_load(text)["services"])
    else:
        documents = list(yaml.safe_load_all(text))
        for document in documents:
            kubernetes_validate.validate(document, "1.31", strict=True)
        # The schemas take any text for a name or a label.
        marks = [value for each in documents for value in each["metadata"]["labels"].values()]
        names = marks + [each["metadata"]["name"] for each in documents]
        assert len({(o["kind"], o["metadata"]["name"]) for o in documents}) == len(documents)
    assert all(map(DNS_LABEL.fullmatch, names))


def deploy(target, file, folder, *options):
    """Export, validate and run. Return the results, and what the federates printed."""
    site = Site(folder / "site")
    text = export(target, file, *options, TICKGATE_TOKEN=site.token).stdout
    assert site.token not in text
    validate(target, text, folder)
    if target == "compose":
        output = run_on_loopback(site.compose(text, folder), "rtig")
    else:
        (service,), (rtig,) = objects(text, "Service"), objects(text, "Deployment")
        pods = [each["spec"]["template"] for each in [rtig, *objects(text, "Job")]]
        selector = service["spec"]["selector"].items()
        assert [pod for pod in pods if selector <= pod["metadata"]["labels"].items()] == pods[:1]
        shutil.rmtree(file.parent)
        output = run_on_loopback(site.kubernetes(text), service["metadata"]["name"])
    return contents(site.results), output


def on_one_machine(file, *options):
    run("federate", "run", file, "--out", "whole", *options)
    assert contents("whole")
    return contents("whole")


@pytest.mark.parametrize("target", ["compose", pytest.param("kubernetes", marks=pytest.mark.long)])
def test_awkward_names_stay_text(target, study, tmp_path):
    file = study(AWKWARD, folder="$HOME: a", name="1e3\n${X}: " + "long " * 30)
    expected = on_one_machine(file, "--centralized")
    assert {path.partition("/")[0] for path in expected} == set(AWKWARD)
    assert deploy(target, file, tmp_path, "--tls")[0] == expected


@pytest.mark.parametrize(
    ("target", "name", "setting"),
    [
        ("compose", "f14-exact", "federation.stop_time=0.5"),
        ("kubernetes", "producer-consumer", "federates.prod1.params.period=2"),
    ],
)
def test_an_example_gives_the_results_of_federate_run(target, name, setting, example, tmp_path):
    expected = on_one_machine(file := example(name), "--set", setting)
    assert deploy(target, file, tmp_path, "--set", setting)[0] == expected


@pytest.mark.long
def test_each_replica_has_a_job(study, tmp_path):
    results, _ = deploy("kubernetes", study(), tmp_path, "--set", "federates.a.count=2")
    assert results.keys() == {"a0/seen.csv", "a1/seen.csv"}


def test_programs_run(example, tmp_path):
    assert "ping gets ball 10 at 10.0" in deploy("compose", example("ping-pong"), tmp_path)[1]


def test_a_config_map_keeps_folders_bytes_and_the_right_to_execute(tmp_path):
    (tmp_path / "study/a b").mkdir(parents=True)
    (tmp_path / "study/a b/é.csv").write_bytes(data := bytes(range(256)))
    (tmp_path / "study/a b/loop").symlink_to("..")
    (script := tmp_path / "study/copy").write_text('#!/bin/sh\ncp "a b"/*.csv "$TICKGATE_OUT"\n')
    script.chmod(0o755)
    file = tmp_path / "study/federation.toml"
    file.write_text('[federation]\nname = "p"\n[federates.p]\ncommand = ["./copy"]')
    assert deploy("kubernetes", file, tmp_path)[0] == {"p/é.csv": data}


def test_compose_waits_for_a_healthy_rtig_and_gives_it_alone_the_key(study):
    services = yaml.safe_load(export("compose", study(), "--tls", "--image=x/y:1").stdout)[
        "services"
    ]
    assert {each["image"] for each in services.values()} == {"x/y:1"}
    assert [name for name, each in services.items() if "tls.key" in each["secrets"]] == ["rtig"]
    assert services["a"]["depends_on"] == {"rtig": {"condition": "service_healthy"}}
    assert services["a"]["restart"] == "no"
    assert [v["read_only"] for v in services["a"]["volumes"] if v["type"] == "bind"] == [True]


def test_a_job_runs_once_without_root_or_the_key(study):
    text = export("kubernetes", study(), "--tls", "--results-claim", "mine").stdout
    (job,) = objects(text, "Job")
    pod = job["spec"]["template"]["spec"]
    assert (job["spec"]["backoffLimit"], pod["restartPolicy"]) == (0, "Never")
    assert pod["securityContext"]["runAsUser"] == pod["securityContext"]["fsGroup"] != 0
    assert "tls.key" not in str(job)
    assert {"name": "results", "persistentVolumeClaim": {"claimName": "mine"}} in pod["volumes"]
    assert not objects(text, "PersistentVolumeClaim")


def test_the_claim_is_given_to_the_user_only_on_request(study, tmp_path):
    plain = export("kubernetes", file := study()).stdout
    assert "initContainers" not in plain and "export with --chown-results" in plain
    validate("kubernetes", text := export("kubernetes", file, "--chown-results").stdout, tmp_path)
    pod = objects(text, "Job")[0]["spec"]["template"]["spec"]
    (first,), user = pod["initContainers"], pod["securityContext"]["runAsUser"]
    assert first["command"] == ["chown", f"{user}:{user}", "/results"]
    assert first["volumeMounts"] == [{"name": "results", "mountPath": "/results"}]
    rights = first["securityContext"]
    assert (rights["runAsUser"], rights["runAsNonRoot"]) == (0, False)
    assert rights["capabilities"] == {"drop": ["ALL"], "add": ["CHOWN"]}


def printed_up(text):
    return re.search("^#   (docker compose up .*)", text, re.MULTILINE)[1]


def test_compose_is_told_to_fail_with_a_federate(study):
    up = printed_up(export("compose", study("ab")).stdout)
    assert up == "docker compose up --abort-on-container-failure a b"


@pytest.mark.parametrize(("codes", "status"), [("0 0", 0), ("0 137", 1), ("1 1", 1), ("", 1)])
def test_where_the_others_go_on_the_statuses_are_read_afterwards(study, codes, status):
    up = printed_up(export("compose", study("ab", head='on_lost = "continue"')).stdout)
    assert "abort" not in up
    docker = f'docker() {{ test "$2" = up || printf "%s\\n" {codes}; }}'
    run("sh", "-c", f"{docker}; {up}", status=status)


@both
def test_an_outside_federate_gets_a_port_and_no_container(target, example, tmp_path):
    result = export(target, example("java-stick"))
    validate(target, text := result.stdout, tmp_path)
    assert "No container runs 'stick'" in result.stderr and "127.0.0.1:15164" in result.stderr
    if target == "compose":
        containers = Site(tmp_path).compose(text, tmp_path)
        assert yaml.safe_load(text)["services"]["rtig"]["ports"] == ["127.0.0.1:15164:15164"]
    else:
        containers = Site(tmp_path).kubernetes(text)
        assert {"name": "fedpro", "port": 15164} in objects(text, "Service")[0]["spec"]["ports"]
        assert "kubectl port-forward service/java-stick-rtig 15164" in text
    assert sorted(containers) == ["aircraft", "autopilot", "rtig"]
    assert containers["rtig"].command[-3:] == ["--fedpro", "15164", "--fedpro-after=java-stick"]


def test_a_program_is_told_the_standard_port_which_stays_unpublished(study, tmp_path):
    file = study(name="$x", head='fedpro = 0\n[federates.p]\ncommand = ["java"]')
    containers = Site(tmp_path).compose(text := export("compose", file).stdout, tmp_path)
    assert "--set=federation.fedpro=15164" in containers["p"].command
    assert containers["rtig"].command[-2:] == ["15164", "--fedpro-after=$x"]
    assert "ports" not in text


async def test_a_standard_federate_that_comes_first_waits_for_the_exported_model(study, tmp_path):
    file = study(head=f'fom = "f14.fed"\nfedpro = {(standard := free_port())}\n{OUTSIDE}')
    site = Site(tmp_path / "site")
    containers, port = site.compose(export("compose", file).stdout, tmp_path), free_port()
    rtig, model = containers["rtig"], containers["a"]
    with started(*on_port(rtig.command, port), **rtig.variables) as gateway:
        read_until(gateway, "listening")
        async with Standard(f"127.0.0.1:{standard}") as rti:
            connecting = asyncio.create_task(rti.call(2, password(site.token)))
            variables = model.variables | {"TICKGATE_RTIG": f"127.0.0.1:{port}"}
            with started(*model.command, cwd=model.folder, **variables) as process:
                await connecting
                # It would be refused, had `connect` returned before the model made the federation.
                await rti.join_federation_execution("stick", "study")
                await rti.synchronization_point_achieved("tickgate.start")
                await rti.resign_federation_execution()
                finish(process)
    assert contents(site.results).keys() == {"a/seen.csv"}


def test_secrets_and_leftovers_stay_out_of_the_config_map(study):
    folder, token = study().parent, "the-current-token"
    told = {
        "token.txt": "another",
        "start.sh": f"export TICKGATE_TOKEN={token}",
        "rtig.pem": "-----BEGIN EC PRIVATE KEY-----",
        "private": "mine",
    }
    untold = dict.fromkeys([".env", "results/a.csv", "__pycache__/a.pyc", "env/pyvenv.cfg"], "")
    untold["old.yaml"] = export("kubernetes", folder).stdout
    for name, text in (told | untold).items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    (folder / "private").chmod(0o600)
    (folder / "federation.toml").chmod(0o644)
    result = export("kubernetes", folder, TICKGATE_TOKEN=token)
    assert result.stdout == untold["old.yaml"]
    assert set(re.findall(r"Left (\S+) out", result.stderr)) == set(told)

    run("sh", "-c", "federate export kubernetes . > new.yaml", cwd=folder, TICKGATE_TOKEN=token)
    assert (folder / "new.yaml").read_text() == result.stdout
    (folder / "models.py").write_text(f"TOKEN = {token!r}")
    assert "holds the token" in export("kubernetes", folder, status=2, TICKGATE_TOKEN=token).stderr


def test_a_folder_past_1_mib_needs_the_image(study):
    folder = study().parent
    room = 2**20 - sum(path.stat().st_size for path in folder.iterdir())
    (folder / "table.bin").write_bytes(bytes(room))
    assert objects(export("kubernetes", folder).stdout, "ConfigMap")
    (folder / "table.bin").write_bytes(bytes(room + 1))
    assert re.search(
        "1 MiB.*table.bin.*--folder-in-image", export("kubernetes", folder, status=2).stderr
    )


@both
@pytest.mark.parametrize(
    ("missing", "keys"),
    [("../models.py", {"model": "../models.py"}), ("far.fed", {"head": 'fom = "far.fed"'})],
)
def test_a_file_outside_the_folder_needs_the_image(target, missing, keys, study, example, tmp_path):
    (tmp_path / "models.py").write_text(MODELS)
    shutil.copy(example("f14").parent / "f14.fed", "far.fed")
    file, path = study(**keys), {"TICKGATE_FOM_PATH": str(tmp_path)}
    assert f"will not find {missing}" in export(target, file, status=2, **path).stderr
    text = export(target, file, "--folder-in-image", "/opt/study", **path).stdout
    assert "/opt/study/federation.toml" in text
    assert "ConfigMap" not in text and "bind" not in text


def test_a_mount_that_would_fail_is_told(study, tmp_path):
    folder = study().parent
    folder.chmod(0o700)
    assert "chmod" in export("compose", folder).stderr
    (tmp_path / "parts.py").touch()
    (folder / "parts.py").symlink_to("../parts.py")
    assert "parts.py is a link" in export("compose", folder, status=2).stderr


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["swarm", "study"], "'compose', 'kubernetes'"),
        (["compose", "nowhere.toml"], "Name a federation file"),
        (["compose", "study", "--image", "$(x) y"], "names no image"),
        (["compose", "study", "--folder-in-image", "opt"], "is relative"),
        (["compose", "study", "--folder-in-image", "/\udcff"], "not UTF-8"),
        (["compose", "study", "--results-claim", "a"], "for Kubernetes"),
        (["compose", "study", "--chown-results"], "for Kubernetes"),
        (["compose", "study", "--set", "federation.fedpro=60400"], "own port"),
        (["kubernetes", "study", "--results-claim", "A_"], "names no claim"),
        (["kubernetes", "study", "--set", "federates.b.count=2"], "no federate 'b'"),
    ],
)
def test_bad_input(arguments, cause, study):
    study()
    assert cause in export(*arguments, status=2).stderr


@given(st.sets(st.text() | st.sampled_from(["rtig", "a b", "a-b", "a_b"])))
def test_labels_are_valid_and_distinct_even_beside_names_that_copy_them(names):
    names = [*names, *set(labels(names, 32, ["rtig"]).values()) - names]
    found = set(labels(names, 32, ["rtig"]).values()) - {"rtig"}
    assert len(found) == len(names)
    assert all(DNS_LABEL.fullmatch(each) and len(each) <= 32 for each in found)


@given(st.text(st.characters(codec="utf-8")) | st.text(" \n#-:a"))
def test_any_text_comes_back_from_yaml(text):
    document = {"words": [text], "value": text}
    assert list(yaml.safe_load_all(dump([], [document, document]))) == [document, document]


@pytest.mark.parametrize("text", ["y", "N", "1e3", "0o7", "1_0"])
def test_what_only_other_yaml_readers_take_for_a_value_is_quoted(text):
    assert dump([], [{"name": text}]).endswith(f'name: "{text}"\n')


def test_other_commands_do_not_load_yaml():
    run(sys.executable, "-c", "import sys, federate_sdk.cli; assert 'yaml' not in sys.modules")
