"""A study's report. test_page.py opens one in a browser."""

from federate_sdk.report.study_page import MOST_CASES, study_page


def test_a_large_study_is_sampled_with_all_values_of_its_fastest_key():
    count = 4 * MOST_CASES
    rows = ({"run": n, "k": f"k{n % 4}", "seed": 0, "m": n, "error": None} for n in range(count))
    text = study_page("large", ["k"], ["m"], rows, count, 1, str)
    assert "One case in 4 is plotted" in text
    assert all(f'"k{n}"' in text for n in range(4))
