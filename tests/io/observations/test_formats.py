"""Compressed files, IGRA, Wyoming, Parquet and spreadsheets."""

import bz2
import gzip
import io
import lzma
import sys
import tarfile
import zipfile

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from pyoi import InputError, read_observations
from pyoi.cli import main
from pyoi.io.observations import compression

CSV = b"station,time,lat,lon,pressure_hPa,height_m\n007,2020-11-01 12:00,50.5,8,500,5600\n"
IGRA = (
    b"#GMM00010868 2020 11 01 99 1045    4 ncdc-gts ncdc-gts  482442   115525\n"
    b"21     0  96000B  484    85B  800    20   270    30 \n"
    b"10 -9999  85000  1457B-8888 -9999 -9999 -9999 -9999 \n"
    b"10 -9999  50000  5674B -205B-9999 -9999   180   200 \n"
    b"30 -9999  -9999  5674 -9999 -9999 -9999    90   100 \n"
    b"#GMM00010868 2020 11 05 12 9999    1 ncdc-gts ncdc-gts  482442   115525\n"
    b"10 -9999  50000  5500B-9999 -9999 -9999 -9999 -9999 \n"
)
TABLE = """<PRE>
-----------------------------------------------------------------------------
   PRES   HGHT   TEMP   DWPT   RELH   MIXR   DRCT   {}   THTA   THTE   THTV
    hPa     m      C      C      %    g/kg    deg   {}     K      K      K
-----------------------------------------------------------------------------
 1000.0     90
  500.0   5700  -20.0                         270     36  308.6
</PRE>"""
OLD_PAGE = (
    "<H2>72357 OUN Norman Observations at 00Z 04 May 1999</H2>\n"
    + TABLE.format("SKNT", "knot")
    + "<H3>Station information</H3><PRE>\n Station latitude: 35.18\n Station longitude: -97.44\n"
)
NEW_PAGE = (
    "<H1>Observations for Station 72357 at 00 UTC 04 May 1999</H1>\n"
    "<I>Latitude: 35.180 Longitude: -97.440</I>\n" + TABLE.format("SPED", " m/s")
)


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "file").write_bytes(content)
        return read_observations(tmp_path / "file", **options)

    return read


def of(table, variable, column="value"):
    return table[column][table["variable"] == variable].tolist()


def zipped(members):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def tarred(member):
    with tarfile.open(fileobj=(content := io.BytesIO()), mode="w:gz") as archive:
        entry = tarfile.TarInfo("./obs.csv")
        entry.size = len(member)
        archive.addfile(entry, io.BytesIO(member))
    return content.getvalue()


def parquet():
    pytest.importorskip("pyarrow")
    frame = pd.read_csv(io.BytesIO(CSV), dtype={"station": str}, parse_dates=["time"])
    return frame.set_index("station").to_parquet()


def workbook():
    pytest.importorskip("python_calamine")
    book = pytest.importorskip("openpyxl").Workbook()
    book.active.append(["About these data"])
    sheet = book.create_sheet("data")
    for row in (
        ["Soundings"],
        [],
        ["Station", "Date", "Time", "Lat", "Lon", "Pressure", "Height"],
        [None, None, None, "°", "°", "hPa", "m"],
        ["007", pd.Timestamp("2020-11-01"), pd.Timestamp("12:00").time(), 50.5, 8, 500, 5600],
    ):
        sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


@pytest.mark.parametrize(
    "make",
    [
        lambda: gzip.compress(CSV),
        lambda: bz2.compress(CSV),
        lambda: lzma.compress(CSV),
        lambda: tarred(CSV),
        lambda: zipped({"README.txt": "hello", "__MACOSX/._a": "\0", "a.gz": gzip.compress(CSV)}),
        parquet,
        workbook,
    ],
)
def test_each_container_gives_the_same_table_and_is_refused_when_cut(read, make):
    assert_frame_equal(read(make()), read(CSV))
    with pytest.raises(InputError, match="cut short or damaged"):
        read(make()[:-30])


def test_files_of_mixed_kinds_add_up(read, tmp_path):
    table = read(zipped({"a.csv": CSV, "b.txt": IGRA, "c.txt": IGRA}))
    assert len(table) == 1 + 2 * len(read(IGRA))
    assert [source["format"] for source in table.attrs["sources"]] == ["CSV", "IGRA", "IGRA"]
    assert table.attrs["sources"][1]["path"] == f"{tmp_path / 'file'}/b.txt"
    assert table.attrs["skipped"]["removed by IGRA's quality assurance"] == 2


@pytest.mark.parametrize("pack", [bytes, gzip.compress, lambda text: zipped({"a": text})])
def test_the_limit_is_on_the_unpacked_size(read, monkeypatch, pack):
    monkeypatch.setattr(compression, "MAX_BYTES", 1000)
    with pytest.raises(InputError, match="the limit"):
        read(pack(CSV * 100))


def test_a_long_stream_is_measured_and_then_read_whole(read, monkeypatch):
    monkeypatch.setattr(compression, "_ON_TRUST", 10)
    assert read(gzip.compress(CSV))["value"].tolist() == [5600]


@pytest.mark.parametrize(
    ("content", "absent", "says"),
    [
        (b"", "", "empty"),
        (gzip.compress(b""), "", "empty"),
        (zipped({}), "", "no data"),
        (b"GRIB\0\0\0\2", "", "as the background"),
        (b"\x89PNG\r\n\x1a\n\0\0", "", "not a text file"),
        (b"<html>\n<p>Not found, sorry</p>\n", "", "no column 'lat'"),
        (b"\x89HDF\r\n\x1a\n\0", "", "damaged"),
        (IGRA[:-20], "", "line 7 is cut short"),
        (IGRA[:178], "", "line 1 promises"),
        (IGRA.replace(b"1457", b"14x7"), "", "line 3 has no number"),
        (CSV.replace(b"height_m", b"z (zorks)"), "", "unknown unit"),
        (b"BUFR\0\0\0\4", "eccodes", "pyoi[bufr]"),
        (b"PAR1", "pyarrow", "pyoi[parquet]"),
        (b"\xd0\xcf\x11\xe0", "python_calamine", "pyoi[spreadsheet]"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_command_gives_one_line(tmp_path, monkeypatch, capfd, content, absent, says):
    if absent:
        monkeypatch.setitem(sys.modules, absent, None)
    (tmp_path / "in").write_bytes(content)
    assert main(["analyze", str(tmp_path / "in"), "-q", "-o", str(tmp_path / "a.nc")]) == 2
    (line,) = capfd.readouterr().err.splitlines()
    assert says in line


@pytest.mark.parametrize("end", [b"\n", b"\r\n"])
def test_igra(read, end):
    table = read(IGRA.replace(b" \n", end), period=("2020-11-01T09", "2020-11-01T15"))
    assert of(table, "height") == [484, 1457, 5674]
    assert_allclose(of(table, "temperature") + of(table, "dewpoint"), [281.65, 252.65, 279.65])
    assert_allclose(of(table, "u"), [3, 0, -10], atol=1e-12)
    assert_allclose(of(table, "u", "pressure"), [960, 500, 500])  # the last by its own heights
    first = table.iloc[0]
    assert (first["station"], first["lat"], first["elevation"]) == ("10868", 48.2442, 484)
    assert first["time"] == pd.Timestamp("2020-11-01T10:45")
    assert table.attrs["skipped"]["soundings at other times"] == 1


@pytest.mark.parametrize(("page", "speed"), [(OLD_PAGE, 18.52), (NEW_PAGE, 36)], ids=["old", "new"])
def test_wyoming_pages(read, page, speed):
    table = read((page + "\n" + page.replace("04 May", "05 May")).encode())
    assert_allclose(table["value"], [90, 5700, 253.15, speed, 0] * 2, atol=1e-12)
    assert set(table["station"]) == {"72357"}
    assert set(table["lon"]) == {-97.44}
    assert table["time"].dt.day.tolist() == [4] * 5 + [5] * 5


def test_a_drifting_wyoming_ascent_is_one_station_on_the_background_levels(tmp_path):
    pressure = np.linspace(990, 400, 591)
    ascent = {
        "time": pd.date_range("2020-11-01T11", periods=591, freq="2s"),
        "longitude": np.linspace(8, 8.5, 591),
        "latitude": 50.0,
        "pressure_hPa": pressure,
        "geopotential height_m": None,
        "temperature_C": pressure / 20 - 40,
        "dew point temperature_C": None,
    }
    pd.DataFrame(ascent).to_csv(tmp_path / "a.csv", index=False)
    axes = {"level": ("level", [800.0, 600], {"units": "hPa"}), "lat": [45.0, 55], "lon": [5.0, 10]}
    field = ("level", "lat", "lon"), np.full((2, 2, 2), 268.0), {"units": "K"}
    xr.Dataset({"t": field}, axes).to_netcdf(tmp_path / "b.nc")
    names = [str(tmp_path / name) for name in ("a.csv", "b.nc", "f.csv")]
    assert main(["validate", names[0], "-b", names[1], "--feedback", names[2], "-q"]) == 0
    table = read_observations(names[2])
    assert_allclose(table[["pressure", "value"]], [[800, 273.15], [600, 263.15]])
    assert set(table["station"]) == {"50.00N 8.00E"}


def test_real_igra_against_pandas(real_data):
    path = real_data / "formats/igra2_USM00070026-data.txt"
    spans = {"p": (9, 15), "z": (16, 21), "t": (22, 27), "from": (40, 45), "speed": (46, 51)}
    levels = io.StringIO(
        "".join(line for line in path.read_text().splitlines(True) if line[0] != "#")
    )
    raw = pd.read_fwf(levels, colspecs=[*spans.values()], names=[*spans], na_values=-9999)
    table = read_observations(path)
    assert of(table, "height") == raw["z"][raw["p"].notna()].tolist()
    assert_allclose(of(table, "temperature"), raw["t"].dropna() / 10 + 273.15)
    u = -raw["speed"] / 10 * np.sin(np.radians(raw["from"]))
    assert_allclose(of(table, "u"), u.dropna(), atol=1e-12)
    assert table.attrs["skipped"]["soundings with a header but no levels"] == 1


def test_real_wyoming_against_pandas(real_data):
    path = real_data / "formats/wyoming_OUN_1999050400.csv"
    raw, table = pd.read_csv(path, skipinitialspace=True), read_observations(path)
    assert of(table, "height") == raw["geopotential height_m"].dropna().tolist()
    assert_allclose(of(table, "dewpoint"), raw["dew point temperature_C"].dropna() + 273.15)
    assert_allclose(np.hypot(of(table, "u"), of(table, "v")), raw["wind speed_m/s"].dropna())
    assert set(table["time"]) == {pd.Timestamp("1999-05-03T23:02")}
    assert table.attrs["sources"][0]["format"] == "Wyoming"
