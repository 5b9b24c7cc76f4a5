"""The `rtig` command on a free port: it ends with the harness, and may be profiled or uncounted.

It imports nothing more than it needs, since its memory is measured.
"""

import contextlib
import importlib

import click

from benchmarks.lifeline import commands
from rtig.cli import main as rtig


@click.command()
@click.option("--statistics/--no-statistics", default=True)
@click.option("--profile", help="The file to write when SIGTERM comes.")
def main(statistics: bool, profile: str | None) -> None:
    commands()
    with contextlib.ExitStack() as stack:
        if not statistics:
            from benchmarks.uncounted import without_statistics

            stack.enter_context(without_statistics())
        if profile:
            import cProfile

            # Ahead of the profile, which is about serving.
            importlib.import_module("rtig.server.server")
            profiler = cProfile.Profile()
            stack.callback(profiler.dump_stats, profile)
            stack.enter_context(profiler)
        rtig(["--port", "0"], standalone_mode=False)


if __name__ == "__main__":
    main()
