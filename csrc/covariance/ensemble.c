/* The ensemble's part of a hybrid covariance (Hamill and Snyder 2000). */
#include "covariance/derivatives.h"

#define MEMBERS 64 /* taken at a time */

/* Gaspari and Cohn (1999), eq. 4.10, for s from 0 to 2 and beyond. */
INLINE vec gaspari_cohn(vec s)
{
    vec y = vmin(vmax(s, splat(1)), splat(2)), gap = (2 - y) * (2 - y);
    vec inner = 1 + s * s * (-5.0 / 3 + s * (5.0 / 8 + s * (0.5 - s * 0.25)));
    return choose((mask)(s < 1.0), inner, gap * gap * (2 * y * y + 4 * y - 1) / (24 * y));
}

/* One end of the rows, and some of the members. */
typedef struct {
    lanes place; /* of which only the position and the time are set */
    vec anomaly[MEMBERS];
    const double *vertical[W];
    ptrdiff_t first, members;
} rows;

INLINE vec over_members(const rows *r, const double *anomaly)
{
    vec sum[4] = {{0}};
    ptrdiff_t e = 0;
    for (; e + 4 <= r->members; e += 4) {
        UNROLL for (int k = 0; k < 4; k++) sum[k] += r->anomaly[e + k] * anomaly[e + k];
    }
    for (; e < r->members; e++) sum[0] += r->anomaly[e] * anomaly[e];
    return (sum[0] + sum[1]) + (sum[2] + sum[3]);
}

static vec localized(const oi_model *model, const rows *r, const place *p)
{
    const vec *at = r->place.at;
    vec square = {0};
    for (int k = 0; k < 3; k++) square += (at[k] - p->at[k]) * (at[k] - p->at[k]);
    square /= model->localization * model->localization;
    if (!any((mask)(square < 4.0))) return splat(0);
    vec weight = gaspari_cohn(vsqrt(square));
    if (model->timed) weight *= persistence(&r->place, p);
    return weight;
}

static void add_columns(const oi_model *model, const rows *r, const columns *c, ptrdiff_t width,
                        vec *out)
{
    const oi_points *data = c->source;
    vec weight = {0};
    int32_t places = 0, near = 0;
    for (ptrdiff_t j = 0; j < width; j++) {
        if (c->until[j + 1].places != places) {
            places = c->until[j + 1].places;
            weight = localized(model, r, c->places + places - 1);
            near = any((mask)(weight > 0.0));
        }
        for (ptrdiff_t end = 0, i = c->member[j]; near && end < data->ends; end++) {
            ptrdiff_t level = (ptrdiff_t)oi_get(data, OI_LEVEL + (int)end, i);
            if (level < 0) continue;
            const double *own = data->anomalies + (i * data->ends + end) * data->members;
            vec sum = weight * over_members(r, own + r->first);
            if (model->vertical[0]) sum *= pick(r->vertical, level);
            out[j] += sum;
        }
    }
}

void ISA(add_ensemble)(const oi_model *model, const oi_points *points, const int32_t *row,
                       ptrdiff_t count, const columns *c, ptrdiff_t width, vec *out)
{
    rows r;
    for (int k = 0; k < 3; k++) r.place.at[k] = gather(points, OI_X + k, row, count);
    r.place.time = gather(points, OI_TIME, row, count);
    for (int end = 0; end < points->ends; end++) {
        vec level = gather(points, OI_LEVEL + end, row, count);
        if (!any((mask)(level >= 0.0))) continue;
        if (model->vertical[0]) table_rows(model->vertical[0], model->levels, level, r.vertical);
        for (r.first = 0; r.first < points->members; r.first += MEMBERS) {
            r.members = least(MEMBERS, points->members - r.first);
            memset(r.anomaly, 0, sizeof(vec) * (size_t)r.members);
            for (ptrdiff_t i = 0; i < count; i++) {
                const double *own = points->anomalies
                    + (row[i] * points->ends + end) * points->members;
                for (ptrdiff_t e = 0; level[i] >= 0 && e < r.members; e++)
                    r.anomaly[e][i] = own[r.first + e];
            }
            add_columns(model, &r, c, width, out);
        }
    }
}
