/* Sequential Gaussian simulation, a block of points at a time. */
#include "solve/system.h"
#include "sparse/sparse.h"

#define SETS (TALL * W) /* taken at a time */

/* With L the block's factor, its values are L w. The earlier ones give their w, and the rest of w
 * is the normal numbers that the block's own points hold. */
static void draw(const double *lower, const int32_t *member, ptrdiff_t n, ptrdiff_t earlier,
                 ptrdiff_t sets, ptrdiff_t first, double *values, vec *w)
{
    for (ptrdiff_t i = 0; i < n; i++, lower += n) {
        vec sum[TALL] = {{0}};
        for (ptrdiff_t j = 0; j < i; j++) {
            UNROLL for (int k = 0; k < TALL; k++) sum[k] += lower[j] * w[j * TALL + k];
        }
        for (ptrdiff_t k = 0, set = first; k < TALL; k++, set += W) {
            double *own = values + member[i] * sets + least(set, sets);
            vec value = set < sets ? load_some(own, sets - set) : splat(0);
            if (i < earlier) value = (value - sum[k]) / lower[i];
            else if (set < sets) store_some(own, sum[k] + lower[i] * value, sets - set);
            w[i * TALL + k] = value;
        }
    }
}

int ISA(simulate_blocks)(const oi_problem *problem, const oi_blocks *blocks, ptrdiff_t sets,
                         double *values)
{
    arena memory = {0};
    ptrdiff_t largest = 0;
    for (ptrdiff_t b = 0; b < blocks->count; b++)
        largest = most(largest, blocks->start[b + 1] - blocks->start[b]);
    equations e = ISA(make_room)(&memory, problem, largest, 1);
    double *lower = TAKE(&memory, double, largest * largest), added = 0;
    vec *w = TAKE(&memory, vec, largest * TALL);
    int status = memory.failed;
    unsigned mode = flush_subnormals();
    for (ptrdiff_t b = 0; b < blocks->count && !status; b++) {
        const int32_t *member = blocks->member + blocks->start[b];
        ptrdiff_t n = blocks->start[b + 1] - blocks->start[b];
        ISA(open_members)(&e, member, n);
        if ((status = ISA(factor_members)(&e, &added))) break;
        ISA(lower)(n, (const double *)e.factor, lower);
        for (ptrdiff_t first = 0; first < sets; first += SETS)
            draw(lower, member, n, n - blocks->own[b], sets, first, values, w);
    }
    restore_subnormals(mode);
    return release(&memory, status);
}
