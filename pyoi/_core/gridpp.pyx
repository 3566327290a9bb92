"""The interpolation of csrc/gridpp.h. Callers see to the shapes."""

from libc.stdint cimport uint64_t

from pyoi._core.oi cimport oi_datum, oi_kernels, oi_scales, oi_gridpp, oi_target
from pyoi._core.structs cimport active, checked

import numpy as np

cdef extern from "gridpp/gridpp.h" nogil:
    enum:
        OI_HALVING_BYTES
    void oi_arrange(oi_target *, ptrdiff_t, ptrdiff_t, const double *, void *)


cdef class Analysis:
    cdef const oi_kernels *kernels
    cdef oi_gridpp c
    cdef object memory

    def __init__(self, shapes, stretch, double excluded2, const double[:, ::1] data,
                 const double[:, ::1] scales, bint varying, Py_ssize_t most, bint limited,
                 float[::1] field, float[::1] variance, const double[:, ::1] anomalies):
        assert data.shape[1] * sizeof(double) == sizeof(oi_datum)
        self.kernels, self.memory = active(), (data, scales, field, variance, anomalies)
        self.c.shape, self.c.stretch, self.c.excluded2 = shapes, stretch, excluded2
        self.c.count, self.c.most, self.c.limited = data.shape[0], most, limited
        self.c.data = <const oi_datum *>&data[0, 0]
        self.c.scales, self.c.varying = <const oi_scales *>&scales[0, 0], varying
        self.c.field = &field[0]
        self.c.variance = NULL if variance is None else &variance[0]
        if anomalies is not None:
            self.c.members, self.c.anomalies = anomalies.shape[1], &anomalies[0, 0]

    def arrange(self, float[:, ::1] targets, Py_ssize_t unit):
        cdef Py_ssize_t count = targets.shape[0]
        cdef uint64_t[::1] workspace = np.empty(count * OI_HALVING_BYTES // 8, np.uint64)
        with nogil:
            oi_arrange(<oi_target *>&targets[0, 0], count, unit, self.c.stretch, &workspace[0])

    def run(self, float[:, ::1] targets):
        cdef ptrdiff_t singular = 0
        cdef int status
        assert targets.shape[1] * sizeof(float) == sizeof(oi_target)
        with nogil:
            status = self.kernels.gridpp(
                &self.c, <oi_target *>&targets[0, 0], targets.shape[0], &singular)
        checked(status)
        return singular
