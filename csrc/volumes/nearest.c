/* The nearest data to each cell, from a tree of boxes. */
#include "volumes/selection.h"

#include <math.h>
#include <string.h>

#include "search/kd_tree.h"
#include "simd/arena.h"
#include "volumes/blend.h"

/* Puts two zero bits after each of the low 21. */
static uint64_t spread(uint64_t x)
{
    x = (x | x << 32) & 0x1f00000000ffff;
    x = (x | x << 16) & 0x1f0000ff0000ff;
    x = (x | x << 8) & 0x100f00f00f00f00f;
    x = (x | x << 4) & 0x10c30c30c30c30c3;
    return (x | x << 2) & 0x1249249249249249;
}

void oi_curve_keys(ptrdiff_t n, const double *x, const double *y, const double *z, uint64_t *keys)
{
    const double *axes[3] = {x, y, z};
    double low[3], size = 0;
    for (int k = 0; k < 3; k++) {
        double high = -INFINITY;
        low[k] = INFINITY;
        for (ptrdiff_t i = 0; i < n; i++) {
            low[k] = axes[k][i] < low[k] ? axes[k][i] : low[k];
            high = axes[k][i] > high ? axes[k][i] : high;
        }
        size = fmax(size, high - low[k]);
    }
    double scale = size > 1e-200 ? 0x1fffff / size : 0;
    for (ptrdiff_t i = 0; i < n; i++) {
        keys[i] = 0;
        for (int k = 0; k < 3; k++)
            keys[i] |= spread((uint64_t)(int64_t)((axes[k][i] - low[k]) * scale)) << k;
    }
}

static void include(oi_box *box, int axis, double low, double high)
{
    if (low < box->low[axis]) box->low[axis] = low;
    if (high > box->high[axis]) box->high[axis] = high;
}

void oi_build_tree(const oi_points *points, ptrdiff_t leaves, oi_box *nodes)
{
    static const int axes[4] = {OI_X, OI_Y, OI_Z, OI_HEIGHT};
    for (ptrdiff_t node = 2 * leaves - 1; node > 0; node--)
        for (int k = 0; k < 4; k++) {
            oi_box *box = nodes + node;
            box->low[k] = INFINITY;
            box->high[k] = -INFINITY;
            for (ptrdiff_t child = 2 * node; node < leaves && child <= 2 * node + 1; child++)
                include(box, k, nodes[child].low[k], nodes[child].high[k]);
            ptrdiff_t first = (node - leaves) * OI_LEAF;
            for (ptrdiff_t i = first; i >= 0 && i < least(first + OI_LEAF, points->count); i++)
                include(box, k, oi_get(points, axes[k], i), oi_get(points, axes[k], i));
        }
}

typedef struct {
    const oi_points *points;
    const oi_box *nodes;
    const oi_cell *cell;
    ptrdiff_t leaves, found;
    double stretch, bound; /* the bound, like each key, is a squared distance */
    int32_t *index;
    double *key;
} search;

static double height_gap(const search *s, double low, double high)
{
    double below = s->cell->low - high, above = low - s->cell->high;
    double gap = below > above ? below : above;
    return gap > 0 ? gap * gap * s->stretch * s->stretch : 0;
}

static void collect(search *s, ptrdiff_t node)
{
    const oi_box *box = s->nodes + node;
    const double *centre = s->cell->centre;
    if (box->low[0] > box->high[0]) return;
    if (box_gap(box->low, box->high, centre) + height_gap(s, box->low[3], box->high[3]) > s->bound)
        return;
    if (node < s->leaves) {
        collect(s, 2 * node);
        collect(s, 2 * node + 1);
        return;
    }
    const oi_points *p = s->points;
    ptrdiff_t first = (node - s->leaves) * OI_LEAF, found = s->found;
    for (ptrdiff_t i = first; i < least(first + OI_LEAF, p->count); i++) {
        double x = oi_get(p, OI_X, i) - centre[0], y = oi_get(p, OI_Y, i) - centre[1];
        double z = oi_get(p, OI_Z, i) - centre[2], height = oi_get(p, OI_HEIGHT, i);
        double key = x * x + y * y + z * z + height_gap(s, height, height);
        s->index[found] = (int32_t)i;
        s->key[found] = key;
        found += key <= s->bound;
    }
    s->found = found;
}

/* Widens the search until it holds more data than the cell takes, and gives that number. */
static ptrdiff_t collect_enough(search *s, oi_quota quota)
{
    double limit = s->cell->limit;
    for (double radius = fmin(s->cell->guess, limit);; radius = fmin(1.4 * radius, limit)) {
        s->found = 0;
        s->bound = radius * radius;
        collect(s, 1);
        ptrdiff_t near = 0;
        for (ptrdiff_t i = 0; i < s->found; i++) near += s->key[i] <= quota.near * quota.near;
        ptrdiff_t wanted = least(most(near, quota.fewest), quota.most);
        if (s->found > wanted || radius >= limit || s->found == s->points->count) return wanted;
    }
}

int oi_select_nearest(const oi_points *points, ptrdiff_t leaves, const oi_box *nodes,
                      double stretch, ptrdiff_t cells, const oi_cell *cell, oi_quota quota,
                      int64_t *count, int32_t *member, double *reach)
{
    arena memory = {0};
    ptrdiff_t n = points->count + 1;
    search s = {.points = points, .nodes = nodes, .leaves = leaves, .stretch = stretch,
                .index = TAKE(&memory, int32_t, n), .key = TAKE(&memory, double, n)};
    double *spare = TAKE(&memory, double, 3 * n);
    for (ptrdiff_t c = 0; c < cells && !memory.failed; c++) {
        s.cell = cell + c;
        ptrdiff_t wanted = collect_enough(&s, quota);
        double edge = s.found > wanted ? oi_kth_smallest(s.key, s.found, wanted, spare) : INFINITY;
        ptrdiff_t ties = wanted, taken = 0;
        for (ptrdiff_t i = 0; i < s.found; i++) ties -= s.key[i] < edge;
        for (ptrdiff_t i = 0; i < s.found && taken < wanted; i++) {
            member[c * quota.most + taken] = s.index[i];
            taken += s.key[i] == edge ? ties-- > 0 : s.key[i] < edge;
        }
        count[c] = taken;
        reach[c] = sqrt(edge);
    }
    return release(&memory, OI_OK);
}

int oi_find_homes(const oi_points *points, const oi_volumes *volumes, int64_t *home)
{
    arena memory = {0};
    double *best = TAKE(&memory, double, points->count);
    if (!best) return OI_NO_MEMORY;
    for (ptrdiff_t i = 0; i < points->count; i++) {
        home[i] = -1;
        best[i] = 0;
    }
    for (ptrdiff_t v = 0; v < volumes->count; v++)
        for (int64_t m = volumes->start[v]; m < volumes->start[v + 1]; m++) {
            ptrdiff_t i = volumes->member[m];
            double square = 0, radius = volumes->radius[v];
            for (int k = 0; k < 3; k++) {
                double d = oi_get(points, OI_X + k, i) - volumes->centre[3 * v + k];
                square += d * d;
            }
            if (square >= radius * radius) continue;
            double weight = (1 - sqrt(square) / radius)
                * slab_weight(volumes->slab + 4 * v, oi_get(points, OI_HEIGHT, i));
            if (weight > best[i]) {
                best[i] = weight;
                home[i] = m;
            }
        }
    return release(&memory, OI_OK);
}
