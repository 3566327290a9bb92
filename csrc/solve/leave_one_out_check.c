/* The statistical check (Lorenc 1981, section 3c).
 *
 * With A the inverse of the matrix and c = A d, datum k less its analysis from the others is
 * c_k / A_kk, with variance 1 / A_kk. Setting a datum aside is a sweep of A on that pivot, after
 * which c_k and -A_kk hold the same two things for it, and follow later sweeps. Only the diagonal
 * and the swept columns are ever formed.
 */
#include "solve/system.h"

typedef struct sweep {
    struct sweep *next;
    ptrdiff_t pivot;
    double column[];
} sweep;

typedef struct {
    equations *e;
    double *diagonal;
    uint8_t *aside;
    sweep *first, **last;
    arena memory;
} inverse;

static void find_diagonal(const equations *e, double *diagonal)
{
    ptrdiff_t width = e->panels * W;
    for (ptrdiff_t p = 0; p < e->panels; p += TALL) {
        ptrdiff_t count = least(TALL, e->panels - p);
        ISA(inverse_rows)(e->factor, e->panels, e->rows, p, count);
        for (ptrdiff_t m = 0; m < count; m++)
            store(diagonal + (p + m) * W,
                  panel_squares(e->rows + m * width + p * W, width - p * W));
    }
}

static void find_column(const inverse *a, ptrdiff_t k, double *column)
{
    ptrdiff_t width = a->e->panels * W;
    memset(column, 0, sizeof(double) * (size_t)width);
    column[k] = 1;
    ISA(forward)(a->e->factor, a->e->panels, column);
    ISA(backward)(a->e->factor, a->e->panels, column);
    for (const sweep *s = a->first; s; s = s->next) {
        double ratio = s->column[k] / s->column[s->pivot];
        for (ptrdiff_t i = 0; i < width; i += W)
            store(column + i, load(column + i) - ratio * load(s->column + i));
        column[s->pivot] = ratio;
    }
}

static int set_aside(inverse *a, ptrdiff_t k)
{
    ptrdiff_t width = a->e->panels * W;
    sweep *s = take_bytes(&a->memory, sizeof(sweep) + sizeof(double) * (size_t)width);
    if (!s) return OI_NO_MEMORY;
    find_column(a, k, s->column);
    double *c = a->e->x, reciprocal = 1 / s->column[k], residual = c[k] * reciprocal;
    for (ptrdiff_t i = 0; i < width; i += W) {
        vec column = load(s->column + i);
        store(c + i, load(c + i) - column * residual);
        store(a->diagonal + i, load(a->diagonal + i) - column * column * reciprocal);
    }
    c[k] = residual;
    a->diagonal[k] = -reciprocal;
    a->aside[k] = 1;
    s->pivot = k;
    s->next = NULL;
    *a->last = s;
    a->last = &s->next;
    return OI_OK;
}

/* Scores every datum that has not failed yet, and gives the worst failure among those that check
 * others, or -1. A suspect is judged by the last call, against the data that are left. */
static ptrdiff_t find_worst(const inverse *a, const oi_check *check, ptrdiff_t start)
{
    const columns *data = &a->e->data;
    ptrdiff_t worst = -1;
    double highest = check->tolerance * check->tolerance, limit = highest;
    for (ptrdiff_t k = 0; k < data->count; k++) {
        int role = check->role[data->member[k]];
        if (role == OI_ORDINARY && a->aside[k]) continue;
        double variance = a->aside[k] ? -a->diagonal[k] : 1 / a->diagonal[k];
        double residual = a->aside[k] ? a->e->x[k] : a->e->x[k] * variance;
        double square = residual * residual / (variance + check->allowance);
        check->residual[start + k] = residual;
        check->variance[start + k] = variance;
        check->failed[start + k] = role == OI_SUSPECT && square > limit;
        if (role == OI_ORDINARY && square > highest) {
            highest = square;
            worst = k;
        }
    }
    return worst;
}

static int check_volume(inverse *a, const oi_check *check, ptrdiff_t start)
{
    equations *e = a->e;
    int status = OI_OK;
    ISA(whiten)(e, check->departure);
    ISA(backward)(e->factor, e->panels, e->x);
    find_diagonal(e, a->diagonal);
    memset(a->aside, 0, (size_t)e->data.count);
    a->first = NULL;
    a->last = &a->first;
    for (ptrdiff_t k = 0; k < e->data.count && !status; k++) {
        int role = check->role[e->data.member[k]];
        if (role == OI_SUSPECT || role == OI_EXCLUDED) status = set_aside(a, k);
    }
    for (ptrdiff_t k; !status && (k = find_worst(a, check, start)) >= 0;) {
        check->failed[start + k] = 1;
        status = set_aside(a, k);
    }
    return release(&a->memory, status);
}

int ISA(check)(const oi_problem *problem, const oi_batch *batch, const oi_check *check)
{
    arena memory = {0};
    equations e = ISA(make_equations)(&memory, problem, batch->volume, batch->count, 1);
    inverse a = {
        .e = &e,
        .diagonal = TAKE(&memory, double, e.capacity),
        .aside = TAKE(&memory, uint8_t, e.capacity),
    };
    int status = memory.failed;
    unsigned mode = flush_subnormals();
    for (ptrdiff_t i = 0; i < batch->count && !status; i++) {
        ptrdiff_t v = batch->volume[i];
        ISA(open_volume)(&e, v);
        status = ISA(factor_volume)(&e, v, batch->added + v);
        if (!status) status = check_volume(&a, check, problem->volumes.start[v]);
    }
    restore_subnormals(mode);
    return release(&memory, status);
}
