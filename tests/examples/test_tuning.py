import sys

from tests.support.commands import run


def test_the_tuned_gains_do_far_better_on_draughts_that_they_have_not_seen(example):
    lines = run(sys.executable, example("tuning").with_name("tune.py"), 2).stdout.splitlines()
    first, tuned = (float(line.split()[-1]) for line in lines)
    assert tuned < first / 2
