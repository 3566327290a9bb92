"""Whether a function of distance is a correlation, and why (Franke, Barker and Goerss 1987)."""

from dataclasses import dataclass, fields
from typing import Protocol

import numpy as np

from pyoi.base import Floats
from pyoi.constants import RADIUS_KM
from pyoi.covariance.horizontal import spectra

DIMENSIONS = {"line": 1, "plane": 2, "space": 3}
#: Matérn's bounds: the least values of cos x, J₀(x) and sin(x) / x.
LEAST = {"line": -1.0, "plane": -0.40275939570255, "space": -0.21723362821122}
_MOST_DEGREE = 2000


class DistanceFunction(Protocol):
    """What the tests here need of a family. `Isotropic` describes each member."""

    @property
    def scale(self) -> float: ...
    @property
    def fixed_length_km(self) -> float: ...
    @property
    def gaussian_mixture(self) -> bool: ...
    @property
    def too_rough(self) -> str: ...
    def shape(self, s: Floats) -> Floats: ...
    def at_scaled(self, s: Floats) -> Floats: ...
    def why_invalid_in(self, dimensions: int) -> str: ...
    def why_invalid_on(self, where: str) -> str: ...
    def spectrum_on_sphere(self, degree: int) -> Floats: ...


@dataclass(frozen=True)
class Verdict:
    """True or false, with its reason."""

    valid: bool
    reason: str

    def __bool__(self) -> bool:
        return self.valid

    def __str__(self) -> str:
        return f"{'valid' if self.valid else 'invalid'}: {self.reason}"


@dataclass(frozen=True)
class Validity:
    """A verdict for each use. `sphere` is for chords on the earth, and `space` for any sphere."""

    line: Verdict
    plane: Verdict
    space: Verdict
    sphere: Verdict
    winds: Verdict

    def __str__(self) -> str:
        return "\n".join(f"{use.name:7}{getattr(self, use.name)}" for use in fields(self))


def check_validity(family: DistanceFunction) -> Validity:
    verdicts = {}
    for where in (*DIMENSIONS, "sphere"):
        reason = family.why_invalid_on(where)
        verdicts[where] = Verdict(not reason, reason or _virtue(family, where))
    smooth = "it has two continuous derivatives at zero distance"
    winds = Verdict(not family.too_rough, f"{family.too_rough or smooth} (Theorem 1)")
    return Validity(**verdicts, winds=winds)


def _virtue(family: DistanceFunction, where: str) -> str:
    if family.gaussian_mixture:
        return "it is a mixture of Gaussians"
    if where == "line" or family.why_invalid_on("space"):
        return f"its {'Legendre ' * (where == 'sphere')}spectrum is nowhere negative"
    if where == "sphere":
        return "it is valid in space, and distances are chords"
    return "its spectrum on a line never rises (Theorem 2)"


def fault(family: DistanceFunction, where: str) -> str:
    """Why it is no correlation there, or "" if it is one."""
    if family.gaussian_mixture:
        return ""
    if where == "sphere":
        return family.why_invalid_on("space") and _on_sphere(family)
    within = {"plane": "line", "space": "plane"}.get(where)  # what fails there fails here too
    if not (
        reason := family.why_invalid_in(DIMENSIONS[where])
        or (within and family.why_invalid_on(within))
    ):
        return ""
    least = family.at_scaled(family.scale * np.geomspace(0.1, 100, 3000)).min()
    if least < LEAST[where]:
        return f"it falls to {least:.3f}, below Matérn's bound of {LEAST[where]:.3f}"
    return reason


def negative_spectrum(family: DistanceFunction, dimensions: int) -> str:
    share, k = spectra.most_negative(family.shape, family.scale, dimensions)
    if share >= -spectra.TOLERANCE:
        return ""
    waves = (
        f"wavelengths near {2 * np.pi * family.fixed_length_km / k:.4g} km"
        if k
        else "the longest waves"
    )
    return f"its spectrum is negative at {waves}, by {-share:.2g} of its scale"


def _on_sphere(family: DistanceFunction) -> str:
    """Waves too short for the degrees that are tried see the sphere as a plane."""
    wanted = 40 + 40 * RADIUS_KM / (family.scale * family.fixed_length_km)
    degree = int(min(wanted, _MOST_DEGREE))
    density = family.spectrum_on_sphere(degree) / (2 * np.arange(degree + 1) + 1)
    if (share := density.min() / np.abs(density[1:]).max()) < -spectra.TOLERANCE:
        return (
            f"its Legendre spectrum is negative at degree {density.argmin()}, "
            f"by {-share:.2g} of its scale"
        )
    return family.why_invalid_on("plane") if wanted > degree else ""
