/* One volume's equations, in a workspace that serves volume after volume. */
#ifndef OI_SYSTEM_H
#define OI_SYSTEM_H

#include "covariance/covariance.h"

typedef struct {
    const oi_problem *problem;
    columns data;
    ptrdiff_t capacity, panels; /* the largest padded order, and the open volume's panels */
    const vec *factor;
    vec *room;     /* for a factor, where the problem keeps none */
    double *x;     /* one padded vector */
    const double *extra; /* by member, what is added to the diagonal; or NULL */
    vec *rows;     /* TALL panels of right-hand sides */
} equations;

INLINE ptrdiff_t order_of(const oi_volumes *volumes, ptrdiff_t v)
{
    return volumes->start[v + 1] - volumes->start[v];
}

/* Room for up to `count` data, and if they are to be `factored` for their factor. */
equations ISA(make_room)(arena *, const oi_problem *, ptrdiff_t count, int factored);

/* Room for the largest of these volumes. */
equations ISA(make_equations)(arena *, const oi_problem *, const int64_t *volume, ptrdiff_t count,
                              int factored);

/* Gathers the data of volume v, or any others. */
void ISA(open_volume)(equations *, ptrdiff_t v);
void ISA(open_members)(equations *, const int32_t *member, ptrdiff_t count);

/* Finds or makes the open volume's factor, and raises *added to what its diagonal needed. */
int ISA(factor_volume)(equations *, ptrdiff_t v, double *added);
int ISA(factor_members)(equations *, double *added);

/* x <- L^-1 departures. */
void ISA(whiten)(equations *, const double *departure);

#endif
