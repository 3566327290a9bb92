#include "volumes/coverage.h"

#include <math.h>

#define RUN 16

static const int AXES[4] = {OI_X, OI_Y, OI_Z, OI_HEIGHT};

/* The least and the greatest of one attribute in each run, and over them all. */
static void bound(const oi_points *points, int attribute, double *low, double *high, double all[2])
{
    all[0] = INFINITY, all[1] = -INFINITY;
    for (ptrdiff_t r = 0; r * RUN < points->count; r++) {
        double lowest = INFINITY, highest = -INFINITY;
        for (ptrdiff_t i = r * RUN; i < least(points->count, (r + 1) * RUN); i++) {
            double x = oi_get(points, attribute, i);
            lowest = x < lowest ? x : lowest;
            highest = x > highest ? x : highest;
        }
        low[r] = lowest, high[r] = highest;
        all[0] = lowest < all[0] ? lowest : all[0];
        all[1] = highest > all[1] ? highest : all[1];
    }
}

cover ISA(make_cover)(arena *memory, const oi_volumes *volumes, const oi_points *targets)
{
    ptrdiff_t n = targets->count;
    cover c = {
        .volumes = volumes,
        .targets = targets,
        .runs = (n + RUN - 1) / RUN,
        .volume = TAKE(memory, int64_t, volumes->count),
        .row = TAKE(memory, int32_t, n + W),
        .weight = TAKE(memory, double, n + W),
    };
    double low[4], high[4], all[2];
    for (int k = 0; k < 4; k++) {
        c.low[k] = TAKE(memory, double, c.runs);
        c.high[k] = TAKE(memory, double, c.runs);
        if (memory->failed) return c;
        bound(targets, AXES[k], c.low[k], c.high[k], all);
        low[k] = all[0], high[k] = all[1];
    }
    for (ptrdiff_t v = 0; v < volumes->count; v++)
        if (box_gap(low, high, volumes->centre + 3 * v) < volumes->radius[v] * volumes->radius[v])
            c.volume[c.volume_count++] = v;
    return c;
}

/* Which of the W runs from `first` volume v may reach. */
INLINE mask near_runs(const cover *c, ptrdiff_t v, ptrdiff_t first, int in_height)
{
    const double *slab = c->volumes->slab + 4 * v, radius = c->volumes->radius[v];
    ptrdiff_t count = c->runs - first;
    vec square = {0};
    UNROLL for (int k = 0; k < 3; k++) {
        double centre = c->volumes->centre[3 * v + k];
        vec below = load_some(c->low[k] + first, count) - centre;
        vec gap = vmax(vmax(below, centre - load_some(c->high[k] + first, count)), splat(0));
        square += gap * gap;
    }
    mask near = (mask)(square < radius * radius);
    if (!in_height) return near;
    return near & (mask)(load_some(c->high[3] + first, count) >= slab[0])
        & (mask)(load_some(c->low[3] + first, count) <= slab[3]);
}

INLINE vec of_targets(const cover *c, int attribute, ptrdiff_t first, ptrdiff_t count)
{
    const double *x = c->targets->values[attribute];
    return c->targets->step[attribute] ? load_some(x + first, count) : splat(*x);
}

INLINE vec cone(const cover *c, ptrdiff_t v, ptrdiff_t first, ptrdiff_t count)
{
    vec square = {0};
    UNROLL for (int k = 0; k < 3; k++) {
        vec d = of_targets(c, OI_X + k, first, count) - c->volumes->centre[3 * v + k];
        square += d * d;
    }
    vec weight = 1 - vroot(square) * (1 / c->volumes->radius[v]);
    if (c->volumes->summed) weight = choose((mask)(weight > 0), splat(1), splat(0));
    return only(count, weight);
}

/* slab_weight, for a vector. */
INLINE vec trapezoid(const double slab[4], vec height)
{
    vec weight = splat(1);
    mask below = (mask)(height < slab[1]), above = (mask)(height > slab[2]);
    if (any(above)) weight = choose(above, (slab[3] - height) / (slab[3] - slab[2]), weight);
    if (any(below)) weight = choose(below, (height - slab[0]) / (slab[1] - slab[0]), weight);
    return vmax(weight, splat(0));
}

void ISA(find_targets)(cover *c, ptrdiff_t v, int in_height)
{
    ptrdiff_t n = c->targets->count, found = 0;
    const double *slab = c->volumes->slab + 4 * v;
    in_height = in_height && (slab[1] > -INFINITY || slab[2] < INFINITY);
    for (ptrdiff_t first = 0; first < n; first += W * RUN) {
        mask near = near_runs(c, v, first / RUN, in_height);
        for (int r = 0; any(near) && r < W; r++) {
            ptrdiff_t run = first + r * RUN;
            for (ptrdiff_t i = run; near[r] && i < least(n, run + RUN); i += W) {
                vec weight = cone(c, v, i, n - i);
                if (!any((mask)(weight > 0))) continue;
                if (in_height) weight *= trapezoid(slab, of_targets(c, OI_HEIGHT, i, n - i));
                UNROLL for (int lane = 0; lane < W; lane++) {
                    c->row[found] = (int32_t)(i + lane);
                    c->weight[found] = weight[lane];
                    found += weight[lane] > 0;
                }
            }
        }
    }
    c->count = found;
}
