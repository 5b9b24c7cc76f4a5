"""Plot a distributed run of the F14 against the centralized one.

federate run federation.toml --out distributed
federate run federation.toml --out centralized --centralized
python plot.py distributed centralized f14.png
"""

import csv
import sys
from pathlib import Path


def read(results: Path, recorder: str) -> tuple[list[float], list[float]]:
    with (results / f"{recorder}.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    return [float(row["time"]) for row in rows], [float(row["value"]) for row in rows]


def plot(distributed: Path, centralized: Path, picture: Path) -> float:
    """Return the error of distribution: the largest gap by sample, over the centralized peak."""
    from matplotlib.figure import Figure

    times, exact = read(centralized, "autopilot/elevCom")
    _, delayed = read(distributed, "autopilot/elevCom")
    if not exact or len(exact) != len(delayed):
        raise ValueError(f"the runs have {len(delayed)} and {len(exact)} samples")
    peak = max(map(abs, exact))
    gaps = [100 * (a - b) / peak for a, b in zip(delayed, exact, strict=True)]
    error = max(map(abs, gaps))

    figure = Figure(figsize=(9, 4.8), layout="constrained")
    top, bottom = figure.subplots(2, sharex=True, height_ratios=[2, 1])
    top.plot(*read(centralized, "stick/stick"), color="0.7", linewidth=1, label="stick")
    top.plot(times, exact, color="#1b4f9c", linewidth=2, label="centralized")
    top.plot(times, delayed, color="#e8710a", linewidth=1.3, linestyle="--", label="distributed")
    top.set(ylabel="elevator command", title="F14: three federates against one kernel")
    top.legend(loc="upper center", ncols=3, frameon=False, bbox_to_anchor=(0.3, 1))
    bottom.plot(times, gaps, color="#e8710a", linewidth=1.3)
    bottom.set(xlabel="time (s)", ylabel="gap (% of peak)", xlim=(times[0] - 0.1, times[-1]))
    bottom.text(0.99, 0.08, f"largest gap {error:.2f} %", ha="right", transform=bottom.transAxes)
    for axes in (top, bottom):
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(picture, dpi=110)
    return error


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    try:
        percent = plot(*map(Path, sys.argv[1:]))
    except ModuleNotFoundError:
        sys.exit("The plot needs matplotlib: pip install matplotlib")
    except (OSError, ValueError) as cause:
        sys.exit(f"Cannot plot: {cause}. Run both versions to their end first.")
    print(f"The error of distribution is {percent:.2f} %. The plot is {sys.argv[3]}")
