import pytest

from benchmarks.kernel import VERSIONS, recorded_run, simpy_resource


@pytest.mark.parametrize("name", [name for name in VERSIONS if name.startswith("Tickgate")])
def test_the_kernel_and_simpy_serve_the_same_customers_alike(name):
    ours, theirs = VERSIONS[name](2000), simpy_resource(2000)
    assert ours.served == theirs.served > 1000
    assert ours.stays == pytest.approx(theirs.stays, rel=1e-7)


def test_a_recorded_run_ten_times_longer_takes_no_more_memory():
    (few, short), (many, long) = recorded_run(3000), recorded_run(30_000)
    assert many > 9 * few
    # Longer numbers and the longest queue so far account for a little. A byte a row would not fit.
    assert long - short < many - few
