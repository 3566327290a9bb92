"""Times in tables that are counted from a reference, and times that cannot be read."""

import cftime
import numpy as np
import pandas as pd
import pytest

from pyoi import InputError, read_observations


@pytest.fixture
def read(tmp_path):
    def read(cells, unit=""):
        rows = [f"{50 + at},8,280,{cell}" for at, cell in enumerate(cells)]
        (tmp_path / "a.csv").write_text("\n".join(["lat,lon,t2m,time", *rows]))
        return read_observations(tmp_path / "a.csv", units={"time": unit} if unit else None)

    return read


@pytest.mark.parametrize(
    ("number", "unit", "expected"),
    [
        (1928472, "hours since 1800-01-01", "2020-01-01"),
        (17698200, "hours since 1-1-1 00:00:0.0", "2019-12-31"),
        (1577836800500, "ms since 1970-01-01T00:00:00Z", "2020-01-01 00:00:00.5"),
        (60, "seconds since (1970-1-1 00:00:0.0)", "1970-01-01 00:01"),
        (1, "Hours since 2020-01-01 00:00:00 -6:00", "2020-01-01 07:00"),
        (1, "hrs since 2020-01-01T00:00+0530", "2019-12-31 19:30"),
        (1, "days after 2020-01-01 00:00:00 UTC", "2020-01-02"),
        (1, "weeks since 1 Jan 2020", "2020-01-08"),
        (6, "hours since 2018041500", "2018-04-15 06:00"),
        (14, "months since 2019-01-01", "2020-03-01"),
        (0, "days since 2020-01-01 julian", "2020-01-14"),
        (59.5, "days since 2020-01-01 noleap", "2020-03-01 12:00"),
        (60, "days since 2020-01-01, calendar=360_day", "2020-03-01"),
    ],
)
def test_counted_times(read, number, unit, expected):
    assert read([number], unit)["time"][0] == pd.Timestamp(expected)


@pytest.mark.parametrize("calendar", ["standard", "proleptic_gregorian", "noleap"])
def test_against_cftime(read, calendar):
    days = np.random.default_rng(1).integers(4 * 700_000, 4 * 740_000, 20) / 4
    expected = cftime.num2date(days, "days since 0001-01-01", calendar)
    times = read(days, f"days since 0001-01-01 {calendar}")["time"]
    assert [time.isoformat() for time in times] == [date.isoformat() for date in expected]


@pytest.mark.parametrize(
    ("good", "bad", "unit"),
    [
        ("2020-01-01T12:00", "2020-13-45T12:00", ""),
        ("25/01/2020 12:00", "noon", ""),
        (1, 1e15, "days since 2020-01-01"),
        (1, 59, "days since 2020-01-01 360_day"),
        ("2020-01-01 12:00", "2020-03-29 02:30", "Europe/Oslo"),
    ],
)
def test_one_unreadable_time_sets_its_row_aside(read, good, bad, unit):
    assert (read([good, bad, good], unit)["unused_reason"] != "").tolist() == [False, True, False]
    with pytest.raises(InputError, match="'time'"):
        read([bad, bad, good], unit)


@pytest.mark.parametrize(
    "unit", ["hours since analysis", "metres since 2020-01-01", "months since 2020-01-01"]
)
def test_an_unclear_unit_is_refused(read, unit):
    with pytest.raises(InputError, match="'time'"):
        read([0.5], unit)
