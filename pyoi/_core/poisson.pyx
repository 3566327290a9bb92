"""The tridiagonal systems of csrc/poisson.h. Callers see to the shapes."""

from pyoi._core.oi cimport oi_kernels, oi_poisson
from pyoi._core.structs cimport active

import numpy as np

cdef extern from "linalg/poisson.h":
    enum:
        OI_ROW_FACTORS, OI_POISSON_PADDING


cdef class WaveSystems:
    cdef const oi_kernels *kernels
    cdef oi_poisson c
    cdef object memory

    def __init__(self, const double[::1] before, const double[::1] after,
                 const double[:, ::1] damping, Py_ssize_t pivoted):
        cdef Py_ssize_t rows = damping.shape[0], waves = damping.shape[1]
        cdef double[::1] reciprocals = np.zeros(rows * (waves - pivoted) + OI_POISSON_PADDING)
        cdef double[::1] factors = np.zeros(rows * OI_ROW_FACTORS * pivoted + OI_POISSON_PADDING)
        self.kernels, self.memory = active(), (before, after, reciprocals, factors)
        self.c.rows, self.c.waves, self.c.pivoted = rows, waves, pivoted
        self.c.before, self.c.after = &before[0], &after[0]
        self.c.reciprocals, self.c.factors = &reciprocals[0], &factors[0]
        with nogil:
            self.kernels.poisson_factor(&self.c, &damping[0, 0])

    def solve(self, double[:, :, ::1] spectra):
        with nogil:
            self.kernels.poisson_solve(&self.c, spectra.shape[0], &spectra[0, 0, 0])
