/* The reduction of variance at many targets on one level, as a quadratic form.
 *
 * A target's covariances with a place's data differ only by a vertical factor. So h = S z, where z
 * has an entry for each strand (a component at a place) and S depends on the level alone. Then
 * h' M^-1 h = z' Q z, with Q = S' M^-1 S. For soundings z is about ten times shorter than h.
 */
#include "volumes/coverage.h"

#include <math.h>

#define MOST_DOUBLES 8e6 /* in L^-1 S */

/* Its data have amplitudes in the proportion a : b, and the first of them is column `first`. */
typedef struct {
    int32_t channel, first;
    double a, b;
} strand;

typedef struct {
    const equations *e;
    const oi_request *request;
    ptrdiff_t count, panels;
    strand *strands;
    int32_t *of_channel;
    vec *y, *form; /* L^-1 S as rows; and -Q in a factor's layout, its diagonal blocks halved */
} quadratic;

/* Fails if the unbalanced share of a place's data differs between them. */
static int find_strands(quadratic *q)
{
    const columns *c = &q->e->data;
    const term *t = c->terms;
    memset(q->of_channel, -1, sizeof(int32_t) * (size_t)c->channels);
    for (int32_t j = 0; j < c->count; j++)
        for (; t < c->terms + c->until[j + 1].terms; t++) {
            double square = t->a * t->a + t->b * t->b;
            if (!(square > 0)) return 0;
            if (q->of_channel[t->channel] < 0) {
                double scale = 1 / sqrt(square);
                q->of_channel[t->channel] = (int32_t)q->count;
                q->strands[q->count++] = (strand){t->channel, j, t->a * scale, t->b * scale};
            }
            const strand *s = q->strands + q->of_channel[t->channel];
            double cross = t->a * s->b - t->b * s->a;
            if (cross * cross > 1e-26 * square) return 0;
        }
    q->panels = panels_of(q->count);
    return 1;
}

/* By the multiplications of each way, with a margin for the form's shorter loops. */
static int pays(const quadratic *q, ptrdiff_t targets)
{
    double n = (double)(q->e->panels * W), c = (double)(q->panels * W), t = (double)targets;
    double direct = t * n * (n / 2 + 16);
    return c * n <= MOST_DOUBLES && c * n * (n + c + 100) / 5 + t * c * (c / 2 + 8) < 0.85 * direct;
}

INLINE void form_rows(int count, const quadratic *q, ptrdiff_t p)
{
    ptrdiff_t width = q->e->panels * W, first = q->strands[p * W].first / W;
    vec *rows[TALL];
    UNROLL for (int m = 0; m < count; m++) rows[m] = q->y + (p + m) * width;
    ISA(forward_panels)(q->e->factor, q->e->panels, rows[0], count, first);
    for (ptrdiff_t j = 0; j < p + count; j++) {
        vec tile[TALL][W];
        clear_tile(count, tile);
        subtract_products(count, tile, rows, q->y + j * width, first * W, width);
        UNROLL for (int m = 0; m < count; m++) {
            if (j > p + m) continue;
            vec *block = q->form + panel_start(p + m) + j * W;
            UNROLL for (int k = 0; k < W; k++) block[k] = tile[m][k] * (j == p + m ? 0.5 : 1);
        }
    }
}

static void make_form(const quadratic *q, ptrdiff_t level)
{
    const columns *c = &q->e->data;
    const oi_model *model = &q->request->model;
    const double *vertical = model->vertical[0] ? model->vertical[0] + level * model->levels : NULL;
    ptrdiff_t width = q->e->panels * W;
    const term *t = c->terms;
    memset(q->y, 0, sizeof(vec) * (size_t)(q->panels * width));
    for (ptrdiff_t j = 0; j < c->count; j++)
        for (; t < c->terms + c->until[j + 1].terms; t++) {
            int32_t i = q->of_channel[t->channel];
            double size = t->a * q->strands[i].a + t->b * q->strands[i].b;
            q->y[i / W * width + j][i % W] += vertical ? size * vertical[c->levels[t->level]] : size;
        }
    for (ptrdiff_t p = 0; p < q->panels; p += TALL) WITH_HEIGHT(q->panels - p, form_rows, q, p);
}

static void assemble_strands(const quadratic *q, const int32_t *row, ptrdiff_t count, vec *z)
{
    const oi_request *r = q->request;
    const columns *c = &q->e->data;
    lanes l;
    ISA(gather_lanes)(&r->model, &r->targets, row, count, -1, &l);
    ISA(horizontal)(&r->model, &l, c, c->until[c->count].places);
    vec a = gather(&r->targets, OI_A, row, count), b = gather(&r->targets, OI_B, row, count);
    for (ptrdiff_t i = 0; i < q->count; i++)
        z[i] = c->horizontal[q->strands[i].channel] * (a * q->strands[i].a + b * q->strands[i].b);
    for (ptrdiff_t i = q->count; i < q->panels * W; i++) z[i] = splat(0);
}

INLINE void apply_form(int count, const quadratic *q, vec *const z[], vec half[TALL])
{
    UNROLL for (int m = 0; m < count; m++) half[m] = splat(0);
    for (ptrdiff_t j = 0; j < q->panels; j++) {
        vec tile[TALL][W];
        clear_tile(count, tile);
        subtract_products(count, tile, z, q->form + panel_start(j), 0, (j + 1) * W);
        UNROLL for (int k = 0; k < W; k++) {
            UNROLL for (int m = 0; m < count; m++) half[m] += tile[m][k] * z[m][j * W + k];
        }
    }
}

static void reduce(const quadratic *q, const int32_t *row, const double *weight, ptrdiff_t count)
{
    for (ptrdiff_t first = 0; first < count; first += TALL * W) {
        ptrdiff_t some = least(TALL * W, count - first), height = panels_of(some);
        vec *z[TALL], half[TALL] = {{0}};
        for (ptrdiff_t m = 0; m < TALL; m++) z[m] = q->e->rows + m * q->panels * W;
        for (ptrdiff_t m = 0; m < height; m++)
            assemble_strands(q, row + first + m * W, least(W, some - m * W), z[m]);
        WITH_HEIGHT(height, apply_form, q, z, half);
        for (ptrdiff_t i = 0; i < some; i++)
            q->request->output[row[first + i]] += 2 * weight[first + i] * half[i / W][i % W];
    }
}

/* 0 for a layer, which has two levels, and otherwise one more than the level. */
static ptrdiff_t shelf_of(const oi_points *targets, ptrdiff_t i)
{
    return oi_get(targets, OI_LEVEL_BOTTOM, i) >= 0 ? 0 : 1 + (ptrdiff_t)oi_get(targets, OI_LEVEL, i);
}

static void reduce_by_level(quadratic *q, cover *under, arena *memory)
{
    ptrdiff_t n = under->count, shelves = 0, left = 0;
    for (ptrdiff_t i = 0; i < n; i++) shelves = most(shelves, 1 + shelf_of(under->targets, under->row[i]));
    ptrdiff_t *end = TAKE(memory, ptrdiff_t, shelves + 1);
    int32_t *row = TAKE(memory, int32_t, n);
    double *weight = TAKE(memory, double, n);
    q->y = TAKE(memory, vec, q->panels * q->e->panels * W);
    q->form = TAKE(memory, vec, panel_start(q->panels));
    if (memory->failed) return;

    memset(end, 0, sizeof(ptrdiff_t) * (size_t)(shelves + 1));
    for (ptrdiff_t i = 0; i < n; i++) end[shelf_of(under->targets, under->row[i]) + 1]++;
    for (ptrdiff_t s = 1; s < shelves; s++) end[s] += end[s - 1];
    for (ptrdiff_t i = 0; i < n; i++) {
        ptrdiff_t at = end[shelf_of(under->targets, under->row[i])]++;
        row[at] = under->row[i];
        weight[at] = under->weight[i];
    }
    for (ptrdiff_t s = 0, first = 0; s < shelves; first = end[s++]) {
        if (s && pays(q, end[s] - first)) {
            make_form(q, s - 1);
            reduce(q, row + first, weight + first, end[s] - first);
            continue;
        }
        for (ptrdiff_t i = first; i < end[s]; i++, left++) {
            under->row[left] = row[i];
            under->weight[left] = weight[i];
        }
    }
    under->count = left;
}

int ISA(reduce_levels)(const equations *e, const oi_request *request, cover *under)
{
    const double *const *vertical = request->model.vertical;
    if (!vertical[0] || (vertical[1] && vertical[1] != vertical[0])) return OI_OK;
    if (request->model.localization > 0) return OI_OK;
    arena memory = {0};
    quadratic q = {.e = e, .request = request,
                   .strands = TAKE(&memory, strand, e->data.channels),
                   .of_channel = TAKE(&memory, int32_t, e->data.channels)};
    if (!memory.failed && find_strands(&q) && q.panels <= e->panels && pays(&q, under->count))
        reduce_by_level(&q, under, &memory);
    return release(&memory, OI_OK);
}
