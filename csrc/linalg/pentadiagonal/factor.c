/* Five-band LU. Elimination runs without pivoting while that is provably stable, and starts again
 * with partial pivoting if it is not. */
#include <float.h>

#include "linalg/pentadiagonal/tile.h"

/* What is subtracted from a row may be this many times the row's own 1-norm. That bounds |L||U| by
 * a small multiple of |A|, row by row, and so the backward error. */
#define GROWTH 8

/* A pivot below this share of its row may be a zero in disguise, which pivoting decides. */
#define NOISE 1e-13

/* Each margin that is not positive adds to the doubt, as does any NaN or infinity. A lane is a
 * system, or for one system a row. */
INLINE vec doubt_of(const vec *row, ptrdiff_t step, int coupled, vec growth, vec pivot)
{
    vec norm = vabs(row[0]) + vabs(row[2 * step]) + vabs(row[4 * step]);
    if (coupled) norm += vabs(row[step]) + vabs(row[3 * step]);
    vec stable = GROWTH * norm - growth, regular = vabs(pivot) - (NOISE * norm + DBL_MIN);
    return (vabs(stable) - stable) + (vabs(regular) - regular);
}

#define T double
#define NAME(name) name##_one
#include "linalg/pentadiagonal/eliminate.h"

#define T vec
#define NAME(name) name##_lanes
#include "linalg/pentadiagonal/eliminate.h"

static int all_zero(sequence s, int lanes)
{
    for (int k = 0; k < lanes; k++) {
        const double *at = s.at + k * s.lane;
        for (ptrdiff_t i = s.first; i < s.last; i += W)
            if (any((mask)(load_some(at + (i + s.shift), s.last - i) != 0))) return 0;
    }
    return 1;
}

/* Row i of band[2 + k] is A[i, i + k]. */
static void find_bands(sequence band[5], ptrdiff_t n, const double *bands, int by_rows)
{
    for (int k = -2; k <= 2; k++)
        band[2 + k] = (sequence){bands + (2 - k) * n, by_rows ? 0 : k, most(0, -k),
                                 least(n, n - k), 5 * n};
}

int ISA(penta_factor)(oi_penta *f, const double *bands, int by_rows)
{
    sequence band[5];
    find_bands(band, f->order, bands, by_rows);
    unsigned mode = flush_subnormals();
    int decoupled = all_zero(band[1], f->lanes) && all_zero(band[3], f->lanes);
    f->form = decoupled ? OI_DECOUPLED : OI_UNPIVOTED;
    int failed = f->lanes == 1 ? factor_one(f, band) : factor_lanes(f, band);
    restore_subnormals(mode);
    return failed;
}

int ISA(penta_sweep)(oi_penta *f, const double *bands, int by_rows, const double *b, double *x)
{
    const ptrdiff_t n = f->order;
    sequence band[6] = {[5] = {b, 0, 0, n, n}};
    find_bands(band, n, bands, by_rows);
    unsigned mode = flush_subnormals();
    int failed = -1;
    if (!(f->lanes == 1 ? sweep_one(f, band, x) : sweep_lanes(f, band, x))) {
        f->form = OI_PIVOTED;
        failed =
            f->lanes == 1 ? doubtful_one(pivot_one(f, band)) : doubtful_lanes(pivot_lanes(f, band));
        if (failed < 0) ISA(penta_solve)(f, &(oi_penta_sides){b, x, 1, n, 0});
    }
    restore_subnormals(mode);
    return failed;
}
