/* Increments, errors, weights and predictions at any targets (Lorenc 1981, eqs. 8 to 12).
 *
 * A target's result is summed over its volumes in their order, whatever else is in the piece.
 */
#include "cover.h"

typedef struct {
    equations e;
    cover under;
    const oi_request *request;
} evaluation;

/* Covariances of the data with up to TALL panels of the targets from `first`; gives the panels. */
static ptrdiff_t assemble_targets(const evaluation *s, ptrdiff_t first, ptrdiff_t last)
{
    const equations *e = &s->e;
    ptrdiff_t n = e->data.count, width = e->panels * W;
    ptrdiff_t height = least(TALL, panels_of(last - first));
    for (ptrdiff_t m = 0; m < height; m++, first += W) {
        vec *panel = e->rows + m * width;
        ISA(assemble)(&s->request->model, &s->request->targets, s->under.row + first,
                      least(W, last - first), &e->data, n, panel);
        memset(panel + n, 0, sizeof(vec) * (size_t)(width - n));
    }
    return height;
}

/* Adds one value to each of the targets from `first`, whose outputs are `stride` apart. */
static void blend(const evaluation *s, ptrdiff_t first, ptrdiff_t last, vec values,
                  ptrdiff_t stride, ptrdiff_t offset)
{
    for (ptrdiff_t i = first; i < least(last, first + W); i++)
        s->request->output[s->under.row[i] * stride + offset] += s->under.weight[i] * values[i - first];
}

static void add_increments(const evaluation *s, ptrdiff_t v, int noise)
{
    const equations *e = &s->e;
    const oi_request *r = s->request;
    const double *coefficients = r->input + e->problem->volumes.start[v];
    ptrdiff_t n = e->data.count, last = s->under.count;
    for (ptrdiff_t first = 0; first < last; first += W) {
        const int32_t *row = s->under.row + first;
        ptrdiff_t count = least(W, last - first);
        ISA(assemble)(&r->model, &r->targets, row, count, &e->data, n, e->rows);
        if (noise)
            ISA(add_shared_noise)(&r->model, &r->targets, row, count, &e->problem->data, &e->data,
                                  n, e->rows);
        blend(s, first, last, panel_dot(e->rows, coefficients, n), 1, 0);
    }
}

/* Whether any target of these panels is correlated with the data by more than 1e-8, whose square
 * is below the rounding of a variance. */
static int within_reach(const evaluation *s, ptrdiff_t first, ptrdiff_t height)
{
    const oi_points *targets = &s->request->targets;
    ptrdiff_t width = s->e.panels * W;
    for (ptrdiff_t m = 0; m < height; m++, first += W) {
        const int32_t *row = s->under.row + first;
        ptrdiff_t count = least(W, s->under.count - first);
        vec a = gather(targets, OI_A, row, count), b = gather(targets, OI_B, row, count);
        vec length = gather(targets, OI_LENGTH, row, count); /* a wind's amplitude includes it */
        mask wind = (mask)(gather(targets, OI_COMPONENT, row, count) != (double)OI_VALUE);
        vec square = panel_squares(s->e.rows + m * width, width);
        square *= choose(wind, length * length, splat(1));
        if (any((mask)(square > 1e-16 * (a * a + b * b)))) return 1;
    }
    return 0;
}

static void add_solved(const evaluation *s, int quantity)
{
    const equations *e = &s->e;
    const oi_problem *problem = e->problem;
    ptrdiff_t n = e->data.count, width = e->panels * W, last = s->under.count;
    for (ptrdiff_t first = 0; first < last;) {
        ptrdiff_t height = assemble_targets(s, first, last);
        if (quantity == OI_REDUCTION && !within_reach(s, first, height)) {
            first += height * W;
            continue;
        }
        ISA(forward_panels)(e->factor, e->panels, e->rows, height, 0);
        for (vec *panel = e->rows; height--; panel += width, first += W) {
            if (quantity == OI_REDUCTION) {
                blend(s, first, last, panel_squares(panel, width), 1, 0);
            } else {
                ISA(backward_panel)(e->factor, e->panels, panel);
                for (ptrdiff_t j = 0; j < n; j++)
                    blend(s, first, last, panel[j], problem->data.count, e->data.member[j]);
            }
        }
    }
}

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

static int project_groups(const equations *e, const groups *g, arena *memory, projection *p)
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
        store(p->x + i * W, panel_dot(p->y + i * width, e->x, width));
    }
    for (ptrdiff_t i = size; i < panels * W; i++) p->factor[panel_start(i / W) + i][i % W] = 1;
    if (ISA(factor_panels)(p->factor, panels, 0)) return OI_NOT_POSITIVE;
    ISA(forward)(p->factor, panels, p->x);
    return OI_OK;
}

static int add_without_groups(const evaluation *s, const groups *g, ptrdiff_t first, ptrdiff_t last)
{
    const equations *e = &s->e;
    ptrdiff_t width = e->panels * W;
    arena memory = {0};
    projection p;
    int status = project_groups(e, g, &memory, &p);
    while (first < last && !status) {
        ptrdiff_t height = assemble_targets(s, first, last), size = p.panels * W;
        ISA(forward_panels)(e->factor, e->panels, e->rows, height, 0);
        for (vec *panel = e->rows; height--; panel += width, first += W) {
            vec group = gather(&s->request->targets, OI_GROUP, s->under.row + first,
                               least(W, last - first));
            for (ptrdiff_t j = 0; j < p.panels; j++)
                within_groups(&p, panel, group, j, width, p.along + j * W);
            ISA(forward_panels)(p.factor, p.panels, p.along, 1, 0);
            vec increment = panel_dot(panel, e->x, width) - panel_dot(p.along, p.x, size);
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

static int add_left_out(evaluation *s)
{
    int status = OI_OK;
    ISA(whiten)(&s->e, s->request->input);
    for (ptrdiff_t first = 0, last; first < s->under.count && !status; first = last) {
        groups g;
        last = next_groups(s, first, &g);
        status = add_without_groups(s, &g, first, last);
    }
    return status;
}

static int needs_factor(int quantity) { return quantity != OI_INCREMENT && quantity != OI_AT_DATA; }

static int add_volume(evaluation *s, ptrdiff_t v, int quantity)
{
    ISA(open_volume)(&s->e, v);
    if (!needs_factor(quantity)) {
        add_increments(s, v, quantity == OI_AT_DATA);
        return OI_OK;
    }
    if (ISA(factor_volume)(&s->e, v, s->request->added)) return OI_NOT_POSITIVE;
    if (quantity == OI_LEAVE_OUT) return add_left_out(s);
    if (quantity == OI_REDUCTION && ISA(reduce_levels)(&s->e, s->request, &s->under))
        return OI_NO_MEMORY;
    add_solved(s, quantity);
    return OI_OK;
}

int ISA(evaluate)(const oi_problem *problem, const oi_request *request, int quantity)
{
    arena memory = {0};
    ptrdiff_t n = request->targets.count;
    ptrdiff_t stride = quantity == OI_WEIGHTS ? problem->data.count : 1 + (quantity == OI_LEAVE_OUT);
    evaluation s = {.under = ISA(make_cover)(&memory, &problem->volumes, &request->targets),
                    .request = request};
    s.e = ISA(make_equations)(&memory, problem, s.under.volume, s.under.volume_count,
                              needs_factor(quantity));
    double *total = TAKE(&memory, double, n);
    if (memory.failed) return release(&memory, OI_OK);

    int status = OI_OK;
    unsigned mode = flush_subnormals();
    memset(total, 0, sizeof(double) * (size_t)n);
    for (ptrdiff_t i = 0; i < s.under.volume_count && !status; i++) {
        ptrdiff_t v = s.under.volume[i];
        ISA(find_targets)(&s.under, v, 1);
        for (ptrdiff_t t = 0; t < s.under.count; t++) total[s.under.row[t]] += s.under.weight[t];
        if (s.under.count && order_of(&problem->volumes, v)) status = add_volume(&s, v, quantity);
    }
    for (ptrdiff_t t = 0; t < n && !problem->volumes.summed; t++)
        for (ptrdiff_t k = 0; k < stride && total[t] > 0; k++)
            request->output[t * stride + k] /= total[t];
    restore_subnormals(mode);
    return release(&memory, status);
}
