/* Cholesky factor, solve and inverse of row-major matrices, through panels. */
#include "linalg/cholesky_panels.h"

/* Rows `row` on, from `column` on, of an array with n columns, as one block of a panel. */
INLINE void read_block(const double *matrix, ptrdiff_t rows, ptrdiff_t n, ptrdiff_t row,
                       ptrdiff_t column, vec *out)
{
    vec block[W];
    if (row + W <= rows && column + W <= n) {
        UNROLL for (int r = 0; r < W; r++) block[r] = load(matrix + (row + r) * n + column);
    } else {
        UNROLL for (int r = 0; r < W; r++) {
            const double *from = matrix + least(row + r, rows - 1) * n + column;
            block[r] = load_some(from, row + r < rows ? n - column : 0);
        }
    }
    transpose(block);
    UNROLL for (int c = 0; c < W; c++) out[c] = block[c];
}

INLINE void write_rows(double *matrix, ptrdiff_t rows, ptrdiff_t n, ptrdiff_t row, ptrdiff_t column,
                       const vec block[W])
{
    if (row + W <= rows && column + W <= n) {
        UNROLL for (int r = 0; r < W; r++) store(matrix + (row + r) * n + column, block[r]);
    } else {
        UNROLL for (int r = 0; r < W; r++) {
            if (row + r < rows) store_some(matrix + (row + r) * n + column, block[r], n - column);
        }
    }
}

INLINE void write_block(double *matrix, ptrdiff_t rows, ptrdiff_t n, ptrdiff_t row,
                        ptrdiff_t column, const vec *in)
{
    vec block[W];
    UNROLL for (int c = 0; c < W; c++) block[c] = in[c];
    transpose(block);
    write_rows(matrix, rows, n, row, column, block);
}

static void pack_lower(ptrdiff_t n, const double *matrix, vec *factor)
{
    ptrdiff_t panels = panels_of(n);
    for (ptrdiff_t p = 0; p < panels; p++)
        for (ptrdiff_t j = 0; j <= p; j++)
            read_block(matrix, n, n, p * W, j * W, factor + panel_start(p) + j * W);
    for (ptrdiff_t i = n; i < panels * W; i++) factor[panel_start(i / W) + i][i % W] = 1;
}

int ISA(cholesky)(ptrdiff_t n, const double *matrix, double *factor)
{
    pack_lower(n, matrix, (vec *)factor);
    return ISA(factor_panels)((vec *)factor, panels_of(n), 0);
}

void ISA(adopt)(ptrdiff_t n, const double *lower, double *factor)
{
    pack_lower(n, lower, (vec *)factor);
    for (ptrdiff_t i = 0; i < n; i++) {
        vec *column = (vec *)factor + panel_start(i / W) + i;
        for (int r = 0; r < i % W; r++) (*column)[r] = 0;
        (*column)[i % W] = 1 / (*column)[i % W];
    }
}

void ISA(lower)(ptrdiff_t n, const double *factor, double *lower)
{
    memset(lower, 0, sizeof(double) * (size_t)(n * n));
    for (ptrdiff_t p = 0; p < panels_of(n); p++)
        for (ptrdiff_t j = 0; j <= p; j++)
            write_block(lower, n, n, p * W, j * W, (const vec *)factor + panel_start(p) + j * W);
    for (ptrdiff_t i = 0; i < n; i++) lower[i * n + i] = 1 / lower[i * n + i];
}

static void solve_one(ptrdiff_t n, const vec *factor, double *b, double *x)
{
    ptrdiff_t panels = panels_of(n);
    store(x + (panels - 1) * W, splat(0));
    memcpy(x, b, sizeof(double) * (size_t)n);
    ISA(forward)(factor, panels, x);
    ISA(backward)(factor, panels, x);
    memcpy(b, x, sizeof(double) * (size_t)n);
}

static void solve_many(ptrdiff_t n, const vec *factor, ptrdiff_t count, double *b, vec *rows)
{
    ptrdiff_t panels = panels_of(n), height = panels_of(count);
    for (ptrdiff_t m = 0; m < height; m++)
        for (ptrdiff_t j = 0; j < panels; j++)
            read_block(b, count, n, m * W, j * W, rows + (m * panels + j) * W);
    ISA(forward_panels)(factor, panels, rows, height, 0);
    for (ptrdiff_t m = 0; m < height; m++) {
        ISA(backward_panel)(factor, panels, rows + m * panels * W);
        for (ptrdiff_t j = 0; j < panels; j++)
            write_block(b, count, n, m * W, j * W, rows + (m * panels + j) * W);
    }
}

int ISA(solve)(ptrdiff_t n, const double *factor, ptrdiff_t count, double *b)
{
    arena memory = {0};
    vec *rows = TAKE(&memory, vec, panels_of(n) * (count == 1 ? 1 : TALL * W));
    if (!rows) return OI_NO_MEMORY;
    if (count == 1) solve_one(n, (const vec *)factor, b, (double *)rows);
    else
        for (ptrdiff_t i = 0; i < count; i += TALL * W)
            solve_many(n, (const vec *)factor, least(TALL * W, count - i), b + i * n, rows);
    return release(&memory, OI_OK);
}

/* Block rows p on of X X', in block columns from p to the last, and their mirror images. */
INLINE void write_products(int count, ptrdiff_t n, vec *x, ptrdiff_t p, double *inverse)
{
    ptrdiff_t panels = panels_of(n), width = panels * W;
    vec *rows[TALL];
    UNROLL for (int m = 0; m < count; m++) rows[m] = x + (p + m) * width;
    for (ptrdiff_t j = p; j < panels; j++) {
        vec tile[TALL][W];
        clear_tile(count, tile);
        subtract_products(count, tile, rows, x + j * width, j * W, n);
        UNROLL for (int m = 0; m < count; m++) {
            UNROLL for (int c = 0; c < W; c++) tile[m][c] = -tile[m][c];
            if (p + m <= j) write_rows(inverse, n, n, j * W, (p + m) * W, tile[m]);
            if (p + m < j) write_block(inverse, n, n, (p + m) * W, j * W, tile[m]);
        }
    }
}

int ISA(inverse)(ptrdiff_t n, const double *factor, double *inverse)
{
    arena memory = {0};
    ptrdiff_t panels = panels_of(n), width = panels * W;
    vec *x = TAKE(&memory, vec, panels * width);
    if (!x) return OI_NO_MEMORY;
    /* From the bottom up, each group of rows needs only itself and those below it. */
    for (ptrdiff_t p = (panels - 1) / TALL * TALL; p >= 0; p -= TALL) {
        ptrdiff_t count = least(TALL, panels - p);
        ISA(inverse_rows)((const vec *)factor, panels, x + p * width, p, count);
        WITH_HEIGHT(count, write_products, n, x, p, inverse);
    }
    return release(&memory, OI_OK);
}
