/* Errors, and predictions without a station, from one local solution in each cell of targets.
 *
 * Cells are halved until their data serve them. They depend on the data alone, and are made only
 * where there are targets.
 */
#include "search/cube.h"
#include "solve/evaluate.h"
#include "sparse/sparse.h"

typedef struct {
    evaluation s;
    const oi_local *local;
    int quantity, status;
    oi_choice choice;
    int32_t *member, *row;
    double *extra;
    double *at; /* [axis][target], on the cell's axes */
} descent;

/* A cluster's departure is its data's mean. Its coefficient is the sum over its datum's station. */
static double input_of(const descent *d, ptrdiff_t node, int32_t datum)
{
    const oi_tree *t = &d->local->tree;
    const oi_points *data = &d->s.e.problem->data;
    const double *input = d->s.request->input;
    if (node < 0) return input[datum];
    double sum = 0, total = 0;
    for (ptrdiff_t i = t->node[node].first; i < t->node[node].last; i++) {
        int32_t j = t->number[i];
        double weight = d->quantity == OI_LEAVE_OUT ? 1 / (oi_get(data, OI_NOISE, j) + 1e-12)
            : oi_get(data, OI_GROUP, j) == oi_get(data, OI_GROUP, datum);
        sum += weight * input[j];
        total += weight;
    }
    return d->quantity == OI_LEAVE_OUT ? sum / total : sum;
}

static int ascending(const void *a, const void *b)
{
    return *(const int32_t *)a - *(const int32_t *)b;
}

static int solve_cell(descent *d, int32_t *row, ptrdiff_t count)
{
    equations *e = &d->s.e;
    for (ptrdiff_t j = 0; j < d->choice.count; j++) {
        ptrdiff_t node = (d->choice.item[j] & 0xffffffff) - 1;
        int32_t datum = d->member[j] = (int32_t)(d->choice.item[j] >> 32);
        d->extra[j] = node < 0 ? 0
            : 1 / d->local->cluster[node].precision - oi_get(&e->problem->data, OI_NOISE, datum);
        if (d->quantity != OI_REDUCTION) e->x[j] = input_of(d, node, datum);
    }
    ISA(open_members)(e, d->member, d->choice.count);
    if (ISA(factor_members)(e, d->s.request->added)) return OI_NOT_POSITIVE;
    d->s.under.row = row;
    d->s.under.count = count;
    if (d->quantity == OI_REDUCTION) return ISA(add_reductions)(&d->s);
    qsort(row, (size_t)count, sizeof *row, ascending); /* the targets of a station are neighbours */
    for (ptrdiff_t j = d->choice.count; j < e->panels * W; j++) e->x[j] = 0;
    if (d->quantity == OI_LEAVE_OUT) ISA(forward)(e->factor, e->panels, e->x);
    return ISA(add_left_out)(&d->s, d->quantity == OI_STATION_SHARE);
}

/* Puts the targets below `edge` first, and gives their number. */
static ptrdiff_t partition(int32_t *row, ptrdiff_t count, const double *at, double edge)
{
    ptrdiff_t below = 0;
    for (ptrdiff_t i = 0; i < count; i++) {
        int32_t own = row[i];
        row[i] = row[below];
        row[below] = own;
        below += at[own] < edge;
    }
    return below;
}

static void descend(descent *d, oi_cell_box cell, int32_t *row, ptrdiff_t count)
{
    if (!count || d->status) return;
    int axis = oi_choose_for_cell(d->local, &cell, &d->choice);
    if (axis < 0) {
        if (d->choice.count) d->status = solve_cell(d, row, count);
        return;
    }
    oi_cell_box upper = cell;
    upper.low[axis] = cell.high[axis] = (cell.low[axis] + cell.high[axis]) / 2;
    ptrdiff_t below =
        partition(row, count, d->at + axis * d->s.request->targets.count, upper.low[axis]);
    descend(d, cell, row, below);
    descend(d, upper, row + below, count - below);
}

/* The last axis of `at` takes the face. */
static void place_targets(descent *d, int axes)
{
    const oi_local *l = d->local;
    const oi_points *targets = &d->s.request->targets;
    ptrdiff_t n = targets->count;
    for (ptrdiff_t i = 0; i < n; i++) {
        double *at = d->at + i, x = oi_get(targets, OI_X, i), y = oi_get(targets, OI_Y, i);
        at[0] = x * l->stretch[0];
        at[n] = y * l->stretch[1];
        at[axes * n] = l->sphere ? onto_cube(x, y, oi_get(targets, OI_Z, i), at, at + n) : 0;
        for (int k = 2; k < axes; k++)
            at[k * n] = oi_get(targets, l->attribute[k + 1], i) * l->stretch[k + 1];
        d->row[i] = (int32_t)i;
        d->s.under.weight[i] = 1;
    }
}

/* A target beyond the outermost cells belongs to the nearest. */
static oi_cell_box root_of(const oi_local *l, int face, int axes)
{
    oi_cell_box cell = {.face = face};
    for (int k = 0; k < axes; k++) {
        double beyond = k < 2 ? l->reach : 0;
        cell.low[k] = k < 2 && l->sphere ? -1 : oi_low(&l->tree, 0)[k + (k >= 2)] - beyond;
        cell.high[k] = k < 2 && l->sphere ? 1 : oi_high(&l->tree, 0)[k + (k >= 2)] + beyond;
    }
    return cell;
}

int ISA(evaluate_locally)(const oi_problem *problem, const oi_local *local,
                          const oi_request *request, int quantity)
{
    arena memory = {0};
    ptrdiff_t n = request->targets.count, most = local->most, done = 0;
    int axes = local->tree.axes - 2;
    descent d = {
        .s = {.e = ISA(make_room)(&memory, problem, most, 1),
              .under = {.targets = &request->targets, .weight = TAKE(&memory, double, n)},
              .request = request},
        .local = local,
        .quantity = quantity,
        .choice = {0, TAKE(&memory, int64_t, most),
                   TAKE(&memory, int64_t,
                        local->tree.nodes + local->tree.count + OI_SHELL_ROOM * most)},
        .member = TAKE(&memory, int32_t, most),
        .row = TAKE(&memory, int32_t, n),
        .extra = TAKE(&memory, double, most),
        .at = TAKE(&memory, double, (axes + 1) * n),
    };
    if (memory.failed) return release(&memory, OI_OK);
    d.s.e.extra = d.extra;
    unsigned mode = flush_subnormals();
    place_targets(&d, axes);
    for (int face = 0; done < n; face++) {
        ptrdiff_t count = partition(d.row + done, n - done, d.at + axes * n, face + 0.5);
        descend(&d, root_of(local, face, axes), d.row + done, count);
        done += count;
    }
    restore_subnormals(mode);
    return release(&memory, d.status);
}
