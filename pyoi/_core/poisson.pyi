from pyoi.base import Floats

class WaveSystems:
    """A factored tridiagonal system for each wavenumber; csrc/poisson.h gives the equations."""

    def __init__(self, before: Floats, after: Floats, damping: Floats, pivoted: int) -> None: ...
    def solve(self, spectra: Floats) -> None:
        """In place; `spectra` is [field][row][real and imaginary part of each wave]."""
