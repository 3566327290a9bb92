/* Horizontal terms times vertical ones, and the observation errors. */
#include "covariance/covariance.h"

/* The rows' amplitude times their correlation with each of the volume's levels, for the top or the
 * bottom of the rows. */
static void vertical_terms(const oi_model *model, const oi_points *points, const int32_t *row,
                           ptrdiff_t count, int bottom, int add, const columns *c, ptrdiff_t levels)
{
    vec a = only(count, gather(points, OI_A + bottom, row, count));
    vec b = only(count, gather(points, OI_B + bottom, row, count));
    vec level = gather(points, OI_LEVEL + bottom, row, count), zero = {0};
    const double *first[W] = {0}, *second[W] = {0};
    int separate = model->vertical[1] && model->vertical[1] != model->vertical[0];
    if (model->vertical[0]) table_rows(model->vertical[0], model->levels, level, first);
    if (separate) table_rows(model->vertical[1], model->levels, level, second);
    for (ptrdiff_t l = 0; l < levels; l++) {
        vec correlation = model->vertical[0] ? pick(first, c->levels[l]) : splat(1);
        c->vertical[0][l] = (add ? c->vertical[0][l] : zero) + a * correlation;
        if (separate) correlation = pick(second, c->levels[l]);
        c->vertical[1][l] = (add ? c->vertical[1][l] : zero) + b * correlation;
    }
}

static void multiply(const oi_model *model, const columns *c, ptrdiff_t width, int add, vec *out)
{
    const vec *horizontal = c->horizontal, *first = c->vertical[0], *second = c->vertical[1];
    const extent *until = c->until;
    const term *t = c->terms;
    if (!add && !model->vertical[1] && until[width].terms == width) {
        for (ptrdiff_t j = 0; j < width; j++)
            out[j] = horizontal[t[j].channel] * (first[t[j].level] * t[j].a);
        return;
    }
    for (ptrdiff_t j = 0; j < width; j++) {
        vec sum = add ? out[j] : splat(0);
        for (const term *end = c->terms + until[j + 1].terms; t < end; t++)
            sum += horizontal[t->channel] * (first[t->level] * t->a + second[t->level] * t->b);
        out[j] = sum;
    }
}

static void assemble_static(const oi_model *model, const oi_points *points, const int32_t *row,
                            ptrdiff_t count, const columns *c, ptrdiff_t width, vec *out)
{
    lanes l;
    extent used = c->until[width];
    ISA(gather_lanes)(model, points, row, count, -1, &l);
    ISA(horizontal)(model, &l, c, used.places);
    vertical_terms(model, points, row, count, 0, 0, c, used.levels);

    /* A thickness shares its horizontal terms between top and bottom, unless their lengths differ. */
    int layers = any((mask)(gather(points, OI_LEVEL_BOTTOM, row, count) >= 0));
    int apart = layers && model->varying;
    if (layers && !apart) vertical_terms(model, points, row, count, 1, 1, c, used.levels);
    multiply(model, c, width, 0, out);
    if (!apart) return;
    l.length = gather(points, OI_LENGTH_BOTTOM, row, count);
    ISA(horizontal)(model, &l, c, used.places);
    vertical_terms(model, points, row, count, 1, 0, c, used.levels);
    multiply(model, c, width, 1, out);
}

void ISA(assemble)(const oi_model *model, const oi_points *points, const int32_t *row,
                   ptrdiff_t count, const columns *c, ptrdiff_t width, vec *out)
{
    if (model->ensemble_alone) memset(out, 0, sizeof(vec) * (size_t)width);
    else assemble_static(model, points, row, count, c, width, out);
    if (model->localization > 0) ISA(add_ensemble)(model, points, row, count, c, width, out);
}

static void add_shared_noise(const oi_model *model, const oi_points *data, const int32_t *row,
                             ptrdiff_t count, const columns *c, ptrdiff_t width, vec *out)
{
    if (!model->shared_vertical) return;
    vec size = only(count, gather(data, OI_SHARED, row, count)), at[3];
    if (!any((mask)(size > 0))) return;
    vec group = gather(data, OI_SHARED_GROUP, row, count);
    const double *rows[W];
    table_rows(model->shared_vertical, model->shared_levels,
               gather(data, OI_SHARED_LEVEL, row, count), rows);
    for (int k = 0; k < 3; k++) at[k] = gather(data, OI_X + k, row, count);
    for (ptrdiff_t j = 0; j < width; j++) {
        ptrdiff_t i = c->member[j];
        mask same = (mask)(group == oi_get(data, OI_SHARED_GROUP, i));
        if (!any(same)) continue;
        vec product = size * oi_get(data, OI_SHARED, i)
            * pick(rows, (ptrdiff_t)oi_get(data, OI_SHARED_LEVEL, i));
        double decay = oi_get(data, OI_SHARED_DECAY, i);
        if (decay > 0) {
            vec square = {0};
            for (int k = 0; k < 3; k++) {
                vec d = at[k] - oi_get(data, OI_X + k, i);
                square += d * d;
            }
            product *= vexp(-decay * square);
        }
        out[j] += choose(same, product, splat(0));
    }
}

void ISA(add_noise)(const oi_model *model, const oi_points *data, const columns *c, ptrdiff_t first,
                    ptrdiff_t width, vec *out)
{
    ptrdiff_t count = least(W, c->count - first);
    add_shared_noise(model, data, c->member + first, count, c, width, out);
    for (int i = 0; i < count; i++)
        out[first + i][i] += oi_get(data, OI_NOISE, c->member[first + i]);
}
