import pickle

import numpy as np
import pytest
import xarray as xr

from pyoi import AnalysisWarning, InputError, read_background
from pyoi.plot import correlation_by_latitude
from pyoi.stochastic import ErrorModel, fit, observed_correlation

LAT, LON = np.arange(72, -73, -6.0), np.arange(0, 360, 2.0)
STEP_KM = 6371 * np.radians(2)


@pytest.fixture(scope="module")
def fields():
    values = ErrorModel(150).sample(LAT, LON, 100, seed=0)
    return xr.DataArray(
        values, {"latitude": LAT, "longitude": LON}, ("case", "latitude", "longitude")
    )


@pytest.fixture(scope="module")
def found(fields):
    return fit(fields)


def test_c0_is_recovered_in_every_norm(found):
    assert list(found.best.values()) == pytest.approx([150] * 4, rel=0.1)
    assert found.model.c0 == found.best["rms"]


@pytest.mark.parametrize("c0", [20, 500])
def test_other_values_are_recovered(c0):
    values = ErrorModel(c0).sample(LAT, LON, 150 if c0 < 100 else 40, seed=1)
    assert fit(values, LAT, LON).model.c0 == pytest.approx(c0, rel=0.1)


def test_a_region_with_gaps(fields):
    region = fields.sel(latitude=slice(70, 20)).where(
        lambda f: abs(f.longitude - 180) > 90, drop=True
    )
    whole = fit(region).model.c0
    assert whole == pytest.approx(150, rel=0.2)  # a sixth of the data; it scatters by about 6%
    region = region.where(np.random.default_rng(0).random(region.shape) > 0.1)
    assert fit(region).model.c0 == pytest.approx(whole, rel=0.02)


def test_the_table_against_plain_sums(fields):
    found = fit(fields, c0=[110, 270])
    model = ErrorModel(270).correlation_by_distance(LAT, method="series")
    miss = model - observed_correlation(fields).to_numpy()
    norms = [[np.abs(a).mean(), np.sqrt((a**2).mean())] for a in (miss, model)]
    expected = [*norms[0], *np.divide(*norms), *norms[1]]
    assert found.table.index.tolist() == [110, 270]
    np.testing.assert_allclose(found.table.loc[270], expected, atol=1e-3)


def test_the_default_table_surrounds_the_best(found):
    assert found.table["rms"].idxmin() == 150
    assert pickle.loads(pickle.dumps(found)).table.equals(found.table)


@pytest.mark.parametrize("width", [180, 31])
def test_correlations_against_plain_sums(width):
    rng = np.random.default_rng(0)
    values = np.where(rng.random((5, 1, width)) < 0.2, np.nan, rng.normal(1, 1, (5, 1, width)))
    found = observed_correlation(values, [0], LON[:width], km=STEP_KM * np.array([1, 7, 16]))
    for lag, value in zip([1, 7], found.iloc[0], strict=False):
        a, b = values, np.roll(values, -lag, axis=-1)
        a, b = (a, b) if width == 180 else (a[..., :-lag], b[..., :-lag])
        both = ~np.isnan(a + b)
        assert value == pytest.approx(
            a[both] @ b[both] / np.linalg.norm(a[both]) / np.linalg.norm(b[both])
        )
    assert np.isnan(found.iloc[0, 2]) == (width == 31)


def test_the_layout_and_the_scale_do_not_matter(fields):
    expected = observed_correlation(fields)
    repeated = xr.concat([fields, fields[..., :1].assign_coords(longitude=[360.0])], "longitude")
    shifted = fields.assign_coords(longitude=(LON + 180) % 360 - 180).sortby("longitude")
    for other in (fields.T, fields[..., ::-1], repeated, shifted, fields * 1e-9, fields * 1e9):
        np.testing.assert_allclose(observed_correlation(other), expected, atol=1e-12)


def test_rows_at_the_poles_and_close_together():
    lat = np.concatenate([[90, 89, 88], np.arange(80, 20, -1.0)])
    found = fit(ErrorModel(60).sample(lat, LON, 100, seed=0), lat, LON)
    assert len(found.lat) < 25
    assert np.array_equal(np.isnan(found.observed), np.isnan(found.fitted))
    assert found.model.c0 == pytest.approx(60, rel=0.1)


def test_a_bias_ends_at_the_limit(fields):
    with pytest.warns(AnalysisWarning, match="remove any mean"):
        assert fit(fields + 9 * fields.std("case")).model.c0 == 1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda f: fit(0 * f), "cannot fit, because the fields are zero"),
        (lambda f: fit(np.nan * f), "cannot fit, because the fields are zero"),
        (lambda f: fit(f + 5500), "cannot fit, because the fields hardly vary"),
        (lambda f: fit(f, km=[0]), "no distance above 0"),
        (lambda f: fit(f, c0=[0]), "c0 holds 0"),
        (lambda f: fit(f.values), "give both lat and lon"),
        (lambda f: fit(f.values, LON / 4, LAT), r"give \(..., 180, 25\)"),
        (lambda f: fit(f.to_dataset(name="z")), "Dataset of z"),
        (lambda f: fit(f.drop_vars("latitude")), "no latitude"),
        (lambda f: fit(f[..., [0, 1, 2, 5, 9]]), "even steps"),
        (lambda f: fit(f[..., :2]), "at least 4"),
        (correlation_by_latitude, "fit is a DataArray"),
    ],
)
def test_bad_input(fields, call, message):
    with pytest.raises(InputError, match=message):
        call(fields)


def test_the_plot_shows_the_fit(found, tmp_path):
    figure = correlation_by_latitude(found)
    dots, line = figure.axes[0].lines[:2]
    np.testing.assert_array_equal(dots.get_xydata().T, [found.lat, found.observed[:, 2]])
    np.testing.assert_array_equal(line.get_ydata(), found.fitted[:, 2])
    assert line.get_label() == "400 km"
    figure.savefig(tmp_path / "fit.png")


def test_era5_members(real_data):
    pytest.importorskip("eccodes")
    members = read_background(real_data / "ensembles" / "era5-levels-members.grib")
    z = members["z"].sel(isobaricInhPa=500, latitude=[60, 45, 30]).astype(float)
    found = fit(z - z.mean("number"))
    deviations = (z - z.mean("number")).sel(latitude=60).values
    neighbours = np.mean(deviations * np.roll(deviations, 6, axis=-1)) / np.mean(deviations**2)
    assert found.observed[2, 5] == pytest.approx(neighbours, abs=1e-3)  # 6 columns are 1,001 km
    assert 600 < found.model.c0 < 2400  # errors of analyses, far narrower than the paper's
    assert np.abs(found.fitted - found.observed).mean() < 0.06
