/* Puts targets that are near each other side by side. */
#include <math.h>
#include <string.h>

#include "gridpp/gridpp.h"
#include "simd/vector.h"

/* Unrolled over local arrays, so that the extremes stay in registers. */
oi_extent oi_extent_of(const oi_target *targets, ptrdiff_t count)
{
    float low[OI_AXES], high[OI_AXES];
    int missing[OI_AXES] = {0};
    UNROLL for (int a = 0; a < OI_AXES; a++) low[a] = INFINITY, high[a] = -INFINITY;
    for (ptrdiff_t i = 0; i < count; i++)
        UNROLL for (int a = 0; a < OI_AXES; a++) {
            float x = targets[i].at[a];
            low[a] = x < low[a] ? x : low[a];
            high[a] = x > high[a] ? x : high[a];
            if (a >= 3) missing[a] |= isnan(x);
        }
    oi_extent e;
    UNROLL for (int a = 0; a < OI_AXES; a++)
        e.low[a] = low[a], e.high[a] = high[a], e.missing[a] = missing[a];
    return e;
}

static void exchange(uint64_t *a, uint64_t *b)
{
    uint64_t kept = *a;
    *a = *b;
    *b = kept;
}

static void put_in_order(uint64_t *a, uint64_t *b)
{
    uint64_t x = *a, y = *b;
    *a = x < y ? x : y;
    *b = x < y ? y : x;
}

/* Quickselect without branches on the keys. Grids are periodic, so the pivots are drawn at random. */
void oi_rank(uint64_t *keys, ptrdiff_t count, ptrdiff_t rank)
{
    uint64_t random = 1;
    while (count > 2) {
        uint64_t *last = keys + count - 1;
        random = random * 6364136223846793005u + 1442695040888963407u;
        exchange(last, keys + ((random >> 32) * (uint64_t)count >> 32));
        put_in_order(keys, last);
        put_in_order(last, keys + count / 2);
        put_in_order(keys, last);
        uint64_t pivot = *last;
        ptrdiff_t below = 0;
        for (uint64_t *next = keys; next < last; next++) {
            uint64_t key = *next;
            *next = keys[below];
            keys[below] = key;
            below += key < pivot;
        }
        exchange(keys + below, last);
        if (rank == below) return;
        if (rank < below) {
            count = below;
        } else {
            keys += below + 1;
            count -= below + 1;
            rank -= below + 1;
        }
    }
    if (count == 2) put_in_order(keys, keys + 1);
}

/* An integer that sorts as x does. */
static uint64_t ordinal(float x)
{
    uint32_t pattern;
    memcpy(&pattern, &x, sizeof x);
    return pattern ^ (-(pattern >> 31) | 0x80000000u);
}

static int longest_axis(const oi_extent *e, const double *stretch)
{
    int axis = 0;
    double longest = 0;
    for (int a = 0; a < OI_AXES; a++) {
        double length = ((double)e->high[a] - e->low[a]) * stretch[a];
        axis = length > longest ? a : axis;
        longest = length > longest ? length : longest;
    }
    return axis;
}

ptrdiff_t oi_halve(oi_target *targets, ptrdiff_t count, ptrdiff_t unit, const oi_extent *extent,
                   const double *stretch, void *workspace)
{
    uint64_t *keys = workspace;
    oi_target *copy = memcpy(keys + count, targets, sizeof *targets * (size_t)count);
    ptrdiff_t half = (count + unit - 1) / unit / 2 * unit;
    int axis = longest_axis(extent, stretch);
    for (ptrdiff_t i = 0; i < count; i++) keys[i] = ordinal(copy[i].at[axis]) << 32 | (uint64_t)i;
    oi_rank(keys, count, half);
    for (ptrdiff_t i = 0; i < count; i++) targets[i] = copy[(uint32_t)keys[i]];
    return half;
}

void oi_arrange(oi_target *targets, ptrdiff_t count, ptrdiff_t unit, const double *stretch,
                void *workspace)
{
    if (count <= unit) return;
    oi_extent extent = oi_extent_of(targets, count);
    ptrdiff_t half = oi_halve(targets, count, unit, &extent, stretch, workspace);
    oi_arrange(targets, half, unit, stretch, workspace);
    oi_arrange(targets + half, count - half, unit, stretch, workspace);
}
