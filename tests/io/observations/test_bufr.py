"""Messages that ecCodes writes from WMO's templates, and real files against ecCodes by key."""

import gzip

import eccodes
import numpy as np
import pandas as pd
import pytest
from bufrs import FIRST, MISSING, WHEN, WHERE, message, of
from numpy.testing import assert_allclose

import pyoi
from pyoi import InputError, read_observations


@pytest.fixture
def read(tmp_path):
    def read(*contents, **options):
        (tmp_path / "reports").write_bytes(b"".join(contents))
        return read_observations(tmp_path / "reports", **options)

    return read


def synop(compressed=0):
    rank = "#1#" if compressed else ""
    values = {key: [value] * 3 for key, value in (WHEN | WHERE).items()} | {
        "blockNumber": [3, 10, 10],
        "stationNumber": [5, 384, 385],
        "airTemperature": [280.5, 281.5, MISSING],
        "pressureReducedToMeanSeaLevel": [101320.0, MISSING, 99990.0],
        "windDirection": [270.0, MISSING, 0.0],
        "windSpeed": [10.0, MISSING, 2.0],
    }
    values = {rank + key: value for key, value in values.items()}
    return message(0, 307080, values, 3, compressed, delayed=[1, 1] * (1 if compressed else 3))


@pytest.mark.parametrize("compressed", [0, 1])
def test_several_stations_one_without_wind(read, compressed):
    table = read(synop(compressed))
    assert of(table, "temperature_2m") == [280.5, 281.5]
    assert of(table, "sea_level_pressure") == [1013.2, 999.9]
    assert of(table, "sea_level_pressure", "station") == ["03005", "10385"]
    assert (of(table, "u_10m"), of(table, "u_10m", "station")) == ([10], ["03005"])
    assert table.attrs["skipped"] == {"winds without a possible direction and speed": 1}
    assert set(table["time"]) == {pd.Timestamp("2020-11-01T12")}


def test_soundings_of_different_depth_in_one_message_drift(read):
    values = {key: [value] * 2 for key, value in (WHEN | WHERE).items()} | {
        "longitude": [8.0, 179.9],
        "shipOrMobileLandStationIdentifier": ["DBLK", "ASEU01"],
        "pressure": [85000.0, 50000.0, 30000.0, 70000.0],  # the third is of a wind shear
        "timePeriod": [300, 900, 1500, 600],
        "longitudeDisplacement": [0.1, 0.2, 0.3, 0.3],
        "nonCoordinateGeopotentialHeight": [1500.0, 5600.0, 3000.0],
        "airTemperature": [275.0, 250.0, 265.0],
    }
    table = read(message(2, 309052, values, 2, extended=[2, 1], delayed=[1, 0]))
    assert of(table, "height") == [1500, 5600, 3000]
    assert of(table, "temperature", "pressure") == [850, 500, 700]
    assert of(table, "height", "station") == ["DBLK", "DBLK", "ASEU01"]
    assert_allclose(of(table, "height", "lon"), [8.1, 8.2, -179.8])
    assert [time.minute for time in of(table, "height", "time")] == [5, 15, 10]


def test_a_high_resolution_ascent_is_reduced_and_counted(read):
    pressure = np.round(np.geomspace(98000, 29000, 400), -1)
    temperature = 288 + 50 * np.log(pressure / 1e5)
    values = FIRST | {"pressure": pressure, "airTemperature": temperature}
    content = message(2, 309052, values, extended=[400], delayed=[0])
    table = read(content)
    assert table["pressure"].tolist() == [925, 850, 700, 500, 400, 300]
    assert_allclose(table["value"], 288 + 50 * np.log(table["pressure"] / 1000), atol=0.01)
    assert table.attrs["skipped"] == {"between the analysis levels": 394}
    assert read(content, levels=[600, 100])["pressure"].tolist() == [600]


def test_pilot_winds_by_height_take_the_standard_pressure(read):
    values = FIRST | {"#1#height": 100, "geopotentialHeight": [1457.0, 5574.0]}
    values |= {"windDirection": [180, 90], "windSpeed": [5.0, 20.0]}
    table = read(message(2, 309051, values, extended=[2], delayed=[0]))
    assert_allclose(of(table, "u", "pressure"), [850, 500], atol=0.1)
    assert_allclose(table["value"], [0, 5, -20, 0], atol=1e-12)
    assert set(table["platform"]) == {"pilot"}
    assert "standard atmosphere" in table.attrs["notes"][0]


def test_amdar_with_associated_fields_and_a_wind_in_knots(read):
    values = FIRST | {key.replace("#1#", "#2#"): value for key, value in FIRST.items()}
    values |= {"aircraftRegistrationNumberOrOtherIdentification": "EU1234", "#2#latitude": 51.0}
    values |= {"flightLevel": 10363, "height": 9164, "airTemperature": [220.0, 230.0]}
    values |= {"windDirection": [270, 270], "#1#windSpeed": 30.0, "#2#windSpeed": 36}
    table = read(message(4, 311010, values, short=[0] * 6, delayed=[0, 1]))
    assert_allclose(of(table, "u"), [30, 18.52])
    assert_allclose(of(table, "temperature", "pressure"), [250, 300], atol=0.1)
    assert of(table, "u", "lat") == [50, 51]
    assert set(table["station"]) == {"EU1234"}


def test_an_aircraft_profile_has_a_position_at_each_level(read):
    values = FIRST | {"latitude": [50.0, 50.1, 50.2], "longitude": [8.0, 8.1, 8.2]}
    values |= {"flightLevel": [1457, 3012], "airTemperature": [280.0, 270.0]}
    table = read(message(4, 311009, values, delayed=[2]))
    expected = [[50.1, 8.1, 850, 280], [50.2, 8.2, 700, 270]]
    assert_allclose(table[["lat", "lon", "pressure", "value"]], expected, atol=0.05)


def test_a_cloud_gives_its_wind_but_not_its_temperature(read):
    values = FIRST | {"#1#pressure": [25000.0, 85000.0], "#2#pressure": 40000.0}
    values |= {"#1#windDirection": 270, "#1#windSpeed": [30.0, 8.0], "#1#airTemperature": 220.0}
    table = read(message(5, 310077, values, 2, 1, delayed=[1, 1, 1, 1, 1, 1]))
    assert (of(table, "u"), of(table, "u", "pressure")) == ([30, 8], [250, 850])
    assert set(table["variable"]) == {"u", "v"}


def test_metar_is_in_celsius_and_knots(read):
    values = FIRST | {"icaoLocationIndicator": "EDDF", "#1#windDirection": 360}
    values |= {"#2#windSpeed": 36, "#1#temperature": 7}
    table = read(message(0, 307051, values))
    assert_allclose(of(table, "temperature_2m") + of(table, "v_10m"), [280.15, -18.52])
    assert set(table["station"]) == {"EDDF"}


def test_changed_references_and_trailing_text(read):
    template = [203014, 7030, 203255, 301011, 301012, 301021, 7030, 203000, 12101, 205008]
    values = FIRST | {"heightOfStationGroundAboveMeanSeaLevel": -420.0, "airTemperature": 310.0}
    table = read(message(0, template, values, references=[-5000]))
    assert table[["lat", "elevation", "value"]].to_numpy().tolist() == [[50, -420, 310]]


def test_bulletins_compressed_with_other_kinds_among_them(read):
    other = message(21, [301011], {})
    bulletins = b"".join(
        b"\x01\r\r\nISMD01 EDZW\r\r\n" + m + b"\r\r\n\x03" for m in (synop(), other)
    )
    table = read(gzip.compress(bulletins))
    assert of(table, "temperature_2m") == [280.5, 281.5]
    assert table.attrs["skipped"]["messages of BUFR data category 21"] == 1
    assert table.attrs["sources"][0]["format"] == "BUFR"


def test_damage_is_counted_or_refused_and_eccodes_keeps_quiet(read, capfd):
    unknown = synop().replace(bytes([0xC7, 80]), bytes([0xFF, 254]), 1)  # 3 07 080 to 3 63 254
    table = read(synop(), unknown)
    assert len(table) == 6
    assert "cannot be decoded" in table.attrs["notes"][0]
    with pytest.raises(InputError, match="found only messages that cannot be decoded"):
        read(unknown)
    with pytest.raises(InputError, match="cut short"):
        read(synop(), synop()[:-20])
    with pytest.raises(InputError, match="PREPBUFR"):
        read(message(11, [301011], {}))
    assert capfd.readouterr().err == ""


def by_key(path, keys, rank=""):
    """Every value of each key in a file. A compressed key that is constant has one value."""
    found = {key: [] for key in keys}
    with open(path, "rb") as file:
        while (handle := eccodes.codes_bufr_new_from_file(file)) is not None:
            eccodes.codes_set(handle, "skipExtraKeyAttributes", 1)
            eccodes.codes_set(handle, "unpack", 1)
            own = {
                key: eccodes.codes_get_double_array(handle, rank + key)
                for key in keys
                if eccodes.codes_is_defined(handle, key)
            }
            for key, values in own.items() if keys[0] in own else ():
                # Wind shears come last, with pressures of their own.
                size = eccodes.codes_get(handle, "numberOfSubsets") if rank else len(own[keys[0]])
                found[key].append(np.resize(values, size))
            eccodes.codes_release(handle)
    return pd.DataFrame({key: np.concatenate(found[key]) for key in keys}).replace(MISSING, np.nan)


@pytest.mark.parametrize(
    ("name", "rank", "suffix", "others"),
    [
        ("temp", "", "", {"height": "nonCoordinateGeopotential", "temperature": "airTemperature"}),
        ("pilo_91", "", "", {}),
        ("amv2_87", "#1#", "", {}),
        ("aircraft_small", "", "", {"temperature": "airTemperature"}),
        ("ship_9", "", "At10M", {"temperature_2m": "airTemperatureAt2M"}),
    ],
)
def test_real_files_match_eccodes(real_data, name, rank, suffix, others):
    path = real_data / "formats" / f"{name}.bufr"
    keys = [f"windSpeed{suffix}", f"windDirection{suffix}", *others.values()]
    placed = name in ("temp", "amv2_87", "aircraft_small")
    raw, table = by_key(path, keys + ["pressure"] * placed, rank), read_observations(path)
    u = -raw[keys[0]] * np.sin(np.radians(raw[keys[1]]))
    expected = {"u_10m" if suffix else "u": u} | {v: raw[key] for v, key in others.items()}
    for variable, values in expected.items():
        scale = 9.80665 if variable == "height" else 1
        assert values.count() >= 9
        assert_allclose(of(table, variable), values.dropna() / scale, atol=1e-8)
        if placed:
            assert_allclose(of(table, variable, "pressure"), raw["pressure"][values.notna()] / 100)
    assert table["lat"].notna().all()
    if name == "temp":
        surface = table[(table["pressure"] == 500) & (table["variable"] == "height")]
        assert len(surface) == 415
        feedback = pyoi.analyze(surface, grid=10).feedback
        rejected = set(feedback["station"][feedback["status"] == "rejected"])
        assert "42182" in rejected  # 6,200 m at Delhi in December
        assert len(rejected) < 8


def test_a_real_high_resolution_ascent_keeps_its_standard_levels(real_data):
    path = real_data / "formats/temp_hires.bufr"
    raw = by_key(path, ["nonCoordinateGeopotentialHeight", "pressure"])
    standard = raw[raw["pressure"].round().isin([100000, 92500, 85000, 70000, 50000])]
    assert_allclose(of(read_observations(path), "height"), standard.iloc[:, 0])


def test_real_synops_match_their_csv(real_data):
    table = read_observations(real_data / "ecmwf-t2m-2018/synop.bufr")
    table = table[table["variable"] == "temperature_2m"]
    expected = read_observations(real_data / "ecmwf-t2m-2018/synop_t2m.csv")
    columns = ["lat", "lon", "elevation", "value"]
    assert_allclose(table[columns], expected[columns])
    assert table["station"].tolist() == expected["station"].str.zfill(5).tolist()
    assert table["time"].tolist() == expected["time"].tolist()


def test_real_german_synops_match_eccodes_and_serve(real_data):
    path = real_data / "archives/dwd_synop.bufr"
    table = read_observations(path)
    raw = by_key(path, ["nonCoordinatePressure", "heightOfBarometerAboveMeanSeaLevel"])
    raw = raw[raw["nonCoordinatePressure"].notna()]
    assert len(raw) == 204
    assert_allclose(of(table, "surface_pressure"), raw.iloc[:, 0] / 100)
    assert_allclose(of(table, "surface_pressure", "elevation"), raw.iloc[:, 1])
    feedback = pyoi.analyze(table[table["variable"] == "temperature_2m"], grid=1).feedback
    assert (feedback["status"] == "used").mean() > 0.9


def test_real_stations_that_share_a_number_are_told_apart(real_data):
    path = real_data / "archives/bssh_178.bufr"
    table, raw = read_observations(path), by_key(path, ["airTemperature", "blockNumber"], "#1#")
    assert (raw["blockNumber"] == 0).sum() == 33
    assert table["station"].nunique() == len(raw)
    assert_allclose(of(table, "temperature_2m"), raw["airTemperature"].dropna())
    feedback = pyoi.analyze(table[table["variable"] == "temperature_2m"], grid=1).feedback
    assert (feedback["status"] == "used").mean() > 0.8
