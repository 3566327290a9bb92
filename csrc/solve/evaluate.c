/* Increments, errors and weights at any targets (Lorenc 1981, eqs. 8 to 12).
 *
 * A target's result is summed over its volumes in their order, whatever else is in the piece.
 */
#include "solve/evaluate.h"

static void add_increments(const evaluation *s, ptrdiff_t v)
{
    const equations *e = &s->e;
    const oi_request *r = s->request;
    const double *coefficients = r->input + e->problem->volumes.start[v];
    ptrdiff_t n = e->data.count, last = s->under.count;
    ptrdiff_t members = e->problem->volumes.start[e->problem->volumes.count];
    for (ptrdiff_t first = 0; first < last; first += W) {
        const int32_t *row = s->under.row + first;
        ptrdiff_t count = least(W, last - first);
        ISA(assemble)(&r->model, &r->targets, row, count, &e->data, n, e->rows);
        for (ptrdiff_t set = 0; set < r->sets; set++)
            blend(s, first, last, panel_dot(e->rows, coefficients + set * members, n), r->sets, set);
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

int ISA(add_reductions)(evaluation *s)
{
    if (ISA(reduce_levels)(&s->e, s->request, &s->under)) return OI_NO_MEMORY;
    add_solved(s, OI_REDUCTION);
    return OI_OK;
}

static int needs_factor(int quantity) { return quantity != OI_INCREMENT; }

static int add_volume(evaluation *s, ptrdiff_t v, int quantity)
{
    ISA(open_volume)(&s->e, v);
    if (!needs_factor(quantity)) {
        add_increments(s, v);
        return OI_OK;
    }
    if (ISA(factor_volume)(&s->e, v, s->request->added)) return OI_NOT_POSITIVE;
    if (quantity == OI_REDUCTION) return ISA(add_reductions)(s);
    if (quantity == OI_LEAVE_OUT) {
        ISA(whiten)(&s->e, s->request->input);
        return ISA(add_left_out)(s, 0);
    }
    add_solved(s, quantity);
    return OI_OK;
}

int ISA(evaluate)(const oi_problem *problem, const oi_request *request, int quantity)
{
    arena memory = {0};
    ptrdiff_t n = request->targets.count;
    ptrdiff_t stride = quantity == OI_WEIGHTS ? problem->data.count
        : quantity == OI_INCREMENT ? request->sets : 1 + (quantity == OI_LEAVE_OUT);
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
