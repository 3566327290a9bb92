import csv
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from pyoi import InputError
from pyoi.data.table.standard import standard_table
from pyoi.io.observations.read import read_observations
from pyoi.io.output.feedback import read_feedback, write_feedback

STORED = Path(__file__).with_name("feedback_v1.csv")  # made-up data; never regenerate it


@pytest.mark.parametrize("read", [read_feedback, read_observations])
def test_version_1_still_opens(read):
    table = read(STORED)
    assert table["station"].tolist() == ["00123", "=A1", "NAN"]
    assert table["value"].tolist() == [5510, 5900, 300.15]
    assert table["tested"].tolist() == [True, True, False]
    assert table["status"].tolist() == ["used", "rejected", "unused"]
    assert table["reason"][0] == ""
    assert table["time"][1] == pd.Timestamp("2001-02-03 11:30")
    assert "format_version" not in table


@pytest.mark.parametrize("rows", [3, 1, 0])
def test_round_trip(tmp_path, rows):
    table = read_feedback(STORED).iloc[:rows]
    write_feedback(table, tmp_path / "f.csv")
    assert_frame_equal(read_feedback(tmp_path / "f.csv"), table)


@given(st.text("=+-@'\",;\t\r\n 0.7eNaé", min_size=1), st.floats())
@example("007", 0.1 + 0.2)
@example("NA", np.inf)
@example("True", np.nan)
def test_further_columns_round_trip(tmp_path_factory, text, number):
    path = tmp_path_factory.mktemp("feedback") / "f.csv"
    data = {"lat": [0], "lon": 0, "value": number, "station": text, "note": [text], "count": 2}
    table = standard_table(pd.DataFrame(data))
    write_feedback(table, path)
    assert_frame_equal(read_feedback(path), table, check_exact=True)


def test_formulas_stay_text_and_numbers_stay_numbers(tmp_path):
    table = pd.DataFrame({"lat": -1.5, "lon": 0, "station": ["=1+1", "+1", "-1", "@A"], "=B": 1})
    write_feedback(table, tmp_path / "f.csv")
    header, *rows = csv.reader((tmp_path / "f.csv").read_text().splitlines())
    assert header == ["lat", "lon", "station", "'=B", "format_version"]
    assert [row[2] for row in rows] == ["'=1+1", "'+1", "'-1", "'@A"]
    assert rows[0][0] == "-1.5"


def test_a_failed_write_keeps_the_earlier_file(tmp_path, monkeypatch):
    def fill_disk(frame, path, **options):
        path.write_text("lat,")
        raise OSError(28, "No space left on device")

    path = tmp_path / "f.csv"
    path.write_text("earlier")
    monkeypatch.setattr(pd.DataFrame, "to_csv", fill_disk)
    with pytest.raises(InputError, match="No space"):
        write_feedback(read_feedback(STORED), path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]


def test_feedback_joins_other_observations(tmp_path):
    (tmp_path / "more.csv").write_text("lat,lon,pmsl_hPa\n1,2,1000\n")
    table = read_observations([STORED, tmp_path / "more.csv"])
    assert table["value"].tolist() == [5510, 5900, 300.15, 1000]
    assert table["station"].tolist() == ["00123", "=A1", "NAN", ""]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("lat,lon,value\n0,0,1\n", "not a feedback file"),
        ("lat,lon,value,format_version\n0,0,1,3\n", "upgrade pyoi"),
        ("lat,lon,value,format_version\n0,0,1,1\n0,0", "line 3"),
    ],
)
def test_other_newer_or_cut_files_are_refused(tmp_path, content, message):
    (tmp_path / "f.csv").write_text(content)
    with pytest.raises(InputError, match=message):
        read_feedback(tmp_path / "f.csv")


def test_numbers_round_trip_to_the_last_bit(tmp_path):
    rng = np.random.default_rng(0)
    values = rng.normal(size=2000) * 10.0 ** rng.integers(-8, 8, 2000)
    write_feedback(standard_table({"lat": 0, "lon": 0, "value": values}), tmp_path / "f.csv")
    assert read_feedback(tmp_path / "f.csv")["value"].tolist() == values.tolist()
