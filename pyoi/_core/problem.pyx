"""Kernels that take volumes from assembly to results. Callers see to the shapes."""

from libc.stdint cimport int64_t, uint8_t, uintptr_t

from pyoi._core.oi cimport oi_batch, oi_check, oi_factor_size, oi_kernels, oi_problem, oi_request
from pyoi._core.structs cimport Model, Points, Volumes, active, checked

import numpy as np

ORDINARY, SUSPECT, TRUSTED, EXCLUDED = range(4)
INCREMENT, REDUCTION, WEIGHTS, LEAVE_OUT, STATION_SHARE = range(5)

cdef extern from "oi.h":
    const double OI_LEAST_PIVOT
    const double OI_REMEDIES[6]

LEAST_PIVOT = OI_LEAST_PIVOT
REMEDIES = [OI_REMEDIES[i] for i in range(6)]


cdef class Problem:
    cdef const oi_kernels *kernels
    cdef oi_problem c
    cdef double[::1] raised
    cdef object kept
    cdef readonly Model model
    cdef readonly Points data
    cdef readonly Volumes volumes

    def __init__(self, Model model, Points data, Volumes volumes):
        self.kernels = active()
        self.model, self.data, self.volumes = model, data, volumes
        self.c = oi_problem(model.c, data.c, volumes.c)
        self.raised = np.zeros(len(volumes))

    def __reduce__(self):
        return Problem, (self.model, self.data, self.volumes)

    @property
    def added(self):
        return self.raised.base

    @property
    def keeps_factors(self):
        return self.kept is not None

    def with_data(self, Points data):
        cdef Problem other = Problem(self.model, data, self.volumes)
        other.kernels, other.kept, other.raised = self.kernels, self.kept, self.raised
        other.c.volumes = self.c.volumes
        return other

    cdef oi_batch batch(self, const int64_t[::1] volumes):
        return oi_batch(&volumes[0], volumes.shape[0], &self.raised[0])

    def keep_factors(self, const double[:, ::1] lower=None):
        sizes = [oi_factor_size(n, self.kernels.width) for n in np.diff(self.volumes.start)]
        cdef int64_t[::1] start = np.cumsum([0, *sizes], dtype=np.int64)
        cdef double[::1] room = np.empty(start[len(sizes)] + 8)
        cdef int64_t[::1] volumes = np.arange(len(sizes), dtype=np.int64)
        cdef oi_batch batch = self.batch(volumes)
        cdef oi_problem keeping = self.c
        cdef int status = 0
        keeping.volumes.factors = <double *> ((<uintptr_t> &room[0] + 63) & ~(<uintptr_t> 63))
        keeping.volumes.factor_start = &start[0]
        with nogil:
            if lower is None:
                status = self.kernels.keep_factors(&keeping, &batch)
            else:
                self.kernels.adopt(lower.shape[0], &lower[0, 0], keeping.volumes.factors)
        checked(status)
        if self.kept is None:  # another thread may be reading the factors that it kept first
            self.kept, self.c = (start, room), keeping

    def coefficients(self, const int64_t[::1] volumes, const double[::1] departure,
                     double[::1] out):
        cdef oi_batch batch = self.batch(volumes)
        cdef int status
        with nogil:
            status = self.kernels.coefficients(&self.c, &batch, &departure[0], &out[0])
        checked(status)

    def innovations(self, const int64_t[::1] volumes, const double[::1] departure,
                    double[::1] whitened, double[::1] spread):
        cdef oi_batch batch = self.batch(volumes)
        cdef int status
        with nogil:
            status = self.kernels.innovations(&self.c, &batch, &departure[0], &whitened[0],
                                              &spread[0])
        checked(status)

    def check(self, const int64_t[::1] volumes, const double[::1] departure,
              const uint8_t[::1] role, double tolerance, double allowance, double[::1] residual,
              double[::1] variance, uint8_t[::1] failed):
        cdef oi_batch batch = self.batch(volumes)
        cdef oi_check check = oi_check(tolerance, allowance, &departure[0], &role[0], &residual[0],
                                       &variance[0], &failed[0])
        cdef int status
        with nogil:
            status = self.kernels.check(&self.c, &batch, &check)
        checked(status)

    def evaluate(self, Model model, Points targets, int quantity, const double[::1] given,
                 Py_ssize_t sets=1):
        width = {WEIGHTS: len(self.data), LEAVE_OUT: 2, INCREMENT: sets}.get(quantity, 1)
        cdef double[:, ::1] out = np.zeros((len(targets), width))
        cdef double added = 0
        cdef oi_request request = oi_request(model.c, targets.c, &given[0], &out[0, 0], &added,
                                             sets)
        cdef int status
        with nogil:
            status = self.kernels.evaluate(&self.c, &request, quantity)
        checked(status)
        return out.base, added

    def evaluate_columns(self, Model model, Points targets, const double[::1] coefficients,
                         const double[::1] heights, fields):
        cdef double[:, :, ::1] out = np.zeros((len(fields), heights.shape[0], len(targets)))
        cdef oi_request request = oi_request(model.c, targets.c, &coefficients[0], &out[0, 0, 0],
                                             NULL, 1)
        cdef int status, bits = sum([1 << field for field in fields])
        with nogil:
            status = self.kernels.evaluate_columns(&self.c, &request, heights.shape[0],
                                                   &heights[0], bits)
        checked(status)
        return out.base
