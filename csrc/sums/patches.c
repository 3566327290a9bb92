/* The geometry of the fast sums: patches, their nodes, and the directions on a face. */
#include "sums/sums.h"

#include <string.h>

#include "search/cube.h"

#define PI 3.14159265358979323846

void oi_chebyshev(int order, double *node, double *scale)
{
    /* By the recurrences for the cosines and sines of odd multiples of an angle. */
    double angle = PI / (2 * order), c = cos(angle), s = sin(angle), twice = 2 * (2 * c * c - 1);
    double c_before = c, s_before = -s, size = ldexp(1, order - 1) / order;
    for (int i = 0; i < order; i++) {
        node[i] = c;
        scale[i] = i % 2 ? -size * s : size * s;
        double c_next = twice * c - c_before, s_next = twice * s - s_before;
        c_before = c, s_before = s, c = c_next, s = s_next;
    }
}

void oi_chart_places(const oi_rules *rules, const oi_points *places, double *out)
{
    for (ptrdiff_t i = 0; i < places->count; i++, out += 3) {
        double x = oi_get(places, OI_X, i), y = oi_get(places, OI_Y, i);
        out[1] = x / rules->length;
        out[2] = y / rules->length;
        out[0] = rules->sphere ? 8 * onto_cube(x, y, oi_get(places, OI_Z, i), out + 1, out + 2) : 0;
    }
}

/* The order along a side, as seen from `gap`, or 0. `span` is the side in the face's coordinate. */
static int order_for(const oi_rules *rules, double side, double span, double gap)
{
    if (side < 1e-12) return 1;
    ptrdiff_t w = 0, g = 0;
    while (w < rules->widths && rules->width[w] < side) w++;
    while (g + 1 < OI_GAPS && rules->gap[g + 1] * side <= gap) g++;
    int order = w < rules->widths ? rules->order[g * rules->widths + w] : 0;
    if (!order || !rules->sphere) return order;
    /* The projection itself is singular at an imaginary u of 1 or more. */
    double rate = span / 4, error = 1;
    for (int i = 0; i < order; i++) error *= rate;
    for (; error > rules->tolerance; order++) error *= rate;
    return order <= OI_MOST_ORDER ? order : 0;
}

/* Nodes that serve from nearest by, unless they would be too many. */
static void choose_orders(const oi_rules *rules, ptrdiff_t count, const double side[2], oi_patch *p)
{
    for (int g = 0; g < OI_GAPS; g++) {
        p->needs = rules->gap[g] * fmax(side[0], side[1]);
        for (int k = 0; k < 2; k++)
            p->order[k] = order_for(rules, side[k], p->high[k] - p->low[k], p->needs);
        double nodes = p->order[0] * p->order[1];
        if (nodes && nodes * (g == 1 ? 2.5 : 1.4) <= count && p->needs < 0.7 * rules->cutoff)
            return;
    }
    p->order[0] = p->order[1] = 0;
    p->needs = INFINITY;
}

void oi_shape_patch(const oi_rules *rules, ptrdiff_t count, oi_patch *p)
{
    double (*corner)[3] = p->corner;
    off_cube(rules->sphere, p->face, (p->low[0] + p->high[0]) / 2, (p->low[1] + p->high[1]) / 2,
             p->centre);
    p->radius = 0;
    for (int i = 0; i < 4; i++) {
        off_cube(rules->sphere, p->face, (i & 1 ? p->high : p->low)[0],
                 (i & 2 ? p->high : p->low)[1], corner[i]);
        p->radius = fmax(p->radius, distance_between(corner[i], p->centre));
    }
    double side[2] = {
        fmax(distance_between(corner[0], corner[1]), distance_between(corner[2], corner[3])),
        fmax(distance_between(corner[0], corner[2]), distance_between(corner[1], corner[3])),
    };
    for (int i = 0; i < 12; i++) corner[i / 3][i % 3] -= p->centre[i % 3];
    p->bulge = rules->sphere ? 0.6 * p->radius * p->radius / rules->sphere : 0;
    choose_orders(rules, count, side, p);
}

ptrdiff_t oi_lay_patches(oi_sources *s)
{
    const oi_tree *t = &s->tree;
    ptrdiff_t sources = t->count;
    for (ptrdiff_t node = 0; node < t->nodes; node++) {
        const double *low = oi_low(t, node), *high = oi_high(t, node);
        oi_patch *p = s->patch + node;
        *p = (oi_patch){.low = {low[1], low[2]}, .high = {high[1], high[2]}, .needs = INFINITY,
                        .face = -1, .radius = INFINITY, .nodes = (int32_t)sources};
        if (low[0] != high[0]) continue;
        p->face = (int32_t)(low[0] / 8);
        oi_shape_patch(&s->rules, t->node[node].last - t->node[node].first, p);
        sources += p->order[0] * p->order[1];
    }
    return sources;
}

void oi_place_nodes(const oi_rules *rules, const oi_patch *p, double *at)
{
    double node[2][OI_MOST_ORDER], scale[OI_MOST_ORDER];
    for (int k = 0; k < 2; k++) {
        oi_chebyshev(p->order[k], node[k], scale);
        for (int i = 0; i < p->order[k]; i++)
            node[k][i] = (p->low[k] + p->high[k] + node[k][i] * (p->high[k] - p->low[k])) / 2;
    }
    for (int j = 0; j < p->order[1]; j++)
        for (int i = 0; i < p->order[0]; i++, at += 3)
            off_cube(rules->sphere, p->face, node[0][i], node[1][j], at);
}

void oi_face_east(const oi_rules *rules, int face, const double at[3], double east[3])
{
    int axis = rules->sphere ? (face / 2 + 1) % 3 : 0;
    double along = rules->sphere ? at[axis] / (rules->sphere * rules->sphere) : 0;
    double scale = 1 / sqrt(1 - along * at[axis]);
    for (int k = 0; k < 3; k++) east[k] = ((k == axis) - along * at[k]) * scale;
}

static void position_of(const oi_rules *rules, const oi_points *places, ptrdiff_t i, double at[3])
{
    for (int k = 0; k < 3; k++) at[k] = oi_get(places, OI_X + k, i) * (1 / rules->length);
}

void oi_place_sources(oi_sources *s, const oi_points *places)
{
    for (ptrdiff_t i = 0; i < places->count; i++) {
        position_of(&s->rules, places, i, s->at + 3 * i);
        if (s->east)
            oi_face_east(&s->rules, (int)(s->tree.point[3 * i] / 8), s->at + 3 * i,
                         s->east + 3 * i);
    }
    for (const oi_patch *p = s->patch; p < s->patch + s->tree.nodes; p++) {
        if (!p->order[0]) continue;
        oi_place_nodes(&s->rules, p, s->at + 3 * (ptrdiff_t)p->nodes);
        for (ptrdiff_t i = p->nodes; s->east && i < p->nodes + p->order[0] * p->order[1]; i++)
            oi_face_east(&s->rules, p->face, s->at + 3 * i, s->east + 3 * i);
    }
}

void oi_turn_winds(const oi_rules *rules, const oi_points *places, const oi_weights *w, int back)
{
    for (ptrdiff_t i = 0; rules->sphere && w->channels > 1 && i < places->count; i++) {
        double at[3], first[3], u, v;
        double x = oi_get(places, OI_EAST_X, i), y = oi_get(places, OI_EAST_Y, i);
        int face = onto_cube(oi_get(places, OI_X, i), oi_get(places, OI_Y, i),
                             oi_get(places, OI_Z, i), &u, &v);
        position_of(rules, places, i, at);
        oi_face_east(rules, face, at, first);
        double cosine = first[0] * x + first[1] * y;
        double sine = (at[2] * (first[1] * x - first[0] * y) + first[2] * (at[0] * y - at[1] * x))
            / (back ? -rules->sphere : rules->sphere);
        double *east = w->values + (i * w->channels + OI_EAST) * w->features,
               *north = east + w->features;
        for (ptrdiff_t f = 0; f < w->features; f++) {
            double along = cosine * east[f] + sine * north[f];
            north[f] = cosine * north[f] - sine * east[f];
            east[f] = along;
        }
    }
}
