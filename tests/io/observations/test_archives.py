"""Public archives, on invented reports in the form of their files."""

import gzip
import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pyoi import InputError, analyze, read_observations

KNOT = 1852 / 3600
ISD = (
    "STATION,DATE,SOURCE,LATITUDE,LONGITUDE,ELEVATION,NAME,REPORT_TYPE,WND,VIS,TMP,DEW,SLP,MA1\n"
    '01000199999,2021-04-02T12:00:00,4,41.2,-93.1,290.0,"A, XX",FM-12,"270,1,N,0051,1",'
    '"025000,1,9,9","+0106,1","+0050,A","10146,1","10150,1,09801,3"\n'
    '01000299999,2021-04-02T12:00:00,4,42.1,-94.2,-999.9,"B, XX",FM-15,"999,9,C,9999,9",'
    ',"-0094,6","+9999,9","99999,9",\n'
    '01000299999,2021-04-02T23:59:00,4,42.1,-94.2,340.0,"B, XX","SOD  ","999,9,9,9999,9",'
    ',"+0200,1","+9999,9","99999,9",\n'
    '01000399999,2021-04-02T12:00:00,4,42.6,-92.3,270.0,"C, XX",FM-15,"999,9,V,0015,1",'
    ',"+0083,5","+0044,1","10130,1",\n'
    '01000499999,2021-04-02T12:00:00,4,42.7,-92.4,270.0,"D, XX",FM-15,"180,2,N,0100,1",'
    ',"+9999,9","+9999,9","99999,9",\n'
)
LATEST = """\
#STN     LAT      LON  YYYY MM DD hh mm WDIR WSPD   PRES  ATMP  WTMP  DEWP  VIS
#text    deg      deg   yr mo day hr mn degT  m/s    hPa  degC  degC  degC  nmi
99001  31.20   -70.10  2021 04 02 12 00 270   5.0 1015.3  20.9  21.4  15.0  1.5
99002  33.70   -72.70  2021 04 02 12 00 180   8.0  999.0  18.3  19.0    MM   MM
QQQX1  35.10   -69.40  2021 04 02 11 50  99   7.0     MM  16.2    MM  12.1   MM
"""
SITES = pd.DataFrame({"station": ["99001", "XXM00000001"], "lat": [31.0, 50], "lon": [-70.0, 5]})
ASOS = "station,valid,lon,lat,tmpf,tmpc,drct,sped,p01i,alti,skyc1,metar\n" + (
    "QAA,2021-04-02 07:54,-93.1,41.2,50.00,10.00,270.00,11.50,T,29.92,FEW,KQAA 021254Z\n"
    "QAB,2021-04-02 07:54,-94.1,42.2,M,M,M,4.60,0.10,M,M,KQAB 021254Z\n"
)


def of(table, variable, column="value"):
    return table.loc[table["variable"] == variable, column].tolist()


def test_isd_cells_are_unpacked_and_scaled(read):
    table = read(ISD)
    assert table.attrs["sources"][0]["format"] == "ISD"
    assert_allclose(of(table, "temperature_2m"), np.array([10.6, -9.4, 8.3]) + 273.15)
    assert_allclose(of(table, "dewpoint_2m"), [278.15, 277.55])
    assert of(table, "sea_level_pressure") == [1014.6, 1013]
    assert of(table, "surface_pressure") + of(table, "altimeter_setting") == [980.1, 1015]
    assert_allclose(of(table, "u_10m"), [5.1, 0, 0], atol=1e-12)  # a calm, but no variable wind
    assert_allclose(of(table, "temperature_2m", "elevation"), [290, np.nan, 270])
    assert table["station"][0] == "01000199999"
    assert table.attrs["skipped"]["rows that summarise a day or a month"] == 1


def test_isd_with_its_headers_in_lower_case(read):
    header, rows = ISD.split("\n", 1)
    pd.testing.assert_frame_equal(read(f"{header.lower()}\n{rows}"), read(ISD))


def test_isd_quality_codes_condemn_only_their_own_value(read):
    table = read(ISD)
    flagged = table[table["flag_reason"] != ""]
    assert dict(zip(flagged["variable"], flagged["flag_reason"], strict=True)) == {
        "surface_pressure": "flagged 3 by ISD",
        "temperature_2m": "flagged 6 by ISD",
        "u_10m": "flagged 2 by ISD",
        "v_10m": "flagged 2 by ISD",
    }
    assert len(flagged) == 4


def test_a_bad_cell_of_an_archive_is_named_by_its_own_line(read):
    rows = ISD.splitlines(keepends=True)
    table = read(ISD + rows[1] * 5 + rows[1].replace("+0106", "+01x6"))
    assert any("line 12" in note for note in table.attrs["notes"])


def test_options_outrank_an_archive(read):
    table = read(LATEST, columns={"VIS": "visibility", "WTMP": "ignore"})
    assert of(table, "visibility") == [1.5]
    assert of(table, "sea_water_temperature") == []


def test_gsod(read):
    table = read(
        "STATION,DATE,LATITUDE,LONGITUDE,TEMP,TEMP_ATTRIBUTES,STP,MAX,MIN,WDSP,PRCP,PRCP_ATTRIBUTES\n"
        '01000199999,2021-04-02,41,-93,"  50.0",24,"009.7","  68.0",9999.9," 10.0"," 0.50",G\n'
        '01000299999,2021-04-02,42,-94,"  32.0",24,"999.9",9999.9,"  23.0",999.9," 0.00",I\n'
        '01000399999,2021-04-02,43,-95,9999.9," 0","850.0",9999.9,9999.9,999.9,99.99," "\n'
    )
    assert_allclose(of(table, "temperature_2m_mean"), [283.15, 273.15])
    extremes = of(table, "temperature_2m_max") + of(table, "temperature_2m_min")
    assert_allclose(extremes, [293.15, 268.15])
    assert_allclose(of(table, "surface_pressure_mean"), [1009.7, 850])
    assert of(table, "precipitation", "flag_reason") == ["", "flagged I by GSOD"]
    assert of(table, "temperature_2m") == []


def dly(element, *days):
    return f"XXM00000001202102{element}" + "".join([*days, *["-9999   "] * 31][:31]).rstrip() + "\n"


GHCN = {
    "by station": "STATION,DATE,LATITUDE,LONGITUDE,PRCP,PRCP_ATTRIBUTES,TMAX,TMAX_ATTRIBUTES\n"
    'XXM00000001,2021-02-01,50,5,"   25",",,S,0700","  -17",",,S"\n'
    'XXM00000001,2021-02-02,50,5,,,"  999",",X,S"\n',
    "by year": "XXM00000001,20210201,TMAX,-17,,,S,\nXXM00000001,20210202,TMAX,999,,X,S,\n"
    "XXM00000001,20210201,PRCP,25,,,S,0700\nXXM00000001,20210201,WT01,1,,,S,\n",
    "dly": dly("TMAX", "  -17  S", "  999 XS") + dly("PRCP", "   25  S") + dly("WT01", "    1  S"),
}
GHCN["titled"] = "ID,DATE,ELEMENT,DATA_VALUE,M_FLAG,Q_FLAG,S_FLAG,OBS_TIME\n" + GHCN["by year"]


@pytest.mark.parametrize("form", GHCN)
def test_ghcn_daily(read, form):
    table = read(GHCN[form], stations=SITES)
    assert set(table["variable"]) == {"temperature_2m_max", "precipitation"}
    assert_allclose(of(table, "temperature_2m_max"), [271.45, 373.05])
    assert of(table, "temperature_2m_max", "flag_reason") == ["", "flagged X by GHCN-daily"]
    assert of(table, "temperature_2m_max", "time") == [*pd.date_range("2021-02-01", periods=2)]
    assert of(table, "precipitation") + of(table, "precipitation", "units") == [2.5, "mm"]
    assert set(table["lat"]) == {50}


@pytest.mark.parametrize(("day", "value"), [("2021-02", "12"), ("2021-02-01", "12.0")])
def test_monthly_and_ordered_tables_are_not_taken_to_be_in_tenths(read, day, value):
    text = f'STATION,DATE,LATITUDE,LONGITUDE,TMAX,TMAX_ATTRIBUTES\nX,{day},50,5,{value},",,S"\n'
    table = read(text, columns={"TMAX": "warmest", "DATE": "ignore"})
    assert table["value"].tolist() == [12]


def test_ndbc_latest(read):
    table = read(LATEST + LATEST)
    assert table["pressure"].isna().all()
    assert of(table, "sea_level_pressure") == [1015.3, 999] * 2
    assert of(table, "sea_water_temperature") == [21.4, 19] * 2
    assert_allclose(of(table, "u_10m")[:3], [5, 0, -7 * np.sin(np.radians(99))], atol=1e-12)
    assert table["time"].iloc[-1] == pd.Timestamp("2021-04-02T11:50")


@pytest.mark.parametrize(
    ("name", "header", "date", "time"),
    [
        ("99001h1995.txt.gz", "YY MM DD hh WD WSPD BAR ATMP", "95 04 02 06", "1995-04-02T06"),
        ("99001h2000.txt", "YYYY MM DD hh WD WSPD BAR ATMP TIDE", "2000 04 02 06", "2000-04-02T06"),
        (
            "99001.txt",
            "#YY MM DD hh mm WDIR WSPD PRES ATMP\n#yr mo dy hr mn degT m/s hPa degC",
            "2021 04 02 06 50",
            "2021-04-02T06:50",
        ),
    ],
)
def test_an_ndbc_station_is_known_by_its_file(tmp_path, name, header, date, time):
    text = f"{header}\n{date} 270 5.0 999.0 999.0\n{date} 999 99.0 9999.0 10.0\n".encode()
    (tmp_path / name).write_bytes(gzip.compress(text) if name.endswith("gz") else text)
    table = read_observations(tmp_path / name, stations=SITES)
    found = dict(zip(table["variable"], table["value"].round(6), strict=True))
    assert found == {"sea_level_pressure": 999, "u_10m": 5, "v_10m": 0, "temperature_2m": 283.15}
    assert len(table) == 4
    assert {*table["time"], *table["lat"], *table["station"]} == {pd.Timestamp(time), 31, "99001"}
    with pytest.raises(InputError, match="--stations"):
        read_observations(tmp_path / name)


def test_ndbc_hourly_extremes_are_not_reports(read):
    with pytest.raises(InputError, match="lowest pressure"):
        read("#YY MM DD hh mm PRES PTIME WSPD WDIR\n2021 04 02 06 00 1010 0512 9 270\n")


def test_ndbc_codes_in_a_plain_table(read):
    table = read(
        "station,lat,lon,wind_dir_deg,wind_speed_m/s,wvht_m,pmsl_hPa,temp_degC\n"
        "99001,31.2,-70.1,270,5.0,1.25,1015.3,20.9\n99002,33.7,-72.7,180,99.0,99.00,9999.0,999.0\n"
    )
    usable = table[table.get("unused_reason", table["station"].str[:0]) == ""]
    assert set(usable["station"]) == {"99001"}


def test_mesonet(read):
    table = read(
        "#DEBUG: Format Typ    -> comma\n#DEBUG: Time Zone     -> America/Chicago\n" + ASOS
    )
    assert_allclose(of(table, "temperature_2m") + of(table, "u_10m"), [283.15, 11.5 * 0.44704])
    assert of(table, "precipitation_1h") == [0, 0.1]
    assert len(of(table, "altimeter_setting")) == 1
    assert set(table["time"]) == {pd.Timestamp("2021-04-02T12:54")}


def test_mesonet_in_local_time_is_not_taken_for_utc(read):
    with pytest.raises(InputError, match="time zone"):
        read(ASOS)
    assert read(ASOS, units={"valid": "UTC-5"})["time"][0] == pd.Timestamp("2021-04-02T12:54")


def test_mesonet_with_the_zone_in_its_header(read):
    table = read(ASOS.replace("valid", "valid (America/Chicago timezone)"))
    assert table["time"][0] == pd.Timestamp("2021-04-02T12:54")


def test_mesonet_components_in_knots_do_not_replace_the_wind(read):
    text = "station,valid,lon,lat,drct,sknt,uwind,vwind\nQAA,2021-04-02 12:00,-93,41,270,10,10,0\n"
    assert_allclose(of(read(text), "u_10m"), [10 * KNOT])


def test_aviation_weather_center(read):
    text = (
        "No errors\nNo warnings\n6 ms\ndata source=metars\n3 results\n"
        "station_id,observation_time,latitude,longitude,temp_c,wind_dir_degrees,wind_speed_kt,"
        "visibility_statute_mi,sky_cover,cloud_base_ft_agl,sky_cover,cloud_base_ft_agl\n"
        "QAAA,2021-04-02T12:00:00Z,41.2,-93.1,10.5,270,10,10+,FEW,2000,BKN,4500\n"
        "QAAB,2021-04-02T12:00:00Z,42.1,-94.2,9.4,VRB,3,6+,CLR,,,\n"
        "QAAC,2021-04-02T12:00:00Z,42.2,-94.3,,0,4,1.5,CLR,,,\n"
        "QAAD,2021-04-02T12:00:00Z,42.3,-94.4,,0,0,1.5,CLR,,,\n"
    )
    table = read(text + text[text.index("station_id") :])
    assert_allclose(of(table, "temperature_2m"), [283.65, 282.55] * 2)
    assert_allclose(of(table, "u_10m"), [10 * KNOT, 0] * 2)


def test_thredds_stations(read):
    table = read(
        'time,station,latitude[unit="degrees_north"],longitude[unit="degrees_east"],'
        'air_temperature[unit="Celsius"],wind_from_direction[unit="degrees"],wind_speed[unit="m/s"]\n'
        "2021-04-02 12:00:00Z,QAA,41.2,-93.1,10.5,270,5.0\n"
        "2021-04-02 12:00:00Z,QAB,42.1,-94.2,9.4,-99999,NaN\n"
    )
    assert_allclose(of(table, "temperature_2m") + of(table, "u_10m"), [283.65, 282.55, 5])


def test_thredds_levels(read):
    text = 'lat[unit="degrees_north"],lon[unit="degrees_east"],vertCoord[unit="{}"],{}[unit="K"]\n'
    table = read(text.format("Pa", "Temperature_isobaric") + "40,-105,50000,250\n")
    assert of(table, "temperature", "pressure") == [500]
    above = text.format("m", "Temperature_height_above_ground") + "40,-105,2,280\n"
    assert of(read(above), "temperature_2m") == [280]
    with pytest.raises(InputError, match="height above ground"):
        read(above + "40,-105,80,279\n")


@pytest.mark.parametrize(
    "header",
    [
        "time,latitude,longitude,z,atmp,atmp_qc_agg,atmp_qc_tests,bar\n"
        "UTC,degrees_north,degrees_east,m,degree_C,,,hPa",
        "time (UTC),latitude (degrees_north),longitude (degrees_east),z (m),atmp (degree_C),"
        "atmp_qc_agg,atmp_qc_tests,bar (hPa)",
    ],
    ids=["csv", "csvp"],
)
def test_erddap(read, header):
    rows = "2021-04-02T12:00:00Z,41,-70,0,10,1,2211,1010\n2021-04-02T12:00:00Z,42,-70,0,30,4,24,NaN"
    table = read(f"{header}\n{rows}\n")
    assert_allclose(table["value"], [283.15, 1010, 303.15])
    assert table["variable"].tolist() == ["temperature_2m", "sea_level_pressure", "temperature_2m"]
    assert table["flag_reason"].tolist() == ["", "", "flagged 4 by ERDDAP"]


def feature(coordinates, kind="Point", **properties):
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_geojson(read, encoding):
    features = [
        feature([10.1, 60.2, 120], id="01", temp_degC=3.1),
        feature([[0, 0], [1, 1]], "LineString"),
        feature([11, 61], id="02", temp_degC=2.2, lat=61),
    ]
    table = read(json.dumps({"type": "FeatureCollection", "features": features}).encode(encoding))
    assert_allclose(table["value"], [276.25, 275.35])
    assert_allclose(table[["lat", "lon", "elevation"]], [[60.2, 10.1, 120], [61, 11, np.nan]])
    assert table["station"].tolist() == ["01", "02"]
    assert table.attrs["skipped"]["features that are not points"] == 1


def test_geojson_quantities_with_units(read):
    point = feature([10, 60], temperature={"unitCode": "wmoUnit:degC", "value": 5})
    assert of(read(json.dumps(point)), "temperature_2m") == [278.15]


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ('{"lat": 1}', "not GeoJSON"),
        ('{"type": "FeatureCollection", "features": [', "cut short"),
        ('{"type": "FeatureCollection", "features": []}', "no points"),
    ],
)
def test_json_that_cannot_serve(read, text, says):
    with pytest.raises(InputError, match=says):
        read(text)


def test_real_ndbc_against_pandas(real_data):
    path = real_data / "archives/ndbc_latest_obs.txt"
    raw = pd.read_csv(path, sep=r"\s+", skiprows=[1], na_values="MM")
    table = read_observations(path)
    for name, header, offset, count in (
        ("sea_level_pressure", "PRES", 0, 623),
        ("temperature_2m", "ATMP", 273.15, 662),
        ("sea_water_temperature", "WTMP", 0, 498),
    ):
        assert len(of(table, name)) == count
        assert_allclose(of(table, name), raw[header].dropna() + offset)
    result = analyze(table[table["variable"] == "sea_level_pressure"], grid=5)
    assert (result.feedback["status"] == "used").sum() > 200
