/* Covariances as a row-major array. Of the data with themselves, one triangle is mirrored. */
#include "covariance/covariance.h"

static void write_panel(const vec *panel, ptrdiff_t rows, ptrdiff_t width, ptrdiff_t n, double *out)
{
    for (ptrdiff_t j = 0; j < width; j += W) {
        vec block[W];
        UNROLL for (int c = 0; c < W; c++) block[c] = panel[j + c];
        transpose(block);
        UNROLL for (int r = 0; r < W; r++) {
            if (r < rows) store_some(out + r * n + j, block[r], n - j);
        }
    }
}

/* Columns up to `first` of the panel whose rows start there, as columns of the array. */
static void write_mirrored(const vec *panel, ptrdiff_t first, ptrdiff_t rows, ptrdiff_t n,
                           double *out)
{
    for (ptrdiff_t j = 0; j < first; j++) store_some(out + j * n + first, panel[j], rows);
}

int ISA(covariance)(const oi_model *model, const oi_points *rows, ptrdiff_t first, ptrdiff_t last,
                    const oi_points *data, int noise, double *out)
{
    arena memory = {0};
    ptrdiff_t n = data->count;
    columns c = ISA(make_columns)(&memory, model, n);
    int32_t *number = TAKE(&memory, int32_t, n), row[W];
    vec *panel = TAKE(&memory, vec, n + W);
    if (memory.failed) return release(&memory, OI_OK);

    unsigned mode = flush_subnormals();
    for (ptrdiff_t j = 0; j < n; j++) number[j] = (int32_t)j;
    memset(panel + n, 0, sizeof(vec) * W);
    ISA(gather_columns)(model, data, number, n, &c);
    int symmetric = rows == data && first == 0 && last == n;
    for (ptrdiff_t i = first; i < last; i += W) {
        ptrdiff_t count = least(W, last - i), width = symmetric ? i + count : n;
        for (int r = 0; r < count; r++) row[r] = (int32_t)(i + r);
        ISA(assemble)(model, rows, row, count, &c, width, panel);
        if (noise) ISA(add_noise)(model, data, &c, i, width, panel);
        write_panel(panel, count, width, n, out + i * n);
        if (symmetric) write_mirrored(panel, i, count, n, out);
    }
    restore_subnormals(mode);
    return release(&memory, OI_OK);
}
