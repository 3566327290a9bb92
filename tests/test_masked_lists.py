"""A list of masked arrays is treated as one masked array is."""

import numpy as np
import pytest

import pyoi
from pyoi.compat import gridpp, pentapy
from pyoi.data.grids.base import as_floats
from pyoi.data.sites import numbers
from pyoi.data.table.standard import standard_table
from pyoi.linalg import Cholesky
from pyoi.sphere.cells import real_values

MASKED = np.ma.masked_equal([1.0, -9999, 3], -9999)
LISTS = {
    "list": [MASKED, MASKED],
    "mixed": (np.ones(3), MASKED),
    "nested": [[MASKED], [[1, 2, 3]]],
    "elements": list(MASKED),
}
each_list = pytest.mark.parametrize("given", LISTS.values(), ids=LISTS)


@each_list
@pytest.mark.parametrize(
    "convert", [numbers, real_values, gridpp.arrays.singles, lambda given, _: as_floats(given)]
)
def test_what_is_masked_becomes_nan(convert, given):
    values = convert(given, "values")
    assert np.isnan(values[..., 1]).any()
    assert np.nanmin(values) == 1
    assert np.isfinite(values[..., ::2]).all()


@each_list
def test_solvers_refuse_masked_values(given):
    with pytest.raises(pyoi.InputError, match="masked"):
        Cholesky(np.eye(3)).solve(given)
    with pytest.raises(pyoi.InputError, match="masked"):
        pentapy.solve(np.eye(3), given)


def test_increments_do_not_use_what_is_under_the_mask():
    sites = {"lat": [50, 51, 52], "lon": 0, "error": 0.5}
    oi = pyoi.Interpolator(sites, pyoi.ScalarErrors(pyoi.Gaussian(200)))

    def outcome(departures):
        try:
            return oi.increment(departures, {"lat": [51], "lon": 0})
        except pyoi.InputError as error:
            return str(error)

    np.testing.assert_equal(outcome([MASKED, MASKED]), outcome(np.ma.stack([MASKED, MASKED])))


def test_a_ragged_list_is_still_refused():
    with pytest.raises(pyoi.InputError, match="real numbers"):
        numbers([MASKED, MASKED[:2]], "values")


@pytest.mark.parametrize("column", [list(MASKED), [MASKED]], ids=["elements", "list"])
def test_a_tables_column_is_blank_where_masked(column):
    table = standard_table({"lat": [50, 51, 52], "lon": 0, "variable": "x", "value": column})
    np.testing.assert_equal(table["value"].to_numpy(), [1, np.nan, 3])
