"""The ways in which a user may write a family. test_contract.py checks the numbers."""

import math
from dataclasses import dataclass

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pyoi
from pyoi.covariance.horizontal.custom import as_table

SITES = {"x": np.array([0, 100, 300.0]), "y": 0}


def family(shape, base=pyoi.CorrelationFamily, **members):
    return type("Mine", (base,), {"shape": lambda self, s: shape(s)} | members)


def cauchy(s):
    return 1 / (1 + s * s)


def assert_is_cauchy(correlation):
    found = pyoi.ScalarErrors(correlation).covariance(SITES)[0]
    assert_allclose(found, [1, 0.5, 0.1], atol=1e-9)


@pytest.mark.parametrize(
    ("shape", "message"),
    [
        (lambda s: 2 * np.exp(-s), "gives 2 at zero distance"),
        (lambda s: 1 + s, "reaches 11"),
        (lambda s: np.sqrt(1 - s), "is not finite at 1.0"),
        (lambda s: 1 / s, "is not finite at 0 lengths"),
        (lambda s: math.exp(-s), "fails on an array"),
        (lambda s: 1 - s if s < 1 else 0, "fails on an array"),
        (lambda s: np.ones(3), r"gives shape \(3,\)"),
        (lambda s: np.exp(1j * s), "must be real numbers"),
        (lambda s: None, "is not finite"),
    ],
)
def test_a_bad_shape_is_refused_by_name(shape, message):
    with pytest.raises(pyoi.InputError, match=f"Mine.shape {message}"):
        family(shape)(100)
    with pytest.raises(pyoi.InputError, match=f"function {message}"):
        pyoi.Custom(shape, 100)


def test_a_shape_that_fails_only_far_out_is_refused_when_it_is_used():
    mine = family(lambda s: np.where(s < 50, cauchy(s), np.nan))(100)
    with pytest.raises(pyoi.InputError, match=r"Mine\.shape is not finite"):
        pyoi.ScalarErrors(mine).covariance(SITES)


def test_a_shape_may_overwrite_its_argument():
    def in_place(s):
        s *= s
        return 1 / (1 + s)

    assert_is_cauchy(family(in_place)(100))


def test_a_shape_may_be_static_or_come_from_a_mixin():
    class Static(pyoi.CorrelationFamily):
        shape = staticmethod(cauchy)

    class Formula:
        def shape(self, s):
            return s / (s + s**3)

    class Mixed(Formula, pyoi.CorrelationFamily):
        pass

    assert_is_cauchy(Static(100))
    assert_is_cauchy(Mixed(100))


@pytest.mark.parametrize("base", [pyoi.Gaussian, pyoi.SOAR, pyoi.Matern, pyoi.ExponentialCosine])
def test_a_new_shape_inherits_nothing_that_was_true_of_the_old(base):
    mine = family(cauchy, base)
    assert_is_cauchy(mine(100))
    winds = SITES | {"variable": "u", "pressure": 500}
    found, expected = (
        pyoi.HeightWindErrors(correlation, 1, 1).covariance(winds)
        for correlation in (mine(100), pyoi.Custom(cauchy, 100))
    )
    assert_allclose(found, expected, atol=1e-12)
    with pytest.raises(pyoi.InputError, match="length_km varies"):
        mine({500: 100, 850: 50})


def test_a_subclass_that_keeps_the_shape_keeps_the_kernel():
    class Named(pyoi.Gaussian):
        pass

    assert Named(100).kernel_settings == pyoi.Gaussian(100).kernel_settings


def test_a_class_with_its_own_init_is_not_equal_by_length_alone():
    class Power(pyoi.CorrelationFamily):
        def __init__(self, length_km, power):
            self.power = power
            super().__init__(length_km)

        def shape(self, s):
            return cauchy(s) ** self.power

    assert_is_cauchy(Power(100, 1))
    assert Power(100, 1) != Power(100, 2)


def test_its_own_post_init_does_not_skip_the_checks():
    @dataclass(frozen=True)
    class Scaled(pyoi.CorrelationFamily):
        peak: float = 1.0

        def __post_init__(self):
            object.__setattr__(self, "peak", float(self.peak))

        def shape(self, s):
            return self.peak * cauchy(s)

    assert_is_cauchy(Scaled(100, "1"))
    assert Scaled(100, 1) == Scaled(100, 1.0)
    with pytest.raises(pyoi.InputError, match=r"Scaled\.shape gives 2 at zero"):
        Scaled(100, 2)


def test_a_dataclass_must_be_frozen_since_its_table_is_kept():
    with pytest.raises(TypeError, match="frozen"):
        dataclass(family(cauchy))


def test_only_a_declared_mixture_of_gaussians_may_vary_in_length():
    def length(x, y, pressure):
        return 100 + x / 3

    with pytest.raises(pyoi.InputError, match="length_km varies"):
        family(cauchy)(length)
    mine = family(lambda s: np.exp(-s * s / 2), gaussian_mixture=True)(length)
    expected = pyoi.ScalarErrors(pyoi.Gaussian(length)).covariance(SITES)
    assert_allclose(pyoi.ScalarErrors(mine).covariance(SITES), expected, atol=1e-9)
    assert as_table(mine) is None
