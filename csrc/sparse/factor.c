/* The sparse factor. A block's columns of U are the last rows of its matrix's inverse factor.
 *
 * They are kept in single precision, since U U' only has to be near the inverse.
 */
#include "solve/system.h"
#include "sparse/sparse.h"

typedef float narrow __attribute__((vector_size(4 * W), may_alias, aligned(4)));

/* Columns `first` to `first + W`, of which some may not exist. `slot` is each member's row. */
static void store_columns(const equations *e, ptrdiff_t first, const int32_t *slot, float *entries)
{
    ptrdiff_t n = e->data.count, panels = least(panels_of(first + W), e->panels);
    memset(e->rows, 0, sizeof(vec) * (size_t)(panels * W));
    for (ptrdiff_t i = 0; i < least(W, n - first); i++) e->rows[first + i][i] = 1;
    ISA(backward_panel)(e->factor, panels, e->rows);
    for (ptrdiff_t j = 0; j < least(first + W, n); j++)
        *(narrow *)(entries + slot[j] * OI_BLOCK) = __builtin_convertvector(e->rows[j], narrow);
}

int ISA(factor_blocks)(const oi_problem *problem, const oi_blocks *blocks, const uint8_t *dropped,
                       const oi_batch *batch)
{
    arena memory = {0};
    ptrdiff_t largest = 0;
    for (ptrdiff_t b = 0; b < blocks->count; b++)
        largest = most(largest, blocks->start[b + 1] - blocks->start[b]);
    equations e = ISA(make_room)(&memory, problem, largest, 1);
    int32_t *member = TAKE(&memory, int32_t, largest), *slot = TAKE(&memory, int32_t, largest);
    int status = memory.failed;
    unsigned mode = flush_subnormals();
    for (ptrdiff_t i = 0; i < batch->count && !status; i++) {
        ptrdiff_t b = batch->volume[i], start = blocks->start[b],
                  size = blocks->start[b + 1] - start;
        ptrdiff_t n = 0, earlier = 0;
        for (int32_t j = 0; j < size; j++) {
            slot[n] = j;
            member[n] = blocks->member[start + j];
            n += !dropped[start + j];
            if (j < size - blocks->own[b]) earlier = n;
        }
        float *entries = blocks->entries + start * OI_BLOCK;
        memset(entries, 0, sizeof(float) * OI_BLOCK * (size_t)size);
        batch->added[b] = 0;
        if (n == earlier) continue;
        ISA(open_members)(&e, member, n);
        status = ISA(factor_members)(&e, batch->added + b);
        for (ptrdiff_t first = earlier; first < n && !status; first += W)
            store_columns(&e, first, slot, entries + first - earlier);
    }
    restore_subnormals(mode);
    return release(&memory, status);
}

enum { VECTORS = OI_BLOCK / W };

INLINE vec entries_of(const float *row, int k)
{
    return __builtin_convertvector(*(const narrow *)(row + k * W), vec);
}

static void apply_block(const float *entries, const int32_t *member, ptrdiff_t size,
                        const double *x, double *out)
{
    vec y[VECTORS] = {{0}};
    for (ptrdiff_t j = 0; j < size; j++) {
    UNROLL for (int k = 0; k < VECTORS; k++) y[k] += entries_of(entries + j * OI_BLOCK, k) * x[member[j]];
    }
    for (ptrdiff_t j = 0; j < size; j++) {
        vec sum[2] = {{0}};
        UNROLL for (int k = 0; k < VECTORS; k++) sum[k % 2] += entries_of(entries + j * OI_BLOCK, k) * y[k];
        out[j] = sum_lanes(sum[0] + sum[1]);
    }
}

void ISA(apply_blocks)(const oi_blocks *blocks, ptrdiff_t sets, ptrdiff_t count, const double *x,
                       double *out)
{
    unsigned mode = flush_subnormals();
    for (ptrdiff_t b = 0; b < blocks->count; b++)
        for (ptrdiff_t set = 0, start = blocks->start[b]; set < sets; set++)
            apply_block(blocks->entries + start * OI_BLOCK, blocks->member + start,
                        blocks->start[b + 1] - start, x + set * count,
                        out + set * blocks->start[blocks->count] + start);
    restore_subnormals(mode);
}
