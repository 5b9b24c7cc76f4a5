"""Draw the table's frames as an animated picture.

federate run federation.toml --out results
python animate.py results billiards.gif
"""

import colorsys
import csv
import json
import sys
from pathlib import Path

from models import FRAME
from physics import LENGTH, POCKET, POCKETS, RADIUS, WIDTH

SCALE, RIM, FINER = 250, 0.12, 3  # pixels for a metre; metres; times as fine before smoothing


def animate(results: Path, picture: Path) -> None:
    from PIL import Image, ImageDraw, ImageFont

    frames = rows(results / "table" / "frames.csv")
    if not frames:
        raise ValueError(f"{results} has no frames")
    unit = SCALE * FINER
    size = (round((LENGTH + 2 * RIM) * SCALE), round((WIDTH + 2 * RIM) * SCALE))
    font = ImageFont.load_default(1.2 * RADIUS * unit)

    def pixel(x: float, y: float) -> tuple[float, float]:
        return (x + RIM) * unit, (WIDTH - y + RIM) * unit

    table = Image.new("RGB", (size[0] * FINER, size[1] * FINER), "#5b3a22")
    draw = ImageDraw.Draw(table)
    draw.rectangle([pixel(0, WIDTH), pixel(LENGTH, 0)], "#1d6b45")
    for pocket in POCKETS:
        draw.circle(pixel(pocket.real, pocket.imag), (POCKET - RADIUS / 2) * unit, "#111111")

    images = []
    for time, balls in frames:
        draw = ImageDraw.Draw(image := table.copy())
        for name, at in balls.items():
            number, centre = int(name.removeprefix("ball")), pixel(at["x"], at["y"])
            shade = colorsys.hsv_to_rgb(0.382 * number % 1, 0.6 if number else 0, 1)
            draw.circle(centre, RADIUS * unit, tuple(round(255 * each) for each in shade))
            draw.text(centre, str(number or ""), "black", font, "mm")
        draw.text(pixel(LENGTH / 2, -RIM / 2), f"{time:.1f} s", "white", font, "mm")
        images.append(image.reduce(FINER))
    # One palette for all frames, so that only what moves is stored again.
    palette = max(zip(images, frames, strict=True), key=lambda each: len(each[1][1]))[0].quantize(
        96
    )
    first, *rest = (each.quantize(palette=palette, dither=Image.Dither.NONE) for each in images)
    first.save(picture, save_all=True, append_images=rest, duration=1000 * FRAME, loop=0)


def rows(path: Path) -> list[tuple[float, dict[str, dict[str, float]]]]:
    with path.open(encoding="utf-8", newline="") as file:
        return [(float(row["time"]), json.loads(row["value"])) for row in csv.DictReader(file)]


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    try:
        animate(*map(Path, sys.argv[1:]))
    except ModuleNotFoundError:
        sys.exit("The picture needs Pillow: pip install pillow")
    except (OSError, ValueError) as cause:
        sys.exit(f"Cannot draw: {cause}. Run the federation to its end first.")
    print(f"The picture is {sys.argv[2]}")
