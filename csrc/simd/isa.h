/* What every vectorised file includes. ISA(name) keeps the builds' symbols apart. */
#ifndef OI_KERNEL_H
#define OI_KERNEL_H

#include "simd/arena.h"
#include "simd/elementary.h"
#include "oi.h"

#define JOIN_(name, isa) oi_##name##_##isa
#define JOIN(name, isa) JOIN_(name, isa)
#define ISA(name) JOIN(name, OI_ISA)

/* The members of oi_kernels. */
int ISA(cholesky)(ptrdiff_t, const double *, double *);
void ISA(adopt)(ptrdiff_t, const double *, double *);
void ISA(lower)(ptrdiff_t, const double *, double *);
int ISA(solve)(ptrdiff_t, const double *, ptrdiff_t, double *);
int ISA(inverse)(ptrdiff_t, const double *, double *);
int ISA(penta_factor)(oi_penta *, const double *, int);
void ISA(penta_solve)(const oi_penta *, const oi_penta_sides *);
int ISA(penta_sweep)(oi_penta *, const double *, int, const double *, double *);
int ISA(gridpp)(const oi_gridpp *, oi_target *, ptrdiff_t, ptrdiff_t *);
int ISA(covariance)(const oi_model *, const oi_points *, ptrdiff_t, ptrdiff_t, const oi_points *,
                    int, double *);
int ISA(keep_factors)(const oi_problem *, const oi_batch *);
int ISA(coefficients)(const oi_problem *, const oi_batch *, const double *, double *);
int ISA(innovations)(const oi_problem *, const oi_batch *, const double *, double *, double *);
int ISA(check)(const oi_problem *, const oi_batch *, const oi_check *);
int ISA(evaluate)(const oi_problem *, const oi_request *, int);
int ISA(evaluate_columns)(const oi_problem *, const oi_request *, ptrdiff_t, const double *, int);
int ISA(evaluate_locally)(const oi_problem *, const struct oi_local *, const oi_request *, int);
int ISA(factor_blocks)(const oi_problem *, const struct oi_blocks *, const uint8_t *, const oi_batch
                       *);
void ISA(apply_blocks)(const struct oi_blocks *, ptrdiff_t, ptrdiff_t, const double *, double *);
int ISA(simulate_blocks)(const oi_problem *, const struct oi_blocks *, ptrdiff_t, double *);
void ISA(scatter)(const struct oi_entries *, ptrdiff_t, ptrdiff_t, const double *, double *);
void ISA(collect)(const struct oi_entries *, ptrdiff_t, ptrdiff_t, const double *, double *);
int ISA(weigh_patches)(const struct oi_sources *, const struct oi_weights *, ptrdiff_t, ptrdiff_t);
int ISA(fast_sum)(const oi_model *, const struct oi_sources *, const struct oi_weights *, const
                  oi_points *, double *, double *);

#endif
