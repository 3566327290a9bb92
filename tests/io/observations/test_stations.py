"""Positions and elevations from a separate table, and the limits on a file's size."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pyoi import InputError, read_observations

REPORTS = "Reports by station\nstation,t2m_K\n01001,280\n01002,281\n09999,282\n"
SITES = pd.DataFrame({"id": ["01002", "01001"], "lat": [61, 60], "lon": [11, 10], "height": [5, 9]})


def write_geojson(path):
    features = [
        {"id": i, "geometry": {"type": "Point", "coordinates": [lon, lat, height]}}
        for i, lat, lon, height in SITES.to_numpy().tolist()
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))


WRITERS = {
    "csv": lambda path: SITES.to_csv(path, sep=";", index=False),
    "parquet": SITES.to_parquet,
    "xlsx": lambda path: SITES.astype({"id": int}).to_excel(path, index=False),
    "geojson": write_geojson,
}


@pytest.mark.parametrize("kind", [*WRITERS, "frame", "index"])
def test_any_table_gives_positions(read, tmp_path, kind):
    stations = {"frame": SITES, "index": SITES.set_index("id")}.get(kind)
    if stations is None:
        pytest.importorskip({"parquet": "pyarrow", "xlsx": "openpyxl"}.get(kind, "json"))
        WRITERS[kind](stations := tmp_path / f"sites.{kind}")
    table = read(REPORTS, stations=stations)
    assert table["station"].tolist() == ["01001", "01002", "09999"]
    assert_allclose(table[["lat", "lon", "elevation"]], [[60, 10, 9], [61, 11, 5], [np.nan] * 3])
    assert table["unused_reason"].str.contains("no position in").tolist() == [False, False, True]


ISD_HISTORY = (
    '"USAF","WBAN","STATION NAME","ICAO","LAT","LON","ELEV(M)","BEGIN","END"\n'
    '"010001","99999","NEW","QAAA","+60.500","-010.250","+0009.0","20010101","20210101"\n'
    '"010000","99999","OLD","QAAA","+59.000","-010.000","-0999.9","19500101","20001231"\n'
)


@pytest.mark.parametrize(
    ("listed", "station", "elevation"),
    [
        ("XXM00000001  60.5000  -10.2500    9.0    A, B     GSN     01001\n", "XXM00000001", 9),
        (ISD_HISTORY, "01000199999", 9),
        (ISD_HISTORY, "QAAA", 9),
        (
            "# STATION_ID | OWNER | TTYPE | HULL | NAME | PAYLOAD | LOCATION | NOTE\n#\n"
            'qqqx1|N|Buoy||Far "Bank||60.500 N 10.250 W (60&#176;30\'0" N)| \n',
            "QQQX1",
            np.nan,
        ),
    ],
)
def test_the_lists_of_archives(read, tmp_path, listed, station, elevation):
    (tmp_path / "list").write_text(listed)
    table = read(f"station,t2m_K\n{station},280\n", stations=tmp_path / "list")
    assert_allclose(table.reindex(columns=["lat", "lon", "elevation"]), [[60.5, -10.25, elevation]])


def test_a_reports_own_position_wins(read):
    table = read("station,lat,lon,t2m_K\n01001,50,5,280\n01002,,,281\nX,52,7,282\n", stations=SITES)
    assert_allclose(table[["lat", "elevation"]], [[50, 9], [61, 5], [52, np.nan]])
    assert not any(table.get("unused_reason", []))


def test_a_station_in_two_places_is_not_guessed(read):
    sites = pd.DataFrame({"station": ["1001", "1001", "1002"], "lat": [60, 65, 61], "lon": 10})
    table = read(REPORTS, stations=sites)
    assert "several positions" in table["unused_reason"][0]
    assert_allclose(table["lat"], [np.nan, 61, np.nan])


@pytest.mark.parametrize(
    ("text", "stations", "says"),
    [
        (REPORTS, None, "--stations"),
        (REPORTS, SITES[["lat", "lon"]], "needs station, lat and lon"),
        (REPORTS, 5, "give a path or a DataFrame"),
        ("code,t2m_K\nA,280\n", SITES, "name their column"),
    ],
)
def test_refusals(read, text, stations, says):
    with pytest.raises(InputError, match=says):
        read(text, stations=stations)


@pytest.mark.parametrize("title", ["title\n", "a long title " * 40 + "\n"])
def test_the_limit_on_lines_above_the_header_is_the_stated_one(read, title):
    assert len(read(title * 500 + "lat,lon,t2m_K\n50,5,280\n")) == 1
    with pytest.raises(InputError, match="line 502, and the limit is 500"):
        read(title * 501 + "lat,lon,t2m_K\n50,5,280\n")


def test_a_stray_cell_far_away_is_not_damage(tmp_path):
    pytest.importorskip("python_calamine")
    book = pytest.importorskip("openpyxl").Workbook()
    book.active.append(["lat", "lon", "t2m_K"])
    book.active["GZ1048576"] = "x"
    book.save(tmp_path / "far.xlsx")
    with pytest.raises(InputError, match="218,103,808 cells, and the limit is 100,000,000"):
        read_observations(tmp_path / "far.xlsx")


def test_igra_levels_have_their_own_times(read):
    table = read(
        "#GMM00010868 2020 11 01 00 2310    3 ncdc-gts ncdc-gts  482442   115525\n"
        "21     0  96000B  484 -9999 -9999 -9999 -9999 -9999 \n"
        "10 -9999  85000  1457B-9999 -9999 -9999 -9999 -9999 \n"
        "10 10130  50000  5674B-9999 -9999 -9999 -9999 -9999 \n"
    )
    times = ["2020-10-31T23:10:00", "2020-11-01T00:00:00", "2020-11-01T00:51:30"]
    assert table["time"].tolist() == [*map(pd.Timestamp, times)]
