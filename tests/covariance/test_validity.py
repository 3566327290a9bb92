"""Verdicts, spectra and turning bands, against closed forms and eigenvalues."""

import numpy as np
import pytest
import reference
from numpy import exp, pi
from numpy.testing import assert_allclose
from scipy import special

from pyoi import (
    SOAR,
    TOAR,
    AnalysisWarning,
    BesselSeries,
    Custom,
    DampedCosine,
    Elliptical,
    ExponentialCosine,
    GaspariCohn,
    Gaussian,
    InputError,
    LatLonProduct,
    Matern,
    ScalarErrors,
    Sum,
    Tabulated,
)

DEGREE = np.radians(reference.R)
FRANKE_COSINE = DampedCosine(DEGREE / 0.1367, 2 * pi * DEGREE / 0.4749, 1 - 0.9592)
BOUNDS = [
    (SOAR, "plane", 3**0.5),
    (SOAR, "space", 1),
    (ExponentialCosine, "plane", 1),
    (ExponentialCosine, "space", 3**-0.5),
]


def waving(kind, ratio, length=100):
    """With Franke's a / b."""
    return kind(length, 2 * pi * length / ratio)


def least_eigenvalue(correlation, points):
    return np.linalg.eigvalsh(correlation(np.linalg.norm(points[:, None] - points, axis=-1)))[0]


def lattice(step, side, dimensions):
    return step * np.indices((side,) * dimensions).reshape(dimensions, -1).T


def globe(n=500):
    """A spiral, whose points are evenly spread."""
    lat = np.degrees(np.arcsin(np.linspace(-0.998, 0.998, n)))
    return reference.frame({"lat": lat, "lon": 137.507764 * np.arange(n)})[0]


@pytest.mark.parametrize(("kind", "where", "bound"), BOUNDS)
@pytest.mark.parametrize(("factor", "valid"), [(0.999, True), (1, True), (1.001, False)])
def test_the_bounds_from_both_sides(kind, where, bound, factor, valid):
    """As a user's function, it is judged by its spectrum and not by the formula."""
    family = waving(kind, bound * factor, length=1000)
    for correlation in (family, Custom(family, 1)):
        assert bool(getattr(correlation.validity(), where)) == valid


@pytest.mark.parametrize(("kind", "where", "bound"), BOUNDS)
def test_eigenvalues_bear_the_bounds_out(kind, where, bound):
    points = lattice(40, 24, 2) if where == "plane" else lattice(90, 8, 3)
    assert least_eigenvalue(waving(kind, bound), points) > 0
    assert least_eigenvalue(waving(kind, 1.8 * bound), points) < 0


def test_frankes_invalid_example():
    validity = ExponentialCosine(1 / 0.1, 2 * pi / 5).validity()
    assert validity.line
    assert not any([validity.plane, validity.space, validity.sphere, validity.winds])
    assert validity.plane.reason == "it falls to -0.939, below Matérn's bound of -0.403"
    assert "Theorem 1" in validity.winds.reason


@pytest.mark.parametrize(
    "family",
    [Gaussian(9), Matern(9, 0.1), Matern(9, 20), GaspariCohn(9), DampedCosine(9), TOAR(9, 40)],
    ids=repr,
)
def test_the_spectrum_confirms_what_is_known_to_be_valid(family):
    assert family.validity().space
    assert Custom(family, 1).validity().space


def test_the_bessel_series():
    series = BesselSeries(3000, [3, 2, 1])
    for validity in (series.validity(), Custom(series, 1).validity()):
        assert validity.plane
        assert not any([validity.space, validity.sphere])
    negative = BesselSeries(3000, [3, 2, -0.1])
    assert not any([negative.validity().plane, Custom(negative, 1).validity().plane])
    assert least_eigenvalue(series, globe()) < -1


def test_frankes_damped_cosine_is_valid_on_the_plane_alone():
    """The paper left this open."""
    validity = FRANKE_COSINE.validity()
    assert [bool(validity.plane), bool(validity.space), bool(validity.sphere)] == [1, 0, 0]
    assert least_eigenvalue(FRANKE_COSINE, lattice(500, 25, 2)) > 0
    assert least_eigenvalue(FRANKE_COSINE, globe(900)) < 0
    assert not DampedCosine(800, 1500, amplitude=0.5).validity().plane


@pytest.mark.parametrize(
    ("function", "verdicts"),
    [
        (lambda s: np.maximum(1 - s, 0), "TFFF"),
        (lambda s: np.maximum(1 - s, 0) ** 2, "TTTF"),
        (lambda s: exp(-(s**2.1)), "FFFF"),
        (lambda s: 1.0 * (s < 1), "FFFF"),
        (lambda s: np.sin(s) / s, "TTTT"),
        (np.cos, "TFFT"),
    ],
)
def test_textbook_functions(function, verdicts):
    v = Custom(function, 500).validity()
    assert "".join("FT"[bool(one)] for one in (v.line, v.plane, v.space, v.winds)) == verdicts


def test_a_sum_is_judged_whole():
    bad = waving(SOAR, 2.5)
    assert not Sum([bad, Gaussian(10)]).validity().plane
    assert Sum([bad, SOAR(100)]).validity().plane


def test_the_sphere_asks_less_than_space_and_warns_of_the_rest():
    sites = {"lat": [0, 5], "lon": 0}
    allowed, refused = waving(SOAR, 1.5, 1500), waving(SOAR, 2.5, 1500)
    assert not allowed.validity().space
    ScalarErrors(allowed).covariance(sites)
    assert least_eigenvalue(allowed, globe()) > 0 > least_eigenvalue(refused, globe())
    with pytest.warns(AnalysisWarning, match="on the sphere: its Legendre spectrum is negative"):
        ScalarErrors(refused).covariance(sites)
    with pytest.warns(AnalysisWarning, match="on the plane: 2π length / wavelength is 2.5"):
        ScalarErrors(refused).covariance({"x": [0, 5], "y": 0})


def test_other_warnings():
    with pytest.warns(AnalysisWarning, match="where its axis turns"):
        ScalarErrors(Elliptical(GaspariCohn(500), 2)).covariance({"lat": 0, "lon": 0})
    ScalarErrors(Elliptical(GaspariCohn(500), 2)).covariance({"x": 0, "y": 0})
    with pytest.warns(AnalysisWarning, match="singular at the poles"):
        ScalarErrors(LatLonProduct(SOAR(900), SOAR(500))).covariance({"lat": 90, "lon": 0})
    small = ScalarErrors(BesselSeries(10, [1, 1, 1]))
    small.covariance({"x": [0, 100], "y": 0})
    with pytest.warns(AnalysisWarning, match="cannot be tabulated closely"):
        small.covariance({"x": [0, 19000], "y": 0})


@pytest.mark.parametrize("dimensions", [1, 2, 3])
@pytest.mark.parametrize("nu", [0.5, 1.5, 3.2])
def test_the_spectrum_of_a_matern(dimensions, nu):
    k, half = np.array([[0, 0.001], [0.01, 0.05]]), dimensions / 2
    scale = 0.8 * special.gamma(nu + half) / special.gamma(nu) * (300**2 / pi) ** half
    expected = scale * (1 + (300 * k) ** 2) ** -(nu + half)
    found = Matern(300, nu, constant=0.2).spectrum(k, dimensions)
    assert_allclose(found, expected, rtol=1e-6, atol=1e-10 * scale)


def test_the_spectrum_of_a_gaussian_on_the_sphere():
    n, kappa = np.arange(61), (reference.R / 500) ** 2
    expected = (2 * n + 1) * np.sqrt(pi / 2 / kappa) * special.ive(n + 0.5, kappa)
    found = Gaussian(500, constant=0.1).spectrum_on_sphere(60)
    assert_allclose(found, 0.9 * expected + 0.1 * (n == 0), atol=1e-11)


def test_turning_bands():
    s = np.array([0, 0.3, 1, 2.5, 6])
    cosine, gaussian = Custom(np.cos, 100), Gaussian(100)
    assert_allclose(cosine.from_line(100 * s, 2), special.j0(s), atol=1e-12)
    assert_allclose(cosine.from_line(100 * s, 3), np.sinc(s / pi), atol=1e-12)
    assert_allclose(Custom(special.j0, 100).to_line(100 * s, 2), np.cos(s), atol=1e-8)
    assert_allclose(gaussian.to_line(100 * s, 3), (1 - s * s) * exp(-s * s / 2), atol=1e-8)
    dawson = 1 - 2**0.5 * s * special.dawsn(s / 2**0.5)
    assert_allclose(gaussian.to_line(100 * s, 2), dawson, atol=1e-8)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Matern(300, 0), "smoothness is 0"),
        (lambda: GaspariCohn({500: 300, 850: 200}), "length_km varies"),
        (lambda: BesselSeries(300, []), "weights is not a list"),
        (lambda: BesselSeries(300, [1, -1]), "sum of the weights"),
        (lambda: DampedCosine(300, 900, amplitude=2), "amplitude is 2"),
        (lambda: Sum(SOAR(300)), "give a list of families"),
        (lambda: Sum([SOAR(300)], [1, 2]), "one for each of the 1 parts"),
        (lambda: Sum([Elliptical(SOAR(300), 2)]), r"parts\[0\] is Elliptical"),
        (lambda: Custom("exp(-s)", 300), "function is 'exp"),
        (lambda: Custom(lambda s: 2 * exp(-s), 300), "gives 2 at zero distance"),
        (lambda: Custom(lambda s: np.sqrt(1 - s), 300), "not finite at 1"),
        (lambda: Tabulated([0, 200, 100], [1, 0.5, 0.2]), "must rise from 0"),
        (lambda: Tabulated([0, 100, 200], [1, 0.5]), "2 values for 3 distances"),
        (lambda: Elliptical(SOAR(300), 0.5), "ratio is 0.5"),
        (lambda: LatLonProduct(DampedCosine(300), SOAR(300)), "does not fade"),
        (lambda: SOAR(300).spectrum(0, 4), "dimensions is 4"),
    ],
)
def test_bad_parameters(make, message):
    with pytest.raises(InputError, match=message):
        make()
