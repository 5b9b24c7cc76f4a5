"""A study's report, in a browser."""

from federate_sdk.report.study_page import MOST_CASES, study_page
from tests.support.browser import chromium, page_of
from tests.support.reports import AWKWARD


def test_each_metric_is_plotted_against_each_key_with_its_spread(tmp_path):
    cases = [(gain, mode, seed) for gain in (1, 2) for mode in AWKWARD[:2] for seed in (0, 1)]
    rows = [
        {"run": run, "gain": gain, "mode": mode, "seed": seed, "cost": 10 * gain + 2 * seed}
        | {"error": None}
        for run, (gain, mode, seed) in enumerate(cases)
    ]
    rows[7] |= {"cost": None, "error": AWKWARD[5]}
    text = study_page(AWKWARD[0], ["gain", "mode"], ["cost"], rows, 8, 2, str)
    (path := tmp_path / "report.html").write_text(text, "utf-8")
    with chromium() as browser, page_of(browser) as page:
        page.goto(path.as_uri())
        captions = page.locator("figcaption").all_inner_texts()
        assert captions == ["cost against gain", "cost against mode"]
        page.wait_for_selector(".plot[data-view]")
        page.locator("canvas").first.hover(position={"x": 70, "y": 50})
        told = page.locator("output").first.inner_text()
        assert told.startswith(f"At 1: mode = {AWKWARD[0]}: 11 (10 to 12 over 2 seeds, run 0 to 1)")
        assert page.inner_text("#state") == "1 failed"
        assert AWKWARD[5] in page.inner_text("#failures")


def test_a_large_study_is_sampled_with_all_values_of_its_fastest_key():
    count = 4 * MOST_CASES
    rows = ({"run": n, "k": f"k{n % 4}", "seed": 0, "m": n, "error": None} for n in range(count))
    text = study_page("large", ["k"], ["m"], rows, count, 1, str)
    assert "One case in 4 is plotted" in text
    assert all(f'"k{n}"' in text for n in range(4))
