"""The sparse factor and the local solutions (csrc/sparse/sparse.h). Callers see to the shapes."""

from libc.stdint cimport int32_t, int64_t, uint8_t

from pyoi._core.oi cimport oi_batch, oi_problem, oi_request
from pyoi._core.structs cimport Model, Points, active, checked
from pyoi._core.trees cimport KDTree, oi_tree

import numpy as np

from pyoi._core.problem import REDUCTION
from pyoi._core.structs import ATTRIBUTES

cdef extern from "sparse/sparse.h" nogil:
    enum: OI_BLOCK
    ctypedef struct oi_blocks:
        ptrdiff_t count
        const int64_t *start
        const int32_t *member
        const int32_t *own
        float *entries
    ctypedef struct oi_cluster:
        pass
    ctypedef struct oi_local:
        oi_tree tree
        const oi_cluster *cluster
        int attribute[1]
        double stretch[1]
        double lean[1]
        double sphere, reach, margin, opening
        ptrdiff_t most

    void oi_describe_clusters(const oi_tree *, const double *, oi_cluster *, float *)

BLOCK = OI_BLOCK
CLUSTER = np.dtype(
    [("precision", "f8"), ("radius", "f8"), ("datum", "i4"), ("fine", "?"), ("coarse", "?")],
    align=True,
)
assert CLUSTER.itemsize == sizeof(oi_cluster)


def factor_blocks(Model model, Points data, const int64_t[::1] start, const int32_t[::1] member,
                  const int32_t[::1] own, const uint8_t[::1] dropped, const int64_t[::1] which,
                  float[:, ::1] entries, double[::1] added):
    cdef oi_blocks blocks = oi_blocks(own.shape[0], &start[0], &member[0], &own[0], &entries[0, 0])
    cdef oi_batch batch = oi_batch(&which[0], which.shape[0], &added[0])
    cdef oi_problem problem
    cdef int status
    problem.model, problem.data = model.c, data.c
    with nogil:
        status = active().factor_blocks(&problem, &blocks, &dropped[0], &batch)
    checked(status)


def apply_blocks(const int64_t[::1] start, const int32_t[::1] member, const float[:, ::1] entries,
                 const double[:, ::1] x):
    cdef oi_blocks blocks = oi_blocks(start.shape[0] - 1, &start[0], &member[0], NULL,
                                      <float *> &entries[0, 0])
    cdef double[:, ::1] out = np.empty((x.shape[0], member.shape[0]))
    with nogil:
        active().apply_blocks(&blocks, x.shape[0], x.shape[1], &x[0, 0], &out[0, 0])
    return out.base


def simulate_blocks(Model model, Points data, const int64_t[::1] start, const int32_t[::1] member,
                    const int32_t[::1] own, double[:, ::1] values):
    cdef oi_blocks blocks = oi_blocks(own.shape[0], &start[0], &member[0], &own[0], NULL)
    cdef oi_problem problem
    cdef int status
    problem.model, problem.data = model.c, data.c
    with nogil:
        status = active().simulate_blocks(&problem, &blocks, values.shape[1], &values[0, 0])
    checked(status)


def describe_clusters(KDTree tree, const double[::1] precision):
    clusters = np.zeros(tree.c.nodes, CLUSTER)
    cdef uint8_t[::1] view = clusters.view(np.uint8)
    cdef float[:, ::1] variance = np.zeros((tree.c.nodes, tree.c.axes), np.float32)
    with nogil:
        oi_describe_clusters(&tree.c, &precision[0], <oi_cluster *> &view[0], &variance[0, 0])
    return clusters, variance.base


def evaluate_locally(Model model, Points data, KDTree tree, clusters, dict axes, sizes,
                     Model between, Points targets, int quantity, const double[::1] given):
    cdef const uint8_t[::1] view = clusters.view(np.uint8)
    cdef double[:, ::1] out = np.zeros((len(targets), 1 if quantity == REDUCTION else 2))
    cdef double added = 0
    cdef oi_request request = oi_request(between.c, targets.c, &given[0], &out[0, 0], &added, 1)
    cdef oi_problem problem
    cdef oi_local local
    cdef int k, status
    problem.model, problem.data = model.c, data.c
    local.tree, local.cluster = tree.c, <const oi_cluster *> &view[0]
    local.sphere, local.reach, local.margin, local.opening, local.most = sizes
    for k, (name, own) in enumerate(axes.items()):
        local.attribute[k] = list(ATTRIBUTES).index(name)
        local.stretch[k], local.lean[k] = own
    with nogil:
        status = active().evaluate_locally(&problem, &local, &request, quantity)
    checked(status)
    return out.base, added
