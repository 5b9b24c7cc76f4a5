import codecs

import pytest

from federate_sdk.failures import BadInput
from federate_sdk.federation_file.reader import read_federation_file


@pytest.fixture
def file(example):
    return example("producer-consumer")


def test_times_become_ticks_and_a_federate_may_have_its_own_stop(file):
    prod1, cons1 = read_federation_file(file).federates.values()
    assert (prod1.lookahead, prod1.stop_time, cons1.stop_time) == (10**8, 13 * 10**9, 20 * 10**9)


def test_set_takes_dotted_keys_a_star_toml_values_and_bare_text(file):
    settings = [
        "federates.*.lookahead=0.25",
        "federates.cons1.advance=tar",
        'federates."prod1".params.period=[1, 2]',
        "federation.resolution=0.05",
        "federation.name=a=b.c",
    ]
    spec = read_federation_file(file, settings)
    prod1, cons1 = spec.federates.values()
    assert (prod1.lookahead, cons1.lookahead, cons1.advance) == (5, 5, "TAR")
    assert (prod1.model.params, spec.name) == ({"period": [1, 2]}, "a=b.c")


@pytest.mark.parametrize(
    ("setting", "complaint"),
    [
        ("federates.cons1.lookahed=1", r"toml: federates.cons1.lookahed: unknown key.*'lookahead'"),
        ("federation.stoptime=1", r"toml: federation.stoptime: unknown key.*'stop_time'"),
        ("stop_time=1", r"Did you mean federation.stop_time or federates.NAME.stop_time\?"),
        ("federation.lookahead=1", r"unknown key. Did you mean federates.NAME.lookahead\?"),
        ("federates.cons1.seed=1", r"unknown key. Did you mean federation.seed\?"),
        ("federatoin.name=x", r"toml: federatoin: unknown key.*'federation'"),
        ("federates.cons1.advance=TAM", r"toml: federates.cons1.advance: 'TAM' is unknown.*'TAR'"),
        ("federates.cons1.lookahead=-1", r"toml: federates.cons1.lookahead: .*0, not -1"),
        ("federates.cons1.lookahead=nan", r"toml: federates.cons1.lookahead: .*finite"),
        ("federates.cons1.lookahead=0,1", r"toml: federates.cons1.lookahead: '0,1' is not a durat"),
        ("federates.cons1.lookahead=1e-12", r"toml: federates.cons1.lookahead: .*finer"),
        ("federation.stop_time=1e12", r"toml: federation.stop_time: .*coarser"),
        ("federates.cons1.model=models.py", r"toml: federates.cons1.model: .*FILE.py:FUNCTION"),
        ("federates.cons1.params=3", r"toml: federates.cons1.params: should be a table"),
        ("federation.fom=sginal.fed", r"toml: federation.fom: .*'sginal.fed'"),
        ("federates.cons2.lookahead=1", r"--set .* no federate 'cons2'.*'cons1'"),
        ("federation.name.first=1", r"--set .*federation.name is not a table"),
        ("lookahead", r"--set lookahead: write KEY=VALUE"),
    ],
)
def test_a_wrong_key_is_named_with_the_file_and_the_remedy(file, setting, complaint):
    with pytest.raises(BadInput, match=complaint):
        read_federation_file(file, [setting])


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("stop_time = 20", "", r"federates.cons1.stop_time: missing"),
        ('name = "fd"', "", r"federation.name: missing"),
        (
            '"NER"\ntime_step = 8',
            '"TAR"\nstep_boundary = "before"',
            r"step_boundary: there are no steps",
        ),
        ("time_step = 8", 'begin_time = "1h"', r"cons1.begin_time: 3600 is past the stop time"),
        ("time_step = 8", 'live_step = "soon"', r"cons1.live_step: 'soon' is not a duration"),
        ('name = "fd"', "name = fd", r"not valid TOML.*line 7"),
        ("federates.cons1]", 'federates."../up"]', r"'../up' cannot name a result file"),
        ("federates.cons1]", "federates.PROD1]", r"'prod1' and 'PROD1' would share"),
    ],
)
def test_a_wrong_file_is_explained(file, old, new, complaint):
    file.write_text(file.read_text().replace(old, new))
    with pytest.raises(BadInput, match=complaint):
        read_federation_file(file)


@pytest.mark.parametrize(
    ("name", "complaint"),
    [
        ("federation", r"Did you mean '.*/federation\.toml'"),
        ("federaton.toml", r"Did you mean '.*/federation\.toml'"),
        ("models.py", "is Python, not TOML. Name a federation file"),
        ("absent/other.toml", "Name a federation file"),
    ],
)
def test_another_file_than_the_federations_is_explained(file, name, complaint):
    with pytest.raises(BadInput, match=complaint):
        read_federation_file(file.parent / name)


@pytest.mark.parametrize(
    "save",
    [
        lambda text: codecs.BOM_UTF8 + text.encode(),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: text.replace("\n", "\r").encode("cp1252"),
    ],
)
def test_a_file_as_people_save_it_reads_like_a_clean_one(file, save):
    clean = read_federation_file(file)
    file.write_bytes(save(file.read_text().replace('"fd"', '"fédé"')))
    saved = read_federation_file(file)
    assert (saved.name, saved.federates) == ("fédé", clean.federates)


def test_keys_take_any_case_but_names_keep_theirs(file):
    clean = read_federation_file(file)
    text = (
        file.read_text().replace("[federation]", "[Federation]").replace("[federates", "[FEDERATES")
    )
    file.write_text(text.replace("stop_time", "Stop_Time").replace('"NER"', '"ner"'))
    assert read_federation_file(file).federates == clean.federates
    file.write_text(text.replace("stop_time = 20", "stop_time = 20\nSTOP_TIME = 5"))
    with pytest.raises(BadInput, match=r"federation\.stop_time: given twice"):
        read_federation_file(file)


def test_a_legacy_code_page_is_not_guessed_in_silence(file, caplog):
    text = file.read_text()
    file.write_bytes(f"# caf\xe9\n{text}".encode("cp1252"))
    read_federation_file(file)
    assert not caplog.messages
    file.write_bytes(text.replace('"fd"', '"\u043c\u0438\u0440"').encode("cp1251"))
    read_federation_file(file)
    assert "read as Windows-1252" in caplog.messages[0]


@pytest.mark.parametrize("space", ["\u00a0", "\u202f", "\u3000", " \u200b"])
def test_a_pasted_space_is_a_space_but_stays_in_a_value(file, space):
    clean = read_federation_file(file)
    text = file.read_text().replace(" = ", f"{space}={space}").replace("\n", f"{space}\n{space}")
    file.write_text(text.replace('"fd"', f'"f{space}d"'))
    pasted = read_federation_file(file)
    assert (pasted.name, pasted.federates) == (f"f{space}d", clean.federates)


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ("name = fd", "need quotes"),
        ("name = \u201cfd\u201d", "straight quotes"),
        ("seed = 0,5", "decimal point"),
        ("seed = 1\u00a0000", "no unit"),
        (r'name = "C:\models"', "single quotes"),
        ('name = "a"\nname = "b"', "given twice"),
        ("name: fd", "key = value"),
    ],
)
def test_the_remedy_for_bad_toml_fits_the_mistake(file, line, remedy):
    file.write_text(file.read_text().replace('name = "fd"', line))
    with pytest.raises(BadInput, match=f"not valid TOML.*line.*{remedy}"):
        read_federation_file(file)


def test_a_star_skips_the_federates_that_cannot_take_the_key(file):
    others = 'p.command = ["true"]\no.outside = true\nf.fmu = "f.fmu"\ns.simpy = "s.py:s"\n'
    file.write_text(f"{file.read_text()}\n[federates]\n{others}")
    settings = ["lookahead=0.5", "params.period=2", "step=0.25", "tolerance=0.1"]
    spec = read_federation_file(file, [f"federates.*.{each}" for each in settings])

    def having(key):
        return {name for name, table in spec.resolved["federates"].items() if table.get(key)}

    assert having("lookahead") == {"prod1", "cons1", "f", "s"}
    assert having("params") == {"prod1", "cons1", "s"}
    assert having("step") == having("tolerance") == {"f"}


def test_a_star_that_no_federate_can_take_is_refused(file):
    with pytest.raises(BadInput, match="tolerance: means nothing without `fmu`"):
        read_federation_file(file, ["federates.*.tolerance=0.1"])
    file.write_text('federation.name = "f"\nfederates.p.command = ["true"]')
    with pytest.raises(BadInput, match="lookahead: means nothing beside `command`"):
        read_federation_file(file, ["federates.*.lookahead=0.1"])
