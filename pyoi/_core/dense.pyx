"""Kernels on plain arrays. Callers see to the shapes."""

from cpython.buffer cimport (
    PyBUF_C_CONTIGUOUS, PyBUF_FORMAT, PyBUF_STRIDES, PyBUF_WRITABLE, PyBuffer_IsContiguous,
    PyBuffer_Release, PyObject_GetBuffer,
)
from libc.stdint cimport uintptr_t
from libc.stdlib cimport free, malloc
from libc.string cimport strcmp

from pyoi._core.oi cimport OI_OK, oi_factor_size, oi_kernels
from pyoi._core.structs cimport Model, Points, active, checked

import numpy as np

cdef object ARRAY = np.ndarray, EMPTY = np.empty
cdef enum:
    QUICK = 400  # the greatest order at which a factor takes about a millisecond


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
    cdef void *own  # instead of `memory`, for a quick factor
    cdef double *first
    cdef Py_ssize_t size
    cdef readonly Py_ssize_t count, order

    def __init__(self, Py_ssize_t count, Py_ssize_t order):
        self.kernels, self.count, self.order = active(), count, order
        self.size = oi_factor_size(order, self.kernels.width)
        cdef double[::1] view = np.empty(count * self.size + 8)
        self.memory = view.base
        self.first = <double *> ((<uintptr_t> &view[0] + 63) & ~(<uintptr_t> 63))

    def __dealloc__(self):
        free(self.own)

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

    def quick_inverse(self):
        out = EMPTY((self.order, self.order))
        cdef Py_buffer view
        cdef int status
        PyObject_GetBuffer(out, &view, PyBUF_WRITABLE | PyBUF_C_CONTIGUOUS)
        with nogil:
            status = self.kernels.inverse(self.order, self.first, <double *> view.buf)
        PyBuffer_Release(&view)
        checked(status)
        return out

    def invert(self, double[:, :, ::1] out, Py_ssize_t first, Py_ssize_t last):
        cdef Py_ssize_t i
        cdef int status = OI_OK
        with nogil:
            for i in range(first, last):
                status |= self.kernels.inverse(self.order, self.first + i * self.size, &out[i, 0, 0])
        checked(status)


def quick_factor(matrix):
    if type(matrix) is not ARRAY or matrix.dtype.char != "d":
        return None
    cdef Py_buffer view
    cdef Factors found = Factors.__new__(Factors)
    cdef int failed = 1
    PyObject_GetBuffer(matrix, &view, PyBUF_STRIDES | PyBUF_FORMAT)
    if (view.ndim == 2 and 0 < view.shape[0] == view.shape[1] <= QUICK
            and not strcmp(view.format, "d") and PyBuffer_IsContiguous(&view, b"C")):
        found.kernels, found.count, found.order = active(), 1, view.shape[0]
        found.size = oi_factor_size(found.order, found.kernels.width)
        found.own = malloc((found.size + 8) * sizeof(double))
    if found.own:
        found.first = <double *> ((<uintptr_t> found.own + 63) & ~(<uintptr_t> 63))
        with nogil:
            failed = found.kernels.cholesky(found.order, <const double *> view.buf, found.first)
    PyBuffer_Release(&view)
    return None if failed else found
