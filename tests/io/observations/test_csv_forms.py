"""A file as people save it gives the clean file's table, or a line that names the option."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from pyoi import InputError
from pyoi.analysis.config.settings import read_settings
from pyoi.cli import main

HEADER = "station,time,lat,lon,pressure_hPa,height_m,temperature (°C)\n"
ROWS = (
    "03005,1991-08-19 12:00,60.14,-1.18,500,5460.5,-24.5\n"
    "Luleå,1991-08-19 12:00,65.55,22.13,1000,131,\n"
)
CLEAN = HEADER + ROWS
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
BARE = "station,time,lat,lon,pressure,height,temperature\n"


ENCODINGS = ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
TIMES = (
    "1991-08-19T12:00:00Z|1991-08-19T14:00+02:00|1991/8/19 12:00 UTC|1991081912|199108191200|"
    "19910819T12|19/08/1991 12:00|8/19/1991 12:00:00 PM|19.08.1991 12:00|8/19/91 12:00|"
    '19-Aug-91 12:00|12Z 19 Aug 1991|"August 19, 1991 12:00"|"Mon, 19 Aug 1991 12:00:00 GMT"|'
    "1991-08-19_12|19AUG1991:12:00:00"
)
FORMS = {
    **{name: CLEAN.encode(name) for name in ENCODINGS},
    **{time: CLEAN.replace("1991-08-19 12:00", time) for time in TIMES.split("|")},
    **{code: CLEAN[:-1] + code + "\n" for code in ("M", "-9999", "-999.9", "999.9", "1e+20", "--")},
    **{repr(end): CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", ",\n", "\n\n")},
    **{repr(mark): CLEAN.replace(",", mark) for mark in ("\t", ";", "|", ", ", " , ")},
    "decimal commas": EUROPEAN,
    "thousands": EUROPEAN.replace("5460,5", "5.460,5").replace("1000", "1 000"),
    "quoted thousands": CLEAN.replace("5460.5", '"5,460.5"').replace("1000", '"1,000"'),
    "sep line": "sep=;\n" + EUROPEAN,
    "titles": 'Soundings, "by lat and lon\nlat,60,lon,5\n,,,,,,\n' + CLEAN,
    "empty rows": HEADER + ",,,,,,\n" + ROWS + ",,,,,,\n,,\n  \n",
    "comments": "# " + HEADER + "# checked\n" + ROWS + "# end, at last\n",
    "joined files": HEADER + ROWS.replace("\n", "\n" + HEADER, 1),
    "rows end in commas": HEADER + ROWS.replace("\n", ",\n"),
    "header ends in a comma": HEADER.replace("\n", ",\n") + ROWS,
    "synonyms": "STN,Date/Time,Latitude,LONG,Pres [mb],HGHT in m,Temp°C\n" + ROWS,
    "wrapped header": CLEAN.replace("temperature (°C)", '"temperature\n（°C）"'),
    "units row": BARE + ",UTC,deg,deg,hPa,[m],°C\n" + ROWS,
    "hemispheres": CLEAN.replace("60.14,-1.18", "60°8'24\"N,1.18 W"),
    "minus sign": CLEAN.replace("-24", "−24"),
    "guarded zeros": CLEAN.replace("03005", '"=""03005"""'),
    "spaces": BARE.replace("temperature", "tmpc").replace(",", "  ")
    + ROWS.replace(" ", "T").replace(",\n", ",M \n").replace(",", "   "),
    "parts of a time": CLEAN.replace("time", "year,month,day,hour,minute").replace(
        "1991-08-19 12:00", "1991,8,19,12,0"
    ),
    "zone": CLEAN.replace("time", "time (Europe/Oslo)").replace("12:00", "14:00"),
    "serial": CLEAN.replace("time", "time (days since 1899-12-30)").replace(
        "1991-08-19 12:00", "33469.5"
    ),
}


@pytest.mark.parametrize("form", [name for name, text in FORMS.items() if isinstance(text, str)])
def test_a_file_parsed_by_its_name_is_read_alike(read, form, monkeypatch):
    plain = FORMS[form].replace("°C", "degC").replace("å", "a")
    expected = read(plain)
    monkeypatch.setattr("pyoi.io.observations.csv.parsing._LARGE_BYTES", 0)
    assert_frame_equal(read(plain), expected)


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_table(read, form):
    expected = pd.DataFrame(
        {
            "station": ["03005", "03005", "Luleå"],
            "time": np.datetime64("1991-08-19T12", "ns"),
            "lat": [60.14, 60.14, 65.55],
            "lon": [-1.18, -1.18, 22.13],
            "pressure": [500.0, 500, 1000],
            "pressure_bottom": np.nan,
            "variable": ["height", "temperature", "height"],
            "value": [5460.5, 248.65, 131],
            "error": np.nan,
        }
    )
    assert_frame_equal(read(FORMS[form]), expected, rtol=1e-12)


@pytest.mark.parametrize(
    ("content", "says", "options", "column", "first"),
    [
        (CLEAN.replace("1991-08-19", "01/02/1991"), "--date-order", {"date_order": "dmy"},
         "time", pd.Timestamp("1991-02-01T12")),
        (EUROPEAN.replace("5460,5", "5.460"), "--decimal", {"decimal": ","}, "value", 5460),
        ("station,lat,lon,z\nŁódź,1,2,3\n".encode("cp1250"), "--encoding", {"encoding": "cp1250"},
         "station", "Łódź"),
        (CLEAN.replace("time", "time (EST)"), "time zone", {"units": {"time": "UTC-5"}},
         "time", pd.Timestamp("1991-08-19T17")),
        (CLEAN.replace("5460.5", "void"), "line 2.*not a number", {"missing": "void"},
         "variable", "temperature"),
        (BARE + ROWS, "'degC'", {"units": {"temperature": "degC"}}, "value", 5460.5),
    ],
)  # fmt: skip
def test_what_is_ambiguous_is_refused_until_an_option_settles_it(
    read, content, says, options, column, first
):
    with pytest.raises(InputError, match=says):
        read(content)
    assert read(content, **options)[column][0] == first


def test_a_code_is_missing_only_where_it_cannot_be_a_value(read):
    table = read("lat,lon,p,z,pmsl\n0,-99,250,9999,999.9\n0,-999,850,9999,9999.9\n1,1,999,99,M\n")
    assert table["value"].tolist() == [9999, 999.9, 99]
    assert table["lon"].tolist() == [-99, -99, 1]
    assert table.attrs["skipped"]["the missing-value code 9999"] == 1
    long = read("lat,lon,p,variable,value,error\n0,0,500,t,-9999,-99\n0,0,500,t,250,1\n")
    assert_allclose(long[["value", "error"]], [[np.nan, np.nan], [250, 1]])
    assert read("lat,lon,rain_mm\n0,0,-9999\n0,0,99.9\n0,0,-7\n", missing=-7)["value"].sum() == 99.9


def test_a_message_counts_lines_past_titles_and_empty_rows(read):
    with pytest.raises(InputError, match="line 7, column 'lat'"):
        read("Title\n\n" + HEADER + ",,,,,,\n# note\n" + ROWS.replace("65.55", "95.5"))


def test_a_long_name_far_down_is_kept_whole(read):
    table = read("station,lat,lon,value\n" + "007,1,2,3\n" * 1100 + "Ny-Ålesund Zeppelin,1,2,3\n")
    assert set(table["station"]) == {"007", "Ny-Ålesund Zeppelin"}


def test_compass_points(read):
    table = read("lat,lon,wind_dir,speed_ms\n0,0,W,3\n0,0,calm,0\n0,0,VRB,2\n")
    assert_allclose(table["value"], [3, 0, 0, 0], atol=1e-12)


@pytest.mark.parametrize(
    "content",
    [
        "lat,lon,p,p_bottom,temp_C,temp_err\n0,0,500,1000,-3.15,2\n",
        "lat,lon,p,p_bottom,variable,value,error\n0,0,500,1000,layer_temperature,270,2\n",
    ],
)
def test_a_layer_temperature_is_a_thickness(read, content):
    table = read(content)
    assert table["variable"].tolist() == ["thickness"]
    assert_allclose(table[["value", "error"]], [[5478.1, 40.58]], rtol=1e-4)


def test_a_temperature_beside_a_thickness_stays_at_its_level(read):
    table = read("lat,lon,p,p_bottom,thickness,t\n0,0,500,1000,5500,250\n")
    assert table["value"].tolist() == [5500, 250]


@pytest.mark.parametrize(
    ("encoding", "end"), [*((name, "\r\n") for name in ENCODINGS), ("utf-8", "\r")]
)
def test_settings_as_editors_save_them(tmp_path, encoding, end):
    text = '# Température\n[input]\nunits = { t = "°C" }\nmissing = [-7, "void"]\n'
    (tmp_path / "a.toml").write_bytes(text.replace("\n", end).encode(encoding))
    given = read_settings(tmp_path / "a.toml").input
    assert (given.units, given.missing) == ({"t": "°C"}, ("-7", "void"))


def test_the_command_names_its_own_options_and_takes_them(tmp_path, capsys):
    (tmp_path / "obs.csv").write_text(BARE + ROWS.replace("1991-08-19", "01/02/1991"), "utf-8")
    command = ["validate", str(tmp_path / "obs.csv"), "--date-order", "mdy"]
    assert main(command) == 2
    assert "--unit temperature=degC" in capsys.readouterr().err
    assert main([*command, "--unit", "temperature=degC"]) == 0
