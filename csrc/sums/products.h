/* The inner loops of the fast sums: W targets or nodes in the lanes, against a run of sources. */
#ifndef OI_PRODUCTS_H
#define OI_PRODUCTS_H

#include "covariance/covariance.h"
#include "sums/sums.h"

#define MOST_NODES (OI_MOST_ORDER * OI_MOST_ORDER)

INLINE void add_some_features(int count, const vec *h, const double *const *row, ptrdiff_t n,
                              ptrdiff_t first, vec *out)
{
    vec sum[12];
    UNROLL for (int f = 0; f < count; f++) sum[f] = out[first + f];
    for (ptrdiff_t s = 0; s < n; s++) {
        const double *weight = row[s] + first;
        UNROLL for (int f = 0; f < count; f++) sum[f] += h[s] * weight[f];
    }
    UNROLL for (int f = 0; f < count; f++) out[first + f] = sum[f];
}

/* out[f] += the sum over s of h[s] * row[s][f]. */
static inline void add_features(const vec *h, const double *const *row, ptrdiff_t n,
                                ptrdiff_t features, vec *out)
{
    ptrdiff_t f = 0;
    for (; features - f >= 12 && features - f != 16; f += 12) add_some_features(12, h, row, n, f, out);
    for (; features - f >= 8; f += 8) add_some_features(8, h, row, n, f, out);
    for (; features - f >= 4; f += 4) add_some_features(4, h, row, n, f, out);
    for (; f < features; f++) {
        vec sum[4] = {{0}};
        ptrdiff_t s = 0;
        for (; s + 4 <= n; s += 4) {
            UNROLL for (int i = 0; i < 4; i++) sum[i] += h[s + i] * row[s + i][f];
        }
        for (; s < n; s++) sum[0] += h[s] * row[s][f];
        out[f] += (sum[0] + sum[1]) + (sum[2] + sum[3]);
    }
}

/* Lagrange's polynomials along one side of a patch. */
typedef struct {
    int order;
    double middle, stretch, node[OI_MOST_ORDER], scale[OI_MOST_ORDER];
} basis;

static inline basis basis_of(const oi_patch *p, int axis)
{
    double half = (p->high[axis] - p->low[axis]) / 2;
    basis b = {.order = p->order[axis], .middle = p->low[axis] + half, .stretch = half > 0 ? 1 / half : 0};
    oi_chebyshev(b.order, b.node, b.scale);
    return b;
}

INLINE void evaluate_basis(const basis *b, vec x, vec *out)
{
    vec before = splat(1), after = splat(1);
    x = (x - b->middle) * b->stretch;
    for (int i = 0; i < b->order; i++) {
        out[i] = before * b->scale[i];
        before *= x - b->node[i];
    }
    for (int i = b->order - 1; i >= 0; i--) {
        out[i] *= after;
        after *= x - b->node[i];
    }
}

/* W targets. North is the sphere's normal times east. */
typedef struct {
    vec at[3], east[3], north[3];
} panel_of_targets;

/* Adds the sums over the listed sources to out[panel][channel][feature]. */
void ISA(add_sources)(const oi_model *, const oi_sources *, const oi_weights *, const int32_t *source,
                      ptrdiff_t count, const panel_of_targets *, ptrdiff_t panels, vec *out);

#endif
