#include "cover.h"

#include <math.h>

#define RUN 16

static void bound(const oi_points *points, ptrdiff_t first, ptrdiff_t last, double box[6])
{
    for (int k = 0; k < 3; k++) {
        double low = INFINITY, high = -INFINITY;
        for (ptrdiff_t i = first; i < last; i++) {
            double x = oi_get(points, OI_X + k, i);
            low = x < low ? x : low;
            high = x > high ? x : high;
        }
        box[k] = low;
        box[3 + k] = high;
    }
}

static int reaches(const oi_volumes *volumes, ptrdiff_t v, const double box[6])
{
    return box_gap(box, box + 3, volumes->centre + 3 * v) < volumes->radius[v] * volumes->radius[v];
}

cover ISA(make_cover)(arena *memory, const oi_volumes *volumes, const oi_points *targets)
{
    ptrdiff_t n = targets->count, runs = (n + RUN - 1) / RUN;
    cover c = {
        .volumes = volumes,
        .targets = targets,
        .boxes = take_bytes(memory, sizeof(double[6]) * (size_t)runs),
        .volume = TAKE(memory, int64_t, volumes->count),
        .row = TAKE(memory, int32_t, n + W),
        .weight = TAKE(memory, double, n + W),
    };
    if (memory->failed) return c;
    double whole[6] = {INFINITY, INFINITY, INFINITY, -INFINITY, -INFINITY, -INFINITY};
    for (ptrdiff_t r = 0; r < runs; r++) {
        bound(targets, r * RUN, least(n, (r + 1) * RUN), c.boxes[r]);
        for (int k = 0; k < 3; k++) {
            if (c.boxes[r][k] < whole[k]) whole[k] = c.boxes[r][k];
            if (c.boxes[r][3 + k] > whole[3 + k]) whole[3 + k] = c.boxes[r][3 + k];
        }
    }
    for (ptrdiff_t v = 0; v < volumes->count; v++)
        if (reaches(volumes, v, whole)) c.volume[c.volume_count++] = v;
    return c;
}

INLINE vec cone(const cover *c, ptrdiff_t v, ptrdiff_t first, ptrdiff_t count)
{
    vec square = {0};
    UNROLL for (int k = 0; k < 3; k++) {
        const double *x = c->targets->values[OI_X + k];
        vec d = (c->targets->step[OI_X + k] ? load_some(x + first, count) : splat(*x))
            - c->volumes->centre[3 * v + k];
        square += d * d;
    }
    vec weight = 1 - vroot(square) * (1 / c->volumes->radius[v]);
    return only(count, c->volumes->summed ? choose((mask)(weight > 0), splat(1), splat(0)) : weight);
}

void ISA(find_targets)(cover *c, ptrdiff_t v, int in_height)
{
    ptrdiff_t n = c->targets->count, found = 0;
    const double *slab = c->volumes->slab + 4 * v;
    in_height = in_height && (slab[1] > -INFINITY || slab[2] < INFINITY);
    for (ptrdiff_t run = 0; run < n; run += RUN) {
        if (!reaches(c->volumes, v, c->boxes[run / RUN])) continue;
        for (ptrdiff_t i = run; i < least(n, run + RUN); i += W) {
            vec weight = cone(c, v, i, n - i);
            for (int lane = 0; in_height && lane < least(W, n - i); lane++)
                weight[lane] *= slab_weight(slab, oi_get(c->targets, OI_HEIGHT, i + lane));
            UNROLL for (int lane = 0; lane < W; lane++) {
                c->row[found] = (int32_t)(i + lane);
                c->weight[found] = weight[lane];
                found += weight[lane] > 0;
            }
        }
    }
    c->count = found;
}
