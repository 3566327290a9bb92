"""Ordering points, and choosing each volume's data."""

from libc.stdint cimport int32_t, int64_t, uint64_t

from pyoi._core.oi cimport oi_points, oi_volumes
from pyoi._core.structs cimport Points, Volumes, checked

import numpy as np

cdef extern from "volumes/selection.h" nogil:
    enum: OI_LEAF
    ctypedef struct oi_box:
        pass
    ctypedef struct oi_cell:
        pass
    ctypedef struct oi_quota:
        ptrdiff_t fewest, most
        double near
    ctypedef struct oi_boxes:
        const int64_t *data_start
        const int64_t *neighbour_start
        const int32_t *datum
        const int32_t *neighbour
        const int32_t *kind
        ptrdiff_t kinds

    void oi_curve_keys(ptrdiff_t, const double *, const double *, const double *, uint64_t *)
    void oi_build_tree(const oi_points *, ptrdiff_t, oi_box *)
    int oi_select_nearest(const oi_points *, ptrdiff_t, const oi_box *, double, ptrdiff_t,
                          const oi_cell *, oi_quota, int64_t *, int32_t *, double *)
    int oi_select_boxes(const oi_points *, const oi_boxes *, ptrdiff_t, const oi_cell *,
                        const int32_t *, ptrdiff_t, int64_t *, int32_t *)
    int oi_find_homes(const oi_points *, const oi_volumes *, int64_t *)


def curve_keys(const double[::1] x, const double[::1] y, const double[::1] z):
    cdef uint64_t[::1] keys = np.empty(x.shape[0], np.uint64)
    with nogil:
        oi_curve_keys(x.shape[0], &x[0], &y[0], &z[0], &keys[0])
    return keys.base


cdef class Tree:
    cdef Points points
    cdef Py_ssize_t leaves
    cdef double[:, ::1] nodes

    def __init__(self, Points points):
        self.points = points
        self.leaves = 1 << int(max(len(points) - 1, 0) // OI_LEAF).bit_length()
        self.nodes = np.empty((2 * self.leaves, sizeof(oi_box) // sizeof(double)))
        with nogil:
            oi_build_tree(&points.c, self.leaves, <oi_box *> &self.nodes[0, 0])

    def nearest(self, queries, double stretch, Py_ssize_t fewest, Py_ssize_t most, double near):
        cdef oi_quota quota = oi_quota(fewest, most, near)
        cdef const double[:, ::1] cells = np.ascontiguousarray(queries)
        cdef Py_ssize_t n = cells.shape[0]
        cdef int64_t[::1] count = np.empty(n, np.int64)
        cdef int32_t[:, ::1] member = np.empty((n, most), np.int32)
        cdef double[::1] reach = np.empty(n)
        cdef int status
        with nogil:
            status = oi_select_nearest(&self.points.c, self.leaves, <oi_box *> &self.nodes[0, 0],
                                       stretch, n, <const oi_cell *> &cells[0, 0], quota,
                                       &count[0], &member[0, 0], &reach[0])
        checked(status)
        return count.base, member.base, reach.base


def select_boxes(Points points, const int64_t[::1] data_start, const int32_t[::1] datum,
                 const int64_t[::1] neighbour_start, const int32_t[::1] neighbour,
                 const int32_t[::1] kind, const double[:, ::1] cells, const int32_t[::1] box,
                 Py_ssize_t wanted):
    cdef Py_ssize_t n = cells.shape[0]
    cdef int64_t[::1] count = np.empty(n, np.int64)
    cdef int32_t[:, ::1] member = np.empty((n, wanted), np.int32)
    cdef oi_boxes boxes = oi_boxes(&data_start[0], &neighbour_start[0], &datum[0], &neighbour[0],
                                   &kind[0], np.max(kind.base, initial=0) + 1)
    cdef int status
    with nogil:
        status = oi_select_boxes(&points.c, &boxes, n, <const oi_cell *> &cells[0, 0], &box[0],
                                 wanted, &count[0], &member[0, 0])
    checked(status)
    return count.base, member.base


def find_homes(Points points, Volumes volumes):
    cdef int64_t[::1] home = np.empty(len(points), np.int64)
    cdef int status
    with nogil:
        status = oi_find_homes(&points.c, &volumes.c, &home[0])
    checked(status)
    return home.base
