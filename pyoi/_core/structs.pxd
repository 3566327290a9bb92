from pyoi._core.oi cimport oi_kernels, oi_model, oi_points, oi_volumes

cdef class Points:
    cdef oi_points c
    cdef double[32] constants
    cdef readonly dict values

cdef class Model:
    cdef oi_model c
    cdef readonly dict settings

cdef class Volumes:
    cdef oi_volumes c
    cdef readonly object centre, radius, slab, start, member

cdef const oi_kernels *active() noexcept nogil
cdef int checked(int status) except -1
