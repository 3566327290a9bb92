"""BUFR's qualifiers, sensors, corrections, replications and quality marks, on simulated reports."""

import os

import eccodes
import numpy as np
import pytest
from bufrs import FIRST, MISSING, message, of

import pyoi
from pyoi import InputError, read_observations
from pyoi.io.eccodes_log import quiet_eccodes

HEAD = [301001, 301011, 301012, 301021]
STATION = FIRST | {"blockNumber": 10, "stationNumber": 999}
SENSOR = "heightOfSensorAboveLocalGroundOrDeckOfMarinePlatform"
BAROMETER = "heightOfBarometerAboveMeanSeaLevel"


def report(tail, category=0, header=None, inputs=None, **values):
    return message(category, [*HEAD, *tail], STATION | values, header=header, **inputs or {})


@pytest.fixture
def read(tmp_path):
    def read(*files):
        paths = [tmp_path / f"{number}.bufr" for number in range(len(files))]
        for path, content in zip(paths, files, strict=True):
            path.write_bytes(content)
        return read_observations(paths)

    return read


def marked(table, column="flag_reason"):
    return (table[column].fillna("") != "").tolist() if column in table else [False] * len(table)


@pytest.mark.parametrize(("template", "subcategory"), [(307073, 20), (307073, 255), (307080, 20)])
def test_monthly_means_are_skipped_and_counted(read, template, subcategory):
    header = {"internationalDataSubCategory": subcategory}
    climat = message(0, template, FIRST | {"#1#airTemperature": 293.15}, header=header)
    table = read(climat + report([12101], airTemperature=280.0))
    assert table["value"].tolist() == [280]
    assert table.attrs["skipped"] == {"messages of monthly or daily climate values": 1}
    with pytest.raises(InputError, match="only messages of monthly"):
        read(climat)


@pytest.mark.parametrize(
    ("opening", "values"),
    [
        ([8023], {"firstOrderStatistics": [2, MISSING]}),
        ([8023], {"firstOrderStatistics": [4, MISSING]}),
        ([8024], {"differenceStatistics": [11, MISSING]}),
        ([8021], {"timeSignificance": [4, MISSING]}),
        ([8021, 4024], {"timeSignificance": [2, MISSING], "timePeriod": [-24, MISSING]}),
        ([4024], {"timePeriod": [-6, 0]}),
    ],
)
def test_a_qualified_value_gives_way_to_the_plain_one(read, opening, values):
    table = read(report([*opening, 12101] * 2, airTemperature=[300.0, 280.0], **values))
    assert table["value"].tolist() == [280]
    assert sum(table.attrs["skipped"].values()) == 1


def test_a_brief_mean_is_a_report_and_the_period_of_rain_is_spent(read):
    tail = [4024, 13011, 12101, 8021, 4025, 11001, 11002]
    values = {"#1#timePeriod": -24, "#2#timePeriod": -10, "timeSignificance": 2}
    table = read(report(tail, airTemperature=280.0, windDirection=270, windSpeed=5.0, **values))
    assert of(table, "temperature_2m") + of(table, "u_10m") == [280, 5]


@pytest.mark.parametrize("expression", [0, MISSING])
def test_a_radiometers_uncertainty_is_no_temperature(read, expression):
    tail = [7007, 12001, 8092, 12001, 8092]
    values = {"measurementUncertaintyExpression": [expression, MISSING]}
    header = {"masterTablesVersionNumber": 38}
    table = read(report(tail, 2, header, height=1000, airTemperature=[280.0, 1.5], **values))
    assert table[["platform", "value"]].to_numpy().tolist() == [["profiler", 280]]
    assert table.attrs["skipped"] == {"differences and uncertainties": 1}


@pytest.mark.parametrize(
    ("heights", "values", "expected"),
    [
        ([0.05, 2], [305, 295], [295]),
        ([0.05, 2], [MISSING, 295], [295]),
        ([0.05, 2], [305, MISSING], []),
        ([10, 1.5], [290, 295], [295]),
        ([2, 80], [MISSING, 290], []),
        ([MISSING, MISSING], [295, 290], [295]),
    ],
)
def test_the_thermometer_nearest_2_m_is_read(read, heights, values, expected):
    given = {SENSOR: np.array(heights, float), "airTemperature": np.array(values, float)}
    assert of(read(report([7032, 12101] * 2, **given)), "temperature_2m") == expected


def test_direction_and_speed_come_from_one_anemometer(read):
    values = {SENSOR: [2.0, 10.0, 12.0], "windSpeed": [1.0, 5.0, 7.0]}
    table = read(report([7032, 11001, 11002] * 3, windDirection=[90, MISSING, 270], **values))
    assert of(table, "u_10m") == [7]


@pytest.mark.parametrize(("barometer", "expected"), [(130.0, 130), (MISSING, 100), (1.5, 100)])
def test_station_pressure_is_at_the_barometer(read, barometer, expected):
    values = {"heightOfStationGroundAboveMeanSeaLevel": 100.0, BAROMETER: barometer}
    tail = [7030, 7031, 10004, 12101]
    table = read(report(tail, nonCoordinatePressure=99770.0, airTemperature=280.0, **values))
    assert of(table, "surface_pressure", "elevation") == [expected]
    assert of(table, "temperature_2m", "elevation") == [100]


def test_a_buoys_data_are_not_of_the_time_of_its_last_position(read):
    template = [8021, 301011, 301012, 301021, 8021, 301011, 301012, 12101]
    values = FIRST | {key.replace("#1#", "#2#"): FIRST[key] for key in list(FIRST)[:5]}
    values |= {"timeSignificance": [26, 25], "#2#hour": 15, "airTemperature": 280.0}
    table = read(message(1, template, values, header={"internationalDataSubCategory": 25}))
    assert (table["time"][0].hour, table["platform"][0]) == (15, "buoy")


def test_a_height_from_which_the_pressure_was_assumed_is_no_datum(read):
    values = {"extendedVerticalSoundingSignificance": [65536, 2], "pressure": [85000.0, 80000.0]}
    values |= {"nonCoordinateGeopotentialHeight": [1500, 1949]}
    assert of(read(report([8042, 7004, 10009, 12101] * 2, 2, **values)), "height") == [1500]


@pytest.mark.parametrize("bulletin", [False, True])
@pytest.mark.parametrize("apart", [False, True])
def test_a_correction_replaces_the_whole_report(read, bulletin, apart):
    tail = [12101, 12103]
    first = report(tail, airTemperature=285.15, dewpointTemperature=250.0)
    other = report(tail, airTemperature=284.0, stationNumber=998)
    second = report(tail, header={"updateSequenceNumber": int(not bulletin)}, airTemperature=283.15)
    if bulletin:
        second = b"\x01\r\r\n001\r\r\nISMD01 EDZW 011200 CCA\r\r\n" + second
        first = b"\x01\r\r\n002\r\r\nISMD01 EDZW 011200\r\r\n" + first
    table = read(second, first + other) if apart else read(second + first + other)
    assert marked(table, "unused_reason") == [False, True, True, False]
    assert not any(name.startswith("bufr") for name in table)
    feedback = pyoi.analyze(table[table["variable"] == "temperature_2m"][:2], grid=1).feedback
    assert feedback["value"][feedback["status"] == "used"].tolist() == [283.15]


def test_a_corrected_part_of_a_sounding_leaves_the_other_parts(read):
    def part(levels, update):
        values = {"pressure": np.array(levels) * 100.0, "airTemperature": [250.0] * 3}
        return report([7004, 12101] * 3, 2, {"updateSequenceNumber": update}, **values)

    table = read(part([850, 700, 500], 0) + part([810, 640, 520], 0) + part([850, 700, 400], 1))
    assert marked(table, "unused_reason") == [True] * 3 + [False] * 6


@pytest.mark.parametrize("count", [0, 1, 2])
@pytest.mark.parametrize("nested", [False, True])
def test_a_replication_of_more_than_63_elements(read, count, nested):
    body = [302004] * 10 + [101000, 31001, 20003] * nested
    tail = [100000 + 1000 * len(body), 31001, *body, 12101]
    content = report(tail, inputs={"delayed": [count] + [3] * count * nested}, airTemperature=290.0)
    assert read(content)["value"].tolist() == [290]


def test_placeholder_numbers_give_way_to_names(read):
    def named(block, number, name):
        values = {"blockNumber": block, "stationNumber": number, "stationOrSiteName": name}
        return report([1015, 12101], airTemperature=290.0, **values)

    table = read(named(0, 0, "ALDER") + named(99, 999, "BIRCH") + named(10, 384, "CEDAR"))
    assert table["station"].tolist() == ["ALDER", "BIRCH", "10384"]


@pytest.mark.parametrize(
    ("bits", "significance", "mark", "bad"),
    [(1, 1, 1, True), (2, 2, 1, False), (2, 2, 3, True), (2, 8, 3, False), (4, 6, 4, True)],
)
def test_associated_fields(read, bits, significance, mark, bad):
    values = {"airTemperature": 290.0, "dewpointTemperature": 280.0}
    values["airTemperature->associatedField"] = mark
    values["airTemperature->associatedField->associatedFieldSignificance"] = significance
    table = read(report([204000 + bits, 31021, 12101, 204000, 12103], **values))
    assert marked(table) == [bad, False]


def test_marks_beside_their_elements(read):
    values = {"airTemperature": 290.0, "dewpointTemperature": 280.0, "qualityInformation": 1}
    values |= {"windDirection": 90, "windSpeed": 3.0}
    values["qualityControlIndicationOfFollowingValue"] = 3
    table = read(report([33020, 12101, 12103, 11001, 11002, 33002], **values))
    assert marked(table) == [True, False, True, True]


def test_a_mark_that_leads_each_level(read):
    values = {"height": [500, 900], "windDirection": [90, 90], "windSpeed": [3.0, 4.0]}
    tail = [104000, 31001, 33002, 7007, 11001, 11002]
    table = read(report(tail, 2, None, {"delayed": [2]}, qualityInformation=[0, 1], **values))
    assert marked(table) == [False, False, True, True]


def test_marks_tied_by_a_bitmap(read):
    values = {"airTemperature": 290.0, "dewpointTemperature": 280.0}
    values["dewpointTemperature->qualityInformation"] = 1
    tail = [12101, 12103, 222000, 236000, 101002, 31031, 33002]
    assert marked(read(report(tail, inputs={"bitmap": [1, 0]}, **values))) == [False, True]


def test_a_mark_survives_the_reduction_of_an_ascent(read):
    pressure = np.round(np.geomspace(98000, 29000, 400), -1)
    values = {"pressure": pressure, "airTemperature": np.full(400, 250.0)}
    values["qualityInformation"] = (abs(pressure - 50000) < 500).astype(int)
    table = read(
        report([103000, 31002, 7004, 12101, 33002], 2, None, {"extended": [400]}, **values)
    )
    assert table["pressure"][marked(table)].tolist() == [500]


def test_the_log_target_is_left_alone_and_others_are_still_heard(read, monkeypatch, capfd):
    monkeypatch.delattr(eccodes, "codes_context_set_logging", raising=False)
    assert len(read(report([12101], airTemperature=280.0))) == 1
    with quiet_eccodes():
        os.write(2, b"ECCODES ERROR   :  raised as well\nanother thread\n")
    assert capfd.readouterr().err == "another thread\n"
