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
    vec *rows;     /* TALL panels of right-hand sides */
} equations;

INLINE ptrdiff_t order_of(const oi_volumes *volumes, ptrdiff_t v)
{
    return volumes->start[v + 1] - volumes->start[v];
}

/* Room for the largest of these volumes. */
equations ISA(make_equations)(arena *, const oi_problem *, const int64_t *volume, ptrdiff_t count,
                              int factored);

/* Gathers the data of volume v. */
void ISA(open_volume)(equations *, ptrdiff_t v);

/* Finds or makes the open volume's factor, and raises *added to what its diagonal needed. */
int ISA(factor_volume)(equations *, ptrdiff_t v, double *added);

/* x <- L^-1 departures. */
void ISA(whiten)(equations *, const double *departure);

#endif
