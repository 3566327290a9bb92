"""Binned correlations and Franke's least squares, against every pair taken plainly."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist

import pyoi
from pyoi.covariance.horizontal.autoregressive import ExponentialCosine
from pyoi.studies.fitting import average_correlations, bin_correlations, fit_curves

KM = np.arange(50.0, 2000, 50)


def network(count, seed=0):
    rng = np.random.default_rng(seed)
    lat, lon = rng.uniform(30, 60, count), rng.uniform(160, 200, count)
    return pd.DataFrame({"lat": lat, "lon": lon, "value": rng.normal(size=count), "background": 0})


def pairs(table):
    lat, lon = np.radians(table[["lat", "lon"]].to_numpy().T)
    km = 6371 * pdist(np.c_[np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    return km, *np.triu_indices(len(table), 1)


@pytest.mark.parametrize("hours", [1, 12])
def test_bins_are_those_of_all_pairs_of_one_time_and_level(hours):
    sheets = [
        network(600).assign(
            value=np.random.default_rng([i, level]).normal(size=600) * level,
            time=np.datetime64("2020-01-01T00") + i * hours,
            pressure=level,
        )
        for i in range(2)
        for level in (500, 850)
    ]
    table = pd.concat(sheets).assign(status="used")
    spoilt = table.iloc[:9].assign(value=1e9, status="rejected")
    shuffled = pd.concat([table, spoilt]).sample(frac=1, random_state=0)
    bins = bin_correlations(shuffled, width_km=100, range_km=900)

    size = np.sqrt((table["value"] ** 2).groupby(table["pressure"]).mean())
    rows = []
    for sheet in sheets:
        (km, i, j), d = pairs(sheet), (sheet["value"] / size[sheet["pressure"][0]]).to_numpy()
        rows.append(pd.DataFrame({"km": km, "c": d[i] * d[j], "v": (d[i] ** 2 + d[j] ** 2) / 2}))
    near = pd.concat(rows).query("km <= 900")
    groups = near.groupby(near["km"] // 100)
    assert bins["count"].tolist() == groups.size().tolist()
    np.testing.assert_allclose(bins["distance_km"], groups["km"].mean())
    np.testing.assert_allclose(bins["correlation"], groups["c"].sum() / groups["v"].sum())
    np.testing.assert_allclose(bins["std"], np.sqrt(np.mean(table["value"] ** 2)))


def test_bins_hold_no_array_of_pairs():
    table = network(12_000)
    tracemalloc.start()
    count = bin_correlations(table, range_km=400)["count"].sum()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count > 2e6
    assert peak < 5 * count


def test_averages_are_those_of_the_dense_covariance():
    places = network(300)[["lat", "lon"]].assign(pressure=500)
    errors = pyoi.HeightWindErrors(pyoi.SOAR(400), 20, 3)
    sites = pd.concat([places.assign(variable=name) for name in ("height", "u", "v")])
    found = average_correlations(errors, sites, width_km=65, range_km=3250)
    km, i, j = pairs(places)
    for name, own in found.groupby("variable"):
        dense = errors.covariance(places.assign(variable=name))
        means = pd.Series(dense[i, j] / dense[0, 0]).groupby(km // 65).mean()
        np.testing.assert_allclose(own["correlation"], means[:50], atol=1e-9)
    assert found["variable"].nunique() == 3


@pytest.mark.parametrize(
    ("truth", "guess"),
    [
        (pyoi.Gaussian(500), "gaussian"),
        (pyoi.SOAR(300, constant=0.27), pyoi.SOAR(600, constant=0.1)),
        (pyoi.SOAR(400, 3000), pyoi.SOAR(300, 5000)),
    ],
)
def test_least_squares_find_and_rank_the_truth(truth, guess):
    bins = {"distance_km": KM, "correlation": 0.64 * truth(KM), "std": 5.0}
    best, *others = fit_curves(bins, ["exponential", guess, "toar"])
    np.testing.assert_allclose(best(KM), bins["correlation"], atol=1e-4)
    assert (best.background_error, best.observation_error) == pytest.approx((4, 3), 1e-3)
    assert best.misfit < others[0].misfit / 100 < others[1].misfit / 100


def test_intercept_range_and_fixed_parameters():
    values = np.where(KM <= 1000, 0.8 * pyoi.SOAR(300)(KM), 0.5)
    bins = {"distance_km": KM, "correlation": values}
    assert fit_curves(bins, "soar", range_km=1000)[0].correlation.length_km == pytest.approx(300)
    assert fit_curves(bins, "soar")[0].correlation.length_km > 500
    held = fit_curves(bins, "soar", intercept=0.9, range_km=(100, 1000))[0]
    assert held.intercept == 0.9
    assert 250 < held.correlation.length_km < 290
    kept = fit_curves(bins, pyoi.SOAR(100, constant=0.1), fixed=["length_km"])[0].correlation
    assert kept.length_km == 100
    assert kept.constant > 0.3


@pytest.mark.parametrize(("where", "bound"), [("sphere", 3**-0.5), ("plane", 1), (None, 2.513)])
def test_curves_stay_valid(where, bound):
    bins = {"distance_km": KM, "correlation": 0.9 * ExponentialCosine(800, 2000)(KM)}
    found = fit_curves(bins, ExponentialCosine(250, 3000), valid_on=where)[0].correlation
    assert 0.97 * bound < 2 * np.pi * found.length_km / found.wavelength_km < 1.001 * bound


@pytest.mark.parametrize("table", [network(1), network(2), network(50).assign(value=3.0)])
def test_cannot_fit_bins_of_too_little(table):
    with pytest.raises(pyoi.InputError, match="cannot fit, because"):
        fit_curves(bin_correlations(table))
