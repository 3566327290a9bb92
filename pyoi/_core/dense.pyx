"""Kernels on plain arrays. Callers see to the shapes."""

from libc.stdint cimport uintptr_t

from pyoi._core.oi cimport OI_OK, oi_factor_size, oi_kernels
from pyoi._core.structs cimport Model, Points, active, checked

import numpy as np


def exponential(const double[::1] x):
    cdef double[::1] y = np.empty(x.shape[0])
    active().exponential(x.shape[0], &x[0], &y[0])
    return y.base


def locate(const double[::1] lat, const double[::1] lon, double radius):
    cdef double[:, ::1] out = np.empty((5, lat.shape[0]))
    with nogil:
        active().locate(lat.shape[0], &lat[0], &lon[0], radius, &out[0, 0])
    return out.base


def covariance(Model model, Points rows, Py_ssize_t first, Py_ssize_t last, Points data,
               bint noise, double[:, ::1] out):
    cdef int status
    with nogil:
        status = active().covariance(&model.c, &rows.c, first, last, &data.c, noise, &out[0, 0])
    checked(status)


cdef class Factors:
    cdef const oi_kernels *kernels
    cdef object memory
    cdef double *first
    cdef Py_ssize_t size
    cdef readonly Py_ssize_t count, order

    def __init__(self, Py_ssize_t count, Py_ssize_t order):
        self.kernels, self.count, self.order = active(), count, order
        self.size = oi_factor_size(order, self.kernels.width)
        cdef double[::1] view = np.empty(count * self.size + 8)
        self.memory = view.base
        self.first = <double *> ((<uintptr_t> &view[0] + 63) & ~(<uintptr_t> 63))

    def factor(self, const double[:, :, ::1] matrices, Py_ssize_t first, Py_ssize_t last):
        cdef Py_ssize_t i, failed = -1
        with nogil:
            for i in range(first, last):
                if self.kernels.cholesky(self.order, &matrices[i, 0, 0], self.first + i * self.size):
                    failed = i
                    break
        return failed

    def adopt(self, const double[:, :, ::1] lower):
        cdef Py_ssize_t i
        with nogil:
            for i in range(self.count):
                self.kernels.adopt(self.order, &lower[i, 0, 0], self.first + i * self.size)

    def lower(self):
        cdef double[:, :, ::1] out = np.empty((self.count, self.order, self.order))
        cdef Py_ssize_t i
        with nogil:
            for i in range(self.count):
                self.kernels.lower(self.order, self.first + i * self.size, &out[i, 0, 0])
        return out.base

    def solve(self, double[:, :, ::1] b, Py_ssize_t first, Py_ssize_t last):
        cdef Py_ssize_t i
        cdef int status = OI_OK
        with nogil:
            for i in range(first, last):
                status |= self.kernels.solve(self.order, self.first + i * self.size, b.shape[1],
                                             &b[i, 0, 0])
        checked(status)

    def invert(self, double[:, :, ::1] out, Py_ssize_t first, Py_ssize_t last):
        cdef Py_ssize_t i
        cdef int status = OI_OK
        with nogil:
            for i in range(first, last):
                status |= self.kernels.inverse(self.order, self.first + i * self.size, &out[i, 0, 0])
        checked(status)
