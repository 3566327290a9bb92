/* Interpolation as gridpp defines it: each target solves for its own best-correlated data.
 *
 * Neighbouring targets choose nearly the same data. They are halved recursively in space. On the
 * way down the candidates are thinned (select.c), and the data that all the targets of a
 * part chose are eliminated once for all of them (solve.c). No answer is approximated.
 * The ensemble scheme chooses its data in the same way (ensemble.c).
 */
#ifndef OI_GRIDPP_H
#define OI_GRIDPP_H

#include <stddef.h>
#include <stdint.h>

/* Coordinates are x, y, z, elevation and land fraction; the last two may be NaN. A correlation is
 * a product of factors in distance, elevation and land fraction. */
enum { OI_AXES = 5, OI_FACTORS = 3 };

/* Functions of s = difference * rate. The linear one is 1 - rate * min(difference, 1). */
enum oi_shape {
    OI_RHO_FLAT,
    OI_RHO_BARNES,
    OI_RHO_CRESSMAN,
    OI_RHO_SOAR,
    OI_RHO_TOAR,
    OI_RHO_POWERLAW,
    OI_RHO_LINEAR
};

typedef struct {
    double rate[OI_FACTORS];
    double reach2; /* the square of the distance beyond which the correlation is 0 */
} oi_scales;

typedef struct {
    float at[OI_AXES];
    uint32_t index; /* into the results, and the scales */
} oi_target;

typedef struct {
    double at[OI_AXES];
    oi_scales scales;
    double ratio, departure;
} oi_datum;

typedef struct {
    int shape[OI_FACTORS];
    double excluded2;        /* a target ignores data within this squared distance; or -1 */
    double stretch[OI_AXES]; /* makes the axes comparable, for the halving alone */
    ptrdiff_t count, most;   /* of all data, and of those that one target may choose */
    const oi_datum *data;
    const oi_scales *scales; /* the targets' */
    int varying;             /* whether there are scales for each target, or one set for all */
    int limited;             /* whether increments stay within the chosen departures */
    float *field;            /* the background, to which the increments are added */
    float *variance;         /* as a share of the background's; starts as 1, or is NULL */
    /* For the ensemble scheme, 2 or more; otherwise 0. The field is then [target][member], a
     * datum's ratio is its error variance, above 0, and its departure is from the members' mean. */
    ptrdiff_t members;
    const double *anomalies; /* [datum][member] */
} oi_gridpp;

typedef struct {
    float low[OI_AXES], high[OI_AXES];
    int missing[OI_AXES];
} oi_extent;

oi_extent oi_extent_of(const oi_target *, ptrdiff_t count);

/* Rearranges distinct keys so that keys[rank] has that rank, with the smaller ones before it. */
void oi_rank(uint64_t *keys, ptrdiff_t count, ptrdiff_t rank);

/* Halves the targets across their longest axis, and returns the size of the first part, which is a
 * multiple of `unit` < count. The workspace is OI_HALVING_BYTES a target. */
#define OI_HALVING_BYTES (sizeof(uint64_t) + sizeof(oi_target))
ptrdiff_t oi_halve(oi_target *, ptrdiff_t count, ptrdiff_t unit, const oi_extent *,
                   const double *stretch, void *workspace);

/* Rearranges the targets so that each run of `unit` of them is compact. */
void oi_arrange(oi_target *, ptrdiff_t count, ptrdiff_t unit, const double *stretch,
                void *workspace);

#endif
