/* The fast sum at a piece of targets: down a tree of the targets, against that of the sources.
 *
 * A patch of targets sums at its nodes whatever is far enough, and leaves the rest to its halves.
 */
#include "search/cube.h"
#include "sums/products.h"

#define LEAF 24 /* targets */

typedef struct {
    int32_t *item;
    ptrdiff_t count, room;
} list;

typedef struct {
    const oi_model *model;
    const oi_sources *sources;
    const oi_weights *weights;
    const oi_points *targets;
    ptrdiff_t width;
    double *out;       /* [target][channel][feature] */
    double *at[2];     /* the targets' u and v, in the order of `row` */
    int32_t *row;
    list waiting;      /* boxes of sources, as a stack with a frame for each patch above this one */
    list far, near;    /* sources for this patch's nodes, and for its targets */
    panel_of_targets *panels;
    vec *sums;         /* [panel][channel][feature] */
    double *at_nodes;  /* the same as [node][channel][feature] */
    int failed;
    double pairs;      /* of a target or a node with a source or a node, so far */
} traversal;

static void append(traversal *t, list *l, int32_t first, int32_t last)
{
    if (l->count + last - first > l->room) {
        ptrdiff_t room = 2 * (l->count + last - first) + 1024;
        int32_t *item = realloc(l->item, sizeof(int32_t) * (size_t)room);
        if (!item) {
            t->failed = 1;
            return;
        }
        l->item = item;
        l->room = room;
    }
    while (first < last) l->item[l->count++] = first++;
}

INLINE double extent_along(const oi_patch *p, const double d[3])
{
    double most = 0;
    UNROLL for (int i = 0; i < 4; i++) {
        double along = p->corner[i][0] * d[0] + p->corner[i][1] * d[1] + p->corner[i][2] * d[2];
        most = along > most ? along : most;
    }
    return most;
}

/* No more than the least distance between two patches. */
static double gap_between(const oi_patch *a, const oi_patch *b)
{
    if (b->face < 0) return 0;
    double d[3], back[3];
    for (int k = 0; k < 3; k++) back[k] = -(d[k] = b->centre[k] - a->centre[k]);
    double square = d[0] * d[0] + d[1] * d[1] + d[2] * d[2];
    double clear = square - extent_along(a, d) - extent_along(b, back);
    double gap = clear > 0 ? clear / sqrt(square) - a->bulge - b->bulge : 0;
    return gap > 0 ? gap : 0;
}

/* Lists a box's nodes where they serve, and elsewhere its places. */
static void list_sources(traversal *t, const oi_patch *p, int32_t box, double gap, list *l)
{
    const oi_patch *own = t->sources->patch + box;
    oi_node node = t->sources->tree.node[box];
    if (gap > t->sources->rules.cutoff) return;
    if (gap >= own->needs) append(t, l, own->nodes, own->nodes + own->order[0] * own->order[1]);
    else if (!node.child) append(t, l, node.first, node.last);
    else for (int32_t child = node.child; child <= node.child + 1; child++)
        list_sources(t, p, child, gap_between(p, t->sources->patch + child), l);
}

static void sort_out(traversal *t, const oi_patch *p, int leaf, int32_t box)
{
    const oi_patch *own = t->sources->patch + box;
    int32_t child = t->sources->tree.node[box].child;
    double gap = gap_between(p, own);
    if (gap > t->sources->rules.cutoff) return;
    if (gap >= p->needs) list_sources(t, p, box, gap, &t->far);
    else if (child && gap < own->needs && own->radius > p->radius) {
        sort_out(t, p, leaf, child);
        sort_out(t, p, leaf, child + 1);
    } else if (leaf) list_sources(t, p, box, gap, &t->near);
    else append(t, &t->waiting, box, box + 1);
}

static void sum_at(traversal *t, int face, const double *at, ptrdiff_t count, const list *l)
{
    const oi_rules *rules = &t->sources->rules;
    ptrdiff_t panels = panels_of(count);
    t->pairs += (double)((count + 2) * l->count); /* some lanes are idle, however many there are */
    if (!t->width) return;
    for (ptrdiff_t i = 0; i < panels * W; i++) {
        const double *own = at + 3 * least(i, count - 1);
        double east[3] = {0};
        if (t->sources->east) oi_face_east(rules, face, own, east);
        for (int k = 0; k < 3; k++) {
            t->panels[i / W].at[k][i % W] = own[k];
            t->panels[i / W].east[k][i % W] = east[k];
        }
    }
    for (panel_of_targets *p = t->panels; t->sources->east && p < t->panels + panels; p++) {
        double scale = rules->sphere ? 1 / rules->sphere : 0;
        vec up[3] = {p->at[0] * scale, p->at[1] * scale, p->at[2] * scale + (double)!scale};
        for (int k = 0; k < 3; k++)
            p->north[k] = up[(k + 1) % 3] * p->east[(k + 2) % 3] - up[(k + 2) % 3] * p->east[(k + 1) % 3];
    }
    memset(t->sums, 0, sizeof(vec) * (size_t)(panels * t->width));
    ISA(add_sources)(t->model, t->sources, t->weights, l->item, l->count, t->panels, panels, t->sums);
}

INLINE void add_to_targets(traversal *t, const vec *sums, ptrdiff_t first, ptrdiff_t count)
{
    for (ptrdiff_t i = 0; i < count; i++) {
        double *out = t->out + t->row[first + i] * t->width;
        for (ptrdiff_t f = 0; f < t->width; f++) out[f] += sums[f][i];
    }
}

static void add_near(traversal *t, int face, ptrdiff_t first, ptrdiff_t count)
{
    double at[LEAF][3], scale = 1 / t->sources->rules.length;
    for (ptrdiff_t i = 0; i < count; i++)
        for (int k = 0; k < 3; k++) at[i][k] = oi_get(t->targets, OI_X + k, t->row[first + i]) * scale;
    sum_at(t, face, at[0], count, &t->near);
    for (ptrdiff_t i = 0; i < count; i += W)
        add_to_targets(t, t->sums + i / W * t->width, first + i, least(W, count - i));
}

static void interpolate(traversal *t, const oi_patch *p, ptrdiff_t first, ptrdiff_t last)
{
    basis b[2] = {basis_of(p, 0), basis_of(p, 1)};
    ptrdiff_t nodes = p->order[0] * p->order[1];
    const double *row[MOST_NODES];
    vec along[2][OI_MOST_ORDER], h[MOST_NODES];
    for (ptrdiff_t j = 0; j < nodes; j++) row[j] = t->at_nodes + j * t->width;
    for (; first < last; first += W) {
        for (int k = 0; k < 2; k++) evaluate_basis(b + k, load(t->at[k] + first), along[k]);
        if (t->width == 1) {
            vec sum = {0};
            for (int v = 0; v < p->order[1]; v++)
                sum += along[1][v] * panel_dot(along[0], t->at_nodes + v * p->order[0], p->order[0]);
            t->sums[0] = sum;
        } else {
            for (int v = 0; v < p->order[1]; v++)
                for (int u = 0; u < p->order[0]; u++) h[v * p->order[0] + u] = along[0][u] * along[1][v];
            memset(t->sums, 0, sizeof(vec) * (size_t)t->width);
            add_features(h, row, nodes, t->width, t->sums);
        }
        add_to_targets(t, t->sums, first, least(W, last - first));
    }
}

static void add_far(traversal *t, const oi_patch *p, ptrdiff_t first, ptrdiff_t last)
{
    double at[MOST_NODES][3];
    ptrdiff_t nodes = p->order[0] * p->order[1];
    oi_place_nodes(&t->sources->rules, p, at[0]);
    sum_at(t, p->face, at[0], nodes, &t->far);
    for (ptrdiff_t j = 0; j < nodes; j++)
        for (ptrdiff_t f = 0; f < t->width; f++)
            t->at_nodes[j * t->width + f] = t->sums[j / W * t->width + f][j % W];
    t->pairs += (double)(nodes * (last - first)) / 2;
    if (t->width) interpolate(t, p, first, last);
}

static oi_patch patch_of(const traversal *t, int face, ptrdiff_t first, ptrdiff_t last)
{
    oi_patch p = {.face = face};
    for (int k = 0; k < 2; k++) {
        const double *x = t->at[k];
        vec low = splat(x[first]), high = low;
        ptrdiff_t i = first;
        for (; i + W <= last; i += W) low = vmin(low, load(x + i)), high = vmax(high, load(x + i));
        for (; i < last; i++) low = vmin(low, splat(x[i])), high = vmax(high, splat(x[i]));
        p.low[k] = p.high[k] = x[first];
        for (i = 0; i < W; i++) {
            p.low[k] = low[i] < p.low[k] ? low[i] : p.low[k];
            p.high[k] = high[i] > p.high[k] ? high[i] : p.high[k];
        }
    }
    oi_shape_patch(&t->sources->rules, last - first, &p);
    return p;
}

/* Puts the targets whose key is not above `edge` first, and gives where they end. */
static ptrdiff_t partition(traversal *t, const double *key, double edge, ptrdiff_t first, ptrdiff_t last)
{
    double *u = t->at[0], *v = t->at[1];
    for (ptrdiff_t i = first; i < last; i++) {
        int below = key[i] <= edge;
        double own_u = u[i], own_v = v[i];
        int32_t row = t->row[i];
        u[i] = u[first], v[i] = v[first], t->row[i] = t->row[first];
        u[first] = own_u, v[first] = own_v, t->row[first] = row;
        first += below;
    }
    return first;
}

/* The boxes that are left to this patch are those waiting from `frame` on. */
static void visit(traversal *t, int face, ptrdiff_t first, ptrdiff_t last, ptrdiff_t frame)
{
    oi_patch p = patch_of(t, face, first, last);
    ptrdiff_t top = t->waiting.count;
    t->far.count = t->near.count = 0;
    for (ptrdiff_t i = frame; i < top; i++) sort_out(t, &p, last - first <= LEAF, t->waiting.item[i]);
    if (t->far.count) add_far(t, &p, first, last);
    if (t->near.count) add_near(t, face, first, last - first);
    if (t->waiting.count > top && !t->failed) {
        int axis = distance_between(p.corner[0], p.corner[2]) > distance_between(p.corner[0], p.corner[1]);
        ptrdiff_t cut = partition(t, t->at[axis], (p.low[axis] + p.high[axis]) / 2, first, last);
        if (cut == last) cut = (first + last) / 2;
        visit(t, face, first, cut, top);
        visit(t, face, cut, last, top);
    }
    t->waiting.count = top;
}

/* Orders the targets by face. end[f] is where those of face f end. */
static void chart_targets(traversal *t, arena *memory, ptrdiff_t end[6])
{
    ptrdiff_t n = t->targets->count, next[6] = {0};
    double *chart = TAKE(memory, double, 3 * n);
    if (memory->failed) return;
    oi_chart_places(&t->sources->rules, t->targets, chart);
    for (ptrdiff_t i = 0; i < n; i++) end[(int)chart[3 * i] / 8]++;
    for (int face = 1; face < 6; face++) end[face] += next[face] = end[face - 1];
    for (ptrdiff_t i = 0; i < n; i++) {
        ptrdiff_t to = next[(int)chart[3 * i] / 8]++;
        t->at[0][to] = chart[3 * i + 1];
        t->at[1][to] = chart[3 * i + 2];
        t->row[to] = (int32_t)i;
    }
    for (int k = 0; k < 2; k++) store(t->at[k] + n, splat(0));
}

int ISA(fast_sum)(const oi_model *model, const oi_sources *sources, const oi_weights *weights,
                  const oi_points *targets, double *out, double *pairs)
{
    arena memory = {0};
    ptrdiff_t n = targets->count, width = weights->channels * weights->features, end[6] = {0};
    traversal t = {
        .model = model, .sources = sources, .weights = weights, .targets = targets,
        .width = width, .out = out,
        .at = {TAKE(&memory, double, n + W), TAKE(&memory, double, n + W)},
        .row = TAKE(&memory, int32_t, n),
        .panels = TAKE(&memory, panel_of_targets, panels_of(MOST_NODES)),
        .sums = TAKE(&memory, vec, panels_of(MOST_NODES) * width),
        .at_nodes = TAKE(&memory, double, MOST_NODES * width),
    };
    chart_targets(&t, &memory, end);
    append(&t, &t.waiting, 0, 1);
    unsigned mode = flush_subnormals();
    for (ptrdiff_t face = 0, first = 0; face < 6 && !t.failed; first = end[face++])
        if (first < end[face]) visit(&t, (int)face, first, end[face], 0);
    oi_turn_winds(&sources->rules, targets,
                  &(oi_weights){weights->channels, weights->features, out, NULL, 1}, 1);
    restore_subnormals(mode);
    *pairs = t.pairs;
    free(t.waiting.item);
    free(t.far.item);
    free(t.near.item);
    return release(&memory, t.failed ? OI_NO_MEMORY : OI_OK);
}
