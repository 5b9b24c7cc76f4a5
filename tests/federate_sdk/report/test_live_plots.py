"""Following a recorder's file while it grows."""

import base64
import zlib
from array import array

from federate_sdk.report.live_plots import LivePlots
from tests.support.reports import record


def values_of(figure):
    """Of its first curve, unpacked as the page does."""
    planes = zlib.decompress(base64.b64decode(figure["plots"][0][0]["points"]))
    count = len(planes) // 8
    floats = array("d", b"".join(planes[n::count] for n in range(count)))
    return list(floats[2 * count // 3 :])


def test_half_a_row_is_not_read_and_rows_that_are_removed_go(tmp_path):
    file, plots = record(tmp_path / "f/x.csv", range(300)), LivePlots(tmp_path)
    for more, last in ((b"300,1,12", 299), (b"34\n", 1234)):
        file.write_bytes(file.read_bytes() + more)
        assert values_of(*plots.figures([file], 1))[-1] == last
    record(file, [5, 6])
    (figure,) = plots.figures([file], 1)
    assert (figure["title"], figure["size"], values_of(figure)) == ("f/x", "2 rows", [5, 6])


def test_a_long_file_is_read_a_part_at_a_time_and_keeps_its_spike(tmp_path):
    file = record(tmp_path / "f/x.csv", [99 if n == 777 else n % 7 for n in range(60_000)])
    plots = LivePlots(tmp_path)
    (figure,) = plots.figures([file], 0)
    assert "not read yet" in figure["remarks"][-1]
    (figure,) = plots.figures([file], 60)
    assert figure["size"] == "60,000 rows" and "not read yet" not in figure["remarks"][-1]
    assert len(values_of(figure)) <= 8000 and max(values_of(figure)) == 99
