"""Assembly of one volume's covariances: each family beside the Gaussian, and that beside NumPy.

The time is the kernel's alone, into an array that exists; it finds one triangle and mirrors it.
A family's table is made once for a model, and is timed apart.
"""

import dataclasses

import numpy as np
import pytest
import reference
from scipy.spatial.distance import cdist

import pyoi
from pyoi._core import dense
from pyoi.covariance.encoding import Encoding, keep_valid
from pyoi.data.sites import read_sites

ORDER = 191
LAPS = 8
R = reference.R
FAMILIES = {
    "pyoi": pyoi.Gaussian(500),
    "SOAR": pyoi.SOAR(350),
    "SOAR, oscillating": pyoi.SOAR(500, 4000, constant=0.2),
    "TOAR": pyoi.TOAR(290, 1200, 1500, constant=0.2),
    "ExponentialCosine": pyoi.ExponentialCosine(500, 6000),
    "DampedCosine": pyoi.DampedCosine(500, 9000, amplitude=0.2, power=2),
    "Matern": pyoi.Matern(300, 1.8),
    "GaspariCohn": pyoi.GaspariCohn(900),
    "BesselSeries": pyoi.BesselSeries(3300, [0.33, 0.18, 0.1, 0.04, 0.06, 0.04], constant=0.25),
    "Sum": pyoi.Sum([pyoi.Gaussian(100), pyoi.SOAR(500)]),
    "Custom": pyoi.Custom(lambda s: (1 + s * s) ** -2, 800),
    "Elliptical": pyoi.Elliptical(pyoi.SOAR(350), 2, 60),
    "Elliptical Matern": pyoi.Elliptical(pyoi.Matern(300, 1.8), 2, 60),
    "LatLonProduct": pyoi.LatLonProduct(
        pyoi.SOAR(R / 1.51, 2 * np.pi * R / 7.76), pyoi.SOAR(R / 6.12, 2 * np.pi * R / 6.69)
    ),
}
CASES = [
    (name, winds)
    for winds in (False, True)
    for name, family in FAMILIES.items()
    if not (winds and family.too_rough)
]

pytestmark = pytest.mark.filterwarnings("ignore:BesselSeries:pyoi.AnalysisWarning")


def sites_of(winds):
    """Each datum has a place of its own, so that no horizontal term is shared."""
    sites = reference.network(ORDER, lat=(40, 55), lon=(-10, 10))
    return sites | {"variable": np.resize(["height", "u", "v"], ORDER)} if winds else sites


def assemble(benchmark, family, winds):
    errors = pyoi.HeightWindErrors(family, 1, 1) if winds else pyoi.ScalarErrors(family)
    _, data, terms = keep_valid(errors, read_sites(sites_of(winds), "sites"))
    model, points = Encoding(errors, data, terms).encode(data, terms)
    out = np.empty((ORDER, ORDER))
    benchmark.pedantic(dense.covariance, (model, points, 0, ORDER, points, False, out), rounds=60)
    np.testing.assert_allclose(np.diag(out), terms.std**2)
    return out


@pytest.mark.parametrize(("name", "winds"), CASES)
def test_family(benchmark, record, name, winds):
    benchmark.group = f"assembly, order {ORDER}, {'height and wind' if winds else 'a scalar'}"
    assemble(benchmark, FAMILIES[name], winds)
    record(name, "the Gaussian" if name == "pyoi" else "")


@pytest.mark.parametrize("name", ["SOAR, oscillating", "TOAR", "Matern", "Custom"])
def test_table(benchmark, record, name):
    benchmark.group = "tabulating a family, once for a model"
    assert benchmark.pedantic(lambda: dataclasses.replace(FAMILIES[name]).kernel_settings)["curves"]
    record(name)


def test_gaussian(benchmark, record):
    benchmark.group = f"Gaussian matrix, order {ORDER}"
    assemble(benchmark, FAMILIES["pyoi"], winds=False)
    record("pyoi")


def test_cdist_and_exp(benchmark, record):
    benchmark.group = f"Gaussian matrix, order {ORDER}"
    at, out = reference.frame(sites_of(winds=False))[0] / (500 * 2**0.5), np.empty((ORDER, ORDER))

    def in_place():
        cdist(at, at, "sqeuclidean", out=out)
        np.exp(np.negative(out, out=out), out=out)

    benchmark.pedantic(in_place, rounds=60)
    expected = pyoi.ScalarErrors(FAMILIES["pyoi"]).covariance(sites_of(winds=False))
    np.testing.assert_allclose(out, expected, atol=1e-12)
    record("cdist and exp")
