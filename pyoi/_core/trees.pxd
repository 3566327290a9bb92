from libc.stdint cimport int32_t, int64_t

cdef extern from "search/kd_tree.h" nogil:
    ctypedef struct oi_node:
        pass
    ctypedef struct oi_tree:
        ptrdiff_t count, nodes
        int axes
        double *point
        int32_t *number
        oi_node *node
        double *box

    void oi_grow_tree(oi_tree *, ptrdiff_t, int)
    int oi_block_neighbours(const oi_tree *, ptrdiff_t, const int64_t *, const double *,
                            const int64_t *, ptrdiff_t, int32_t *)

cdef class KDTree:
    cdef oi_tree c
    cdef readonly object points, numbers, nodes, boxes
