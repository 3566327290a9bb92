"""The two short cuts to errors on a grid."""

import numpy as np
import pandas as pd
import pytest
import reference
from numpy.testing import assert_allclose, assert_array_equal
from reference import flat, network

import pyoi
from pyoi import Interpolator
from pyoi.interpolation.targets import coarse_error

SIZES = {"height_std": {1000: 2, 250: 4}, "wind_std": {1000: 1, 300: 2}}
FINE = {"lat": np.linspace(30, 40, 301)[:, None], "lon": np.linspace(0, 10, 250)}


@pytest.mark.parametrize("method", ["exact", "volumes"])
def test_soundings_by_a_quadratic_form(simd, method):
    places = pd.DataFrame(network(9, lat=(22, 26), lon=(178, 182)))[["lat", "lon", "error"]]
    column = pd.DataFrame(
        [(v, p, np.nan) for v in ("height", "u", "v") for p in (1000, 850, 700, 500, 300, 250)]
        + [("thickness", 400, 600)],
        columns=["variable", "pressure", "pressure_bottom"],
    )
    sites = places.merge(column, how="cross").drop(index=[3, 40, 41])
    sites = {name: sites[name].to_numpy() for name in sites}
    targets = {
        "variable": np.array(["height", "u", "v", "thickness"])[:, None, None, None],
        "pressure": np.array([850.0, 400])[:, None, None],
        "pressure_bottom": 1000.0,
        "lat": np.linspace(22, 26, 7)[:, None],
        "lon": np.linspace(178, 182, 9),
    }
    dense = reference.Model(reference.soar, 300, **SIZES)
    error = Interpolator(sites, pyoi.HeightWindErrors(pyoi.SOAR(300), **SIZES), method).error(
        targets
    )
    assert_allclose(error.ravel(), reference.analyse(dense, sites, flat(targets))[1], atol=1e-9)


@pytest.fixture
def computed(monkeypatch):
    """The numbers of targets that were computed in full, on the way to a coarse field."""
    counts, pick = [], coarse_error._at
    monkeypatch.setattr(coarse_error, "_WORTH_IT", 0)
    monkeypatch.setattr(coarse_error, "_at", lambda *a: counts.append(pick(*a).size) or pick(*a))
    return counts


def interpolator(correlation, error=0.3):
    sites = network(60, lat=(30, 40), lon=(0, 10)) | {"error": error}
    return Interpolator(sites, pyoi.ScalarErrors(correlation, lambda lat, lon, p: lat / 30))


@pytest.mark.parametrize("correlation", [pyoi.Gaussian(120), pyoi.SOAR(120)])
@pytest.mark.parametrize("rotated", [False, True])
def test_a_fine_grid_is_interpolated(computed, correlation, rotated):
    oi = interpolator(correlation)
    grid = FINE | ({"lat": FINE["lat"] + 0.2 * FINE["lon"]} if rotated else {})
    misfit = oi.error(grid, coarse=True) / oi.error(grid) - 1
    assert 0 < np.sqrt(np.mean(misfit**2)) < 0.006
    assert sum(computed) < misfit.size / 10


def test_what_cannot_be_interpolated_is_computed_in_full(computed):
    scattered = {name: np.reshape(c, (40, 40)) for name, c in network(1600).items()}
    holed = FINE | {"lon": np.where(np.arange(250) == 7, np.nan, FINE["lon"])}
    oi = interpolator(pyoi.Gaussian(120))
    for targets in (scattered, holed, network(100)):
        assert_array_equal(oi.error(targets, coarse=True), oi.error(targets))
    assert not computed


def test_cusps_at_perfect_data_are_noticed(computed):
    oi = interpolator(pyoi.ExponentialCosine(400), error=0)
    misfit = oi.error(FINE, coarse=True) / oi.error(FINE) - 1
    assert len(computed) > 2
    assert np.sqrt(np.mean(misfit**2)) < 0.015
