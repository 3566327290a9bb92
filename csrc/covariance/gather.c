/* Copies points into the layouts that assembly reads. */
#include "covariance/covariance.h"

#include <math.h>

columns ISA(make_columns)(arena *memory, const oi_model *model, ptrdiff_t count)
{
    ptrdiff_t terms = 2 * count, levels = model->vertical[0] ? model->levels : 1;
    ptrdiff_t places = model->varying ? terms : count;
    columns c = {
        .until = TAKE(memory, extent, count + 1),
        .terms = TAKE(memory, term, terms),
        .places = TAKE(memory, place, places),
        .levels = TAKE(memory, int32_t, levels),
        .level_number = TAKE(memory, int32_t, levels),
        .horizontal = TAKE(memory, vec, 3 * places),
    };
    for (int i = 0; i < 3; i++) c.profile[i] = TAKE(memory, vec, places);
    for (int i = 0; i < 2; i++) c.vertical[i] = TAKE(memory, vec, least(levels, terms));
    if (memory->failed) return c;
    memset(c.level_number, -1, sizeof(int32_t) * (size_t)levels);
    c.until[0] = (extent){0, 0, 0};
    return c;
}

static place place_of(const oi_points *data, ptrdiff_t i, int bottom)
{
    return (place){
        .at = {oi_get(data, OI_X, i), oi_get(data, OI_Y, i), oi_get(data, OI_Z, i)},
        .length = oi_get(data, OI_LENGTH + bottom, i),
        .elevation = oi_get(data, OI_ELEVATION, i),
        .land = oi_get(data, OI_LAND, i),
        .time = oi_get(data, OI_TIME, i),
        .extra = {oi_get(data, OI_P, i), oi_get(data, OI_Q, i), oi_get(data, OI_R, i)},
        .east = {oi_get(data, OI_EAST_X, i), oi_get(data, OI_EAST_Y, i), 0},
    };
}

static int same_place(const place *p, const place *q)
{
    return p->at[0] == q->at[0] && p->at[1] == q->at[1] && p->at[2] == q->at[2]
        && p->length == q->length && p->elevation == q->elevation && p->land == q->land
        && p->time == q->time && p->east[0] == q->east[0] && p->east[1] == q->east[1];
}

static void find_north(const oi_model *model, place *p)
{
    const double *at = p->at, *east = p->east;
    double scale = model->plane ? 0 : 1 / sqrt(at[0] * at[0] + at[1] * at[1] + at[2] * at[2]);
    double up = model->plane ? 1 : at[2] * scale;
    p->north[0] = -up * east[1];
    p->north[1] = up * east[0];
    p->north[2] = (at[0] * east[1] - at[1] * east[0]) * scale;
}

static void add_term(const oi_model *model, const oi_points *data, ptrdiff_t i, int bottom,
                     columns *c, extent *used)
{
    place here = place_of(data, i, bottom);
    if (!used->places || !same_place(&here, &c->places[used->places - 1])) {
        here.channel = (int32_t)c->channels++;
        c->places[used->places++] = here;
    }
    place *p = &c->places[used->places - 1];
    int component = (int)oi_get(data, OI_COMPONENT, i);
    if (component != OI_VALUE && !p->winds) {
        find_north(model, p);
        p->winds = c->winds = 1;
        c->channels += 2;
    }
    int32_t level = (int32_t)oi_get(data, OI_LEVEL + bottom, i);
    if (c->level_number[level] < 0) {
        c->level_number[level] = used->levels;
        c->levels[used->levels++] = level;
    }
    c->terms[used->terms++] =
        (term){p->channel + component, c->level_number[level], oi_get(data, OI_A + bottom, i),
               oi_get(data, OI_B + bottom, i)};
}

void ISA(gather_columns)(const oi_model *model, const oi_points *data, const int32_t *member,
                         ptrdiff_t count, columns *c)
{
    extent used = {0, 0, 0};
    c->count = count;
    c->source = data;
    c->member = member;
    c->channels = c->winds = 0;
    for (ptrdiff_t j = 0; j < count; j++) {
        if (oi_get(data, OI_LEVEL_BOTTOM, member[j]) >= 0)
            add_term(model, data, member[j], 1, c, &used);
        add_term(model, data, member[j], 0, c, &used);
        c->until[j + 1] = used;
    }
    for (int l = 0; l < used.levels; l++) c->level_number[c->levels[l]] = -1;
}

static void gather_directions(const oi_model *model, const oi_points *points, const int32_t *row,
                              ptrdiff_t count, vec component, lanes *l)
{
    const vec *at = l->at, zero = {0};
    vec east[3] = {gather(points, OI_EAST_X, row, count), gather(points, OI_EAST_Y, row, count)};
    vec scale = zero, up = splat(1);
    if (!model->plane) {
        scale = vrsqrt(at[0] * at[0] + at[1] * at[1] + at[2] * at[2]);
        up = at[2] * scale;
    }
    vec north[3] = {-up * east[1], up * east[0], (at[0] * east[1] - at[1] * east[0]) * scale};
    vec u = choose((mask)(component == (double)OI_EAST), splat(1), zero);
    vec v = choose((mask)(component == (double)OI_NORTH), splat(1), zero);
    for (int k = 0; k < 3; k++) {
        l->across[k] = v * east[k] - u * north[k];
        l->along[k] = u * east[k] + v * north[k];
    }
    l->value = 1 - u - v;
    l->u = u;
    l->v = v;
}

void ISA(gather_lanes)(const oi_model *model, const oi_points *points, const int32_t *row,
                       ptrdiff_t count, int component, lanes *l)
{
    for (int k = 0; k < 3; k++) l->at[k] = gather(points, OI_X + k, row, count);
    l->length = gather(points, OI_LENGTH, row, count);
    l->elevation = gather(points, OI_ELEVATION, row, count);
    l->land = gather(points, OI_LAND, row, count);
    l->time = gather(points, OI_TIME, row, count);
    if (model->geometry != OI_ISOTROPIC)
        for (int k = 0; k < 3; k++) l->extra[k] = gather(points, OI_P + k, row, count);
    vec components = component < 0 ? gather(points, OI_COMPONENT, row, count) : splat(component);
    l->winds = any((mask)(components != (double)OI_VALUE));
    l->value = splat(1);
    if (l->winds) gather_directions(model, points, row, count, components, l);
}
