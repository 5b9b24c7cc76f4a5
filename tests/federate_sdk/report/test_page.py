"""The pages, in a browser."""

import math

import pytest
from click.testing import CliRunner

from federate_sdk.commands.compare import compare
from federate_sdk.commands.report import report
from federate_sdk.report import page as report_page
from federate_sdk.report.study_page import study_page
from tests.support.browser import chromium, page_of
from tests.support.reports import AWKWARD, record, results, statistics

pytestmark = pytest.mark.xdist_group("report pages")

TO_2 = {"stop_time": 2}
_INK_IN_COLUMN = """(canvas, x) => {
  const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
  copy.drawImage(canvas, 0, 0);
  const { data } = copy.getImageData(x, 0, 1, canvas.height);
  const isInk = (y) => data[4 * y + 3] > 100 && Math.abs(data[4 * y + 2] - data[4 * y]) > 100;
  return [...Array(canvas.height).keys()].filter(isInk);
}"""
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
    plot.locator("canvas").hover(position={"x": column(plot, share), "y": 15})
    return plot.locator("output").text_content()


def column(plot, share):
    return 54 + share * (plot.bounding_box()["width"] - 66)


def ink(plot, share):
    """The rows of pixels in which a line crosses that share of the axis."""
    return plot.locator("canvas").evaluate(_INK_IN_COLUMN, round(column(plot, share)))


def plots(page, count):
    page.wait_for_selector(f".plot[data-view] >> nth={count - 1}")
    return page.locator(".plot").all()


def compared(page, tmp_path, a, b):
    folders = [
        results(tmp_path / n, {"f/x": v}, params={"stop_time": 4}) for n, v in (("a", a), ("b", b))
    ]
    CliRunner().invoke(
        compare, [*map(str, folders), "--plot", str(tmp_path / "p.html")], catch_exceptions=False
    )
    show(page, tmp_path / "p.html")


def written(folder, rows):
    with record(folder / "x.csv", []).open("a", newline="") as file:
        file.writelines(f"{time},{microstep},{value}\n" for time, microstep, value in rows)
    CliRunner().invoke(report, [str(folder)], catch_exceptions=False)
    return folder.with_suffix(".report.html")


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
    show(page, results(tmp_path / "out", recorders, counted, params=TO_2) / "report.html")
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
    assert len(set(page.locator(".node text").all_text_contents())) == 50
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
    legend = page.locator(".lines button").all_text_contents()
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
    folders = [
        results(tmp_path / n, {"f/x": [1, v, 3]}, params=TO_2) for n, v in (("a", 2), ("b", 2.25))
    ]
    CliRunner().invoke(compare, [*map(str, folders), "--plot", str(tmp_path / "p.html")])
    show(page, tmp_path / "p.html")
    page.wait_for_selector(".plot[data-view] >> nth=1")
    both, error = page.locator(".plot").all()
    assert page.inner_text("#state") == "Different"
    assert point_at(both, 0.5) == "1 s, microstep 1: A = 2 · B = 2.25"
    assert point_at(error, 0.5) == "1 s, microstep 1: |A - B| = 0.25"


def test_replicas_share_a_plot_whose_times_are_dates_across_a_change_of_clocks(page, tmp_path):
    recorders = {f"a/house{n}": [n, 2 * n, 10] for n in range(9)}
    epoch = TO_2 | {"epoch": "2026-03-29T01:59:59[Europe/Berlin]"}
    show(page, results(tmp_path / "out", recorders, params=epoch) / "report.html")
    assert page.inner_text("figcaption") == "a/house{0..8} 27 rows in 9 files"
    assert "time 0 is 2026-03-29 01:59:59 CET" in page.inner_text("header")
    (plot,) = page.locator(".plot").all()
    assert point_at(plot, 0).startswith("2026-03-29 01:59:59 (0 s)")
    assert point_at(plot, 0.5) == (
        "2026-03-29 03:00 (1 s), microstep 1: greatest = 16 · mean = 8 · least = 0"
    )


def test_a_study_plots_each_metric_against_each_key_with_its_spread(page, tmp_path):
    cases = [(gain, mode, seed) for gain in (1, 2) for mode in AWKWARD[:2] for seed in (0, 1)]
    rows = [
        {"run": run, "gain": gain, "mode": mode, "seed": seed, "cost": 10 * gain + 2 * seed}
        | {"error": None}
        for run, (gain, mode, seed) in enumerate(cases)
    ]
    rows[7] |= {"cost": None, "error": AWKWARD[5]}
    text = study_page(AWKWARD[0], ["gain", "mode"], ["cost"], rows, 8, 2, str)
    (path := tmp_path / "report.html").write_text(text, "utf-8")
    page.goto(path.as_uri())
    captions = page.locator("figcaption").all_inner_texts()
    assert captions == ["cost against gain", "cost against mode"]
    page.wait_for_selector(".plot[data-view]")
    page.locator("canvas").first.hover(position={"x": 70, "y": 50})
    told = page.locator("output").first.inner_text()
    assert told.startswith(f"At 1: mode = {AWKWARD[0]}: 11 (10 to 12 over 2 seeds, run 0 to 1)")
    assert page.inner_text("#state") == "1 failed"
    assert AWKWARD[5] in page.inner_text("#failures")


@pytest.mark.parametrize(
    ("values", "told"),
    [
        ([{"q": 5}, {"q": None}, {"q": 7}], "q = no value"),
        ([{"q": 5}, {}, {"q": 7}], "q = no value"),
        ([[5], [], [7]], "[0] = no value"),
        ([5, None, 7], "no value"),
    ],
)
def test_a_number_that_is_gone_is_a_gap_and_the_last_holds_to_the_end(page, tmp_path, values, told):
    show(page, results(tmp_path / "out", {"a/x": values}, params={"stop_time": 4}) / "report.html")
    numbers, texts = plots(page, 2)
    assert [bool(ink(numbers, share)) for share in (0.1, 0.4, 0.95)] == [True, False, True]
    assert [bool(ink(texts, share)) for share in (0.1, 0.4, 0.95)] == [False, True, False]
    assert numbers.locator("output").text_content() == "least 5 · greatest 7"
    assert point_at(numbers, 0.45) == f"1 s, microstep 1: {told}"


def test_no_value_is_drawn_past_the_rows_of_a_run_that_broke_off(page, tmp_path):
    out = results(tmp_path / "out", {"a/x": [1, 2], "b/y": [1, 2, 3, 4, 5]}, error="Killed.")
    show(page, out / "report.html")
    short, _ = plots(page, 2)
    assert (bool(ink(short, 0.1)), ink(short, 0.6), point_at(short, 0.6)) == (True, [], "no value")


def test_the_readout_has_every_event_of_a_time_and_never_the_next(page, tmp_path):
    rows = [(0, 1, 1000000.1), (1, 1, 99), (1, 2, 1), (2, 1, 5)]
    show(page, written(tmp_path / "out", rows))
    (plot,) = plots(page, 1)
    assert plot.locator("output").text_content() == "least 1 · greatest 1000000.1"
    assert point_at(plot, 0.5) == "1 s, microstep 1: 99 · 1 s, microstep 2: 1"
    assert point_at(plot, 0.95) == "1 s, microstep 2: 1"


def test_a_thinned_plot_tells_its_spike_and_counts_what_was_recorded(page, tmp_path, monkeypatch):
    monkeypatch.setattr(report_page, "PAGE_POINTS", 2000)
    values = ["nan" if 100 <= n < 1100 else 99 if n == 15_000 else n % 7 for n in range(20_001)]
    show(page, written(tmp_path / "out", ((n, 1, value) for n, value in enumerate(values))))
    (plot,) = plots(page, 1)
    assert "Thinned" in page.inner_text("figure")
    assert plot.locator("output").text_content() == "least 0 · greatest 99 · 1,000 not finite"
    assert "15000 s, microstep 1: 99" in point_at(plot, 0.75)
    for key in ("+", "ArrowLeft", "ArrowLeft", "ArrowLeft"):
        plot.locator("canvas").press(key)
    page.mouse.move(0, 0)
    plot.get_by_text("at least").wait_for()


def test_a_finger_reads_and_a_pinch_keeps_each_finger_on_its_time(browser, tmp_path):
    file = written(tmp_path / "out", ((n, 1, n % 7) for n in range(11)))
    with page_of(browser, viewport={"width": 390, "height": 800}, has_touch=True) as page:
        show(page, file)
        (plot,) = plots(page, 1)
        box, session = plot.locator("canvas").bounding_box(), page.context.new_cdp_session(page)

        def touch(kind, *shares):
            points = [
                {"x": box["x"] + column(plot, share), "y": box["y"] + 50, "id": n}
                for n, share in enumerate(shares)
            ]
            session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})

        touch("touchStart", 0.5)
        touch("touchEnd")
        plot.get_by_text("5 s, microstep 1: 5").wait_for()
        touch("touchStart", 0.6, 0.8)
        touch("touchMove", 0.5, 0.9)
        touch("touchEnd")
        page.wait_for_function(
            """() => document.querySelector(".plot").dataset.view.split(" ")
                .every((time, n) => Math.abs(time - [3.5, 8.5][n]) < 0.05)"""
        )


def test_an_error_that_has_no_size_is_not_drawn_as_zero(page, tmp_path):
    compared(page, tmp_path, [[1], [2], [3], [4]], [[1], [None], [3, 0], [4.5]])
    error = plots(page, 3)[-1]
    assert error.locator("output").text_content().endswith("greatest 0.5 · 2 with no numeric error")
    assert [bool(ink(error, share)) for share in (0.1, 0.4, 0.6, 0.9)] == [True, False, False, True]


def test_opposite_truth_values_are_in_opposite_lanes_of_one_plot(page, tmp_path):
    compared(page, tmp_path, [True, False], [False, True])
    (both,) = plots(page, 1)
    rows_of_ink = ink(both, 0.1)
    assert max(rows_of_ink) - min(rows_of_ink) > 12
    assert point_at(both, 0.1) == "0 s, microstep 1: A = true · B = false"


@pytest.mark.parametrize(
    ("error", "marked"),
    [
        ("The federate 'b' failed. ValueError: no", ["b"]),
        ("INCOMPLETE: the federate 'b' was lost. Its process was killed.", ["b"]),
        ("The federate 'a' failed. The federate 'b' is lost: it was killed.", ["b"]),
        ("Deadlock: a waits for b.", []),
    ],
)
def test_a_failed_run_marks_its_culprit_and_no_bottleneck(page, tmp_path, error, marked):
    counted = {"a": statistics(3.0), "b": statistics(1.0, {"a": 2.0})}
    show(page, results(tmp_path / "out", {"a/x": [1]}, counted, error=error) / "report.html")
    assert page.locator(".node.culprit text").all_text_contents() == marked
    assert page.locator(".bottleneck").count() == 0
