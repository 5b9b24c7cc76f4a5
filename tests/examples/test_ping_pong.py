from tests.support.commands import run


def test_the_ball_goes_back_and_forth_once_a_second(example, tmp_path):
    lines = run("federate", "run", example("ping-pong"), cwd=tmp_path).stdout.splitlines()
    for player, first in (("pong", 1), ("ping", 2)):
        assert [line for line in lines if line.startswith(f"[{player}]")] == [
            f"[{player}] {player} gets ball {n} at {n}.0" for n in range(first, 11, 2)
        ]
