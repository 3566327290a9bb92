import numpy as np
import pytest
import xarray as xr

from pyoi.io.fields.grid_or_points import holds_points


def file_of(dims, lat, lon, **attrs):
    values = np.ones([len(lon), len(lat)][: len(set(dims))])
    coords = {"lat": (dims[-1], lat), "lon": (dims[0], lon)}
    return xr.Dataset({"t": (tuple(dict.fromkeys(dims)), values)}, coords, attrs)


@pytest.mark.parametrize(
    ("ds", "points"),
    [
        (file_of(("lon", "lat"), [1, 2], [3, 4]), False),
        (file_of(("lon", "lat"), [1, 2], [3, 4], featureType="GRID"), False),
        (file_of(("lon", "lat"), [1, 2], [3, 4]).drop_vars("t"), False),
        (file_of(("x", "y"), [1, 2], [3, 4]).rename(lat="y", lon="x"), False),
        (file_of(("lon", "lat"), [1], [3]), True),
        (file_of(("n", "n"), [1, 2, 7], [3, 9, 4]), True),
        (file_of(("n", "n"), [1, np.nan, 7], [3, 9, 4]), True),
    ],
)
def test_grids_are_told_from_observations(tmp_path, ds, points):
    ds.to_netcdf(tmp_path / "a.nc")
    assert holds_points(tmp_path / "a.nc") == points
