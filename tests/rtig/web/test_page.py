"""The live page in Chromium."""

import contextlib
import shutil
import signal

import psutil
import pytest
from playwright.sync_api import expect

from rti_protocol.time.time_state import TAR
from rtig.web import login_url
from tests.federate_sdk.control import models
from tests.federate_sdk.control.test_command import FILE, LONG
from tests.support.browser import chromium, page_of
from tests.support.commands import PATIENCE, ROOT, finish, read_until, run, started
from tests.support.web import ODD_NAMES, PageBackend

pytestmark = pytest.mark.xdist_group("live page")
expect.set_options(timeout=PATIENCE * 1000)


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def page(browser):
    refused = []
    with page_of(browser, viewport={"width": 1280, "height": 800}) as page:
        page.on("console", lambda line: "Policy" in line.text and refused.append(line.text))
        yield page
    assert refused == []


def poll_now(page):
    """The page asks at once when it becomes visible, which saves waiting for its timer."""
    page.evaluate("document.dispatchEvent(new Event('visibilitychange'))")


@contextlib.contextmanager
def paused_run(page, folder, *options, **env):
    """`federate run --http` of a cut, at time 1, with its page open."""
    shutil.copy(models.__file__, folder)
    (folder / "federation.toml").write_text(FILE)
    options = "--http=0", "--pause-at=1", "-v", *options
    with started("federate", "run", ".", *options, cwd=folder, **env) as process:
        process.sink = process_of(process, "sink")
        process.link = read_until(process, "Live page:").split()[-1]
        page.goto(process.link)
        expect(page.locator(".badge")).to_have_text("Paused")
        yield process


def process_of(launcher, name):
    """Of a federate, as `federate run -v` tells it."""
    return psutil.Process(int(read_until(launcher, f"{name} runs in process").split()[-1][:-1]))


def until_ended(page, process, status=0):
    """The page first: its requests pass through Playwright, which works only while it is called."""
    expect(page.locator("#link")).to_have_text("Ended")
    finish(process, status)


def states(page):
    return page.locator("#timeline .pill").all_text_contents()


def across(locator):
    """The horizontal position of an element's middle."""
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2


def test_a_stall_shows_its_cause_everywhere_and_then_its_end(page):
    with PageBackend().served() as backend:
        *_, aircraft = backend.stall("autopilot", "stick", "aircraft")
        page.goto(backend.url)
        expect(page.locator("#sentence")).to_have_text(
            "autopilot waits for aircraft, which has been computing at 0.00 for 41 s"
        )
        assert page.locator(".aside").text_content() == "Held up by aircraft."
        assert page.title() == "⚠ f · Tickgate"
        assert page.locator("#timeline .cause .name").all_text_contents() == ["aircraft"]
        assert page.locator("#graph .cause text").all_text_contents() == ["aircraft"]
        assert page.locator("#graph .waits title").all_text_contents() == [
            "autopilot waits for aircraft",
            "stick waits for aircraft",
        ]
        with backend.paused():
            aircraft.advance(TAR, 20)
        expect(page.locator("#sentence")).to_contain_text("aircraft waits for")
        assert page.locator("#graph .sends title").all_text_contents() == [
            "aircraft has sent 1 to autopilot",
            "aircraft has sent 1 to stick",
        ]
        assert page.locator(".cause").count() == 0
        rates = page.locator("#rates tr", has_text="stick").locator(".number")
        assert float(rates.first.text_content()) > 0
        for row, time in enumerate(["0", "10", "10"]):
            tick = page.locator(".ruler").get_by_text(time, exact=True)
            assert across(page.locator(".now").nth(row)) == pytest.approx(across(tick), abs=1.5)
    poll_now(page)
    expect(page.locator("#link")).to_have_text("No contact")
    assert page.inner_text(".badge") == "Unknown"
    assert page.locator("main.stale #timeline .name button").count() == 3


def test_a_request_for_the_end_does_not_squeeze_the_axis(page):
    with PageBackend().served() as backend:
        logger, runner = (backend.join(name, 0, constrained=True) for name in ("logger", "runner"))
        logger.advance(TAR, 1000)
        runner.advance(TAR, 1)
        backend.drain()
        page.goto(backend.url)
        expect(page.locator(".goal.beyond")).to_have_count(1)
        behind, ahead = map(across, page.locator(".now").all())
        assert ahead - behind > 100


def test_names_and_values_stay_text(page):
    with PageBackend().served() as backend:
        for client, name in zip(backend.stall(*reversed(ODD_NAMES)), ODD_NAMES, strict=True):
            backend.update(client, "P", name, {"a": name.strip("\x07\u202e").encode()})
        client.ask("create_federation_execution", "z<b>bold</b>", {}, "float64")
        page.goto(backend.url)
        expect(page.locator("#sentence")).to_contain_text(f"waits for {ODD_NAMES[0]}, which")
        spelled = [*ODD_NAMES[:4], "two\\nlines\\r"]
        assert page.locator("#instances code").all_text_contents()[:6] == [*spelled, "\\x1b[31mred"]
        names = page.locator("#timeline td.name").all_text_contents()
        assert {*spelled[2:], ODD_NAMES[0], "\\u{202e}gnp.exe", "__proto__"} <= set(names)
        assert page.locator("#federations option").last.text_content() == "z<b>bold</b>"
        assert page.locator("main script, main img, #federations b").count() == 0
        assert page.locator("main").text_content().replace("\n", "").isprintable()
        page.locator("#timeline").get_by_role("button", name="two").click()
        assert page.locator("#graph .waits").count() == 1


def test_many_federates_fit_in_light_and_dark_and_can_be_searched(page):
    with PageBackend().served() as backend:
        backend.stall(*(f"truck{n}" for n in range(70)))
        page.goto(backend.url)
        expect(page.locator("#federate-pager")).to_contain_text("1\u201364 of 70")
        assert page.locator("#graph .cause text").text_content() == "truck69"
        colours = []
        for scheme, width in (("light", 1280), ("dark", 400)):
            page.emulate_media(color_scheme=scheme)
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate("document.documentElement.scrollWidth") <= width
            colours.append(page.evaluate("getComputedStyle(document.body).backgroundColor"))
        assert colours == ["rgb(243, 245, 248)", "rgb(14, 19, 26)"]
        page.get_by_label("Next page").click()
        expect(page.locator("#timeline tbody tr")).to_have_count(6)
        page.get_by_label("Find a federate").fill("truck42")
        expect(page.locator("#timeline td.name")).to_have_text(["truck42"])


def test_the_token_comes_from_the_form_or_the_link_and_leaves_the_address(page):
    token = "pä€ +&#%ss"
    with PageBackend().served(token) as backend:
        page.goto(backend.url)
        for typed, hint in (("wrong", "TICKGATE_TOKEN"), (token, "That is not the token")):
            expect(page.locator("#login-hint")).to_contain_text(hint)
            page.get_by_label("Token").fill(typed)
            page.keyboard.press("Enter")
        expect(page.locator("#sentence")).to_have_text("It has no federates.")
        with contextlib.closing(page.context.new_page()) as tab:
            tab.goto(login_url(backend.url, token))
            expect(tab.locator("#link")).to_have_text("Live")
            assert tab.url == f"{backend.url}?federation=f"


def test_a_frozen_or_hidden_page_asks_for_nothing(page):
    hide = """hidden => {
        Object.defineProperty(document, "hidden", {value: hidden, configurable: true});
        document.dispatchEvent(new Event("visibilitychange"));
    }"""
    count = "asked = 0; const real = fetch; fetch = (...a) => (asked++, real(...a)); 0"

    def asks_in_a_while():
        page.evaluate("asked = 0")
        page.clock.run_for(5000)
        return page.evaluate("asked") > 0

    with PageBackend().served() as backend:
        page.clock.install()
        page.goto(backend.url)
        expect(page.locator("#link")).to_have_text("Live")
        page.evaluate(count)
        assert asks_in_a_while()
        page.evaluate(hide, True)
        assert not asks_in_a_while()
        page.evaluate(hide, False)
        page.get_by_role("button", name="Freeze view").click()
        assert not asks_in_a_while()
        with backend.paused():
            backend.connect().call("destroy_federation_execution", "f")
        page.get_by_role("button", name="Follow").click()
        expect(page.locator("#notice")).to_contain_text("The federation f has ended.")


def test_the_buttons_pause_step_save_and_continue_a_run(page, tmp_path):
    shutil.copy(models.__file__, tmp_path)
    (tmp_path / "federation.toml").write_text(FILE)
    (tmp_path / "slow").touch()
    options = LONG, "--http=0", "--pause-at=1", "--set=federation.epoch=2026-03-28"
    with started("federate", "run", ".", *options, cwd=tmp_path) as process:
        page.goto(read_until(process, "Live page:").split()[-1])
        expect(page.locator("#held-time")).to_have_text("Held at 1 s")
        expect(page.locator(".badge")).to_have_text("Paused")
        expect(page.locator(".tile h3").first).to_have_text("2026-03-28 00:00:01")
        page.get_by_label("Length of a step").fill("soon")
        page.get_by_role("button", name="Step").click()
        expect(page.locator("#order-result.refused")).to_contain_text("as a number")
        page.get_by_label("Length of a step").fill("0.25")
        page.get_by_role("button", name="Step").click()
        expect(page.locator("#held-time")).to_have_text("Held at 1.25 s")
        page.get_by_role("button", name="Checkpoint").click()
        expect(page.locator("#order-result")).to_have_text("Wrote a checkpoint at 1.25.")
        assert (tmp_path / "results/checkpoints/1.25/sink.tgc").exists()
        page.get_by_role("button", name="Continue").click()
        expect(page.get_by_role("button", name="Continue")).to_be_disabled()
        page.get_by_role("button", name="Pause").click()
        expect(page.locator(".badge")).to_have_text("Paused")
    with PageBackend().served() as backend:
        backend.join("a")
        page.goto(backend.url)
        expect(page.locator("#sentence")).to_be_visible()
        expect(page.locator("#controls")).to_be_hidden()


def test_a_loss_and_the_end_are_shown_as_what_they_are_also_after_a_reload(page):
    with PageBackend().served() as backend:
        controller, plant = backend.join("controller", 1), backend.join("plant", 1)
        controller.advance(TAR, 2.5)
        backend.lose(controller, "its process was killed.")
        page.goto(backend.url)
        for badge in ("Federate lost", "Incomplete"):
            expect(page.locator(".badge")).to_have_text(badge)
            sentence = "controller was lost at time 2.5: its process was killed."
            assert (page.inner_text("#sentence"), states(page)[0]) == (sentence, "lost")
            with backend.paused():
                if badge == "Federate lost":
                    plant.resign()
            page.reload()
        with backend.paused():
            (alone := backend.join("alone", 1)).advance(TAR, 3)
            backend.drain()
            alone.resign()
        poll_now(page)
        expect(page.locator("#sentence")).to_have_text("f finished at 3.")


def test_a_save_and_a_restore_are_shown_while_they_last(page):
    with PageBackend().served() as backend:
        a, b = backend.join("a"), backend.join("b")
        a.ask("request_federation_save", "noon", None)
        page.goto(backend.url)
        expect(page.locator(".badge")).to_have_text("Saving")
        assert page.inner_text("#sentence") == "the save 'noon' is under way, and waits for a, b"
        with backend.paused():
            for client in (a, b):
                client.agent.take()
                client.answer_save()
            backend.drain()
            a.agent.take()
            a.ask("request_federation_restore", "noon")
        poll_now(page)
        expect(page.locator(".badge")).to_have_text("Restoring")


@pytest.mark.parametrize("width", [1280, 390])
def test_names_that_differ_only_in_the_middle_get_labels_that_differ(page, width):
    page.set_viewport_size({"width": width, "height": 800})
    with PageBackend().served() as backend:
        backend.stall(*(f"substation_{n:02}_controller" for n in range(40)))
        page.goto(backend.url)
        expect(page.locator("#timeline td.name")).to_have_count(40)
        for place in ("#timeline td.name", "#rates td.name", "#graph .node text"):
            labels = page.locator(place).all_text_contents()
            assert [f"{n:02}" in label for n, label in enumerate(labels)] == [True] * 40
        assert page.inner_text("#timeline td.name >> nth=7") == "substation_07_controller"
        for cell in ("td.name", "td.time-cell"):
            box = page.locator(f"#timeline {cell}").first.bounding_box()
            assert 0 <= box["x"] < box["x"] + box["width"] <= width
        scale = "e => parseFloat(getComputedStyle(e).fontSize) * e.closest('svg').getScreenCTM().a"
        assert page.locator("#graph .node text").first.evaluate(scale) > 10.9


def test_a_silent_rtig_is_not_live(page):
    with PageBackend().served() as backend:
        backend.stall("a", "b", seconds=0)
        page.clock.install()
        page.goto(backend.url)
        expect(page.locator(".badge")).to_have_text("Running")
        with backend.paused():
            poll_now(page)
            page.clock.run_for(2500)
            assert (page.inner_text("#link"), page.inner_text(".badge")) == (
                "No contact",
                "Unknown",
            )
        expect(page.locator("#link")).to_have_text("Live")


def test_a_pasted_token_keeps_its_signs_and_a_reload_keeps_the_federation(page):
    token = "a+b/c&d=%"
    with PageBackend().served(token) as backend:
        page.goto(f"{backend.url}#token={token}")
        expect(page.locator("#federations")).to_have_value("f")
        with backend.paused():
            backend.connect().call("create_federation_execution", "a", {}, "float64")
        page.reload()
        expect(page.locator("#federations option")).to_have_count(2)
        expect(page.locator("#federations")).to_have_value("f")


def test_a_run_is_plotted_as_it_goes_and_ends_with_its_report(page, tmp_path):
    with paused_run(page, tmp_path, TICKGATE_TOKEN="my own") as process:
        expect(page.locator("figcaption")).to_have_text("sink/seen 101 rows")
        expect(page.locator(".plot output")).to_have_text("least 0 · greatest 200")
        wire = "ramp.output -> worker.input"
        assert page.locator(".declared").all_text_contents() == ["\u2013", wire, wire, "\u2013"]
        with contextlib.closing(page.context.new_page()) as tab:
            tab.goto(process.link.partition("#")[0])
            expect(tab.locator("#login-hint")).to_contain_text("the link that federate run printed")
            tab.get_by_label("Token").fill("my own")
            tab.keyboard.press("Enter")
            expect(tab.locator("#link")).to_have_text("Live")
        page.get_by_role("button", name="Continue").click()
        until_ended(page, process)
    expect(page.locator("#sentence")).to_have_text("line finished at 10 s.")
    expect(page.locator(".plot output")).to_have_text("least 0 · greatest 2000")
    assert states(page) == ["resigned"] * 2
    assert page.inner_text("#report code") == str(tmp_path / "results/report.html")
    with page.expect_popup() as opened:
        page.get_by_role("link", name="Open the report").click()
    expect(opened.value.locator("#state")).to_have_text("Completed")
    opened.value.wait_for_selector(".plot[data-view]")
    run("federate", "run", ".", "--centralized", "--out", "unwatched", cwd=tmp_path)
    watched, unwatched = (tmp_path / each / "sink/seen.csv" for each in ("results", "unwatched"))
    assert watched.read_bytes() == unwatched.read_bytes()


@pytest.mark.long
def test_a_hidden_page_hears_that_a_federate_was_killed(page, tmp_path):
    with paused_run(page, tmp_path) as process:
        page.evaluate("Object.defineProperty(document, 'hidden', {value: true})")
        process.sink.kill()
        until_ended(page, process, 1)
    expect(page.locator(".badge")).to_have_text("Failed")
    expect(page.locator("#sentence")).to_contain_text("sink was lost at time 1 s: Its process")
    assert (states(page), page.title()) == (["lost", "stopped"], "⚠ line · Tickgate")


@pytest.mark.long
@pytest.mark.parametrize(
    ("how", "status", "badge", "sentence"),
    [
        ("fails", 1, "Failed", "sink was lost at time 1.5 s: "),
        ("stops", 0, "Finished", "line finished at 1.5 s."),
        ("interrupted", 1, "Interrupted", "The run was interrupted at 1 s."),
    ],
)
def test_every_early_end_is_shown_as_what_it_is(page, tmp_path, how, status, badge, sentence):
    model = "--set=federation.model=models.py:ending", f"--set=federation.params.how={how}"
    with paused_run(page, tmp_path, *model) as process:
        if how == "interrupted":
            process.send_signal(signal.SIGINT)
        else:
            page.get_by_role("button", name="Continue").click()
        until_ended(page, process, status)
    expect(page.locator(".badge")).to_have_text(badge)
    assert page.inner_text("#sentence").startswith(sentence)
    times = set(page.locator("#timeline td.time-cell").all_text_contents())
    assert times == {"1" if how == "interrupted" else "1.5"}
    expect(page.get_by_role("link", name="Open the report")).to_be_visible()


@pytest.mark.long
def test_a_deadlocked_run_keeps_its_waits(page, tmp_path):
    manual = (ROOT / "docs/inspecting/diagnosis.md").read_text()
    for name in ("meet.py", "meet.toml"):
        (tmp_path / name).write_text(manual.partition(f"# {name}\n")[2].partition("```")[0])
    with started("federate", "run", "meet.toml", "--http=0", cwd=tmp_path) as process:
        page.goto(read_until(process, "Live page:").split()[-1])
        until_ended(page, process, 1)
    assert (page.inner_text(".badge"), states(page)) == ("Deadlock", ["stopped"] * 2)
    assert "early waits at the synchronization point" in page.inner_text("#sentence")
    assert page.locator("#graph .waits").count() == 2


@pytest.mark.long
def test_a_run_that_goes_on_without_a_federate_says_so_also_after_a_reload(page, example):
    file = example("realtime")
    options = "--http=0", "--pause-at=1", "-v", "--set=federation.on_lost=continue"
    with started("federate", "run", file, *options, cwd=file.parent) as process:
        display = process_of(process, "display")
        page.goto(read_until(process, "Live page:").split()[-1])
        expect(page.locator(".badge")).to_have_text("Paused")
        display.kill()
        page.reload()
        expect(page.locator(".diagnosis")).to_contain_text("display was lost at time 1 s: ")
        page.get_by_role("button", name="Continue").click()
        until_ended(page, process)
    assert (page.inner_text(".badge"), states(page)[0]) == ("Incomplete", "lost")


@pytest.mark.long
def test_the_page_follows_a_run_that_goes_back_to_a_checkpoint(page, tmp_path):
    (tmp_path / "dies").touch()
    options = "--checkpoint-every=2", "--set=federation.on_lost=resume"
    with paused_run(page, tmp_path, *options) as process:
        page.get_by_role("button", name="Continue").click()
        until_ended(page, process)
    assert not (tmp_path / "dies").exists()
    assert page.inner_text("#sentence") == "line finished at 10 s."
    assert page.inner_text("figcaption") == "sink/seen 1,001 rows"
