"""The demo, run once."""

import re

import numpy as np
import pytest

from pyoi.cli import main


def test_the_demo_beats_its_background_and_knows_its_error(tmp_path, capsys):
    assert main(["demo", "-o", str(tmp_path / "demo")]) == 0
    written = sorted(path.name for path in (tmp_path / "demo").iterdir())
    assert written == ["analysis.nc", "analysis.png", "feedback.csv"]
    scores = capsys.readouterr().out.split("against the truth")[1]
    rows = re.findall(r"^\w+ +([\d.]+) +([\d.]+) +([\d.]+)$", scores, re.MULTILINE)
    assert len(rows) == 3
    for background, analysis, estimated in np.array(rows, float):
        assert analysis < background
        assert estimated == pytest.approx(analysis, rel=0.15)
