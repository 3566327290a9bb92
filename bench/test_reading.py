"""`pyoi.read_observations` beside `pandas.read_csv`, on a million rows of simulated reports.

pandas only parses. pyoi also checks every number, converts units and times, and makes a row for
each value, so that the wide file gives four million. From 3.1 pandas parses on several threads,
and does so here for both.
"""

import numpy as np
import pandas as pd
import pytest

import pyoi

ROWS = 1_000_000
LAPS = 4


def reports(rows, form):
    rng = np.random.default_rng(0)
    station = rng.integers(0, 10_000, rows)
    minutes = pd.to_timedelta(rng.integers(-180, 180, rows), unit="min")
    columns = {
        "station": np.char.zfill(station.astype(str), 5),
        "time": pd.Timestamp("2020-11-01 12:00") + minutes,
        "lat": rng.uniform(-90, 90, rows).round(3),
        "lon": rng.uniform(-180, 180, rows).round(3),
        "pressure_hPa": rng.choice([1000, 850, 700, 500, 300, 200], rows),
    }
    height = 7400 * np.log(1013 / columns["pressure_hPa"]) + rng.normal(0, 30, rows)
    u, v = rng.normal(0, 12, (2, rows))
    if form == "wide":
        columns |= {"height_m": height, "temp_C": rng.normal(-20, 15, rows), "u_ms": u, "v_ms": v}
    else:
        kind = rng.integers(0, 3, rows)
        columns["variable"] = np.array(["height", "u", "v"])[kind]
        columns |= {"value": np.choose(kind, [height, u, v]), "error": np.where(kind, 2.5, 10)}
    measured = ("height_m", "temp_C", "u_ms", "v_ms", "value")
    return pd.DataFrame(columns).round(dict.fromkeys(measured, 1))


@pytest.fixture(params=["long", "wide"])
def path(request, tmp_path_factory):
    if not (path := tmp_path_factory.getbasetemp() / f"{request.param}.csv").exists():
        reports(ROWS, request.param).to_csv(path, index=False)
    return path


def measure(benchmark, read, path):
    benchmark.group = f"reading a {path.stem} CSV file of {ROWS:,} rows"
    return benchmark.pedantic(read, (path,), rounds=2)


def test_pyoi(benchmark, record, path):
    table = measure(benchmark, pyoi.read_observations, path)
    assert len(table) == ROWS * (4 if path.stem == "wide" else 1)
    assert table["value"].notna().all()
    record("pyoi")


def test_pandas(benchmark, record, path):
    assert len(measure(benchmark, pd.read_csv, path)) == ROWS
    record("pandas.read_csv")
