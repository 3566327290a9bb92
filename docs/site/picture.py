"""Redraws the map of the tutorial's simulated case, and its upper half for the README."""

import re
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image

import pyoi

DOCS = Path(__file__).resolve().parents[1]


def main() -> None:
    tutorial = (DOCS / "tutorial.md").read_text(encoding="utf-8")
    make_files = re.findall(r"```python\n(.*?)```", tutorial, re.DOTALL)[0]
    with TemporaryDirectory() as folder, chdir(folder):
        exec(make_files, {})
        observations = pyoi.read_observations("synop.csv")
        result = pyoi.analyze(observations, pyoi.read_background("forecast.nc"))
        pyoi.plot.analysis_map(result).savefig("map.png", dpi=70)
        picture = Image.open("map.png").convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE)
    picture.save(DOCS / "tutorial-map.png", optimize=True)
    upper_half = picture.crop((0, 0, picture.width, picture.height // 2))
    upper_half.save(DOCS / "readme-map.png", optimize=True)


if __name__ == "__main__":
    main()
