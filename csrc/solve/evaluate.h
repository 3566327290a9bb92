/* One piece of targets under one volume: what the kinds of evaluation share. */
#ifndef OI_EVALUATE_H
#define OI_EVALUATE_H

#include "volumes/coverage.h"

typedef struct {
    equations e;
    cover under;
    const oi_request *request;
} evaluation;

/* Covariances of the data with up to TALL panels of the targets from `first`; gives the panels. */
static inline ptrdiff_t assemble_targets(const evaluation *s, ptrdiff_t first, ptrdiff_t last)
{
    const equations *e = &s->e;
    ptrdiff_t n = e->data.count, width = e->panels * W;
    ptrdiff_t height = least(TALL, panels_of(last - first));
    for (ptrdiff_t m = 0; m < height; m++, first += W) {
        vec *panel = e->rows + m * width;
        ISA(assemble)(&s->request->model, &s->request->targets, s->under.row + first,
                      least(W, last - first), &e->data, n, panel);
        memset(panel + n, 0, sizeof(vec) * (size_t)(width - n));
    }
    return height;
}

/* Adds one value to each of the targets from `first`, whose outputs are `stride` apart. */
static inline void blend(const evaluation *s, ptrdiff_t first, ptrdiff_t last, vec values,
                  ptrdiff_t stride, ptrdiff_t offset)
{
    for (ptrdiff_t i = first; i < least(last, first + W); i++)
        s->request->output[s->under.row[i] * stride + offset] +=
            s->under.weight[i] * values[i - first];
}

/* Adds each target's reduction of variance. */
int ISA(add_reductions)(evaluation *);

/* Adds each target's increment and reduction of variance without the data of its group. The
 * equations' x holds the whitened departures. With `share` it holds coefficients instead, and what
 * is added is the change that leaving out the group makes to their increment. */
int ISA(add_left_out)(evaluation *, int share);

#endif
