/* The horizontal terms of correlations that are given in latitude and longitude. */
#include "covariance/derivatives.h"

#define BATCH 16

/* The channels of one place from f[i][j], the product's i-th derivative in the difference of
 * longitude and j-th in that of latitude (Thiebaux 1976, eqs. 4 to 6). */
INLINE void product_channels(const oi_model *model, const lanes *l, const place *p, vec f[3][3],
                             vec *out)
{
    double divergent = model->divergent, rotational = sqrt(1 - divergent);
    vec zero = {0}, u = zero, v = zero, secant = l->extra[2];
    if (l->winds) u = l->u, v = l->v;
    out[0] = l->value * f[0][0] + rotational * (v * secant * f[1][0] - u * f[0][1]);
    if (!p->winds) return;
    /* The place's derivatives to the east and north: of the value, and of the lanes' derivatives.
     */
    double east = -p->extra[2];
    vec across[2] = {east * (v * secant * f[2][0] - u * f[1][1]),
                     u * f[0][2] - v * secant * f[1][1]};
    vec along[2] = {east * (u * secant * f[2][0] + v * f[1][1]),
                    -u * secant * f[1][1] - v * f[0][2]};
    out[OI_EAST] =
        rotational * l->value * f[0][1] - (1 - divergent) * across[1] + divergent * along[0];
    out[OI_NORTH] = rotational * l->value * east * f[1][0] + (1 - divergent) * across[0]
        + divergent * along[1];
}

void ISA(product)(const oi_model *model, const lanes *l, const columns *c, ptrdiff_t places)
{
    int winds = l->winds || c->winds;
    vec gap[2][BATCH], g[2][3][BATCH];
    for (ptrdiff_t first = 0; first < places; first += BATCH) {
        const place *p = c->places + first;
        ptrdiff_t count = least(BATCH, places - first);
        for (ptrdiff_t q = 0; q < count; q++) {
            vec east = l->extra[0] - p[q].extra[0];
            gap[0][q] = east - 2 * PI * ((east * (0.5 / PI) + ROUNDER) - ROUNDER);
            gap[1][q] = l->extra[1] - p[q].extra[1];
            UNROLL for (int k = 0; k < 2; k++) g[k][0][q] = gap[k][q] * gap[k][q];
        }
        for (int k = 0; k < 2; k++)
            ISA(look_up)(model->curve + k, count, (vec *const[]){g[k][0], g[k][1], g[k][2]}, winds);
        for (ptrdiff_t q = 0; q < count && !winds; q++)
            c->horizontal[first + q] = g[0][0][q] * g[1][0][q];
        for (ptrdiff_t q = 0; q < count && winds; q++) {
            vec factor[2][3], f[3][3];
            UNROLL for (int k = 0; k < 2; k++) {
                factor[k][0] = g[k][0][q];
                factor[k][1] = -g[k][1][q] * gap[k][q];
                factor[k][2] = g[k][2][q] * gap[k][q] * gap[k][q] - g[k][1][q];
            }
            UNROLL for (int i = 0; i < 9; i++) f[i / 3][i % 3] = factor[0][i / 3] * factor[1][i % 3];
            product_channels(model, l, p + q, f, c->horizontal + p[q].channel);
        }
    }
}

/* A place among the table's nodes: the one before it, and its share of the way to the next. */
typedef struct {
    ptrdiff_t row, column;
    double north, east;
} node;

INLINE node node_of(double row, double column)
{
    node n = {(ptrdiff_t)row, (ptrdiff_t)column, 0, 0};
    n.north = row - (double)n.row;
    n.east = column - (double)n.column;
    return n;
}

/* Both places are interpolated from their four nodes, and so the matrix stays positive definite. */
INLINE double between_nodes(const oi_model *model, node a, node b)
{
    ptrdiff_t half = model->longitudes - 1, width = half + 3, gap = a.column - b.column;
    double ahead = a.east * (1 - b.east), behind = (1 - a.east) * b.east;
    gap += gap < 0 ? 2 * half : 0;
    int mirrored = gap > half;
    double low = mirrored ? ahead : behind, high = mirrored ? behind : ahead, sums[2][2];
    const double *corner = model->zonal + (a.row * model->latitudes + b.row) * width
        + (mirrored ? 2 * half - gap : gap);
    UNROLL for (int k = 0; k < 4; k++) {
        const double *t = corner + (k / 2 * model->latitudes + k % 2) * width;
        sums[k / 2][k % 2] = t[1] + low * (t[0] - t[1]) + high * (t[2] - t[1]);
    }
    double south = sums[0][0] + b.north * (sums[0][1] - sums[0][0]);
    return south + a.north * (sums[1][0] + b.north * (sums[1][1] - sums[1][0]) - south);
}

void ISA(zonal)(const oi_model *model, const lanes *l, const columns *c, ptrdiff_t places)
{
    node own[W];
    for (int i = 0; i < W; i++) own[i] = node_of(l->extra[0][i], l->extra[1][i]);
    for (ptrdiff_t q = 0; q < places; q++) {
        node other = node_of(c->places[q].extra[0], c->places[q].extra[1]);
        for (int i = 0; i < W; i++) c->horizontal[q][i] = between_nodes(model, own[i], other);
    }
}
