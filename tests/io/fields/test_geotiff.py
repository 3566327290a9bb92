import numpy as np
import pyproj
import pytest

import pyoi
from pyoi.base import InputError
from pyoi.cli import main
from pyoi.io.fields.read import read_grid

rasterio = pytest.importorskip("rasterio")

UTM = rasterio.Affine(1000, 0, 499_500, 0, -1000, 4_400_500)
STEP = np.int16([[0, 0, 1500, 1500]] * 3)


def tiff(path, bands, crs="EPSG:32613", transform=UTM, nodata=None, **labels):
    bands = bands.reshape(-1, *bands.shape[-2:])
    shape = dict(zip(("count", "height", "width"), bands.shape, strict=True))
    with rasterio.open(
        path, "w", "GTiff", **shape, dtype=bands.dtype, crs=crs, transform=transform, nodata=nodata
    ) as file:
        file.write(bands)
        for name, value in labels.items():
            setattr(file, name, [value])
    return path


@pytest.mark.parametrize(
    ("crs", "transform"),
    [
        (32613, UTM),
        (32613, rasterio.Affine(800, 600, 5e5, 600, -800, 44e5)),
        (4326, rasterio.Affine(0.5, 0, 10, 0, -0.5, 50)),
    ],
)
def test_the_grid_is_the_centres_of_the_pixels(tmp_path, crs, transform):
    grid = read_grid(tiff(tmp_path / "a.tif", STEP, f"EPSG:{crs}", transform))
    corner = grid["elevation"][2, 3]
    x, y = rasterio.transform.xy(transform, 2, 3)
    expected = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(x, y)
    assert (corner.lon.item(), corner.lat.item(), corner.item()) == pytest.approx((*expected, 1500))


def test_nodata_scale_offset_and_unit_apply(tmp_path):
    stored = np.int16([[-1, 100], [-9999, 200]])
    path = tiff(tmp_path / "a.tif", stored, nodata=-1, scales=10, offsets=500, units="ft")
    np.testing.assert_allclose(read_grid(path)["elevation"], [[np.nan, 457.2], [np.nan, 762]])


def test_elevations_serve_the_elevation_factor(tmp_path):
    data = {
        "lat": [39.75],
        "lon": -105,
        "variable": "temperature_2m",
        "value": 281,
        "background": 280,
        "elevation": 0,
    }
    errors = pyoi.ScalarErrors(pyoi.Gaussian(length_km=100), std=1.0, elevation_scale_m=300)
    fields = pyoi.analyze(data, errors=errors, grid=tiff(tmp_path / "a.tif", STEP)).fields
    increment = fields["t2m_increment"]
    assert increment[:, :2].min() > 0.1
    assert increment[:, 2:].max() < 0.01
    assert pyproj.CRS.from_cf(fields[increment.attrs["grid_mapping"]].attrs).to_epsg() == 32613


@pytest.mark.parametrize(
    ("bands", "labels", "why"),
    [
        (np.ones((3, 3, 4), np.uint8), {}, "colour picture"),
        (np.ones((3, 4), np.uint8), {}, "bytes"),
        (STEP, {"units": "K"}, "its unit is 'K'"),
        (10 * STEP, {}, "0 to 15000"),
    ],
)
def test_other_values_give_a_grid_but_no_elevations(tmp_path, capsys, bands, labels, why):
    grid = read_grid(path := tiff(tmp_path / "a.tif", bands, **labels))
    assert (grid["lat"].shape, list(grid.data_vars)) == ((3, 4), [])
    assert main(["inspect", str(path)]) == 0
    assert why in capsys.readouterr().out


def test_refusals_name_the_cause(tmp_path):
    with pytest.raises(InputError, match="where it lies"):
        read_grid(tiff(tmp_path / "a.tif", STEP, crs=None))
    with pytest.raises(InputError, match="--grid"):
        pyoi.read_background(path := tiff(tmp_path / "b.tif", STEP))
    path.write_bytes(path.read_bytes()[:-12])
    with pytest.raises(InputError, match="cut short"):
        read_grid(path)


def test_pixels_with_no_elevation_give_a_warning_if_elevation_matters(tmp_path):
    data = {"lat": [39.75], "lon": -105, "t2m": 281, "t2m_bg": 280, "elevation": 0}
    path = tiff(tmp_path / "a.tif", STEP, nodata=0)
    errors = pyoi.ScalarErrors(pyoi.Gaussian(length_km=100), std=1.0, elevation_scale_m=300)
    with pytest.warns(pyoi.AnalysisWarning, match="6 of the GeoTIFF's 12 pixels"):
        pyoi.analyze(data, errors=errors, grid=path)
