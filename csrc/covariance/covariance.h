/* Covariance assembly: a panel of rows, one to a lane, against the data of one volume. */
#ifndef OI_COVARIANCE_H
#define OI_COVARIANCE_H

#include "linalg/cholesky_panels.h"

/* The places of W rows. A wind reads the streamfunction along `across`, and the velocity
 * potential along `along`; both are zero in other lanes, where `value` is 1. */
typedef struct {
    vec at[3], length, elevation, land, time, extra[3];
    vec value, u, v, across[3], along[3];
    int winds;
} lanes;

/* A place of the data has one channel, or with wind three: the value, u and v. */
typedef struct {
    double at[3], length, elevation, land, time, extra[3];
    double east[3], north[3];
    int32_t channel, winds;
} place;

typedef struct {
    int32_t channel, level; /* the level counts those of this volume */
    double a, b;
} term;

typedef struct {
    int32_t terms, places, levels;
} extent;

/* A volume's data as columns. The first j of them use the terms, places and levels of until[j]. */
typedef struct {
    ptrdiff_t count, channels;
    const oi_points *source;
    const int32_t *member;
    extent *until;
    term *terms;
    place *places;
    int32_t *levels, *level_number;
    int winds;
    vec *horizontal;   /* by channel */
    vec *profile[3];   /* by place: the family's value and derivatives */
    vec *vertical[2];  /* by level */
} columns;

/* Room for up to `count` data. */
columns ISA(make_columns)(arena *, const oi_model *, ptrdiff_t count);
void ISA(gather_columns)(const oi_model *, const oi_points *, const int32_t *member,
                         ptrdiff_t count, columns *);

/* A `component` below zero takes each point's own. Lanes past `count` repeat the last row. */
void ISA(gather_lanes)(const oi_model *, const oi_points *, const int32_t *row, ptrdiff_t count,
                       int component, lanes *);

/* With s = distance / length and t = s^2 / 2: replaces s^2 in g[0] by G(t), and if `derivatives`
 * is set gives -G'(t) in g[1] and G''(t) in g[2]. */
void ISA(profile)(const oi_model *, ptrdiff_t count, vec *const g[3], int derivatives);
void ISA(look_up)(const oi_curve *, ptrdiff_t count, vec *const g[3], int derivatives);

/* Fills columns->horizontal for the first `places` places. The others serve it, by geometry. */
void ISA(horizontal)(const oi_model *, const lanes *, const columns *, ptrdiff_t places);
void ISA(elliptical)(const oi_model *, const lanes *, const columns *, ptrdiff_t places);
void ISA(product)(const oi_model *, const lanes *, const columns *, ptrdiff_t places);
void ISA(zonal)(const oi_model *, const lanes *, const columns *, ptrdiff_t places);

/* Background covariances of up to W rows with the first `width` columns; other lanes are zero. */
void ISA(assemble)(const oi_model *, const oi_points *, const int32_t *row, ptrdiff_t count,
                   const columns *, ptrdiff_t width, vec *out);

/* Adds the ensemble's part of a hybrid model to those. */
void ISA(add_ensemble)(const oi_model *, const oi_points *, const int32_t *row, ptrdiff_t count,
                       const columns *, ptrdiff_t width, vec *out);

/* Adds the observation errors of the data in columns `first` to `first + W`, as rows. */
void ISA(add_noise)(const oi_model *, const oi_points *, const columns *, ptrdiff_t first,
                    ptrdiff_t width, vec *out);

INLINE vec gather(const oi_points *points, int attribute, const int32_t *row, ptrdiff_t count)
{
    const double *values = points->values[attribute];
    if (!points->step[attribute]) return splat(values[0]);
    vec v = {0};
    UNROLL for (int i = 0; i < W; i++) v[i] = values[row[i < count ? i : count - 1]];
    return v;
}

INLINE vec pick(const double *const rows[W], ptrdiff_t column)
{
    vec v = {0};
    UNROLL for (int i = 0; i < W; i++) v[i] = rows[i][column];
    return v;
}

INLINE void table_rows(const double *table, ptrdiff_t width, vec level, const double *rows[W])
{
    UNROLL for (int i = 0; i < W; i++) rows[i] = table + most((ptrdiff_t)level[i], 0) * width;
}

/* Zero in the lanes past `count`. */
INLINE vec only(ptrdiff_t count, vec v)
{
    return choose((mask)(lane_numbers() < (double)count), v, splat(0));
}

#endif
