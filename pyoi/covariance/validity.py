"""Whether a function of distance is a correlation, and why (Franke, Barker and Goerss 1987)."""

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING

import numpy as np

from pyoi.covariance import spectra
from pyoi.sphere._geometry import RADIUS_KM

if TYPE_CHECKING:
    from pyoi.covariance.isotropic import Isotropic

DIMENSIONS = {"line": 1, "plane": 2, "space": 3}
#: Matérn's bounds: the least values of cos x, J₀(x) and sin(x) / x.
LEAST = {"line": -1.0, "plane": -0.40275939570255, "space": -0.21723362821122}
_MOST_DEGREE = 2000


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


def judge(family: "Isotropic") -> Validity:
    verdicts = {}
    for where in (*DIMENSIONS, "sphere"):
        reason = family._fault(where)
        verdicts[where] = Verdict(not reason, reason or _virtue(family, where))
    smooth = "it has two continuous derivatives at zero distance"
    winds = Verdict(not family._too_rough, f"{family._too_rough or smooth} (Theorem 1)")
    return Validity(**verdicts, winds=winds)


def _virtue(family: "Isotropic", where: str) -> str:
    if family._mixture:
        return "it is a mixture of Gaussians"
    if where == "line" or family._fault("space"):
        return f"its {'Legendre ' * (where == 'sphere')}spectrum is nowhere negative"
    if where == "sphere":
        return "it is valid in space, and distances are chords"
    return "its spectrum on a line never rises (Theorem 2)"


def fault(family: "Isotropic", where: str) -> str:
    """Why it is no correlation there, or "" if it is one."""
    if family._mixture:
        return ""
    if where == "sphere":
        return family._fault("space") and _on_sphere(family)
    within = {"plane": "line", "space": "plane"}.get(where)  # what fails there fails here too
    if not (reason := family._invalid(DIMENSIONS[where]) or (within and family._fault(within))):
        return ""
    least = family._at(family._size * np.geomspace(0.1, 100, 3000)).min()
    if least < LEAST[where]:
        return f"it falls to {least:.3f}, below Matérn's bound of {LEAST[where]:.3f}"
    return reason


def negative_spectrum(family: "Isotropic", dimensions: int) -> str:
    share, k = spectra.most_negative(family._shape, family._size, dimensions)
    if share >= -spectra.TOLERANCE:
        return ""
    waves = f"wavelengths near {2 * np.pi * family._km / k:.4g} km" if k else "the longest waves"
    return f"its spectrum is negative at {waves}, by {-share:.2g} of its scale"


def _on_sphere(family: "Isotropic") -> str:
    """Waves too short for the degrees that are tried see the sphere as a plane."""
    wanted = 40 + 40 * RADIUS_KM / (family._size * family._km)
    degree = int(min(wanted, _MOST_DEGREE))
    density = family.spectrum_on_sphere(degree) / (2 * np.arange(degree + 1) + 1)
    if (share := density.min() / np.abs(density[1:]).max()) < -spectra.TOLERANCE:
        return (
            f"its Legendre spectrum is negative at degree {density.argmin()}, "
            f"by {-share:.2g} of its scale"
        )
    return family._fault("plane") if wanted > degree else ""
