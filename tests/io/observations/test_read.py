import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from pyoi import InputError
from pyoi.io.observations.read import read_observations


def by_variable(table, column="value"):
    return dict(zip(table["variable"], table[column], strict=True))


def notes(table):
    return "\n".join(table.attrs["notes"])


def test_long_file(read):
    table = read(
        "Station,Latitude,Longitude,Level (Pa),Variable,Value,Units,flag\n"
        "007,1,2,50000,T,-20,C,a\nNAN,1,2,50000,z,,m,b\n"
    )
    assert table["station"].tolist() == ["007", "NAN"]
    assert table["pressure"].tolist() == [500, 500]
    assert table["variable"].tolist() == ["temperature", "height"]
    assert_allclose(table["value"], [253.15, np.nan])
    assert table["flag"].tolist() == ["a", "b"]


def test_companions_take_the_unit_of_their_value(read):
    table = read("lat,lon,p,t_obs_C,t_bg,t_err,u,v,u_bg,wind_err\n1,2,850,10,9,1.5,3,4,5,2\n")
    assert table["variable"].tolist() == ["temperature", "u", "v"]
    assert_allclose(table["value"], [283.15, 3, 4])
    assert_allclose(table["background"], [282.15, 5, np.nan])
    assert_allclose(table["error"], [1.5, 2, 2])


def test_direction_and_speed(read):
    table = read("lat,lon,p,dir,speed_kt\n0,0,500,270,36\n0,0,400,,0\n0,0,300,999,5\n")
    assert_allclose(table["value"], [18.52, 0, 0, 0], atol=1e-12)
    assert "direction and speed: 1" in notes(table)
    assert "no value: 1" in notes(table)


@pytest.mark.parametrize(
    "content",
    [
        "lat,lon,t_K,u,v\n0,0,280,1,2\n",
        "lat,lon,pressure,t_K,u,v\n0,0,,280,1,2\n",
        "lat,lon,variable,value\n0,0,t,280\n0,0,u,1\n0,0,v,2\n",
    ],
)
def test_data_without_pressure_are_at_the_surface(read, content):
    table = read(content)
    assert by_variable(table) == {"temperature_2m": 280, "u_10m": 1, "v_10m": 2}
    assert "no pressure" in notes(table)


def test_a_lost_level_is_not_the_surface(read):
    table = read("lat,lon,pressure,variable,value\n0,0,500,t,250\n0,0,,t,240\n")
    assert table["variable"].tolist() == ["temperature"] * 2


def test_every_assumed_unit_and_unread_column_is_noted(read):
    said = notes(read("lat,lon,p,z,dir,speed,qc\n0,0,500,5500,90,10,2\n"))
    for part in ["'p' in hPa", "'z' in m", "'speed' in m s-1", "not read: 'qc'"]:
        assert part in said
    assert notes(read("lat,lon,p_hPa,z_m\n0,0,500,5500\n")) == ""


def test_other_fields_keep_their_unit(read):
    table = read("lat,lon,rain_mm,pmsl_Pa\n0,0,3,101300\n")
    assert by_variable(table) == {"rain": 3, "sea_level_pressure": 1013}
    assert by_variable(table, "units") == {"rain": "mm", "sea_level_pressure": "hPa"}


def test_options_name_columns_and_units(read):
    table = read(
        "y,x,p,a,b,z\n1,2,500,550,551,0\n",
        columns={"y": "lat", "x": "lon", "a": "height", "b": "height_bg", "z": "ignore"},
        units={"height": "dam"},
    )
    assert_allclose(table[["lat", "lon", "value", "background"]], [[1, 2, 5500, 5510]])


def test_date_and_hour_are_joined(read):
    table = read("lat,lon,date,hour,value\n0,0,1991-08-19,6,1\n")
    assert table["time"].tolist() == [pd.Timestamp("1991-08-19 06:00")]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("mark", ",;\t")
def test_encodings_and_separators(read, encoding, mark):
    table = read("lat,lon,t2m (°C)\r\n1,2,0\r\n".replace(",", mark).encode(encoding))
    assert by_variable(table) == pytest.approx({"temperature_2m": 273.15})


@pytest.mark.parametrize("header", ["lat,lon,variable,value\n", "lat,lon,time,p,z_m\n"])
def test_a_header_alone_is_an_empty_table(read, header):
    table = read(header)
    assert table.empty
    assert table["value"].dtype == np.float64


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (b"BUFR\0\0", "BUFR file is cut short"),
        (b"lat,lon,value,station\n0,0,1,\xcc\xee\xf1\xea\xe2\xe0\n", "line 2 is not UTF-8"),
        ("lat,lon,value\n0,0,1\n\n120,0,1\n", "line 4, column 'lat'"),
        ("lat,lon,value\n0,0,1\n0,0,x\n", "line 3, column 'value'"),
        ("lat,lon,value\n0,0,1\n0,0\n", "line 3: the row ends"),
        ("lat,lon,value\n0,0,1,5\n", "line 2: the row runs on"),
        ("lat;lon;value\n0;0;1,500\n", "'1,500' may have a decimal mark"),
        ("lat,lon,lat\n", "two columns"),
        ("lat,lon,a,b\n0,0,1,2\n", "cannot tell which"),
        ("lat,lon,z,hgt\n0,0,1,2\n", "both give height"),
        ("lat,lon,temperature\n0,0,12\n", "'degC'"),
        ("lat,lon,p,z\n0,0,500,54000\n", "'m2 s-2'"),
        ("lat,lon,p,z\n0,0,50000,5500\n", "'Pa'"),
        ("lat,lon,t_C,t_bg\n0,0,12,285\n", "'t_bg' has no unit"),
        ("lat,lon,z (zorks)\n0,0,1\n", "unknown unit 'zorks'"),
    ],
)
def test_bad_files_are_refused_in_one_line(read, content, message):
    with pytest.raises(InputError, match=rf"obs\.csv.*{message}") as caught:
        read(content)
    assert "\n" not in str(caught.value)


def test_a_missing_file_or_a_misspelt_option_is_refused(read, tmp_path):
    with pytest.raises(InputError, match="cannot read"):
        read_observations(tmp_path / "none.csv")
    with pytest.raises(InputError, match="no column 'hieght'"):
        read("lat,lon,height\n0,0,1\n", units={"hieght": "dam"})


def test_real_soundings_and_surface_reports_together(real_data):
    paths = [real_data / "bob-1991" / name for name in ("radiosondes.csv", "surface_synop.csv")]
    table = read_observations(paths)
    upper, surface = map(pd.read_csv, paths)
    values = dict(list(table.groupby("variable")["value"]))
    assert_array_equal(values["height"], upper["height_m"].dropna())
    assert_array_equal(values["u"], upper["u_ms"].dropna())
    assert_array_equal(values["sea_level_pressure"], surface["pmsl_hPa"].dropna())
    assert_allclose(values["temperature_2m"], surface["temperature_C"].dropna() + 273.15)
    assert {"BOI", "714330"} <= set(table["station"])
    assert (table["station"] != "").all()
    assert table.index.is_unique


def test_real_directions_and_speeds_match_the_reported_components(real_data):
    path = real_data / "bob-1991/radiosondes.csv"
    derived = read_observations(path, columns={"u_ms": "ignore", "v_ms": "ignore"})
    assert_allclose(derived["value"], read_observations(path)["value"], atol=0.1)


def test_real_departures(real_data):
    path = real_data / "gdas-2020/radiosondes_omb.csv"
    table = read_observations(path, columns={"t_final": "temperature"}, units={"t": "degC"})
    raw = pd.read_csv(path)
    for name, value, stem in [("height", "z_obs", "z"), ("temperature", "t_final", "t")]:
        rows = table[table["variable"] == name]
        expected = (raw[value] - raw[f"{stem}_bg"]).dropna()
        assert_allclose(rows["value"] - rows["background"], expected, atol=1e-9)
    assert_array_equal(table["error"][table["variable"] == "v"], raw["wind_err"].dropna())
    assert table["station"][0] == "02365"


def test_real_two_metre_temperatures(real_data):
    table = read_observations(real_data / "ecmwf-t2m-2018/synop_t2m.csv")
    assert table["variable"].tolist() == ["temperature_2m"] * 1471
    departures = table["value"] - table["background"]
    assert np.sqrt(np.mean(departures**2)) == pytest.approx(2.62, abs=0.005)
    assert {"elevation", "time", "station"} <= set(table)
