/* Elimination with row exchanges, for matrices that are asymmetric or have met a small pivot.
 *
 * As in gridpp/solve.c, but both triangles are kept, and the targets have rows too:
 *
 *     A   d   G
 *     G'  0   0
 *
 * Once the data are eliminated, the corner has the increments, and on its diagonal the explained
 * variances, all negated. The data that all chose go first. Targets that chose the same data share
 * the rest of the work. The columns G are there only if the variance is wanted.
 */
#include <math.h>

#include "gridpp/tile.h"

#define SINGULAR 1e-13 /* a pivot that is only rounding */
#define RIDGE 1e-8 /* added to a singular matrix's diagonal, so that repeated data are averaged */

enum { PANEL = 4 }; /* columns that are eliminated from the other rows in one pass */

typedef struct {
    double **row;
    ptrdiff_t n, height, width; /* n data; the width is a multiple of W */
} array;

static array lay_out(const tile *t, double *values, double **row, ptrdiff_t n, int targets)
{
    array a = {row, n, n + targets, round_up(n + 1 + (t->job->variance ? targets : 0), W)};
    for (ptrdiff_t i = 0; i < a.height; i++) row[i] = values + i * a.width;
    return a;
}

/* Factors the columns first to last, in which it leaves the multipliers. */
static int factor_panel(const array *a, ptrdiff_t first, ptrdiff_t last, ptrdiff_t pivots,
                        double too_small)
{
    double **row = a->row;
    for (ptrdiff_t p = first; p < last; p++) {
        ptrdiff_t best = p;
        double largest = 0;
        for (ptrdiff_t i = p; i < pivots; i++)
            if (fabs(row[i][p]) > largest) largest = fabs(row[best = i][p]);
        if (largest < too_small) return 0;
        double *pivot = row[best], over = 1 / pivot[p];
        row[best] = row[p];
        row[p] = pivot;
        for (ptrdiff_t i = p + 1; i < a->height; i++) {
            double factor = row[i][p] *= over;
            UNROLL for (int j = 1; j < PANEL; j++)
                if (p + j < last) row[i][p + j] -= factor * pivot[p + j];
        }
    }
    return 1;
}

/* Applies `count` rows from `first`, from column `last` on. It may spoil the columns before. */
INLINE void update_row(const array *a, double *row, ptrdiff_t first, ptrdiff_t count, ptrdiff_t last)
{
    const double *upper[PANEL];
    double factor[PANEL];
    UNROLL for (int p = 0; p < PANEL; p++) {
        upper[p] = a->row[p < count ? first + p : first];
        factor[p] = p < count ? row[first + p] : 0;
    }
    for (ptrdiff_t j = last / W * W, width = a->width; j < width; j += W) {
        vec x = load(row + j);
        UNROLL for (int p = 0; p < PANEL; p++) x -= factor[p] * load(upper[p] + j);
        store(row + j, x);
    }
}

/* Eliminates the first rows, exchanging them only with each other. Returns whether it could. */
static int eliminate(const array *a, ptrdiff_t pivots, double too_small)
{
    for (ptrdiff_t first = 0; first < pivots; first += PANEL) {
        ptrdiff_t last = least(first + PANEL, pivots);
        if (!factor_panel(a, first, last, pivots, too_small)) return 0;
        for (ptrdiff_t i = first + 1; i < a->height; i++)
            update_row(a, a->row[i], first, least(i, last) - first, last);
    }
    return 1;
}

/* The array of a range of targets, and room for that of some of them. */
typedef struct {
    array all;
    int first;
    int32_t *candidate; /* by row; the shared ones come first */
    ptrdiff_t shared;
    int32_t *own; /* the rows that some targets still need: their data's, then their own */
    double *values, **row;
} pool;

static pool make_pool(tile *t, int first, int count)
{
    team all = team_of(first, count);
    pool p = {.first = first};
    ptrdiff_t n = 0;
    for (ptrdiff_t c = 0; c < t->candidates; c++) {
        n += (t->choosers[c] & all) != 0;
        p.shared += (t->choosers[c] & all) == all;
    }
    ptrdiff_t height = n + count, size = height * round_up(height + 1, W);
    p.values = RESERVE(t, pivoted, double, 2 * size + 3 * height);
    if (!p.values) return p;
    p.row = (double **)(p.values + 2 * size);
    p.all = lay_out(t, p.values + size, p.row + height, n, count);
    p.own = (int32_t *)(p.row + 2 * height);
    p.candidate = p.own + height;
    for (ptrdiff_t c = 0, shared = 0, partial = p.shared; c < t->candidates; c++) {
        team some = t->choosers[c] & all;
        if (some) p.candidate[some == all ? shared++ : partial++] = (int32_t)c;
    }
    return p;
}

/* The rows must be in their first order. */
static void fill_pool(tile *t, const pool *p)
{
    const array *a = &p->all;
    memset(a->row[0], 0, sizeof(double) * (size_t)(a->height * a->width));
    ISA(gridpp_assemble)(t, p->candidate, a->n, 1, a->row[0], a->width);
    for (ptrdiff_t i = 0; i < a->n; i++) {
        int32_t c = p->candidate[i];
        a->row[i][a->n] = t->job->data[t->candidate[c]].departure;
        for (ptrdiff_t k = a->n; k < a->height; k++) {
            a->row[k][i] = *correlation_at(t, c, p->first + (int)(k - a->n));
            if (t->job->variance) a->row[i][k + 1] = a->row[k][i];
        }
    }
}

static array copy_own(const tile *t, const pool *p, ptrdiff_t n, int targets, double ridge)
{
    array a = lay_out(t, p->values, p->row, n, targets);
    for (ptrdiff_t i = 0; i < a.height; i++) {
        const double *source = p->all.row[p->own[i]];
        double *row = a.row[i];
        store(row + a.width - W, splat(0));
        for (ptrdiff_t j = 0; j < n; j++) row[j] = source[p->own[j]];
        if (i < n) row[i] += ridge;
        row[n] = source[p->all.n];
        for (ptrdiff_t j = n; t->job->variance && j < a.height; j++) row[j + 1] = source[p->own[j] + 1];
    }
    return a;
}

/* For the targets that chose just the first n rows of `own`, besides the shared ones. */
static void solve_alike(tile *t, const pool *p, ptrdiff_t n, team alike)
{
    int targets = 0;
    for (team rest = alike; rest; rest &= rest - 1)
        p->own[n + targets++] = (int32_t)p->all.n + __builtin_ctzll(rest) - p->first;
    array a = copy_own(t, p, n, targets, 0);
    for (double ridge = RIDGE; !eliminate(&a, n, SINGULAR) && ridge < 1; ridge *= 100) {
        if (ridge == RIDGE) t->singular += targets;
        a = copy_own(t, p, n, targets, ridge);
    }
    for (ptrdiff_t i = n; alike; i++, alike &= alike - 1) {
        t->increment[__builtin_ctzll(alike)] = -a.row[i][n];
        if (t->job->variance) t->explained[__builtin_ctzll(alike)] = -a.row[i][i + 1];
    }
}

void ISA(gridpp_pivot)(tile *t, int first, int count)
{
    pool p = make_pool(t, first, count);
    if (t->failed) return;
    fill_pool(t, &p);
    if (!eliminate(&p.all, p.shared, LEAST_PIVOT)) {
        p = make_pool(t, first, count);
        fill_pool(t, &p);
        p.shared = 0;
    }
    for (team waiting = team_of(first, count); waiting && !t->failed;) {
        team one = waiting & -waiting, alike = waiting;
        ptrdiff_t n = 0;
        for (ptrdiff_t i = p.shared; i < p.all.n; i++) {
            team choosers = t->choosers[p.candidate[i]];
            alike &= choosers & one ? choosers : ~choosers;
            p.own[n] = (int32_t)i;
            n += (choosers & one) != 0;
        }
        solve_alike(t, &p, n, alike);
        waiting &= ~alike;
    }
}
