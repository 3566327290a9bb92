/* Matrices in panels: W rows side by side, one vector a column.
 *
 * A Cholesky factor keeps each panel up to its diagonal block, with reciprocals on the diagonal,
 * and is padded with the identity to a whole panel. Right-hand sides are rows of full panels, so
 * that one register tile serves the factorisation, the inverse and the errors on a grid.
 */
#ifndef OI_PANEL_H
#define OI_PANEL_H

#include "simd/isa.h"

#define TALL (W == 2 ? 4 : 3) /* panels in a tile: as many as the registers hold */

INLINE ptrdiff_t panels_of(ptrdiff_t n) { return (n + W - 1) / W; }
INLINE ptrdiff_t panel_start(ptrdiff_t p) { return p * (p + 1) / 2 * W; }

/* Factors in place. Fails at a pivot that is not above `least_pivot`. */
int ISA(factor_panels)(vec *factor, ptrdiff_t panels, double least_pivot);

/* x <- L^-1 x for each row x of `count` panels, whose blocks before `first` are zero and unread. */
void ISA(forward_panels)(const vec *factor, ptrdiff_t panels, vec *rows, ptrdiff_t count,
                         ptrdiff_t first);
/* x <- L^-T x for each row of one panel. */
void ISA(backward_panel)(const vec *factor, ptrdiff_t panels, vec *row);

/* The same for one padded vector. */
void ISA(forward)(const vec *factor, ptrdiff_t panels, double *x);
void ISA(backward)(const vec *factor, ptrdiff_t panels, double *x);

/* Panels first to first + count of L^-T, from block `first` on. */
void ISA(inverse_rows)(const vec *factor, ptrdiff_t panels, vec *rows, ptrdiff_t first,
                       ptrdiff_t count);

INLINE void clear_tile(int count, vec tile[TALL][W])
{
    UNROLL for (int m = 0; m < count; m++) {
        UNROLL for (int c = 0; c < W; c++) tile[m][c] = splat(0);
    }
}

/* tile[m][c] -= sum over k of rows[m][k] * other[k][c]: the inner loop of everything cubic. */
INLINE void subtract_products(int count, vec tile[TALL][W], vec *const rows[], const vec *other,
                              ptrdiff_t from, ptrdiff_t to)
{
    for (ptrdiff_t k = from; k < to; k++) {
        const double *b = (const double *)(other + k);
        vec a[TALL];
        UNROLL for (int m = 0; m < count; m++) a[m] = rows[m][k];
        UNROLL for (int c = 0; c < W; c++) {
            vec column = splat(b[c]);
            UNROLL for (int m = 0; m < count; m++) tile[m][c] -= a[m] * column;
        }
    }
}

/* out[c] = each row of `a` dotted with row c of `b`. */
INLINE void panel_products(vec *a, const vec *b, ptrdiff_t columns, vec *out)
{
    vec tile[TALL][W] = {{{0}}};
    subtract_products(1, tile, &a, b, 0, columns);
    UNROLL for (int c = 0; c < W; c++) out[c] = -tile[0][c];
}

/* Each row of a panel dotted with x. */
INLINE vec panel_dot(const vec *row, const double *x, ptrdiff_t n)
{
    vec sum[4] = {{0}};
    ptrdiff_t k = 0;
    for (; k + 4 <= n; k += 4) {
        UNROLL for (int i = 0; i < 4; i++) sum[i] += row[k + i] * x[k + i];
    }
    for (; k < n; k++) sum[0] += row[k] * x[k];
    return (sum[0] + sum[1]) + (sum[2] + sum[3]);
}

/* Each row's sum of squares, over an even number of columns. */
INLINE vec panel_squares(const vec *row, ptrdiff_t n)
{
    vec even = {0}, odd = {0};
    for (ptrdiff_t k = 0; k < n; k += 2) {
        even += row[k] * row[k];
        odd += row[k + 1] * row[k + 1];
    }
    return even + odd;
}

/* Calls f(count, ...) with `count` a constant, so that each height of tile is compiled apart. */
#define WITH_HEIGHT(count, f, ...)             \
    do {                                       \
        if ((count) >= TALL) f(TALL, __VA_ARGS__); \
        else if ((count) == 1) f(1, __VA_ARGS__);  \
        else if ((count) == 2) f(2, __VA_ARGS__);  \
        else f(3, __VA_ARGS__);                \
    } while (0)

#endif
