# The declarations of csrc/oi.h, which explains them.
from libc.stdint cimport int32_t, int64_t, uint8_t

cdef extern from "linalg/poisson.h" nogil:
    ctypedef struct oi_poisson:
        ptrdiff_t rows, waves, pivoted
        const double *before
        const double *after
        double *reciprocals
        double *factors

cdef extern from "oi.h" nogil:
    enum:
        OI_OK, OI_NO_MEMORY, OI_NOT_POSITIVE, OI_ATTRIBUTES

    ctypedef struct oi_points:
        ptrdiff_t count
        const double *values[1]
        ptrdiff_t step[1]
        const double *anomalies
        ptrdiff_t ends, members

    ctypedef struct oi_curve:
        const double *coefficients
        ptrdiff_t intervals
        int shift
        double least, most

    ctypedef struct oi_model:
        oi_curve curve[2]
        double elongation
        const double *zonal
        ptrdiff_t latitudes, longitudes
        int family, geometry, plane, varying, factors, timed
        double divergent
        const double *vertical[2]
        ptrdiff_t levels
        const double *shared_vertical
        ptrdiff_t shared_levels
        double localization
        int ensemble_alone

    ctypedef struct oi_volumes:
        ptrdiff_t count
        const double *centre
        const double *radius
        const double *slab
        const int64_t *start
        const int32_t *member
        double *factors
        const int64_t *factor_start
        int summed

    ctypedef struct oi_problem:
        oi_model model
        oi_points data
        oi_volumes volumes

    ctypedef struct oi_batch:
        const int64_t *volume
        ptrdiff_t count
        double *added

    ctypedef struct oi_check:
        double tolerance, allowance
        const double *departure
        const uint8_t *role
        double *residual
        double *variance
        uint8_t *failed

    ctypedef struct oi_request:
        oi_model model
        oi_points targets
        const double *input
        double *output
        double *added
        ptrdiff_t sets

    enum:
        OI_DECOUPLED, OI_UNPIVOTED, OI_PIVOTED, OI_L1, OI_L2, OI_PENTA_PLANES, OI_PENTA_FILLS

    ctypedef struct oi_penta:
        ptrdiff_t order
        int lanes, form
        double *planes
        double *fill

    ctypedef struct oi_penta_sides:
        const double *b
        double *x
        ptrdiff_t count, lane, next

    ctypedef struct oi_scales:
        pass

    ctypedef struct oi_target:
        pass

    ctypedef struct oi_datum:
        pass

    ctypedef struct oi_gridpp:
        int shape[3]
        double excluded2
        double stretch[5]
        ptrdiff_t count, most
        const oi_datum *data
        const oi_scales *scales
        int varying, limited
        float *field
        float *variance
        ptrdiff_t members
        const double *anomalies

    ctypedef struct oi_kernels:
        const char *name
        int width
        void (*exponential)(ptrdiff_t, const double *, double *) noexcept nogil
        void (*locate)(ptrdiff_t, const double *, const double *, double, double *) noexcept nogil
        int (*cholesky)(ptrdiff_t, const double *, double *) noexcept nogil
        void (*adopt)(ptrdiff_t, const double *, double *) noexcept nogil
        void (*lower)(ptrdiff_t, const double *, double *) noexcept nogil
        int (*solve)(ptrdiff_t, const double *, ptrdiff_t, double *) noexcept nogil
        int (*inverse)(ptrdiff_t, const double *, double *) noexcept nogil
        int (*gridpp)(const oi_gridpp *, oi_target *, ptrdiff_t, ptrdiff_t *) noexcept nogil
        void (*poisson_factor)(const oi_poisson *, const double *) noexcept nogil
        void (*poisson_solve)(const oi_poisson *, ptrdiff_t, double *) noexcept nogil
        int (*penta_factor)(oi_penta *, const double *, int) noexcept nogil
        void (*penta_solve)(const oi_penta *, const oi_penta_sides *) noexcept nogil
        int (*penta_sweep)(oi_penta *, const double *, int, const double *, double *) noexcept nogil
        int (*covariance)(const oi_model *, const oi_points *, ptrdiff_t, ptrdiff_t,
                          const oi_points *, int, double *) noexcept nogil
        int (*keep_factors)(const oi_problem *, const oi_batch *) noexcept nogil
        int (*coefficients)(const oi_problem *, const oi_batch *, const double *, double *) noexcept nogil
        int (*innovations)(const oi_problem *, const oi_batch *, const double *, double *,
                           double *) noexcept nogil
        int (*check)(const oi_problem *, const oi_batch *, const oi_check *) noexcept nogil
        int (*evaluate)(const oi_problem *, const oi_request *, int) noexcept nogil
        int (*evaluate_columns)(const oi_problem *, const oi_request *, ptrdiff_t,
                                const double *, int) noexcept nogil
        int (*evaluate_locally)(const oi_problem *, const void *, const oi_request *,
                                int) noexcept nogil
        int (*factor_blocks)(const oi_problem *, const void *, const uint8_t *,
                             const oi_batch *) noexcept nogil
        void (*apply_blocks)(const void *, ptrdiff_t, ptrdiff_t, const double *,
                             double *) noexcept nogil
        int (*simulate_blocks)(const oi_problem *, const void *, ptrdiff_t, double *) noexcept nogil
        void (*scatter)(const void *, ptrdiff_t, ptrdiff_t, const double *, double *) noexcept nogil
        void (*collect)(const void *, ptrdiff_t, ptrdiff_t, const double *, double *) noexcept nogil
        int (*weigh_patches)(const void *, const void *, ptrdiff_t, ptrdiff_t) noexcept nogil
        int (*fast_sum)(const oi_model *, const void *, const void *, const oi_points *,
                        double *, double *) noexcept nogil

    const oi_kernels *oi_supported(int)
    ptrdiff_t oi_factor_size(ptrdiff_t, int)
