"""Analysis files before the IOOS compliance checker, which works offline."""

import eccodes
import numpy as np
import pytest
import xarray as xr
from compliance_checker.cf.cf_1_8 import CF1_8Check
from compliance_checker.suite import CheckSuite
from gribs import grid, message

import pyoi
from pyoi.io.output.netcdf import write_analysis

DATUM = {"lat": [42.0], "lon": 12.0, "pressure": 500, "variable": "height", "value": 5510}
# CF recommends an order of axes, but the analysis keeps the background's.
ORDER = "§2.4 Dimensions"


def faults(background, path, datum=DATUM, **arguments):
    errors = pyoi.HeightWindErrors(pyoi.SOAR(300), 10, 2)
    result = pyoi.analyze(datum | {"error": 5}, background, errors, **arguments)
    assert "increment" in str(result.fields.data_vars)
    write_analysis(result.fields, path)
    suite = CheckSuite()
    suite.checkers = {"cf": CF1_8Check}
    with suite.load_dataset(str(path)) as file:
        results, crashes = suite.run_all(file, ["cf"], skip_checks=[])["cf"]
    assert (len(results) > 10, crashes) == (True, {})
    return {r.name: r.msgs for r in results if r.value[0] < r.value[1]}


@pytest.mark.parametrize(
    "kind", ["regular_ll", "rotated_ll", "lambert", "polar_stereographic", "reduced_gg"]
)
def test_from_grib(tmp_path, kind):
    if kind == "reduced_gg":
        handle = eccodes.codes_grib_new_from_samples("reduced_gg_pl_32_grib2")
        eccodes.codes_set_key_vals(handle, {"shortName": "gh", "level": 500})
        eccodes.codes_set_values(handle, np.full(eccodes.codes_get_size(handle, "values"), 5500.0))
        content = eccodes.codes_get_message(handle)
        eccodes.codes_release(handle)
    else:
        content = message("gh", 5500, grid(kind), step=6)
    (tmp_path / "a.grib").write_bytes(content)
    background = pyoi.read_background(tmp_path / "a.grib")
    middle = {n[:3]: [float(background[n].median())] for n in ("latitude", "longitude")}
    found = faults(background, tmp_path / "a.nc", DATUM | middle)
    assert list(found) == [ORDER] * (kind == "reduced_gg"), found


def test_from_a_carelessly_labelled_dataset(tmp_path):
    coords = {
        "time": [np.datetime64("2020-01-01", "ns")],
        "level": ("level", [500], {"units": "mb"}),
        "lat": ("lat", [40, 45], {"units": "degrees"}),
        "lon": [10, 15],
        "lead": 6,
    }
    z = (list(coords)[:4], np.full((1, 1, 2, 2), 5500), {"units": "gpm"})
    assert faults(xr.Dataset({"z": z}, coords), tmp_path / "a.nc") == {}


def test_without_a_background(tmp_path):
    assert faults(None, tmp_path / "a.nc", grid=5, time="2020-01-01") == {}
    points = {"lat": [41, 42, 43], "lon": [13, 11, 12]}
    assert list(faults(None, tmp_path / "a.nc", grid=points)) == [ORDER]
