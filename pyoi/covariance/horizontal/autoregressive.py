"""The autoregressive correlations, of the first, second and third order."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pyoi.base import Floats, InputError, positive
from pyoi.covariance.horizontal.base import PLAIN_SOAR
from pyoi.covariance.horizontal.isotropic import CorrelationFamily, Isotropic


def per_length(family: Isotropic, name: str, turn: float = 2 * np.pi) -> float:
    """`turn` over another of a family's distances, in units of its length; 0 if that is None."""
    if (km := getattr(family, name)) is None:
        return 0.0
    if family.length.number is None:
        raise InputError(f"length_km varies, which {name} does not allow; give a number")
    return turn * family.length.number / positive(km, name)


def damped_wave(s: Floats, a: float) -> tuple[Floats, Floats]:
    """exp(-s) times cos(as), and times sin(as) / a."""
    s = np.minimum(s, 1e3)
    decay = np.exp(-s)
    return (decay * np.cos(a * s), decay * np.sin(a * s) / a) if a else (decay, decay * s)


def beyond_bound(a: float, dimensions: int, bounds: dict[int, tuple[float, str]]) -> str:
    bound, text = bounds.get(dimensions, (np.inf, ""))
    return f"2π length / wavelength is {a:.3g}, above {text}" if a > bound * (1 + 1e-12) else ""


@dataclass(frozen=True)
class SOAR(CorrelationFamily):
    """The second-order autoregressive correlation (1 + r/L) exp(-r/L), which is 0.74 at L.

    With a wavelength it is (cos ar + sin(ar) / aL) exp(-r/L), where a = 2π / wavelength. That is
    valid on the sphere for aL ≤ 1, and on the plane for aL ≤ √3.

    Parameters
    ----------
    length_km : number, dict by level, DataArray, or function of lat, lon and level
        L, over which the exponential falls by e. With a wavelength, it must be a number.
    wavelength_km : float, optional
        The wavelength of the oscillation. Without it, the correlation is never negative.
    constant : float
        The share of the variance that is common to all places, from 0 to below 1.

    Examples
    --------
    >>> import pyoi
    >>> pyoi.SOAR(length_km=350)([0, 350, 1000]).round(3)
    array([1.   , 0.736, 0.222])
    """

    wavelength_km: float | None = None

    too_rough = ""

    @property
    def _a(self) -> float:
        return per_length(self, "wavelength_km")

    def check_parameters(self) -> None:
        self._a  # noqa: B018

    @property
    def gaussian_mixture(self) -> bool:
        return not self._a

    @cached_property
    def scale(self) -> float:
        return min(super().scale, 1.0)  # rougher than a Gaussian, it screens distant data sooner

    def why_invalid_in(self, dimensions: int) -> str:
        return beyond_bound(self._a, dimensions, {2: (3**0.5, "√3"), 3: (1, "1")})

    def shape(self, s: Floats) -> Floats:
        return np.add(*damped_wave(s, self._a))

    def derivatives(self, s: Floats) -> tuple[Floats, Floats]:
        s = np.maximum(s, 1e-100)
        cosine, sine = damped_wave(s, self._a)
        size = 1 + self._a**2
        return size * sine / s, size * (sine / s + sine - cosine) / s**2

    @cached_property
    def kernel_settings(self) -> dict[str, Any]:
        return super().kernel_settings if self.constant or self._a else {"family": PLAIN_SOAR}


@dataclass(frozen=True)
class TOAR(CorrelationFamily):
    """The third-order autoregressive correlation (α cos ar + β sin ar) exp(-r/L) + γ exp(-r/L₂).

    α, β and γ make it 1 at zero distance, with no first or third derivative there (Franke, Barker
    and Goerss 1987). With L alone it is the limit (1 + r/L + r²/3L²) exp(-r/L).

    Parameters
    ----------
    length_km : float
        L, over which the oscillating part falls by e.
    second_length_km : float, optional
        L₂. By default it is L.
    wavelength_km : float, optional
        2π / a.
    constant : float
        The share of the variance that is common to all places, from 0 to below 1.

    Examples
    --------
    >>> import pyoi
    >>> pyoi.TOAR(length_km=250)([0, 250, 1000]).round(3)
    array([1.   , 0.858, 0.189])
    """

    second_length_km: float | None = None
    wavelength_km: float | None = None

    too_rough = ""

    @property
    def _rates(self) -> tuple[float, float]:
        return per_length(self, "wavelength_km"), per_length(self, "second_length_km", 1) or 1.0

    def check_parameters(self) -> None:
        self._rates  # noqa: B018

    @property
    def gaussian_mixture(self) -> bool:
        return not self._rates[0]

    def shape(self, s: Floats) -> Floats:
        """A SOAR plus a divided difference of the three exponentials, with no singular case."""
        a, c = self._rates
        cosine, sine = damped_wave(s, a)
        gap = 1 - c
        spread = gap**2 + a**2
        close = spread * s**2 < 1
        near = np.where(close, np.minimum(s, 1e3), 0)
        total, term, factor = 0.0, np.exp(-near) * near, 0.0
        for k in range(20):
            term, factor = (
                term * near / (k + 2),
                gap * factor + (k % 2 == 0) * (-(a**2)) ** (k // 2),
            )
            total = total + factor * term
        far = (np.exp(-c * s) - cosine - gap * sine) / (spread or 1)
        return cosine + sine + (1 + a**2) * 2 / (2 + c) * np.where(close, total, far)


@dataclass(frozen=True)
class ExponentialCosine(CorrelationFamily):
    """The exponentially damped cosine cos(ar) exp(-r/L), which is too rough for winds.

    It is valid on the sphere for aL ≤ 1/√3, and on the plane for aL ≤ 1.

    Parameters
    ----------
    length_km : float
        L, over which the exponential falls by e.
    wavelength_km : float, optional
        2π / a. Without it, this is the plain exponential.
    constant : float
        The share of the variance that is common to all places, from 0 to below 1.

    Examples
    --------
    >>> import pyoi
    >>> pyoi.ExponentialCosine(length_km=500, wavelength_km=6000)([0, 500, 2000]).round(3)
    array([ 1.   ,  0.319, -0.009])
    """

    wavelength_km: float | None = None

    too_rough = "it has a corner at zero distance"

    @property
    def _a(self) -> float:
        return per_length(self, "wavelength_km")

    def check_parameters(self) -> None:
        self._a  # noqa: B018

    @property
    def gaussian_mixture(self) -> bool:
        return not self._a

    def why_invalid_in(self, dimensions: int) -> str:
        return beyond_bound(self._a, dimensions, {2: (1, "1"), 3: (3**-0.5, "1/√3")})

    def shape(self, s: Floats) -> Floats:
        return damped_wave(s, self._a)[0]
