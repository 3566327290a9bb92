/* Solves the systems of a tile's targets together, by nested Schur complements.
 *
 * With A the data's matrix, d the departures and G the correlations with the targets, the array
 *
 *     A   d   G
 *     .   0   0
 *
 * has -d' inverse(A) G, the increments negated, in its corner once the data are eliminated. The
 * order of elimination is free. So the data that all the targets chose go first, and then each half
 * of the targets goes on with its own copy of what is left. Only upper triangles are kept.
 */
#include <math.h>

#include "gridpp/tile.h"

enum {
    BLOCK = 4,       /* rows that are updated together */
    LANE_ORDER = 24, /* the most data that a target solves for in a lane of its own */
};

/* What is left of the array: n rows for data, and one for the departures. */
typedef struct {
    double *values;
    ptrdiff_t n, stride;
    ptrdiff_t targets; /* the column of the tile's target 0, which may lie outside the array */
    team *choosers;    /* by row */
    int level;
} complement;

/* ---- Assembly ---- */

INLINE void assemble_rows(const tile *t, const int *shape, const int32_t *list, ptrdiff_t n,
                          int whole, const vec *columns, double *matrix, ptrdiff_t stride)
{
    for (ptrdiff_t i = 0; i < n; i++, matrix += stride) {
        const oi_datum *datum = t->job->data + t->candidate[list[i]];
        sites from;
        UNROLL for (int a = 0; a < OI_AXES; a++) from.at[a] = splat(datum->at[a]);
        UNROLL for (int f = 0; f < OI_FACTORS; f++) from.rate[f] = splat(datum->scales.rate[f]);
        from.reach2 = splat(datum->scales.reach2);
        for (ptrdiff_t v = whole ? 0 : i / W; v * W < n; v++)
            store(matrix + v * W, correlate(shape, &from, columns + v * OI_AXES, -1));
        matrix[i] += datum->ratio;
    }
}

void ISA(gridpp_assemble)(tile *t, const int32_t *list, ptrdiff_t n, int whole, double *matrix,
                           ptrdiff_t stride)
{
    vec *columns = RESERVE(t, columns, vec, round_up(n, W) / W * OI_AXES);
    if (!columns) return;
    for (ptrdiff_t j = 0; j < round_up(n, W); j++) {
        const oi_datum *datum = t->job->data + t->candidate[list[least(j, n - 1)]];
        double *column = (double *)(columns + j / W * OI_AXES) + j % W;
        UNROLL for (int a = 0; a < OI_AXES; a++) column[a * W] = datum->at[a];
    }
    if (is_plain(t->job->shape)) assemble_rows(t, PLAIN, list, n, whole, columns, matrix, stride);
    else assemble_rows(t, t->job->shape, list, n, whole, columns, matrix, stride);
}

/* ---- Elimination of the data that all chose ---- */

/* Takes from BLOCK rows, over `vectors` vectors, what the first `pivots` rows contribute. */
INLINE void update(double *rows, const double *upper, const double *multipliers, ptrdiff_t stride,
                   ptrdiff_t pivots, int vectors)
{
    vec sum[BLOCK][3];
    UNROLL for (int i = 0; i < BLOCK; i++)
        UNROLL for (int v = 0; v < vectors; v++) sum[i][v] = load(rows + i * stride + v * W);
    for (ptrdiff_t p = 0; p < pivots; p++, upper += stride, multipliers += stride)
        UNROLL for (int i = 0; i < BLOCK; i++)
            UNROLL for (int v = 0; v < vectors; v++) sum[i][v] -= multipliers[i] * load(upper + v * W);
    UNROLL for (int i = 0; i < BLOCK; i++)
        UNROLL for (int v = 0; v < vectors; v++) store(rows + i * stride + v * W, sum[i][v]);
}

static void update_block(const complement *s, const double *multipliers, ptrdiff_t row, ptrdiff_t pivots)
{
    ptrdiff_t j = row / W * W, stride = s->stride;
    double *rows = s->values + row * stride;
    for (; j + 3 * W <= stride; j += 3 * W)
        update(rows + j, s->values + j, multipliers + row, stride, pivots, 3);
    if (j + 2 * W == stride) update(rows + j, s->values + j, multipliers + row, stride, pivots, 2);
    if (j + W == stride) update(rows + j, s->values + j, multipliers + row, stride, pivots, 1);
}

/* Eliminates the first `pivots` rows of a block from its others. Returns whether that was safe. */
INLINE int factor_block(const complement *s, double *multipliers, ptrdiff_t row, int pivots)
{
    ptrdiff_t stride = s->stride;
    double *rows = s->values + row * stride, corner[BLOCK][BLOCK], over[BLOCK], factor[BLOCK][BLOCK];
    UNROLL for (int p = 0; p < pivots; p++) {
        UNROLL for (int j = p; j < BLOCK; j++) {
            corner[p][j] = rows[p * stride + row + j];
            UNROLL for (int q = 0; q < p; q++) corner[p][j] -= factor[q][p] * corner[q][j];
        }
        if (!(fabs(corner[p][p]) > LEAST_PIVOT)) return 0;
        over[p] = 1 / corner[p][p];
        UNROLL for (int j = p + 1; j < BLOCK; j++) factor[p][j] = corner[p][j] * over[p];
    }
    for (ptrdiff_t j = row / W * W; j < stride; j += W) {
        vec x[BLOCK];
        UNROLL for (int i = 0; i < BLOCK; i++) {
            x[i] = load(rows + i * stride + j);
            UNROLL for (int p = 0; p < i; p++)
                if (p < pivots) x[i] -= factor[p][i] * x[p];
            store(rows + i * stride + j, x[i]);
            if (i < pivots) store(multipliers + (row + i) * stride + j, x[i] * over[i]);
        }
    }
    return 1;
}

static int factor_some(const complement *s, double *multipliers, ptrdiff_t row, ptrdiff_t pivots)
{
    switch (pivots) {
    case 1: return factor_block(s, multipliers, row, 1);
    case 2: return factor_block(s, multipliers, row, 2);
    case 3: return factor_block(s, multipliers, row, 3);
    default: return factor_block(s, multipliers, row, BLOCK);
    }
}

static void add_explained(tile *t, const complement *s, const double *multipliers, ptrdiff_t pivots,
                          int first, int count)
{
    for (int i = 0; i < count; i += W) {
        vec sum = load(t->explained + first + i);
        for (ptrdiff_t p = 0, at = s->targets + first + i; p < pivots; p++, at += s->stride)
            sum += load(s->values + at) * load(multipliers + at);
        store_some(t->explained + first + i, sum, count - i);
    }
}

/* Eliminates the first rows, and leaves `s` as the rest. Returns whether that was safe. */
static int eliminate(tile *t, complement *s, ptrdiff_t pivots, int first, int count)
{
    double *multipliers = RESERVE(t, multipliers, double, pivots * s->stride);
    if (!multipliers) return 0;
    for (ptrdiff_t row = 0; row <= s->n; row += BLOCK) {
        if (row && pivots) update_block(s, multipliers, row, least(row, pivots));
        if (row < pivots && !factor_some(s, multipliers, row, pivots - row)) return 0;
    }
    if (t->job->variance) add_explained(t, s, multipliers, pivots, first, count);
    s->values += pivots * (s->stride + 1);
    s->choosers += pivots;
    s->targets -= pivots;
    s->n -= pivots;
    return 1;
}

/* ---- The rows that some targets need ---- */

typedef struct {
    int32_t *row; /* the shared ones first; each kind in rising order */
    team *choosers;
    ptrdiff_t n, shared;
} selection;

static selection select_rows(tile *t, int level, const team *choosers, ptrdiff_t n, team all)
{
    selection chosen = {.choosers = RESERVE(t, rows[level], team, 2 * (n + 1))};
    if (!chosen.choosers) return chosen;
    int32_t *row = chosen.row = (int32_t *)(chosen.choosers + n + 1), *others = row + n + 1;
    ptrdiff_t shared = 0, partial = 0;
    for (ptrdiff_t i = 0; i < n; i++) {
        team some = choosers[i] & all;
        row[shared] = others[partial] = (int32_t)i;
        shared += some == all;
        partial += some - 1 < all - 1; /* neither none nor all */
    }
    for (ptrdiff_t i = 0; i < partial; i++) {
        row[shared + i] = others[i];
        chosen.choosers[shared + i] = choosers[others[i]];
    }
    chosen.shared = shared;
    chosen.n = shared + partial;
    row[chosen.n] = (int32_t)n; /* the departures */
    return chosen;
}

static complement make_room(tile *t, int level, const selection *rows, int first, int count)
{
    ptrdiff_t height = round_up(rows->n + 1, BLOCK), side = round_up(height, W);
    ptrdiff_t stride = side + round_up(count, W);
    double *values = RESERVE(t, matrix[level], double, height * stride + W);
    return (complement){values, rows->n, stride, side - first, rows->choosers, level};
}

static void copy_rows(const complement *from, const selection *rows, const complement *to, int first,
                      int count)
{
    const int32_t *row = rows->row;
    const double *values = from->values;
    ptrdiff_t n = rows->n, stride = from->stride, before = rows->shared;
    for (ptrdiff_t i = 0; i <= n; i++) {
        const double *source = values + row[i] * stride;
        double *copy = to->values + i * to->stride;
        ptrdiff_t j = i;
        if (i < rows->shared) { /* it has moved ahead of some rows, which hold its entries */
            while (row[before] < row[i]) before++;
            for (; j < rows->shared; j++) copy[j] = source[row[j]];
            for (; j < before; j++) copy[j] = values[row[j] * stride + row[i]];
        }
        for (; j <= n; j++) copy[j] = source[row[j]];
        for (int k = first; k < first + count; k += W)
            store(copy + to->targets + k, load(source + from->targets + k));
    }
}

/* ---- The last few data of each target, a target in each lane ---- */

/* `row` is [place][lane], padded with the row of the departures. Returns whether it was safe. */
static int solve_lanes(tile *t, const complement *s, int32_t row[][W], int order, vec own, int first,
                       int count)
{
    vec a[LANE_ORDER + 2][LANE_ORDER + 2];
    for (int i = 0; i <= order; i++) {
        const double *source[W];
        vec x = {0};
        UNROLL for (int k = 0; k < W; k++) source[k] = s->values + row[i][k] * s->stride;
        for (int j = i; j <= order; j++) {
            UNROLL for (int k = 0; k < W; k++) x[k] = source[k][row[j][k]];
            a[i][j] = x;
        }
        UNROLL for (int k = 0; k < W; k++) x[k] = source[k][s->targets + first + k];
        a[i][order + 1] = x;
    }
    vec explained = load(t->explained + first);
    mask unsafe = {0};
    for (int p = 0; p < order; p++) {
        mask real = (mask)(own > (double)p);
        unsafe |= real & ~(mask)(vabs(a[p][p]) > LEAST_PIVOT);
        vec over = only(real, 1 / a[p][p]);
        explained += a[p][order + 1] * a[p][order + 1] * over;
        for (int i = p + 1; i <= order; i++) {
            vec factor = a[p][i] * over;
            for (int j = i; j <= order + 1; j++) a[i][j] -= factor * a[p][j];
        }
    }
    store_some(t->increment + first, -a[order][order + 1], count);
    store_some(t->explained + first, explained, count);
    return !any(unsafe);
}

/* Returns 0, having done nothing, if a target has too many data left. */
static int finish(tile *t, const complement *s, int first, int count)
{
    int32_t row[LANE_ORDER + 2][W];
    int own[W] = {0}, order = 0;
    team all = team_of(first, count);
    for (ptrdiff_t i = 0; i < s->n; i++) {
        team some = (s->choosers[i] & all) >> first;
        int largest = 0;
        UNROLL for (int k = 0; k < W; k++) {
            row[own[k]][k] = (int32_t)i;
            own[k] += some >> k & 1;
            largest = own[k] > largest ? own[k] : largest;
        }
        if ((order = largest) > LANE_ORDER) return 0;
    }
    vec counts = {0};
    UNROLL for (int k = 0; k < W; k++) {
        for (int i = own[k]; i <= order; i++) row[i][k] = (int32_t)s->n;
        counts[k] = own[k];
    }
    if (!solve_lanes(t, s, row, order, counts, first, count)) ISA(gridpp_pivot)(t, first, count);
    return 1;
}

/* ---- The recursion ---- */

/* As oi_arrange divided them. */
static int first_half(int count) { return count > W ? (count + W - 1) / W / 2 * W : count / 2; }

static void narrow(tile *t, const complement *from, int first, int count);

/* Goes on once no datum is left that all these targets chose. */
static void divide(tile *t, const complement *s, int first, int count)
{
    if (!s->n) {
        for (int k = first; k < first + count; k++) t->increment[k] = -s->values[s->targets + k];
    } else if (count > W || !finish(t, s, first, count)) {
        int half = first_half(count);
        narrow(t, s, first, half);
        narrow(t, s, first + half, count - half);
    }
}

static void narrow(tile *t, const complement *from, int first, int count)
{
    if (count <= W && finish(t, from, first, count)) return;
    selection rows = select_rows(t, from->level + 1, from->choosers, from->n, team_of(first, count));
    complement s = make_room(t, from->level + 1, &rows, first, count);
    if (t->failed) return;
    copy_rows(from, &rows, &s, first, count);
    if (eliminate(t, &s, rows.shared, first, count)) divide(t, &s, first, count);
    else ISA(gridpp_pivot)(t, first, count);
}

static void assemble(tile *t, const selection *rows, const complement *s, int first, int count)
{
    ISA(gridpp_assemble)(t, rows->row, s->n, 0, s->values, s->stride);
    for (ptrdiff_t i = 0; i < s->n; i++) {
        double *row = s->values + i * s->stride;
        row[s->n] = t->job->data[t->candidate[rows->row[i]]].departure;
        for (int k = first; k < first + count; k += W)
            store(row + s->targets + k, load(correlation_at(t, rows->row[i], k)));
    }
    memset(s->values + s->n * s->stride, 0, sizeof(double) * (size_t)s->stride);
}

static int is_symmetric(const tile *t, const selection *rows)
{
    const oi_datum *data = t->job->data;
    for (ptrdiff_t i = 1; t->job->varying && i < rows->n; i++)
        if (memcmp(&data[t->candidate[rows->row[i]]].scales, &data[t->candidate[rows->row[0]]].scales,
                   sizeof(oi_scales)))
            return 0;
    return 1;
}

/* Whether one matrix for all these targets costs less than one for each half of them. */
static int worth_sharing(const tile *t, const selection *rows, int first, int count)
{
    int half = first_half(count);
    if (!half) return 1;
    team former = team_of(first, half), latter = team_of(first + half, count - half);
    ptrdiff_t a = rows->shared, b = rows->shared;
    for (ptrdiff_t i = rows->shared; i < rows->n; i++) {
        a += (t->choosers[rows->row[i]] & former) != 0;
        b += (t->choosers[rows->row[i]] & latter) != 0;
    }
    return rows->n * rows->n <= a * a + b * b && rows->n <= 4 * t->job->most;
}

void ISA(gridpp_solve)(tile *t, int first, int count)
{
    selection rows = select_rows(t, 0, t->choosers, t->candidates, team_of(first, count));
    if (t->failed) return;
    if (!worth_sharing(t, &rows, first, count)) {
        int half = first_half(count);
        ISA(gridpp_solve)(t, first, half);
        ISA(gridpp_solve)(t, first + half, count - half);
        return;
    }
    if (is_symmetric(t, &rows)) {
        complement s = make_room(t, 0, &rows, first, count);
        if (t->failed) return;
        assemble(t, &rows, &s, first, count);
        memset(t->explained + first, 0, sizeof(double) * (size_t)count);
        if (eliminate(t, &s, rows.shared, first, count)) {
            divide(t, &s, first, count);
            return;
        }
    }
    ISA(gridpp_pivot)(t, first, count);
}
