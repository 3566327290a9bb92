/* Increments on whole columns of a grid.
 *
 * A volume's coefficients are first summed, for each level of the grid, into one number a channel.
 * A column then needs its horizontal terms once, and a dot product a level.
 */
#include "volumes/coverage.h"

enum { UNBALANCED = 3 };

typedef struct {
    equations e;
    cover under;
    const oi_request *request;
    ptrdiff_t levels;
    int fields;
    double *share;   /* the open volume's slab weight at each level */
    double *sums[2]; /* [level][channel], for the balanced and the unbalanced field */
    double *total;   /* [level][target]: the sum of the weights */
} sheets;

static void sum_channels(const sheets *s, const double *coefficients, int unbalanced)
{
    const columns *c = &s->e.data;
    const oi_model *model = &s->request->model;
    const double *table = model->vertical[unbalanced];
    for (ptrdiff_t l = 0; l < s->levels; l++) {
        if (s->share[l] == 0) continue;
        double *sum = s->sums[unbalanced] + l * c->channels;
        memset(sum, 0, sizeof(double) * (size_t)c->channels);
        const term *t = c->terms;
        for (ptrdiff_t j = 0; j < c->count; j++)
            for (; t < c->terms + c->until[j + 1].terms; t++)
                sum[t->channel] += coefficients[j] * (unbalanced ? t->b : t->a)
                    * (table ? table[l * model->levels + c->levels[t->level]] : 1);
    }
}

static void add_field(const sheets *s, int field, ptrdiff_t first, ptrdiff_t count)
{
    const columns *c = &s->e.data;
    ptrdiff_t n = s->request->targets.count;
    ptrdiff_t place_in_output = __builtin_popcount((unsigned)s->fields & ((1u << field) - 1));
    vec weight = load_some(s->under.weight + first, count);
    for (ptrdiff_t l = 0; l < s->levels; l++) {
        if (s->share[l] == 0) continue;
        const double *sum = s->sums[field == UNBALANCED] + l * c->channels;
        vec value = panel_dot(c->horizontal, sum, c->channels) * weight * s->share[l];
        double *out = s->request->output + (place_in_output * s->levels + l) * n;
        for (int i = 0; i < count; i++) out[s->under.row[first + i]] += value[i];
    }
}

static void add_volume(sheets *s, ptrdiff_t v)
{
    const oi_request *r = s->request;
    const columns *c = &s->e.data;
    const double *coefficients = r->input + s->e.problem->volumes.start[v];
    int unbalanced = s->fields >> UNBALANCED & 1;
    ISA(open_volume)(&s->e, v);
    for (int i = 0; i <= unbalanced; i++) sum_channels(s, coefficients, i);
    for (ptrdiff_t first = 0; first < s->under.count; first += W) {
        ptrdiff_t count = least(W, s->under.count - first);
        for (int component = OI_VALUE; component <= OI_NORTH; component++) {
            if (!(s->fields >> component & 1)) continue;
            lanes l;
            ISA(gather_lanes)(&r->model, &r->targets, s->under.row + first, count, component, &l);
            ISA(horizontal)(&r->model, &l, c, c->until[c->count].places);
            add_field(s, component, first, count);
            if (component == OI_VALUE && unbalanced) add_field(s, UNBALANCED, first, count);
        }
    }
}

/* Adds the weights of volume v to the totals; gives whether it covers anything. */
static int add_weights(sheets *s, ptrdiff_t v, const double *height)
{
    int covered = 0;
    for (ptrdiff_t l = 0; l < s->levels; l++)
        covered |= (s->share[l] = slab_weight(s->under.volumes->slab + 4 * v, height[l])) > 0;
    if (!covered) return 0;
    ISA(find_targets)(&s->under, v, 0);
    for (ptrdiff_t l = 0; l < s->levels; l++) {
        double *total = s->total + l * s->request->targets.count, share = s->share[l];
        for (ptrdiff_t t = 0; share > 0 && t < s->under.count; t++)
            total[s->under.row[t]] += s->under.weight[t] * share;
    }
    return s->under.count > 0;
}

int ISA(evaluate_columns)(const oi_problem *problem, const oi_request *request, ptrdiff_t levels,
                          const double *height, int fields)
{
    arena memory = {0};
    ptrdiff_t size = levels * request->targets.count;
    sheets s = {.under = ISA(make_cover)(&memory, &problem->volumes, &request->targets),
                .request = request, .levels = levels, .fields = fields};
    s.e = ISA(make_equations)(&memory, problem, s.under.volume, s.under.volume_count, 0);
    s.share = TAKE(&memory, double, levels);
    s.total = TAKE(&memory, double, size);
    for (int i = 0; i < 2; i++) s.sums[i] = TAKE(&memory, double, levels * 3 * s.e.capacity);
    if (memory.failed) return release(&memory, OI_OK);

    unsigned mode = flush_subnormals();
    memset(s.total, 0, sizeof(double) * (size_t)size);
    for (ptrdiff_t i = 0; i < s.under.volume_count; i++) {
        ptrdiff_t v = s.under.volume[i];
        if (add_weights(&s, v, height) && order_of(&problem->volumes, v)) add_volume(&s, v);
    }
    for (ptrdiff_t f = 0; !problem->volumes.summed && f < __builtin_popcount((unsigned)fields); f++)
        for (ptrdiff_t i = 0; i < size; i++)
            request->output[f * size + i] /= s.total[i] > 0 ? s.total[i] : 1;
    restore_subnormals(mode);
    return release(&memory, OI_OK);
}
