/* Predictions with one station left out, as for cross-validation, from the factor of all the data.
 */
#include "solve/evaluate.h"

/* Leaving out the data S projects L^-1 h away from the rows Y of L^-1 that belong to them. Small
 * groups share the panels, and products between different groups are dropped. */
typedef struct {
    ptrdiff_t panels;
    vec *y, *factor; /* Y, and the Cholesky factor of Y Y' */
    double *group;   /* of each row of Y */
    double *x;       /* the whitened departures along Y, in that factor's basis */
    vec *along;
} projection;

typedef struct {
    int count;
    double number[TALL * W];
} groups;

static int among(const groups *g, double number)
{
    int found = 0;
    for (int i = 0; i < g->count; i++) found |= g->number[i] == number;
    return found;
}

/* The products of a panel, whose rows have these groups, with panel j of Y. */
static void within_groups(const projection *p, vec *panel, vec group, ptrdiff_t j, ptrdiff_t width,
                          vec *out)
{
    panel_products(panel, p->y + j * width, width, out);
    for (int k = 0; k < W; k++)
        out[k] = choose((mask)(group == p->group[j * W + k]), out[k], splat(0));
}

static int project_groups(const equations *e, const groups *g, int share, arena *memory,
                          projection *p)
{
    const columns *c = &e->data;
    ptrdiff_t width = e->panels * W, size = 0;
    int32_t *own = TAKE(memory, int32_t, c->count);
    double *group = TAKE(memory, double, c->count + W);
    for (ptrdiff_t j = 0; !memory->failed && j < c->count; j++) {
        group[size] = oi_get(&e->problem->data, OI_GROUP, c->member[j]);
        if (among(g, group[size])) own[size++] = (int32_t)j;
    }
    ptrdiff_t panels = panels_of(size);
    *p = (projection){panels, TAKE(memory, vec, panels * width),
                      TAKE(memory, vec, panel_start(panels)), group,
                      TAKE(memory, double, panels * W), TAKE(memory, vec, panels * W)};
    if (memory->failed || !size) return memory->failed;

    store(group + size, splat(0));
    memset(p->y, 0, sizeof(vec) * (size_t)(panels * width));
    for (ptrdiff_t i = 0; i < size; i++) p->y[i / W * width + own[i]][i % W] = 1;
    ISA(forward_panels)(e->factor, e->panels, p->y, panels, own[0] / W);
    for (ptrdiff_t i = 0; i < panels; i++) {
        for (ptrdiff_t j = 0; j <= i; j++)
            within_groups(p, p->y + i * width, load(group + i * W), j, width,
                          p->factor + panel_start(i) + j * W);
        store(p->x + i * W, share ? splat(0) : panel_dot(p->y + i * width, e->x, width));
    }
    for (ptrdiff_t i = 0; share && i < size; i++) p->x[i] = e->x[own[i]];
    for (ptrdiff_t i = size; i < panels * W; i++) p->factor[panel_start(i / W) + i][i % W] = 1;
    if (ISA(factor_panels)(p->factor, panels, 0)) return OI_NOT_POSITIVE;
    ISA(forward)(p->factor, panels, p->x);
    return OI_OK;
}

static int add_without_groups(const evaluation *s, const groups *g, int share, ptrdiff_t first,
                              ptrdiff_t last)
{
    const equations *e = &s->e;
    ptrdiff_t width = e->panels * W;
    arena memory = {0};
    projection p;
    int status = project_groups(e, g, share, &memory, &p);
    while (first < last && !status) {
        ptrdiff_t height = assemble_targets(s, first, last), size = p.panels * W;
        ISA(forward_panels)(e->factor, e->panels, e->rows, height, 0);
        for (vec *panel = e->rows; height--; panel += width, first += W) {
            vec group = gather(&s->request->targets, OI_GROUP, s->under.row + first,
                               least(W, last - first));
            for (ptrdiff_t j = 0; j < p.panels; j++)
                within_groups(&p, panel, group, j, width, p.along + j * W);
            ISA(forward_panels)(p.factor, p.panels, p.along, 1, 0);
            vec whole = share ? splat(0) : panel_dot(panel, e->x, width);
            vec increment = whole - panel_dot(p.along, p.x, size);
            blend(s, first, last, increment, 2, 0);
            blend(s, first, last, panel_squares(panel, width) - panel_squares(p.along, size), 2, 1);
        }
    }
    return release(&memory, status);
}

static double group_of(const evaluation *s, ptrdiff_t i)
{
    return oi_get(&s->request->targets, OI_GROUP, s->under.row[i]);
}

/* The groups of the targets from `first`: one, or as many as fill a tile. Gives where they end. */
static ptrdiff_t next_groups(const evaluation *s, ptrdiff_t first, groups *g)
{
    ptrdiff_t last = first, end = first;
    for (g->count = 0; last < s->under.count; last = end) {
        while (end < s->under.count && group_of(s, end) == group_of(s, last)) end++;
        if (g->count && end - first > TALL * W) break;
        g->number[g->count++] = group_of(s, last);
    }
    return last;
}

int ISA(add_left_out)(evaluation *s, int share)
{
    int status = OI_OK;
    for (ptrdiff_t first = 0, last; first < s->under.count && !status; first = last) {
        groups g;
        last = next_groups(s, first, &g);
        status = add_without_groups(s, &g, share, first, last);
    }
    return status;
}
