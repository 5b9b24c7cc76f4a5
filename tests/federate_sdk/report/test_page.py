"""The pages, in a browser."""

import math

import pytest
from click.testing import CliRunner

from federate_sdk.commands.compare import compare
from federate_sdk.commands.report import report
from tests.support.browser import chromium, page_of
from tests.support.reports import AWKWARD, record, results, statistics

pytestmark = pytest.mark.xdist_group("report pages")

_TOPMOST_INK = """canvas => {
  const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
  copy.drawImage(canvas, 0, 0);
  const { data, width } = copy.getImageData(0, 0, canvas.width, canvas.height);
  for (let n = 0; n < data.length; n += 4) {
    if (data[n + 3] > 100 && data[n + 2] - data[n] > 100) return [(n / 4) % width, n / 4 / width];
  }
}"""


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def page(browser):
    with page_of(browser, viewport={"width": 1280, "height": 1500}) as page:
        refusals = []
        page.on("console", lambda message: refusals.append(message.text))
        yield page
        assert refusals == []


def show(page, file):
    page.goto(file.as_uri())
    page.wait_for_selector(".plot[data-view]")


def rows(page, section):
    return [row.split("\t") for row in page.locator(f"#{section} tr").all_inner_texts()]


def point_at(plot, share):
    width = plot.bounding_box()["width"]
    plot.locator("canvas").hover(position={"x": 54 + share * (width - 68), "y": 15})
    return plot.locator("output").text_content()


def test_the_report_has_each_federates_figures_and_every_kind_of_plot(page, tmp_path):
    counted = {
        "a": statistics(3.0),
        "b": statistics(1.0, {"a": 1.5, "c": 0.5, "": 0.001}, {"a": 7, "c": 1200}),
        "c": statistics(0.5, {"a": 2.5}),
    }
    recorders = {
        "a/number": [1.5, math.nan, -4],
        "a/flag": [True, False, True],
        "b/record": [{"at": [n, -n], "mode": "idle"} for n in range(3)],
        "c/none": [],
    }
    show(page, results(tmp_path / "out", recorders, counted) / "report.html")
    assert page.inner_text("#state") == "Completed"
    assert page.inner_text("#bottleneck").startswith("The bottleneck is a:")
    assert page.text_content(".node.bottleneck text") == "a"
    arrows = page.locator(".arrow title").all_text_contents()
    assert arrows == ["c to b: 1,200 messages", "a to b: 7 messages"]
    head, _, b, _ = rows(page, "services")
    wanted = {"TAR": "0", "NER": "10", "TAG": "10", "Updates": "7", "Reflections": "1,207"}
    assert wanted.items() <= dict(zip(head, b, strict=True)).items()
    assert page.locator("#wall-time tbody tr").nth(1).locator("td").all_inner_texts()[1:] == [
        "1.0 s",
        "2.0 s",
        "a 75%, c 25%",
    ]
    page.wait_for_selector(".plot[data-view] >> nth=3")
    number, flag, vector, mode = page.locator(".plot").all()
    assert number.inner_text().strip() == "least -4 · greatest 1.5 · 1 not finite"
    assert point_at(flag, 0.5) == "1 s, microstep 1: false"
    assert point_at(vector, 1) == "2 s, microstep 1: at[0] = 2 · at[1] = -2"
    assert point_at(mode, 0) == "0 s, microstep 1: mode = idle"
    vector.get_by_role("button", name="at[1]").click()
    vector.get_by_text("least 0 · greatest 2").wait_for()
    for extremes in ("least -2 · greatest 0", "least -2 · greatest 2"):
        vector.get_by_role("button", name="at[1]").click(modifiers=["Shift"])
        vector.get_by_text(extremes).wait_for()

    def background():
        return page.evaluate("getComputedStyle(document.body).backgroundColor")

    assert background() == "rgb(243, 245, 248)"
    page.emulate_media(color_scheme="dark")
    assert background() == "rgb(14, 19, 26)"


@pytest.mark.parametrize("last", [20_000, pytest.param(1_000_000, marks=pytest.mark.long)])
def test_one_point_among_many_shows_and_can_be_zoomed_to(page, tmp_path, last):
    spike = last * 3 // 4
    lines = [f"{n},1,{n % 7}\n" for n in range(last + 1)]
    lines[spike] = f"{spike},1,99.5\n"
    with record(tmp_path / "out/x.csv", []).open("a", newline="") as file:
        file.writelines(lines)
    CliRunner().invoke(report, [str(tmp_path / "out")], catch_exceptions=False)
    show(page, tmp_path / "out.report.html")
    plot, canvas = page.locator(".plot"), page.locator("canvas")
    box = canvas.bounding_box()
    x, y = canvas.evaluate(_TOPMOST_INK)
    assert x == pytest.approx(54 + 0.75 * (box["width"] - 66), abs=2) and y < 20

    span = last
    while span > 100:
        before = plot.get_attribute("data-view")
        x, _ = canvas.evaluate(_TOPMOST_INK)
        page.mouse.move(box["x"] + x - 20, box["y"] + 50)
        page.mouse.down()
        page.mouse.move(box["x"] + x + 20, box["y"] + 50)
        page.mouse.up()
        page.wait_for_selector(f'.plot:not([data-view="{before}"])')
        start, end = map(float, plot.get_attribute("data-view").split())
        span = end - start
    assert point_at(plot, (spike - start) / span) == f"{spike} s, microstep 1: 99.5"
    assert (
        point_at(plot, (spike + 1 - start) / span)
        == f"{spike + 1} s, microstep 1: {(spike + 1) % 7}"
    )
    canvas.press("0")
    page.wait_for_selector(f'.plot[data-view="0 {last}"]')


def test_fifty_federates_fit_the_page(page, tmp_path):
    names = [f"federate-with-a-long-name-{n}" for n in range(50)]
    counted = {
        n: statistics(1.0, {names[i - 1]: 1.0}, {names[i - 1]: 5}) for i, n in enumerate(names)
    }
    recorders = {f"{name}/x {n}": [1, 2] for n, name in enumerate(names)}  # These do not fold.
    out = results(tmp_path / "out", recorders, counted)
    show(page, out / "report.html")
    assert page.locator(".node").count() == page.locator(".arrow").count() == 50
    page.locator(".node circle").first.hover()
    assert page.locator(".arrow.lit").count() == 2
    page.locator(".plot").nth(30).scroll_into_view_if_needed()
    page.wait_for_selector("figure:nth-child(31) .plot[data-view]")
    assert page.locator(".plot[data-view]").count() < 50
    page.wait_for_function("""() => {
      dispatchEvent(new Event("beforeprint"));
      return !document.querySelector(".plot:not([data-view])");
    }""")
    for width in (1280, 400):
        page.set_viewport_size({"width": width, "height": 900})
        assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_users_text_stays_text_in_the_report_of_a_failed_run(page, tmp_path):
    name = "<img src=x onerror=alert(1)>\"'"
    out = results(
        tmp_path / "out",
        {f"{name}/=1+1": AWKWARD, f"{name}/keys": [dict.fromkeys(AWKWARD, 1)]},
        {name: statistics(1.0, dict.fromkeys(AWKWARD, 1.0), dict.fromkeys(AWKWARD, 1))},
        params={"note": AWKWARD[0]},
        error=" ".join(AWKWARD),
        notes=AWKWARD,
    )
    show(page, out / "report.html")
    spelled = [text.replace("\x1b", "\\x1b") for text in AWKWARD]
    assert page.inner_text("#state") == "Not completed"
    assert page.text_content("#error") == " ".join(spelled)
    extent, *notes = page.locator(".note").all_text_contents()
    assert extent.startswith("Rows may be missing") and notes == spelled
    assert page.locator(".node title").all_text_contents() == [name, *spelled]
    assert page.text_content("figcaption b") == f"{name}/=1+1"
    assert AWKWARD[0] in page.inner_text("#parameters")
    page.wait_for_selector(".plot[data-view] >> nth=1")
    legend = page.locator(".legend button").all_text_contents()
    assert legend == [text.replace("\n", "\\n") for text in spelled]
    assert point_at(page.locator(".plot").first, 1).endswith(AWKWARD[-1])
    assert (page.locator("img").count(), page.locator("script").count()) == (0, 1)


def test_the_policy_stops_any_other_script(browser, tmp_path):
    file = results(tmp_path / "out", {"a/x": [1]}, mode="centralized") / "report.html"
    with file.open("a") as text:
        text.write("<script>document.title = 'changed'</script>")
    with page_of(browser) as page:
        show(page, file)
        assert page.title() == "trial: report"
        assert "one kernel" in page.inner_text("#bottleneck")


def test_a_comparison_plots_both_runs_and_their_error(page, tmp_path):
    folders = [results(tmp_path / n, {"f/x": [1, v, 3]}) for n, v in (("a", 2), ("b", 2.25))]
    CliRunner().invoke(compare, [*map(str, folders), "--plot", str(tmp_path / "p.html")])
    show(page, tmp_path / "p.html")
    page.wait_for_selector(".plot[data-view] >> nth=1")
    both, error = page.locator(".plot").all()
    assert page.inner_text("#state") == "Different"
    assert point_at(both, 0.5) == "1 s, microstep 1: A = 2 · B = 2.25"
    assert point_at(error, 0.5) == "1 s, microstep 1: |A - B| = 0.25"


def test_replicas_share_a_plot_whose_times_are_dates_across_a_change_of_clocks(page, tmp_path):
    recorders = {f"a/house{n}": [n, 2 * n, 10] for n in range(9)}
    epoch = {"epoch": "2026-03-29T01:59:59[Europe/Berlin]"}
    show(page, results(tmp_path / "out", recorders, params=epoch) / "report.html")
    assert page.inner_text("figcaption") == "a/house{0..8} 27 rows in 9 files"
    assert "time 0 is 2026-03-29 01:59:59 CET" in page.inner_text("header")
    (plot,) = page.locator(".plot").all()
    assert point_at(plot, 0).startswith("2026-03-29 01:59:59 (0 s)")
    assert point_at(plot, 0.5) == (
        "2026-03-29 03:00 (1 s), microstep 1: greatest = 16 · mean = 8 · least = 0"
    )
