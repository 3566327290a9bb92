/* Cholesky factorisation and triangular solves in panels.
 *
 * The factorisation works down the rows, a tile's height at a time. Those rows stay in the
 * nearest cache while the finished part of the factor streams past them once.
 */
#include "linalg/cholesky_panels.h"

#include <math.h>

/* Solves block columns `from` to `to` of the rows, which are zero before block `first`. */
INLINE void solve_blocks(int count, const vec *factor, vec *const rows[], ptrdiff_t first,
                         ptrdiff_t from, ptrdiff_t to)
{
    for (ptrdiff_t j = from; j < to; j++) {
        const vec *panel = factor + panel_start(j);
        const double *diagonal = (const double *)(panel + j * W);
        vec tile[TALL][W];
        UNROLL for (int m = 0; m < count; m++) {
            UNROLL for (int c = 0; c < W; c++) tile[m][c] = rows[m][j * W + c];
        }
        subtract_products(count, tile, rows, panel, first * W, j * W);
        UNROLL for (int c = 0; c < W; c++) {
            UNROLL for (int m = 0; m < count; m++) tile[m][c] *= diagonal[c * W + c];
            UNROLL for (int d = c + 1; d < W; d++) {
                vec below = splat(diagonal[c * W + d]);
                UNROLL for (int m = 0; m < count; m++) tile[m][d] -= tile[m][c] * below;
            }
            UNROLL for (int m = 0; m < count; m++) rows[m][j * W + c] = tile[m][c];
        }
    }
}

static void solve_rows(ptrdiff_t count, const vec *factor, vec *const rows[], ptrdiff_t first,
                       ptrdiff_t from, ptrdiff_t to)
{
    WITH_HEIGHT(count, solve_blocks, factor, rows, first, from, to);
}

/* Updates and factors the diagonal block of panel p. The elimination is root-free, so that only
 * a division stands between one pivot and the next; the roots are taken together afterwards. */
static int factor_block(vec *panel, ptrdiff_t p, double least_pivot)
{
    vec tile[TALL][W], *block = tile[0], pivots = {0}, lanes = lane_numbers();
    UNROLL for (int c = 0; c < W; c++) block[c] = panel[p * W + c];
    subtract_products(1, tile, &panel, panel, 0, p * W);
    UNROLL for (int c = 0; c < W; c++) {
        double pivot = block[c][c];
        vec ratio = block[c] * (1 / pivot); /* first, as a product of two entries may overflow */
        pivots = choose((mask)(lanes == c), splat(pivot), pivots);
        UNROLL for (int d = c + 1; d < W; d++) block[d] -= ratio * block[c][d];
    }
    if (any(~((mask)(pivots > least_pivot) & (mask)(pivots < INFINITY)))) return OI_NOT_POSITIVE;
    vec scale = vrsqrt(pivots);
    UNROLL for (int c = 0; c < W; c++) {
        vec below = choose((mask)(lanes > c), block[c] * scale[c], splat(0));
        panel[p * W + c] = choose((mask)(lanes == c), scale, below);
    }
    return OI_OK;
}

int ISA(factor_panels)(vec *factor, ptrdiff_t panels, double least_pivot)
{
    /* The short group goes first, where the rows are shortest. */
    for (ptrdiff_t p = 0, count = (panels - 1) % TALL + 1; p < panels; p += count, count = TALL) {
        vec *rows[TALL] = {0};
        for (int m = 0; m < count; m++) rows[m] = factor + panel_start(p + m);
        solve_rows(count, factor, rows, 0, 0, p);
        for (int m = 0; m < count; m++) {
            if (factor_block(rows[m], p + m, least_pivot)) return OI_NOT_POSITIVE;
            if (m + 1 < count) solve_rows(count - m - 1, factor, rows + m + 1, 0, p + m, p + m + 1);
        }
    }
    return OI_OK;
}

void ISA(forward_panels)(const vec *factor, ptrdiff_t panels, vec *rows, ptrdiff_t count,
                         ptrdiff_t first)
{
    for (ptrdiff_t p = 0; p < count; p += TALL) {
        vec *group[TALL];
        ptrdiff_t height = least(TALL, count - p);
        for (int m = 0; m < height; m++) group[m] = rows + (p + m) * panels * W;
        solve_rows(height, factor, group, first, first, panels);
    }
}

void ISA(backward_panel)(const vec *factor, ptrdiff_t panels, vec *row)
{
    for (ptrdiff_t p = panels - 1; p >= 0; p--) {
        const double *panel = (const double *)(factor + panel_start(p));
        const double *diagonal = panel + p * W * W;
        vec x[W];
        UNROLL for (int c = W - 1; c >= 0; c--) {
            x[c] = row[p * W + c];
            UNROLL for (int d = W - 1; d > c; d--) x[c] -= x[d] * diagonal[c * W + d];
            row[p * W + c] = x[c] *= diagonal[c * W + c];
        }
        for (ptrdiff_t k = 0; k < p * W; k++) {
            vec sum = row[k];
            UNROLL for (int c = 0; c < W; c++) sum -= x[c] * panel[k * W + c];
            row[k] = sum;
        }
    }
}

void ISA(forward)(const vec *factor, ptrdiff_t panels, double *x)
{
    for (ptrdiff_t p = 0; p < panels; p++) {
        const vec *panel = factor + panel_start(p), *diagonal = panel + p * W;
        vec rest = load(x + p * W) - panel_dot(panel, x, p * W);
        UNROLL for (int c = 0; c < W; c++) {
            x[p * W + c] = rest[c] * diagonal[c][c];
            rest -= diagonal[c] * x[p * W + c];
        }
    }
}

void ISA(backward)(const vec *factor, ptrdiff_t panels, double *x)
{
    for (ptrdiff_t p = panels - 1; p >= 0; p--) {
        const vec *panel = factor + panel_start(p);
        vec block[W], rest = load(x + p * W);
        UNROLL for (int c = 0; c < W; c++) block[c] = panel[p * W + c];
        transpose(block);
        UNROLL for (int c = W - 1; c >= 0; c--) {
            x[p * W + c] = rest[c] * block[c][c];
            rest -= block[c] * x[p * W + c];
        }
        vec solved = load(x + p * W);
        for (ptrdiff_t j = p - 1; j >= 0; j--) {
            UNROLL for (int c = 0; c < W; c++) block[c] = panel[j * W + c] * solved;
            transpose(block);
            vec sum = load(x + j * W);
            UNROLL for (int c = 0; c < W; c++) sum -= block[c];
            store(x + j * W, sum);
        }
    }
}

void ISA(inverse_rows)(const vec *factor, ptrdiff_t panels, vec *rows, ptrdiff_t first,
                       ptrdiff_t count)
{
    vec *group[TALL], lanes = lane_numbers();
    for (int m = 0; m < count; m++) {
        group[m] = rows + m * panels * W;
        memset(group[m] + first * W, 0, sizeof(vec) * (size_t)((panels - first) * W));
        for (int c = 0; c < W; c++)
            group[m][(first + m) * W + c] = choose((mask)(lanes == c), splat(1), splat(0));
        solve_rows(m + 1, factor, group, first, first + m, m + 1 < count ? first + m + 1 : panels);
    }
}
