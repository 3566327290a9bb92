/* Assembles and factors volumes, and solves for their coefficients (Lorenc 1981, eq. 11). */
#include "solve/system.h"

equations ISA(make_room)(arena *memory, const oi_problem *problem, ptrdiff_t n, int factored)
{
    ptrdiff_t panels = panels_of(n);
    equations e = {
        .problem = problem,
        .capacity = panels * W,
        .data = ISA(make_columns)(memory, &problem->model, n),
        .x = TAKE(memory, double, panels * W),
        .rows = TAKE(memory, vec, TALL * panels * W),
    };
    if (factored) e.room = TAKE(memory, vec, panel_start(panels));
    return e;
}

equations ISA(make_equations)(arena *memory, const oi_problem *problem, const int64_t *volume,
                              ptrdiff_t count, int factored)
{
    ptrdiff_t n = 0;
    for (ptrdiff_t i = 0; i < count; i++) n = most(n, order_of(&problem->volumes, volume[i]));
    return ISA(make_room)(memory, problem, n, factored && !problem->volumes.factors);
}

void ISA(open_members)(equations *e, const int32_t *member, ptrdiff_t count)
{
    ISA(gather_columns)(&e->problem->model, &e->problem->data, member, count, &e->data);
    e->panels = panels_of(count);
}

void ISA(open_volume)(equations *e, ptrdiff_t v)
{
    const oi_volumes *volumes = &e->problem->volumes;
    ISA(open_members)(e, volumes->member + volumes->start[v], order_of(volumes, v));
}

static void assemble_matrix(const equations *e, double added, vec *matrix)
{
    const oi_problem *problem = e->problem;
    const columns *c = &e->data;
    for (ptrdiff_t p = 0; p < e->panels; p++) {
        vec *panel = matrix + panel_start(p);
        ptrdiff_t first = p * W, count = least(W, c->count - first), width = first + count;
        ISA(assemble)(&problem->model, &problem->data, c->member + first, count, c, width, panel);
        ISA(add_noise)(&problem->model, &problem->data, c, first, width, panel);
        for (ptrdiff_t i = count; i < W; i++) panel[first + i] = splat(0);
        for (int i = 0; i < W; i++) panel[first + i][i] += i < count ? added : 1;
        for (int i = 0; e->extra && i < count; i++) panel[first + i][i] += e->extra[first + i];
    }
}

/* Lorenc's cure for ill-conditioning (section 7): raise the observation errors and try again. */
static int factor_into(const equations *e, vec *factor, double *added)
{
    for (size_t i = 0; i < sizeof OI_REMEDIES / sizeof *OI_REMEDIES; i++) {
        assemble_matrix(e, OI_REMEDIES[i], factor);
        if (ISA(factor_panels)(factor, e->panels, OI_LEAST_PIVOT)) continue;
        if (OI_REMEDIES[i] > *added) *added = OI_REMEDIES[i];
        return OI_OK;
    }
    return OI_NOT_POSITIVE;
}

static vec *kept_factor(const oi_volumes *volumes, ptrdiff_t v)
{
    return (vec *)(volumes->factors + volumes->factor_start[v]);
}

int ISA(factor_members)(equations *e, double *added)
{
    e->factor = e->room;
    return factor_into(e, e->room, added);
}

int ISA(factor_volume)(equations *e, ptrdiff_t v, double *added)
{
    if (e->room) return ISA(factor_members)(e, added);
    e->factor = kept_factor(&e->problem->volumes, v);
    return OI_OK;
}

void ISA(whiten)(equations *e, const double *departure)
{
    const columns *c = &e->data;
    for (ptrdiff_t j = 0; j < e->panels * W; j++)
        e->x[j] = j < c->count ? departure[c->member[j]] : 0;
    ISA(forward)(e->factor, e->panels, e->x);
}

int ISA(keep_factors)(const oi_problem *problem, const oi_batch *batch)
{
    arena memory = {0};
    equations e = ISA(make_equations)(&memory, problem, batch->volume, batch->count, 0);
    int status = memory.failed;
    unsigned mode = flush_subnormals();
    for (ptrdiff_t i = 0; i < batch->count && !status; i++) {
        ptrdiff_t v = batch->volume[i];
        ISA(open_volume)(&e, v);
        status = factor_into(&e, kept_factor(&problem->volumes, v), batch->added + v);
    }
    restore_subnormals(mode);
    return release(&memory, status);
}

int ISA(coefficients)(const oi_problem *problem, const oi_batch *batch, const double *departure,
                      double *out)
{
    arena memory = {0};
    equations e = ISA(make_equations)(&memory, problem, batch->volume, batch->count, 1);
    int status = memory.failed;
    unsigned mode = flush_subnormals();
    for (ptrdiff_t i = 0; i < batch->count && !status; i++) {
        ptrdiff_t v = batch->volume[i];
        ISA(open_volume)(&e, v);
        if ((status = ISA(factor_volume)(&e, v, batch->added + v))) break;
        ISA(whiten)(&e, departure);
        ISA(backward)(e.factor, e.panels, e.x);
        memcpy(out + problem->volumes.start[v], e.x, sizeof(double) * (size_t)e.data.count);
    }
    restore_subnormals(mode);
    return release(&memory, status);
}

int ISA(innovations)(const oi_problem *problem, const oi_batch *batch, const double *departure,
                     double *whitened, double *spread)
{
    arena memory = {0};
    equations e = ISA(make_equations)(&memory, problem, batch->volume, batch->count, 1);
    int status = memory.failed;
    unsigned mode = flush_subnormals();
    for (ptrdiff_t i = 0; i < batch->count && !status; i++) {
        ptrdiff_t v = batch->volume[i], start = problem->volumes.start[v];
        ISA(open_volume)(&e, v);
        if ((status = ISA(factor_volume)(&e, v, batch->added + v))) break;
        ISA(whiten)(&e, departure);
        for (ptrdiff_t k = 0; k < e.data.count; k++) {
            whitened[start + k] = e.x[k];
            spread[start + k] = 1 / e.factor[panel_start(k / W) + k][k % W];
        }
    }
    restore_subnormals(mode);
    return release(&memory, status);
}
