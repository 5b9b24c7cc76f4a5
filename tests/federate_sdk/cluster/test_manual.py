"""The commands of docs/deploying/cluster.md, on loopback."""

import contextlib
import re
import shlex

import pytest

from tests.support.commands import (
    ROOT,
    contents,
    finish,
    free_port,
    read_until,
    run,
    started,
    wait_for,
)

pytest.importorskip("distributed", reason="the extra `dask` is not installed")


@pytest.mark.long
def test_they_run_and_a_lost_scheduler_ends_a_sweep(tmp_path):
    text = (ROOT / "docs/deploying/cluster.md").read_text().replace("8786", str(free_port()))
    servers, commands = (
        list(map(shlex.split, block.splitlines()))
        for block in re.findall(r"```sh\n(.*?)```", text, re.DOTALL)[:2]
    )
    with contextlib.ExitStack() as stack:
        scheduler, *workers = (
            stack.enter_context(started(*each, cwd=tmp_path, TMPDIR=str(tmp_path)))
            for each in servers
        )
        for worker in workers:
            read_until(worker, "Registered to")
        for command in commands:
            run(*command, cwd=tmp_path)
        assert contents(tmp_path / "study/runs/0") == contents(tmp_path / "results") != {}
        sweep = stack.enter_context(started(*commands[-1], "--seeds=1000", cwd=tmp_path))
        wait_for((tmp_path / "study/runs/4/row.json").exists)
        scheduler.kill()
        assert "is lost" in finish(sweep, 1)
