/* What the replacement's kernels share: the correlation, and a tile of targets with its workspace.
 */
#ifndef OI_GRIDPP_TILE_H
#define OI_GRIDPP_TILE_H

#include "gridpp/root.h"

enum {
    TILE = 64,  /* targets, one for each bit of a `team` */
    LEVELS = 8, /* of elimination: the tile, its halves down to one target, and a spare */
};

/* A pivot of either sign will do. One below this could cost digits, so rows are then exchanged. */
#define LEAST_PIVOT 1e-5

typedef uint64_t team;

INLINE team team_of(int first, int count) { return ~(team)0 >> (TILE - count) << first; }

INLINE ptrdiff_t round_up(ptrdiff_t n, ptrdiff_t unit) { return (n + unit - 1) / unit * unit; }

/* Memory that grows as needed, and loses its contents when it does. */
typedef struct {
    arena memory;
    void *start;
    size_t size;
} buffer;

typedef struct {
    const oi_gridpp *job;
    int failed; /* memory ran out */
    ptrdiff_t singular;

    ptrdiff_t candidates;
    const int32_t *candidate; /* indices of data */
    team *choosers;           /* by candidate */
    vec *correlation;         /* [target / W][candidate] */
    double increment[TILE + W], explained[TILE + W]; /* the latter is a share of the variance */

    rule rules[RULES];
    buffer halving, bounds, choice, columns, multipliers, pivoted, matrix[LEVELS], rows[LEVELS];
} tile;

static inline void *reserve(tile *t, buffer *b, size_t size)
{
    if (size > b->size || !b->start) {
        release(&b->memory, 0);
        b->size = size + size / 4;
        b->start = take_bytes(&b->memory, b->size);
        t->failed |= !b->start;
    }
    return b->start;
}

#define RESERVE(t, b, type, count) ((type *)reserve(t, &(t)->b, sizeof(type) * (size_t)(count)))

/* The correlations of a candidate with a target and those after it in its vector. */
INLINE const double *correlation_at(const tile *t, ptrdiff_t candidate, int target)
{
    return (const double *)(t->correlation + target / W * t->candidates + candidate) + target % W;
}

/* ---- The correlation ---- */

/* A point in each lane. */
typedef struct {
    vec at[OI_AXES], rate[OI_FACTORS], reach2;
} sites;

/* scale * exp(-decay), so that the three factors need one exponential. */
typedef struct {
    vec scale, decay;
} product;

INLINE product times(product p, int shape, vec difference2, vec rate)
{
    vec s2 = difference2 * (rate * rate), s;
    switch (shape) {
    case OI_RHO_BARNES: return (product){p.scale, p.decay + 0.5 * s2};
    case OI_RHO_CRESSMAN: return (product){p.scale * vmax(1 - s2, splat(0)) / (1 + s2), p.decay};
    case OI_RHO_SOAR: s = vsqrt(s2); return (product){p.scale * (1 + s), p.decay + s};
    case OI_RHO_TOAR:
        s = vsqrt(s2);
        return (product){p.scale * (1 + s + s2 * (1.0 / 3)), p.decay + s};
    case OI_RHO_POWERLAW: return (product){p.scale / (1 + 0.5 * s2), p.decay};
    case OI_RHO_LINEAR:
        return (product){p.scale * (1 - rate * vsqrt(vmin(difference2, splat(1)))), p.decay};
    default: return p;
    }
}

/* vmax gives its second argument for a NaN, so a missing value makes no difference. */
INLINE vec square_or_zero(vec x) { return vmax(x * x, splat(0)); }

INLINE vec only(mask where, vec x) { return (vec)(where & (mask)x); }

/* Loops are compiled once more for these shapes, the commonest. */
static const int PLAIN[OI_FACTORS] = {OI_RHO_BARNES, OI_RHO_FLAT, OI_RHO_FLAT};

INLINE int is_plain(const int *shape) { return !memcmp(shape, PLAIN, sizeof PLAIN); }

/* With the scales of `from`. It is 0 at squared distances up to `excluded2`. */
INLINE vec correlate(const int *shape, const sites *from, const vec *to, double excluded2)
{
    vec x = from->at[0] - to[0], y = from->at[1] - to[1], z = from->at[2] - to[2];
    vec distance2 = x * x + y * y + z * z;
    product p = times((product){splat(1), -splat(0)}, shape[0], distance2, from->rate[0]);
    UNROLL for (int f = 1; f < OI_FACTORS; f++)
        if (shape[f] != OI_RHO_FLAT)
            p = times(p, shape[f], square_or_zero(from->at[2 + f] - to[2 + f]), from->rate[f]);
    mask within = (mask)(distance2 <= from->reach2);
    if (excluded2 >= 0) within &= (mask)(distance2 > excluded2);
    return only(within, p.scale * vexp(-p.decay));
}

/* ---- Between the files ---- */

/* The matrix of the listed candidates, with the ratios on its diagonal: all of it, or the upper
 * triangle. Rows are written up to a multiple of W. */
void ISA(gridpp_assemble)(tile *, const int32_t *list, ptrdiff_t n, int whole, double *matrix,
                           ptrdiff_t stride);

/* Each sets `increment` and `explained` for a range of the tile's targets. */
void ISA(gridpp_solve)(tile *, int first, int count);
void ISA(gridpp_pivot)(tile *, int first, int count);

/* Updates the members of the tile's targets, which have chosen their data. */
void ISA(gridpp_ensemble)(tile *, const oi_target *, int count);

#endif
