"""The fast sums of covariances (csrc/sums/sums.h). Callers see to the shapes."""

from libc.stdint cimport int32_t, uint8_t

from pyoi._core.oi cimport oi_points
from pyoi._core.structs cimport Model, Points, active, checked
from pyoi._core.trees cimport KDTree, oi_tree

import numpy as np

from pyoi._core.trees import grow

cdef extern from "sums/sums.h" nogil:
    enum: OI_MOST_ORDER
    ctypedef struct oi_rules:
        ptrdiff_t widths
        const double *width
        const double *gap
        const int32_t *order
        double tolerance, cutoff, sphere, length
    ctypedef struct oi_patch:
        int32_t order[2]
    ctypedef struct oi_sources:
        oi_rules rules
        oi_tree tree
        oi_patch *patch
        double *at
        double *east
    ctypedef struct oi_weights:
        ptrdiff_t channels, features
        double *values
        const float *narrow
        double scale
    ctypedef struct oi_entries:
        ptrdiff_t count, rank
        const int32_t *slot
        const int32_t *datum
        const int32_t *row
        const double *weight
        const double *features

    void oi_chart_places(const oi_rules *, const oi_points *, double *)
    ptrdiff_t oi_lay_patches(oi_sources *)
    void oi_place_sources(oi_sources *, const oi_points *)
    void oi_turn_winds(const oi_rules *, const oi_points *, const oi_weights *, int)

MOST_ORDER = OI_MOST_ORDER
cdef enum:
    LEAF = 16


cdef oi_weights weights_of(const double[:, :, ::1] values):
    return oi_weights(values.shape[1], values.shape[2], <double *> &values[0, 0, 0], NULL, 1)


cdef class Sources:
    cdef oi_sources c
    cdef object given, held
    cdef readonly Points places
    cdef readonly KDTree tree
    cdef readonly Py_ssize_t count

    def __init__(self, Points places, rules, bint winds):
        self.given = places, rules, winds
        cdef const double[::1] width = rules[0], gap = rules[1]
        cdef const int32_t[:, ::1] order = rules[2]
        self.c.rules = oi_rules(width.shape[0], &width[0], &gap[0], &order[0, 0], rules[3],
                                rules[4], rules[5], rules[6])
        cdef double[:, ::1] chart = np.empty((len(places), 3))
        oi_chart_places(&self.c.rules, &places.c, &chart[0, 0])
        self.tree = grow(chart.base, LEAF)
        self.places = places.take(self.tree.numbers)
        self.c.tree = self.tree.c
        cdef double[:, ::1] patches = np.empty((self.c.tree.nodes, sizeof(oi_patch) // 8))
        self.c.patch = <oi_patch *> &patches[0, 0]
        self.count = oi_lay_patches(&self.c)
        cdef double[:, :, ::1] vectors = np.empty((1 + winds, self.count, 3))
        self.c.at, self.c.east = &vectors[0, 0, 0], &vectors[1, 0, 0] if winds else NULL
        self.held = patches, vectors
        with nogil:
            oi_place_sources(&self.c, &self.places.c)

    def __reduce__(self):
        return Sources, self.given

    def nodes_by_box(self):
        cdef int32_t[::1] nodes = np.empty(self.c.tree.nodes, np.int32)
        cdef Py_ssize_t i
        for i in range(nodes.shape[0]):
            nodes[i] = self.c.patch[i].order[0] * self.c.patch[i].order[1]
        return nodes.base

    def turn_winds(self, double[:, :, ::1] weights):
        cdef oi_weights w = weights_of(weights)
        with nogil:
            oi_turn_winds(&self.c.rules, &self.places.c, &w, 0)

    def weigh_patches(self, double[:, :, ::1] weights, Py_ssize_t first, Py_ssize_t last):
        cdef oi_weights w = weights_of(weights)
        cdef int status
        with nogil:
            status = active().weigh_patches(&self.c, &w, first, last)
        checked(status)

    def sum_at(self, Model model, weights, Points targets):
        cdef oi_weights w = weights_of(weights[0])
        cdef const float[::1] narrow = weights[1]
        if narrow is not None:
            w.narrow, w.scale = &narrow[0], weights[2]
        cdef double[:, :, ::1] out = np.zeros((len(targets), w.channels, w.features))
        cdef double pairs
        cdef int status
        with nogil:
            status = active().fast_sum(&model.c, &self.c, &w, &targets.c, &out[0, 0, 0], &pairs)
        checked(status)
        return out.base

    def pairs(self, Model model):
        cdef double nothing, pairs
        cdef oi_weights w = oi_weights(1, 0, &nothing, NULL, 1)
        cdef int status
        with nogil:
            status = active().fast_sum(&model.c, &self.c, &w, &self.places.c, &nothing, &pairs)
        checked(status)
        return pairs


cdef oi_entries entries_of(entries) except *:
    cdef const int32_t[::1] slot = entries[0], datum = entries[1], row = entries[2]
    cdef const double[::1] weight = entries[3]
    cdef const double[:, ::1] features = entries[4]
    return oi_entries(slot.shape[0], features.shape[1], &slot[0], &datum[0], &row[0], &weight[0],
                      &features[0, 0])


def scatter(entries, const double[:, ::1] x, double[:, :, ::1] weights):
    cdef oi_entries e = entries_of(entries)
    with nogil:
        active().scatter(&e, x.shape[0], x.shape[1], &x[0, 0], &weights[0, 0, 0])


def collect(entries, const double[:, :, ::1] sums, double[:, ::1] x):
    cdef oi_entries e = entries_of(entries)
    with nogil:
        active().collect(&e, x.shape[0], x.shape[1], &sums[0, 0, 0], &x[0, 0])
