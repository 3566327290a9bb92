"""What a column is taken for, when its name, its metadata and its values have to be weighed."""

import re

import numpy as np
import pandas as pd
import pytest

import pyoi
from pyoi.analysis.describe.tables import describe_table
from pyoi.data.evidence import Declared
from pyoi.data.table.column_types import Origin
from pyoi.data.table.headers import Options
from pyoi.data.table.raw_table import RawTable
from pyoi.data.table.standard import standard_table, table_from_file

AIR = Declared("air_temperature", units="K")


def declared(options=None, **columns):
    """A table at three places. Each column is its values, or its metadata and its values."""
    pairs = {k: c if isinstance(c, tuple) else (Declared(), c) for k, c in columns.items()}
    frame = pd.DataFrame({"lat": [50.0, 51, 52], "lon": 1.0} | {k: p[1] for k, p in pairs.items()})
    options = Options(declared={k: p[0] for k, p in pairs.items()}, **options or {})
    return table_from_file(RawTable(frame, Origin("points", str), options, from_file=True))


@pytest.fixture
def read(tmp_path):
    def read(*lines, **options):
        (tmp_path / "data.csv").write_text("\n".join(lines) + "\n")
        return pyoi.read_observations(tmp_path / "data.csv", **options)

    return read


def values(table):
    return {name: rows["value"].round(2).tolist() for name, rows in table.groupby("variable")}


@pytest.mark.parametrize(
    ("metadata", "name", "value"),
    [
        (Declared("sea_water_temperature", units="degC"), "sea_water_temperature", 10),
        (Declared("sea_surface_temperature", units="degC"), "sea_surface_temperature", 10),
        (Declared("sea_water_practical_salinity", units="1"), "sea_water_salinity", 10),
        (Declared("precipitation_amount", units="kg m-2"), "precipitation", 10),
        (Declared("soil_temperature", units="degC"), "soil_temperature", 10),
        (Declared("dew_point_temperature", units="degC"), "dewpoint_2m", 283.15),
        (Declared(long_name="Sea temperature", units="degC"), "sea_water_temperature", 10),
        (Declared(units="degC", cell_methods="time: maximum"), "temperature_max", 283.15),
        (Declared(units="degC", long_name="Daily minimum"), "temperature_min", 283.15),
        (Declared(units="degC", long_name="10 min average"), "temperature_2m", 283.15),
        (Declared(units="degC", cell_methods="time: mean"), "temperature_2m", 283.15),
        (Declared(units="degC", height_m=1.5), "temperature_2m", 283.15),
        (Declared(units="degC", height_m=0.05), "temperature_0.05m", 283.15),
        (Declared(units="degC", height_m=80), "temperature_80m", 283.15),
    ],
)
def test_metadata_outrank_a_short_name(metadata, name, value):
    assert values(declared(TEMP=(metadata, 10.0))) == {name: [value] * 3}


def test_an_option_outranks_metadata_and_metadata_a_layout():
    sea = (Declared("sea_water_temperature", units="K"), 280.0)
    layout = {"stated_names": {"x": "dewpoint"}}
    assert set(values(declared(layout, x=sea))) == {"sea_water_temperature"}
    assert set(values(declared(layout | {"columns": {"x": "t2m"}}, x=sea))) == {"temperature_2m"}


def test_a_short_name_may_narrow_a_standard_name():
    table = declared(slp=(Declared("air_pressure", units="Pa"), 100000.0))
    assert values(table) == {"sea_level_pressure": [1000] * 3}


def test_conflicting_metadata_ask_for_the_option():
    with pytest.raises(pyoi.InputError, match=r"is lon by its standard name.*lat by.*columns="):
        declared(y=(Declared("longitude", units="degrees_north"), 3.0), t=(AIR, 280.0))


def test_of_two_sensors_the_one_at_the_standard_height_is_used():
    low, high = (Declared("air_temperature", units="K", height_m=m) for m in (2, 10))
    table = declared(a=(high, 281.0), b=(low, 280.0))
    assert values(table) == {"temperature_10m": [281] * 3, "temperature_2m": [280] * 3}


def test_two_columns_with_one_standard_name_keep_their_headers():
    rain = Declared("precipitation_amount", units="mm")
    assert set(values(declared(rr1=(rain, 1.0), rr6=(rain, 4.0)))) == {"rr1", "rr6"}


def test_the_direction_that_the_wind_blows_to():
    table = declared(wspd=10.0, wdir=(Declared("wind_to_direction", units="degree"), 90.0))
    assert values(table) == {"u_10m": [10] * 3, "v_10m": [0] * 3}


def test_modifiers_of_a_standard_name():
    table = declared(
        t2m=(AIR, 280.0),
        sig=(Declared("air_temperature standard_error", units="K"), [0.2, 0.3, 0.4]),
        count=(Declared("air_temperature number_of_observations", units="1"), 4),
    )
    assert set(values(table)) == {"temperature_2m"}
    assert table["error"].tolist() == [0.2, 0.3, 0.4]


def test_a_declared_axis_in_pascals_is_the_level():
    axis = Declared(units="Pa", axis="Z", positive="down")
    table = declared(isobaric3=(axis, [85000, 50000, 25000]), Temperature_isobaric=[280, 255, 222])
    assert values(table) == {"temperature": [280, 255, 222]}
    assert table["pressure"].tolist() == [850, 500, 250]


@pytest.mark.parametrize(
    ("metadata", "axis"),
    [
        (Declared("height", units="m"), "height above ground"),
        (Declared(axis="Z"), "model level"),
    ],
)
def test_other_declared_axes_are_refused(metadata, axis):
    with pytest.raises(pyoi.InputError, match=f"'z' places the data by {axis},"):
        declared(lat=50.0 * np.ones(3), z=(metadata, [100, 300, 900]), ta=(AIR, 280.0))


def test_the_altitudes_of_stations_are_elevations():
    table = declared(alt=(Declared("altitude", units="m", axis="Z"), [5, 300, 900]), t=(AIR, 280.0))
    assert table["elevation"].tolist() == [5, 300, 900]


def test_air_is_not_under_water():
    with pytest.raises(pyoi.InputError, match="of the air, but 'z' places it under water"):
        declared(lat=50.0, z=(Declared("depth", units="m"), [100, 300, 900]), ta=(AIR, 280.0))


@pytest.mark.parametrize(
    ("header", "column", "variable", "deepest"),
    [
        ("depth_m", "depth", "sea_water_temperature", 1500),
        ("pres (dbar)", "depth", "sea_water_temperature", 1484.3),  # by TEOS-10
        ("altitude", "altitude", "temperature", 1500),
    ],
)
def test_plain_profiles_in_metres(read, header, column, variable, deepest):
    table = read(f"lat,lon,{header},temp_degC", "31,-30,5,21", "31,-30,500,11", "31,-30,1500,5")
    assert set(table["variable"]) == {variable}
    assert table[column].max() == pytest.approx(deepest, abs=0.1)


def test_a_bare_z_is_refused(read):
    with pytest.raises(pyoi.InputError, match="may be a depth or an altitude"):
        read("lat,lon,z,temp_degC", "31,-30,5,21", "31,-30,500,11", "31,-30,1500,5")


def test_a_profile_by_depth_in_memory():
    table = standard_table({"lat": 1, "lon": 2, "depth": [5, 500], "variable": "s", "value": 35})
    assert table["depth"].tolist() == [5, 500]


@pytest.mark.parametrize(
    ("header", "row", "expected"),
    [
        ("depth_cm", "35", {"depth": [35]}),
        ("depth,sst_degC", "4000,12", {"sst": [12]}),
        ("depth,temp_degC", "0.5,12", {"sea_water_temperature": [12]}),
        ("temp_degC,salinity", "12,35", {"salinity": [35], "sea_water_temperature": [12]}),
        ("SP (PSU)", "35", {"sea_water_salinity": [35]}),
        ("precipitation (in)", "0.5", {"precipitation": [0.5]}),
        ("temp (daily max)", "31", {"temperature_max": [31]}),
        ("wtmp (ITS-90)", "12", {"wtmp": [12]}),
        ("z", "5500", {"height": [5500]}),
        ("z,t2m", "625,280", {"temperature_2m": [280]}),
        ("wind_to_direction,wind_speed", "0,3", {"u_10m": [0], "v_10m": [3]}),
        ('"air_temperature[unit=""Celsius""]"', "10", {"temperature_2m": [283.15]}),
        ("pres,t", "850,280", {"temperature": [280]}),
        ("pres,t", "263.4,230", {"temperature": [230]}),
        ("level,t", "1003,280", {"temperature": [280]}),
        ("elev,pres,t", "1600,835.2,280", {"surface_pressure": [835.2], "temperature_2m": [280]}),
        ("elev,pres", "1600,1021.2", {"sea_level_pressure": [1021.2]}),
    ],
)
def test_plain_headers_in_their_company(read, header, row, expected):
    assert values(read(f"lat,lon,{header}", f"50,1,{row}")) == expected


@pytest.mark.parametrize(
    ("header", "row"),
    [("temp (PSU)", "35"), ("z,t", "5500,250"), ("t,salinity,wind_speed", "280,35,4")],
)
def test_a_conflict_asks_for_the_columns_option(read, header, row):
    with pytest.raises(pyoi.InputError, match="columns="):
        read(f"lat,lon,{header}", f"50,1,{row}")


def test_z_without_a_level_is_the_elevation(read):
    table = read("lon;lat;z;TA", "10;60;625;-8", "11;61;40;-3", units={"TA": "degC"})
    assert table["elevation"].tolist() == [625, 40]
    assert values(table) == {"temperature_2m": [265.15, 270.15]}


def test_a_station_pressure_is_no_level(read):
    table = read("id,lat,lon,t,pres", "A,41,-93,283,1014.6", "B,42,-94,282,", "C,43,-92,281,1000")
    assert values(table) == {"surface_pressure": [1014.6, 1000], "temperature_2m": [283, 282, 281]}
    assert table["pressure"].isna().all()


def test_a_shallow_ascent_keeps_its_levels(read):
    table = read("id,lat,lon,t,pres", "A,41,-93,283,1004", "A,41,-93,280,951", "A,41,-93,275,872")
    assert table["pressure"].tolist() == [1004, 951, 872]


def test_dd_is_a_day_only_beside_a_year_and_a_month(read):
    table = read("lat lon YYYY MM DD hh mm wd ws", "31 -70 2021 04 02 11 50 270 5")
    assert set(table["time"]) == {pd.Timestamp("2021-04-02T11:50")}
    assert values(table)["u_10m"] == [5]
    assert values(read("lat,lon,year,month,day,DD,FF", "31,-70,2021,4,2,270,5"))["u_10m"] == [5]


@pytest.mark.parametrize(
    ("header", "value", "unit"),
    [
        ("t", 12, "degC"),
        ("t", 95, "degF"),
        ("t_K", 12, "degC"),
        ("t_degC", 285, "K"),
        ("slp", 101300, "Pa"),
        ("slp", 10146, "0.1 hPa"),
        ("slp", 29.9, "inHg"),
        ("slp", 5000, None),
        ("t", 5000, None),
    ],
)
def test_only_a_unit_that_gives_sense_is_suggested(read, header, value, unit):
    lines = f"lat,lon,{header}", f"50,1,{value}"
    with pytest.raises(pyoi.InputError, match="cannot be") as caught:
        read(*lines)
    assert re.findall(r"units=\{.*: '(.*)'\}", str(caught.value)) == ([unit] if unit else [])
    if unit:
        assert 280 < read(*lines, units={header: unit})["value"].item() < 1020


def test_a_long_table_with_variable_name_and_unix_time(read):
    table = read("unix_time,lat,lon,variable_name,value", "60,1,2,snow,3", "60,1,2,rain,4")
    assert values(table) == {"snow": [3], "rain": [4]}
    assert set(table["time"]) == {pd.Timestamp("1970-01-01T00:01")}


def test_components_in_knots_do_not_pass_beside_a_speed(read):
    lines = "lat,lon,u,v,drct,sknt", *["1,2,10,0,270,10"] * 3
    with pytest.raises(pyoi.InputError, match=r"'u' has no unit, and in m/s is 1\.9 times"):
        read(*lines)
    assert values(read(*lines, units={"wind": "kt"}))["u_10m"] == [5.14] * 3


def test_a_header_that_starts_with_a_hash_can_be_named(read):
    table = read("#1#north,lon,t2m", "50,1,280", columns={"#1#north": "lat"})
    assert table["lat"].item() == 50


def test_inspect_says_what_and_why():
    table = declared(lat=[50, 51, 152], TEMP=(Declared("sea_water_temperature", units="K"), 280.0))
    text = "\n".join(describe_table(table))
    assert re.search(r"TEMP +sea_water_temperature +K +by its standard name", text)
    assert re.search(r"\n1 +impossible latitude", text)


def test_control_codes_are_spelled_out(read):
    table = read("lat,lon,variable,value,units,\x1b[1m", "50,1,\x1b[31mred,2,\x1b[32m,x")
    assert table["variable"].item() == r"\x1b[31mred"
    assert "\x1b" not in "".join(describe_table(table))
