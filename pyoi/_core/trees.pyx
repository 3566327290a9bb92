"""A k-d tree, and the neighbours of blocks of points in it."""

from pyoi._core.structs cimport checked

import numpy as np


cdef class KDTree:
    def __init__(self, points, numbers, nodes, boxes):
        # A copy is made only of what came read-only from another process.
        self.points, self.numbers, self.nodes, self.boxes = [
            np.require(array, requirements="CW") for array in (points, numbers, nodes, boxes)
        ]
        cdef double[:, ::1] point = self.points, box = self.boxes
        cdef int32_t[::1] number = self.numbers
        cdef int32_t[:, ::1] node = self.nodes
        self.c = oi_tree(point.shape[0], node.shape[0], point.shape[1], &point[0, 0], &number[0],
                         <oi_node *> &node[0, 0], &box[0, 0])

    def __reduce__(self):
        return KDTree, (self.points, self.numbers, self.nodes, self.boxes)

    def neighbours(self, const int64_t[::1] start, const double[:, ::1] points,
                   const int64_t[::1] limit, Py_ssize_t wanted):
        cdef int32_t[:, ::1] chosen = np.empty((limit.shape[0], wanted), np.int32)
        cdef int status
        with nogil:
            status = oi_block_neighbours(&self.c, limit.shape[0], &start[0], &points[0, 0],
                                         &limit[0], wanted, &chosen[0, 0])
        checked(status)
        return chosen.base


def grow(points, Py_ssize_t leaf, bint balanced=False, numbers=None):
    count, axes = points.shape
    numbers = np.arange(count) if numbers is None else numbers
    cdef KDTree tree = KDTree(np.array(points, np.float64, order="C"), numbers.astype(np.int32),
                              np.empty((2 * count + 1, 3), np.int32),
                              np.empty((2 * count + 1, 2 * axes)))
    with nogil:
        oi_grow_tree(&tree.c, leaf, balanced)
    used = slice(tree.c.nodes)
    return KDTree(tree.points, tree.numbers, tree.nodes[used].copy(), tree.boxes[used].copy())
