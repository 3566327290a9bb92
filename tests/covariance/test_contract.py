"""What every correlation must do, against formulas that are written out here."""

import pickle
import tomllib
from contextlib import nullcontext
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
import reference
import xarray as xr
from numpy import cos, exp, pi, sin
from numpy.testing import assert_allclose
from reference import R
from scipy import special

import pyoi
from pyoi.covariance.horizontal.registry import CORRELATIONS


def soar(r, a, b):
    return (cos(a * r) + b / a * sin(a * r)) * exp(-b * r)


def toar(r, a, b, c):
    """Franke, Barker and Goerss (1987), eq. 3.4."""
    alpha, beta = (3 * b * b - a * a - c * c) * a * c, (b * b - 3 * a * a - c * c) * b * c
    gamma = -2 * (a * a + b * b) * a * b
    wave = (alpha * cos(a * r) + beta * sin(a * r)) * exp(-b * r)
    return (wave + gamma * exp(-c * r)) / (alpha + gamma)


def matern(s, nu):
    s = np.maximum(s, 1e-30)
    return 2 ** (1 - nu) / special.gamma(nu) * s**nu * special.kv(nu, s)


def gaspari_cohn(s):
    """Their eq. 4.10."""
    inner = -(s**5) / 4 + s**4 / 2 + 5 * s**3 / 8 - 5 * s**2 / 3 + 1
    outer = s**5 / 12 - s**4 / 2 + 5 * s**3 / 8 + 5 * s**2 / 3 - 5 * s + 4
    return np.where(s < 1, inner, np.where(s < 2, outer - 2 / 3 / np.maximum(s, 1), 0))


def cauchy(s):
    return (1 + s * s) ** -2


def plain_soar(r):
    return (1 + r / 400) * exp(-r / 400)


def moved(sites, step):
    at, east, north = reference.frame(sites)
    return at + step[0] * east + step[1] * north


def isotropic(function):
    """A formula takes two sets of sites, and a step in km to the east and north for each."""
    return lambda p, q, i, j: function(np.linalg.norm(moved(p, i)[:, None] - moved(q, j), axis=-1))


def elliptical(function, ratio, bearing):
    """Paciorek and Schervish (2006). A step leaves the axis as it was."""

    def ellipse(sites):
        _, east, north = reference.frame(sites)
        position = [sites[name] for name in (("lat", "lon") if "lon" in sites else "xy")]
        angle = np.radians(bearing(*position) if callable(bearing) else bearing)
        axis = (east.T * sin(angle) + north.T * cos(angle)).T
        return np.eye(3) + (ratio**2 - 1) * axis[:, :, None] * axis[:, None]

    def formula(p, q, i, j):
        mean, d = (ellipse(p)[:, None] + ellipse(q)) / 2, moved(p, i)[:, None] - moved(q, j)
        square = np.einsum("ijk,ijkl,ijl->ij", d, np.linalg.inv(mean), d)
        return function(np.sqrt(square)) * ratio / np.sqrt(np.linalg.det(mean))

    return formula


def product(zonal, meridional, constant=0.0):
    def arcs(sites, step):
        if "lon" not in sites:
            return sites["x"] + step[0], sites["y"] + step[1]
        lat, lon = np.radians(sites["lat"]), np.radians(sites["lon"])
        return R * lon + step[0] / cos(lat), R * lat + step[1]

    def wrapped(x):
        return sum(zonal(abs(x + 2 * pi * R * n)) for n in range(-8, 9))

    def formula(p, q, i, j):
        x, y = (a[:, None] - b for a, b in zip(arcs(p, i), arcs(q, j), strict=True))
        return (constant + (1 - constant) * wrapped(x) / wrapped(0.0)) * meridional(abs(y))

    return formula


def turning(first, second):
    return first + 0.1 * second


class Cauchy(pyoi.CorrelationFamily):
    def shape(self, s):
        return cauchy(s)


@dataclass(frozen=True)
class RationalQuadratic(pyoi.CorrelationFamily):
    power: float

    def shape(self, s):
        return (1 + s * s) ** -self.power


class FadingSinc(pyoi.CorrelationFamily):
    """It is 0 / 0 at zero distance."""

    def shape(self, s):
        return sin(s) / s * exp(-s * s / 8)


class Reshaped(pyoi.Gaussian):
    """It must not run its parent's kernel."""

    def shape(self, s):
        return cauchy(s)


class Mixture(Cauchy):
    gaussian_mixture = True


ZEROS = special.jn_zeros(0, 3)
KM = np.append(0, np.geomspace(0.01, 9000, 700))
CASES = {
    "gaussian": (pyoi.Gaussian(500), isotropic(lambda r: exp(-0.5 * (r / 500) ** 2))),
    "constant": (pyoi.SOAR(400, constant=0.25), isotropic(lambda r: 0.25 + 0.75 * plain_soar(r))),
    "soar": (pyoi.SOAR(500, 4000), isotropic(lambda r: soar(r, 2 * pi / 4000, 1 / 500))),
    "toar": (
        pyoi.TOAR(250, 600, 5000),
        isotropic(lambda r: toar(r, 2 * pi / 5000, 1 / 250, 1 / 600)),
    ),
    "exponential_cosine": (
        pyoi.ExponentialCosine(500, 6000),
        isotropic(lambda r: cos(2 * pi * r / 6000) * exp(-r / 500)),
    ),
    "damped_cosine": (
        pyoi.DampedCosine(500, 9000, amplitude=0.2, power=2),
        isotropic(lambda r: (0.8 + 0.2 * cos(2 * pi * r / 9000)) * cauchy(r / 500)),
    ),
    "matern": (pyoi.Matern(300, 1.8), isotropic(lambda r: matern(r / 300, 1.8))),
    "smooth matern": (pyoi.Matern(100, 12), isotropic(lambda r: matern(r / 100 + 1e-9, 12))),
    "rough matern": (pyoi.Matern(600, 0.3), isotropic(lambda r: matern(r / 600, 0.3))),
    "gaspari_cohn": (pyoi.GaspariCohn(900), isotropic(lambda r: gaspari_cohn(r / 900))),
    "bessel_series": (
        pyoi.BesselSeries(3000, [3, 2, 1], constant=0.4),
        isotropic(lambda r: 0.4 + special.j0(r[..., None] * ZEROS / 3000) @ [0.3, 0.2, 0.1]),
    ),
    "sum": (
        pyoi.Sum([pyoi.GaspariCohn(700), pyoi.SOAR(400, constant=0.2)], [1, 3]),
        isotropic(lambda r: gaspari_cohn(r / 700) / 4 + 0.15 + 0.6 * plain_soar(r)),
    ),
    "custom": (pyoi.Custom(cauchy, 800), isotropic(lambda r: cauchy(r / 800))),
    "tabulated": (pyoi.Tabulated(KM, plain_soar(KM)), isotropic(plain_soar)),
    "elliptical": (pyoi.Elliptical(pyoi.SOAR(400), 2.5, 60), elliptical(plain_soar, 2.5, 60)),
    "turning": (
        pyoi.Elliptical(pyoi.Matern(300, 2.2), 2, turning),
        elliptical(lambda r: matern(r / 300, 2.2), 2, turning),
    ),
    "lat_lon_product": (
        pyoi.LatLonProduct(
            pyoi.SOAR(R / 1.51, 2 * pi * R / 7.76), pyoi.SOAR(R / 6.12, 2 * pi * R / 6.69)
        ),
        product(lambda x: soar(x, 7.76 / R, 1.51 / R), lambda y: soar(y, 6.69 / R, 6.12 / R)),
    ),
    "short product": (
        pyoi.LatLonProduct(pyoi.SOAR(400, constant=0.3), pyoi.GaspariCohn(900)),
        product(plain_soar, lambda y: gaspari_cohn(y / 900), constant=0.3),
    ),
}
OWN = {
    "subclass": (Cauchy(800), isotropic(lambda r: cauchy(r / 800))),
    "dataclass": (
        RationalQuadratic(900, 3, constant=0.1),
        isotropic(lambda r: 0.1 + 0.9 * (1 + (r / 900) ** 2) ** -3),
    ),
    "sinc": (
        FadingSinc(400),
        isotropic(lambda r: np.sinc(r / 400 / pi) * exp(-((r / 400) ** 2) / 8)),
    ),
    "reshaped": (Reshaped(800), isotropic(lambda r: cauchy(r / 800))),
    "own sum": (
        pyoi.Sum([Cauchy(800), RationalQuadratic(400, 2)]),
        isotropic(lambda r: (cauchy(r / 800) + cauchy(r / 400)) / 2),
    ),
    "own ellipse": (
        pyoi.Elliptical(Mixture(800), 2, 60),
        elliptical(lambda r: cauchy(r / 800), 2, 60),
    ),
}
CASES |= OWN
ROUGH = ("exponential_cosine", "rough matern")
SMOOTH = [name for name in CASES if name not in ROUGH]
STILL = (0, 0)
every = pytest.mark.parametrize("name", CASES)
surfaces = pytest.mark.parametrize("plane", [False, True], ids=["sphere", "plane"])


def network(n, plane, seed=0, **arguments):
    """It straddles the date line."""
    sites = reference.network(n, seed, lon=(160, 200), **arguments)
    if plane:
        return {"x": (sites.pop("lon") - 180) * 80, "y": (sites.pop("lat") - 45) * 110} | sites
    return sites | {"lon": (sites["lon"] + 180) % 360 - 180}


def expecting(name, plane=False):
    if name == "bessel_series" and not plane:
        return pytest.warns(pyoi.AnalysisWarning, match="not a valid correlation on the sphere")
    return nullcontext()


def errors_of(name):
    if name in ROUGH:
        return pyoi.ScalarErrors(CASES[name][0], 2)
    return pyoi.HeightWindErrors(CASES[name][0], 2, 1.5, divergent_fraction=0.2)


def variables_of(name):
    return ["height"] if name in ROUGH else ["height", "thickness", "u", "v"]


def test_the_cases_cover_the_catalogue():
    assert all(type(CASES[name][0]) is kind for name, kind in CORRELATIONS.items())


@every
@surfaces
def test_the_kernels_give_the_formula(name, plane, simd):
    correlation, formula = CASES[name]
    sites, others = network(37, plane), network(21, plane, seed=1)
    others = {key: np.append(others[key], sites[key][:3]) for key in sites}
    with expecting(name, plane):
        found = pyoi.ScalarErrors(correlation, 2).covariance(sites, others)
    tolerance = 1e-7 if name == "tabulated" else 1e-9
    assert_allclose(found, 4 * formula(sites, others, STILL, STILL), rtol=0, atol=4 * tolerance)


@every
def test_a_call_gives_the_formula(name):
    correlation, formula = CASES[name]
    x, y = np.array([0, 30, -700, 1500.0]), np.array([0, 200, 400, -900.0])
    expected = formula({"x": x, "y": y}, {"x": x[:1], "y": y[:1]}, STILL, STILL)[:, 0]
    if name == "turning":
        with pytest.raises(pyoi.InputError, match="bearing varies"):
            correlation(x, y)
        return
    arguments = {
        pyoi.Elliptical: (x, y),
        pyoi.LatLonProduct: (np.degrees(x / R), np.degrees(y / R)),
    }.get(type(correlation), (np.hypot(x, y),))
    assert_allclose(correlation(*arguments), expected, atol=1e-7)
    assert correlation(*(a[2] for a in arguments)) == pytest.approx(expected[2], abs=1e-7)
    assert np.isnan(correlation(*(np.nan for _ in arguments)))


def by_differences(formula, places, coupling, divergent, step=0.03):
    """The 3 x 3 array of height, u and v, with u = -ψ_y + χ_x and v = ψ_x + χ_y."""
    value = [(STILL, 1)]
    east, north = (
        [(sign * step * np.array(way), sign / (2 * step)) for sign in (1, -1)]
        for way in ((1, 0), (0, 1))
    )
    blocks = np.array(
        [
            [
                sum(a * b * formula(places, places, i, j) for i, a in first for j, b in second)
                for second in (value, east, north)
            ]
            for first in (value, east, north)
        ]
    )
    wind = 1 / np.sqrt((np.diag(blocks[1, 1]) + np.diag(blocks[2, 2])) / 2)
    rotational, potential = np.sqrt(1 - divergent), np.sqrt(divergent)
    fields = [  # each is [variable][value, east or north]
        [[coupling, 0, 0], [0, 0, -rotational], [0, rotational, 0]],
        [[np.sqrt(1 - coupling**2), 0, 0], [0, 0, 0], [0, 0, 0]],
        [[0, 0, 0], [0, potential, 0], [0, 0, potential]],
    ]
    sizes = np.array([np.ones_like(wind), wind, wind])
    return np.einsum("fak,fbl,klij,ai,bj->aibj", fields, fields, blocks, sizes, sizes)


@pytest.mark.parametrize("name", SMOOTH)
@surfaces
def test_winds_match_finite_differences(name, plane, simd):
    correlation, formula = CASES[name]
    places = network(9, plane)
    sites = places | {"variable": np.array([["height"], ["u"], ["v"]]), "pressure": 500}
    errors = pyoi.HeightWindErrors(correlation, 1, 1, coupling=0.8, divergent_fraction=0.2)
    with expecting(name, plane):
        found = errors.covariance(sites)
    assert_allclose(found, by_differences(formula, places, 0.8, 0.2), atol=3e-4)


@pytest.mark.parametrize(("lat", "misfit"), [(45, 0.014), (60, 0.022), (75, 0.123)])
def test_an_ellipse_that_turns_is_as_far_from_balance_as_the_docs_say(lat, misfit):
    ellipse = pyoi.Elliptical(pyoi.SOAR(300), 2)
    errors = pyoi.HeightWindErrors(ellipse, 1, 1, coupling=1, divergent_fraction=0)
    lats, lon, step = lat + np.arange(-12, 13)[:, None], np.arange(-40, 41, 2), 1e-3
    east, west, v = (
        errors.covariance(
            {"lat": lats, "lon": lon + shift, "variable": variable},
            {"lat": lat, "lon": 0, "variable": "height"},
        )
        for variable, shift in (("height", step), ("height", -step), ("v", 0))
    )
    slope = (east - west) / (2 * np.radians(step) * R * cos(np.radians(lats)))
    assert np.abs(300 / np.sqrt(5 / 8) * slope - v).max() == pytest.approx(misfit, abs=1e-3)


@pytest.mark.parametrize("name", ROUGH)
def test_a_rough_family_is_refused_for_winds(name):
    rough = CASES[name][0]
    nested = pyoi.Sum([pyoi.SOAR(300), rough]), pyoi.LatLonProduct(pyoi.SOAR(300), rough)
    for correlation in (rough, pyoi.Elliptical(rough, 2), pyoi.Custom(rough, 1), *nested):
        with pytest.raises(pyoi.InputError, match="too rough for winds"):
            pyoi.HeightWindErrors(correlation, 10, 3)


@every
def test_matrices_are_positive_semidefinite(name):
    """Over the globe, and in a cluster, where the highest wavenumbers tell."""
    for lat, lon in (((-84, 84), (-180, 180)), ((70, 84), (-180, 180)), ((44, 47), (0, 4))):
        sites = reference.network(300, 2, lat, lon, variables_of(name), levels=(500,))
        if name == "bessel_series":
            sites |= {"x": 40 * sites.pop("lon"), "y": 40 * sites.pop("lat")}
        matrix = errors_of(name).covariance(sites)
        assert_allclose(matrix, matrix.T, atol=1e-10)
        assert np.linalg.eigvalsh(matrix)[0] > -1e-8


@every
@pytest.mark.parametrize("method", ["exact", pyoi.Volumes(80)], ids=["exact", "volumes"])
def test_the_interpolator_agrees_with_dense_algebra_and_pickles(name, method):
    errors, variables = errors_of(name), variables_of(name)
    plane = name == "bessel_series"
    sites, targets = (network(n, plane, seed=n, variables=variables) for n in (75, 30))
    departures = np.random.default_rng(0).normal(size=75)
    weights, error = reference.analyse(errors, sites, targets)
    original = pyoi.Interpolator(sites, errors, method=method)
    for oi in (original, pickle.loads(pickle.dumps(original))):
        assert_allclose(oi.increment(departures, targets), weights @ departures, atol=1e-8)
        assert_allclose(oi.error(targets), error, atol=1e-8)


@every
def test_analyze_agrees_with_dense_algebra_and_its_record_repeats_it(name, tmp_path):
    errors, variables = errors_of(name), [v for v in variables_of(name) if v != "thickness"]
    level, lat, lon = np.array([850.0, 500]), np.arange(30.0, 61, 5), np.arange(-20.0, 21, 5)
    coords = {"level": ("level", level, {"units": "hPa"}), "lat": lat, "lon": lon}
    fields = {"height": ("z", "m", [1500, 5500]), "u": ("u", "m s-1", [5, 5])}
    fields["v"] = ("v", *fields["u"][1:])
    background = xr.Dataset(coords=coords)
    for field, units, profile in fields.values():
        values = np.reshape(profile, (2, 1, 1)) + np.zeros((7, 9))
        background[field] = (tuple(coords), values, {"units": units})
    sites = reference.network(45, variables=variables, levels=level)
    departures = np.random.default_rng(0).normal(0, 0.3, 45)
    heights = np.where(sites["pressure"] == 850, 1500, 5500)
    table = sites | {"value": departures + np.where(sites["variable"] == "height", heights, 5)}
    keep = pd.DataFrame(sites).drop_duplicates(["lat", "variable", "pressure"]).index
    table, sites = (reference.rows_of(given, keep) for given in (table, sites))
    models = {"height": errors} if name in ROUGH else errors
    with expecting(name):
        result = pyoi.analyze(table, background, errors=models)
        assert (result.feedback["status"] == "used").all()
        for variable in variables:
            grid = {"pressure": level[:, None, None], "lat": lat[:, None], "lon": lon}
            weights, _ = reference.analyse(
                errors, sites, reference.flat(grid | {"variable": variable})
            )
            found = result.fields[f"{fields[variable][0]}_increment"].values.ravel()
            assert_allclose(found, weights @ departures[keep], atol=1e-5)

        (tmp_path / "again.toml").write_text(record := result.fields.attrs["pyoi_settings"])
        if name == "turning":
            with pytest.raises(pyoi.InputError, match="bearing was given in Python"):
                pyoi.analyze(table, background, config=tmp_path / "again.toml")
            return
        # A table does not say that it is a mixture of Gaussians.
        doubt = pytest.warns(pyoi.AnalysisWarning, match="not known to be valid")
        with doubt if name == "own ellipse" else nullcontext():
            again = pyoi.analyze(table, background, config=tmp_path / "again.toml")
    tabulated = name == "custom" or name in OWN
    assert ("tabulated" in record) == (tabulated or name == "tabulated")
    assert tomllib.loads(again.fields.attrs["pyoi_settings"]) == tomllib.loads(record)
    xr.testing.assert_allclose(again.fields, result.fields, rtol=0, atol=1e-3 * tabulated)
