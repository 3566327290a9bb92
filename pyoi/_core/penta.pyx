"""Five-band factors on plain arrays. Callers see to the shapes."""

cimport cython
from libc.stdint cimport uintptr_t

from pyoi._core.oi cimport (
    OI_DECOUPLED, OI_L1, OI_L2, OI_PENTA_FILLS, OI_PENTA_PLANES, OI_PIVOTED, OI_UNPIVOTED,
    oi_kernels, oi_penta, oi_penta_sides,
)
from pyoi._core.structs cimport active

import numpy as np

# How many planes each form fills.
cdef dict USED = {
    OI_DECOUPLED: 3, OI_UNPIVOTED: OI_PENTA_PLANES, OI_PIVOTED: OI_PENTA_PLANES + OI_PENTA_FILLS
}


def group_size():
    return active().width


cdef int lag(int form, int plane) noexcept:
    """L is kept by columns with pivoting, and by rows without."""
    return 0 if form == OI_PIVOTED else 1 if plane == OI_L1 else 2 if plane == OI_L2 else 0


# The memory of the last factors to be freed. The system takes longer to clear new pages than the
# kernel takes to fill them, and a program that steps in time factors the same size again and again.
cdef list spare = []
cdef Py_ssize_t MOST_SPARE = 2**24  # doubles


cdef object room_for(Py_ssize_t size):
    memory = spare.pop() if spare else None
    return memory if memory is not None and len(memory) == size else np.empty(size)


@cython.final
@cython.no_gc
cdef class BandFactors:
    cdef const oi_kernels *kernels
    cdef object memory
    cdef double[::1] planes, fill
    cdef unsigned char[::1] forms  # by system
    cdef readonly Py_ssize_t count, order, width

    def __init__(self, Py_ssize_t count, Py_ssize_t order):
        self.kernels, self.count, self.order = active(), count, order
        self.width = self.kernels.width
        cdef Py_ssize_t planes = (count * order * OI_PENTA_PLANES + 7) // 8 * 8
        self.memory = room_for(planes + count * order * OI_PENTA_FILLS + 8)
        cdef double[::1] view = self.memory
        cdef Py_ssize_t skip = (-<uintptr_t> &view[0] & 63) // 8
        self.planes = view[skip:]
        self.fill = view[skip + planes:]  # which costs nothing if it is never touched
        self.forms = np.zeros(count, np.uint8)

    def __dealloc__(self):
        if spare is not None and self.memory is not None and len(self.memory) <= MOST_SPARE:
            spare[:] = [self.memory]

    cdef oi_penta group(self, Py_ssize_t i) noexcept nogil:
        """The group that starts at system i. Those left over from whole vectors stand alone."""
        cdef oi_penta f
        f.order, f.form = self.order, self.forms[i]
        f.lanes = self.width if i + self.width <= self.count else 1
        f.planes = &self.planes[i * self.order * OI_PENTA_PLANES]
        f.fill = &self.fill[i * self.order * OI_PENTA_FILLS]
        return f

    def factor(self, const double[:, :, ::1] bands, bint by_rows, Py_ssize_t first, Py_ssize_t last):
        cdef oi_penta f
        cdef int lane = -1
        with nogil:
            while first < last:
                f = self.group(first)
                lane = self.kernels.penta_factor(&f, &bands[first, 0, 0], by_rows)
                if lane >= 0:
                    break
                self.forms[first:first + f.lanes] = f.form
                first += f.lanes
        return first + lane if lane >= 0 else -1

    def solve(self, const double[:, :, :] b, double[:, :, :] x, Py_ssize_t first, Py_ssize_t last):
        cdef oi_penta f
        cdef oi_penta_sides sides
        sides.count, sides.lane, sides.next = x.shape[1], x.strides[0] // 8, x.strides[1] // 8
        with nogil:
            while first < last:
                f = self.group(first)
                sides.b, sides.x = &b[first, 0, 0], &x[first, 0, 0]
                self.kernels.penta_solve(&f, &sides)
                first += f.lanes

    def sweep(self, const double[:, :, ::1] bands, bint by_rows, const double[:, ::1] b,
              double[:, ::1] x):
        cdef oi_penta f = self.group(0)
        cdef Py_ssize_t i = 0, count = bands.shape[0]
        cdef int lane = -1
        with nogil:
            while i < count:
                if i + f.lanes > count:
                    f.lanes = 1
                lane = self.kernels.penta_sweep(&f, &bands[i, 0, 0], by_rows, &b[i, 0], &x[i, 0])
                if lane >= 0:
                    break
                i += f.lanes
        return i + lane if lane >= 0 else -1

    def _groups(self):
        """Each group's systems, and views of its planes as [lane][row]."""
        cdef Py_ssize_t i = 0, n = self.order
        while i < self.count:
            lanes = self.group(i).lanes
            parts = zip([self.planes, self.fill], [OI_PENTA_PLANES, OI_PENTA_FILLS])
            yield slice(i, i + lanes), [
                plane.T
                for memory, k in parts
                for plane in np.asarray(memory)[i * n * k:(i + lanes) * n * k].reshape(k, n, lanes)
            ]
            i += lanes

    def export(self):
        forms = np.array(self.forms)
        plain = np.zeros((USED[forms.max(initial=0)], self.count, self.order))
        for systems, planes in self._groups():
            form = forms[systems.start]
            for k in range(USED[form]):
                plain[k, systems] = np.roll(planes[k], -lag(form, k), axis=1)
        return forms, plain

    def adopt(self, forms, plain):
        for systems, planes in self._groups():
            form = np.asarray(self.forms)[systems] = forms[systems].max()
            for k in range(USED[form]):
                planes[k][...] = np.roll(plain[k, systems], lag(form, k), axis=1)
