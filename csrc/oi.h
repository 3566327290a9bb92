/* The kernels' interface. Nothing here knows of Python or keeps state between calls.
 *
 * A covariance is a horizontal term, computed once for a pair of places, times a vertical one:
 *
 *     cov(i, j) = H(place and component of i, of j) * (a_i a_j V0[l_i, l_j] + b_i b_j V1[l_i, l_j])
 *
 * a and b are the amplitudes of the balanced and the unbalanced field. A thickness is the sum of
 * two such terms, its top and its bottom. Distances are in km.
 *
 * A hybrid model adds an ensemble's covariance, localised by G, Gaspari and Cohn's function:
 *
 *     G(distance / localization) * V0[l_i, l_j] * (the sum over the members of x_i x_j)
 */
#ifndef OI_H
#define OI_H

#include <stddef.h>
#include <stdint.h>

#include "linalg/pentadiagonal/pentadiagonal.h"
#include "gridpp/gridpp.h"

enum oi_status { OI_OK, OI_NO_MEMORY, OI_NOT_POSITIVE };

/* ---- Points ---- */

enum oi_component { OI_VALUE, OI_EAST, OI_NORTH };

enum oi_attribute {
    OI_X, OI_Y, OI_Z,
    OI_EAST_X, OI_EAST_Y,          /* the unit vector to the east, which a pole does not imply */
    OI_HEIGHT,                     /* the coordinate in which volumes are cut into slabs */
    OI_COMPONENT,
    OI_ELEVATION, OI_LAND, OI_TIME, /* already divided by their scales */
    OI_P, OI_Q, OI_R,              /* what the geometry needs besides the position */
    OI_LENGTH, OI_LENGTH_BOTTOM,
    OI_LEVEL, OI_LEVEL_BOTTOM,     /* indices into the vertical tables; bottom is -1 if absent */
    OI_A, OI_A_BOTTOM, OI_B, OI_B_BOTTOM,
    OI_NOISE,                      /* variance of the independent observation error */
    OI_SHARED,                     /* standard deviation of the correlated observation error */
    OI_SHARED_GROUP, OI_SHARED_LEVEL,
    OI_SHARED_DECAY,               /* 1 / (2 length^2) of its horizontal Gaussian */
    OI_GROUP,                      /* the station, for leaving one out */
    OI_ATTRIBUTES
};

/* One array an attribute. A step of 0 gives every point the same value. */
typedef struct {
    ptrdiff_t count;
    const double *values[OI_ATTRIBUTES];
    ptrdiff_t step[OI_ATTRIBUTES];
    /* Of a hybrid model, as [point][end][member]. A second end is a layer's bottom. */
    const double *anomalies;
    ptrdiff_t ends, members;
} oi_points;

static inline double oi_get(const oi_points *points, int attribute, ptrdiff_t i)
{
    return points->values[attribute][i * points->step[attribute]];
}

/* ---- Error model ---- */

enum oi_family { OI_GAUSSIAN, OI_SOAR, OI_TABULATED };

/* What the correlation of two places depends on, and what their P, Q and R hold. */
enum oi_geometry {
    OI_ISOTROPIC, /* the chord */
    OI_ELLIPTICAL, /* the chord, shortened along an axis; the axis's unit vector */
    OI_PRODUCT, /* longitude and latitude apart, a curve each; those in radians, and 1 / cos lat */
    OI_ZONAL /* both latitudes and the longitude between; positions in the table's steps */
};

/* Any family, as polynomials of degree 7 in x = s^2. The interval of x is given by its bits above
 * `shift`, so intervals shrink towards 0, where a family may be singular. */
typedef struct {
    const double *coefficients; /* [G, -G', G''][interval][8], in a variable from -1/2 to 1/2 */
    ptrdiff_t intervals;
    int shift;
    double least, most;         /* x is held within these */
} oi_curve;

typedef struct {
    int family, geometry;
    oi_curve curve[2];
    double elongation;         /* the ellipse's ratio of axes squared, less 1 */
    const double *zonal;       /* [latitude][latitude][longitude from -1 to `longitudes`] */
    ptrdiff_t latitudes, longitudes;
    int plane;                 /* x and y are plane coordinates */
    int varying;               /* lengths differ between points */
    int factors;               /* elevation or land fraction is in use */
    int timed;                 /* time is in use */
    double divergent;          /* the divergent share of the wind's variance */
    /* [level of the row][level of the datum]. The first is NULL without levels, the second
     * without an unbalanced field. */
    const double *vertical[2];
    ptrdiff_t levels;
    const double *shared_vertical; /* NULL where observation errors are independent */
    ptrdiff_t shared_levels;
    double localization;           /* 0 unless the model is hybrid */
    int ensemble_alone;            /* its static part is left out */
} oi_model;

/* ---- Volumes ---- */

/* Volume v blends in with weight (1 - distance / radius) times a trapezoid in height. */
typedef struct {
    ptrdiff_t count;
    const double *centre;        /* [v][3] */
    const double *radius;
    const double *slab;          /* [v][4]: the trapezoid's corners */
    const int64_t *start;        /* its data are member[start[v]] up to member[start[v + 1]] */
    const int32_t *member;
    double *factors;             /* kept Cholesky factors, or NULL to make them as needed */
    const int64_t *factor_start;
    int summed;                  /* they share no data, and their increments add up unweighted */
} oi_volumes;

typedef struct {
    oi_model model;  /* between data */
    oi_points data;
    oi_volumes volumes;
} oi_problem;

/* What is added to a diagonal, in turn, until every pivot is above the least. The matrix has a unit
 * background diagonal, so these are shares of the background variance. */
#define OI_LEAST_PIVOT 1e-8
#define OI_REMEDIES ((const double[]){0, 1e-6, 1e-4, 1e-2, 1e-1, 1})

/* Some of the volumes, and for each volume the variance that had to be added to its diagonal. */
typedef struct {
    const int64_t *volume;
    ptrdiff_t count;
    double *added;
} oi_batch;

/* ---- The check ---- */

enum oi_role { OI_ORDINARY, OI_SUSPECT, OI_TRUSTED, OI_EXCLUDED };

typedef struct {
    double tolerance, allowance;
    const double *departure;  /* by datum */
    const uint8_t *role;      /* by datum */
    /* By member: the datum less its analysis from the others, that difference's variance, and
     * whether it failed. */
    double *residual, *variance;
    uint8_t *failed;
} oi_check;

/* ---- Evaluation ---- */

enum oi_quantity {
    OI_INCREMENT, /* input: coefficients as [set][member]; output[target][set] */
    OI_REDUCTION, /* output[target]: by how much the variance falls */
    OI_WEIGHTS, /* output[target][datum] */
    OI_LEAVE_OUT, /* input: departures by datum; output[target][2]: increment and reduction
                     without the data of the target's group */
    OI_STATION_SHARE /* the same, but the input is coefficients by datum, and the first output is
                        the change in their increment. Only local solutions give it. */
};

typedef struct {
    oi_model model;  /* between targets and data */
    oi_points targets;
    const double *input;
    double *output;  /* zeroed by the caller */
    double *added;   /* the most that any volume had added to its diagonal */
    ptrdiff_t sets;  /* of coefficients, for OI_INCREMENT */
} oi_request;

/* ---- Kernels that are built once for each instruction set ---- */

struct oi_poisson;
struct oi_local;
struct oi_blocks;
struct oi_entries;
struct oi_sources;
struct oi_weights;

typedef struct {
    const char *name;
    int width;  /* doubles in a vector, and rows in a panel */
    void (*exponential)(ptrdiff_t n, const double *x, double *y);
    /* out is [5][n]: x, y, z, and the x and y of east. */
    void (*locate)(ptrdiff_t n, const double *lat, const double *lon, double radius, double *out);

    /* Factors are opaque, oi_factor_size() doubles each, aligned to 64 bytes. */
    int (*cholesky)(ptrdiff_t n, const double *matrix, double *factor);
    void (*adopt)(ptrdiff_t n, const double *lower, double *factor);
    void (*lower)(ptrdiff_t n, const double *factor, double *lower);
    int (*solve)(ptrdiff_t n, const double *factor, ptrdiff_t count, double *b);
    int (*inverse)(ptrdiff_t n, const double *factor, double *inverse);

    /* Rearranges the targets, and adds to `singular` those whose matrix had to be regularised. */
    int (*gridpp)(const oi_gridpp *, oi_target *, ptrdiff_t count, ptrdiff_t *singular);

    /* See linalg/poisson.h. */
    void (*poisson_factor)(const struct oi_poisson *, const double *damping);
    void (*poisson_solve)(const struct oi_poisson *, ptrdiff_t count, double *spectra);

    /* Sets the form, and returns the first lane that is singular or not finite, or -1. Bands are
     * [lane][5][order], the uppermost first, and indexed by the matrix's columns or else its rows.
     */
    int (*penta_factor)(oi_penta *, const double *bands, int by_rows);
    void (*penta_solve)(const oi_penta *, const oi_penta_sides *);
    /* Both in one pass, for b and x of [lane][order]. The planes are only a workspace. */
    int (*penta_sweep)(oi_penta *, const double *bands, int by_rows, const double *b, double *x);

    /* Rows first to last of a dense array; `noise` adds the observation errors. */
    int (*covariance)(const oi_model *, const oi_points *rows, ptrdiff_t first, ptrdiff_t last,
                      const oi_points *data, int noise, double *out);
    int (*keep_factors)(const oi_problem *, const oi_batch *);
    int (*coefficients)(const oi_problem *, const oi_batch *, const double *departure, double *out);
    /* By member: its departure less the analysis of the members before it, over that difference's
     * standard deviation, and that deviation. They are the terms of the volume's likelihood. */
    int (*innovations)(const oi_problem *, const oi_batch *, const double *departure,
                       double *whitened, double *spread);
    int (*check)(const oi_problem *, const oi_batch *, const oi_check *);
    int (*evaluate)(const oi_problem *, const oi_request *, int quantity);
    /* Increments of unit amplitude at every level over each target. The output is
     * [field][level][target], and bit f of `fields` asks for field f: the balanced value, u, v,
     * and the unbalanced value. */
    int (*evaluate_columns)(const oi_problem *, const oi_request *, ptrdiff_t levels,
                            const double *height, int fields);

    /* See sparse/sparse.h. The problem's volumes are not read. `dropped` is by member. */
    int (*evaluate_locally)(const oi_problem *, const struct oi_local *, const oi_request *,
                            int quantity);
    int (*factor_blocks)(const oi_problem *, const struct oi_blocks *, const uint8_t *dropped,
                         const oi_batch *);
    /* Each block's share of U U' x, as [set][member], for x as [set][count]. */
    void (*apply_blocks)(const struct oi_blocks *, ptrdiff_t sets, ptrdiff_t count, const double *x,
                         double *out);
    /* Draws of the field with covariance M, as [point][set], in place of standard normal numbers.
     * Each block's own points are drawn in turn, given the values at its earlier ones. */
    int (*simulate_blocks)(const oi_problem *, const struct oi_blocks *, ptrdiff_t sets,
                           double *values);

    /* See sums/sums.h. Each adds to its output, but for the weights of the patches' nodes. */
    void (*scatter)(const struct oi_entries *, ptrdiff_t sets, ptrdiff_t count, const double *x,
                    double *weights);
    void (*collect)(const struct oi_entries *, ptrdiff_t sets, ptrdiff_t count, const double *sums,
                    double *x);
    int (*weigh_patches)(const struct oi_sources *, const struct oi_weights *, ptrdiff_t first,
                         ptrdiff_t last);
    /* `pairs` takes a measure of the work, and without features nothing else is done. */
    int (*fast_sum)(const oi_model *, const struct oi_sources *, const struct oi_weights *,
                    const oi_points *targets, double *out, double *pairs);
} oi_kernels;

/* The i-th best set that this processor runs, or NULL past the last. */
const oi_kernels *oi_supported(int i);

static inline ptrdiff_t oi_factor_size(ptrdiff_t n, int width)
{
    ptrdiff_t panels = (n + width - 1) / width;
    return (panels * (panels + 1) / 2 * width * width + 7) / 8 * 8;
}

#endif
