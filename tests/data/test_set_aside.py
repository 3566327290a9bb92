"""Bad and flagged rows keep their place in the table, and the analysis says why it left them."""

import pandas as pd
import pytest

import pyoi
from pyoi.data.table.column_types import Origin
from pyoi.data.table.headers import Options
from pyoi.data.table.raw_table import RawTable
from pyoi.data.table.standard import table_from_file
from pyoi.io.output.feedback import write_feedback

ERRORS = pyoi.ScalarErrors(pyoi.Gaussian(length_km=200), std=1.0)
HEADER = "lat,lon,pressure,time,t,t_err"
GOOD = ["41,-93,850,2021-04-02T12:00,280,1", "42,-94,850,2021-04-02T12:00,281,1"]


@pytest.fixture
def read(tmp_path):
    def read(*lines):
        (tmp_path / "data.csv").write_text("\n".join(lines) + "\n")
        return pyoi.read_observations(tmp_path / "data.csv")

    return read


def reasons(table, **options):
    return pyoi.analyze(table, errors=ERRORS, grid=1, **options).feedback["reason"].tolist()


@pytest.mark.parametrize("long", [False, True])
@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ("101.5,-92,850,2021-04-02T12:00,280,1", "impossible latitude"),
        ("43,-9210,850,2021-04-02T12:00,280,1", "impossible longitude"),
        (",-92,850,2021-04-02T12:00,280,1", "no position"),
        ("43,-92,8500,2021-04-02T12:00,280,1", "impossible pressure"),
        ("43,-92,850,2021-04-32T12:00,280,1", "unreadable time"),
        ("43,-92,850,2021-04-02T12:00,28O,1", "unreadable number"),
        ("43,-92,850,2021-04-02T12:00,280,-1", "negative error"),
    ],
)
def test_one_bad_row_in_three_is_set_aside(read, row, reason, long):
    header = "lat,lon,pressure,time,value,error" if long else HEADER
    assert reasons(read(header, *GOOD, row)) == ["", "", reason]


def test_a_bad_cell_costs_only_its_own_variable(read):
    table = read("lat,lon,t2m,slp", "41,-93,280,1010", "42,-94,oops,1011", "43,-92,281,1012")
    assert table["unused_reason"].tolist() == ["", "", "unreadable number", "", "", ""]
    assert any("line 3, column 't2m': 'oops'" in note for note in table.attrs["notes"])


def test_many_bad_cells_mean_a_misunderstood_column(read):
    with pytest.raises(pyoi.InputError, match="'b' is not a number"):
        read("lat,lon,t2m", *(f"41,-93,{cell}" for cell in [280] * 7 + ["b", "c", "d"]))


def test_one_station_may_repeat_its_fault(read):
    table = read("lat,lon,t2m", *["41,-93,280", "42,-94,280", "430,-92,280"] * 5)
    assert (table["unused_reason"] != "").sum() == 5


def test_one_row_beyond_the_pole_can_betray_a_swap(read):
    with pytest.raises(pyoi.InputError, match="swapped"):
        read("lat,lon,t2m", "-75,40,280", "-80,41,280", "-86,42,280", "-93,43,280")


def test_codes_of_a_buoy(read):
    table = read(
        "lat,lon,wind_dir,wind_speed_m/s,wvht_m,rh_%,wtmp_degC",
        "31,-70,270,5.0,1.25,60,21",
        "33,-72,180,99.0,99.00,99,999.0",
    )
    second = table[table["lat"] == 33].set_index("variable")["unused_reason"]
    assert second.to_dict() == {"wvht": "likely missing-value code", "rh": ""}


def test_a_flag_on_the_speed_condemns_both_components():
    frame = pd.DataFrame({"lat": [1, 2], "lon": 3, "FF": 5, "DD": 90, "t": 280, "qc": ["", "bad"]})
    options = Options(stated_names={"qc": "FF_flag_reason"})
    table = table_from_file(RawTable(frame, Origin("a", str), options, from_file=True))
    assert table["variable"][table["flag_reason"] == "bad"].tolist() == ["u_10m", "v_10m"]


def test_reasons_survive_joins_and_feedback_and_flags_can_be_ignored(tmp_path):
    paths = [tmp_path / name for name in ("a.csv", "b.csv")]
    paths[0].write_text("lat,lon,t2m,error\n41,-93,280,1\n")
    paths[1].write_text(
        "lat,lon,t2m,error,t2m_flag_reason,unused_reason\n"
        "42,-94,281,1,flagged Q,\n43,-92,280,1,,superseded\n"
    )
    table = pyoi.read_observations(paths)
    assert reasons(table) == ["", "flagged Q", "superseded"]
    write_feedback(pyoi.analyze(table, errors=ERRORS, grid=1).feedback, paths[0])
    again = pyoi.read_observations(paths[0])
    assert reasons(again) == ["", "flagged Q", "superseded"]
    assert reasons(table, config={"input": {"ignore_flags": True}}) == ["", "", "superseded"]
