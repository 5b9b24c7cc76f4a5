import statistics

import pytest

from tests.support.commands import contents, rows, run


@pytest.mark.parametrize(
    ("arrival_rate", "service_rate"), [pytest.param(0.5, 1.0, marks=pytest.mark.long), (0.6, 2.0)]
)
def test_the_means_are_those_of_an_mm1_queue(example, tmp_path, arrival_rate, service_rate):
    settings = [
        *("--set", "federation.stop_time=100000"),
        *("--set", f"federation.params.arrival_rate={arrival_rate}"),
        *("--set", f"federation.params.service_rate={service_rate}"),
    ]
    run("federate", "run", example("queueing"), "--centralized", "--out", tmp_path, *settings)
    # Over some 50,000 customers, the standard error of the mean stay is below 1.5 %.
    stay = statistics.mean(float(row[2]) for row in rows(tmp_path / "shop/stay.csv"))
    assert stay == pytest.approx(1 / (service_rate - arrival_rate), rel=0.05)
    assert float(rows(tmp_path / "shop/mean.csv")[-1][2]) == pytest.approx(stay)


def test_it_writes_the_same_bytes_when_cut(example, tmp_path):
    command = ("federate", "run", example("queueing"), "--set", "federation.stop_time=1000")
    run(*command, "--out", tmp_path / "federated")
    run(*command, "--out", tmp_path / "centralized", "--centralized")
    assert len(contents(tmp_path / "federated")) == 3
    assert contents(tmp_path / "federated") == contents(tmp_path / "centralized")
