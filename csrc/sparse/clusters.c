/* Which data give the errors in a cell.
 *
 * The nearest data are not enough where they crowd, since those of one track or one place would be
 * all that is taken. So the tree is opened nearest first, and a cluster counts as one datum if its
 * members cannot be told apart, or if it is small beside its distance.
 */
#include "sparse/sparse.h"

#include <stdlib.h>

#include "search/cube.h"
#include "search/queue.h"

#define ENOUGH 3 /* data that reach so far beyond a cell serve it, however large it is */
#define SMALLEST 1e-4

static oi_cluster describe(const oi_tree *t, oi_node node, const double *precision,
                           float *variance)
{
    double centre[OI_MOST_AXES] = {0}, total = 0, spread = 0, nearest = INFINITY;
    const double *origin = t->point + node.first * t->axes;
    for (ptrdiff_t i = node.first; i < node.last; i++) {
        double weight = precision[t->number[i]];
        total += weight;
        for (int k = 0; k < t->axes; k++)
            centre[k] += weight * (t->point[i * t->axes + k] - origin[k]);
    }
    for (int k = 0; k < t->axes; k++) centre[k] = origin[k] + centre[k] / total;
    oi_cluster cluster = {.precision = total};
    for (ptrdiff_t i = node.first; i < node.last; i++) {
        double square = 0;
        for (int k = 0; k < t->axes; k++) {
            double d = t->point[i * t->axes + k] - centre[k];
            square += d * d;
            variance[k] += (float)(d * d / (node.last - node.first));
        }
        spread += square;
        if (square < nearest) nearest = square, cluster.datum = t->number[i];
    }
    cluster.radius = sqrt(spread / (node.last - node.first));
    return cluster;
}

void oi_describe_clusters(const oi_tree *t, const double *precision, oi_cluster *cluster,
                          float *variance)
{
    for (ptrdiff_t node = 0; node < t->nodes; node++) {
        int small = 1;
        for (int k = 0; k < t->axes; k++) small &= oi_high(t, node)[k] - oi_low(t, node)[k] < 2;
        cluster[node] = small ? describe(t, t->node[node], precision, variance + node * t->axes)
                              : (oi_cluster){.radius = INFINITY};
    }
}

/* A node, or a single point as -1 less its position, with its squared distance from the cell. */
typedef struct {
    float square;
    int32_t item;
} candidate;

/* A cell as a ball in position, with its intervals on the other axes. */
typedef struct {
    const oi_local *local;
    const oi_cell_box *cell;
    double centre[3], radius, opening;
    double limit; /* the squared distance within which everything is being taken */
    candidate *taken, *waiting;
    ptrdiff_t takes, waits, room;
} search;

/* Negative if the box is out of reach. */
static double square_to(const search *s, const double *low, const double *high)
{
    double square = 0;
    for (int k = 0; k < 3; k++) {
        double gap = interval_gap(low[k], high[k], s->centre[k], s->centre[k]);
        square += gap * gap;
    }
    double outside = square > s->radius * s->radius ? sqrt(square) - s->radius : 0;
    square = outside * outside;
    for (int k = 3; k < s->local->tree.axes - 1; k++) {
        double gap = interval_gap(low[k], high[k], s->cell->low[k - 1], s->cell->high[k - 1]);
        square += gap * gap * (s->local->lean[k] * s->local->lean[k]);
    }
    return outside > s->local->reach ? -1 : square;
}

/* Takes what lies within the limit, until there is no room. The rest is left waiting. */
static void consider(search *s, int32_t item, double square)
{
    const oi_tree *t = &s->local->tree;
    if (square < 0) return;
    if (square > s->limit || s->takes == s->room) {
        s->waiting[s->waits++] = (candidate){(float)square, item};
        return;
    }
    const oi_cluster *c = item < 0 ? NULL : s->local->cluster + item;
    double apart = s->opening * s->opening * square;
    if (!c || c->fine || (c->coarse && c->radius * c->radius < apart)) {
        s->taken[s->takes++] = (candidate){(float)square, item};
        return;
    }
    oi_node node = t->node[item];
    for (int32_t child = node.child; node.child && child <= node.child + 1; child++)
        consider(s, child, square_to(s, oi_low(t, child), oi_high(t, child)));
    for (int32_t i = node.first; !node.child && i < node.last; i++)
        consider(s, -1 - i, square_to(s, t->point + (ptrdiff_t)i * t->axes,
                                      t->point + (ptrdiff_t)i * t->axes));
}

/* Begins anew, and takes everything within a squared distance. */
static void take_within(search *s, double opening, double limit, ptrdiff_t room)
{
    s->opening = opening, s->limit = limit, s->room = room;
    s->takes = s->waits = 0;
    consider(s, 0, square_to(s, oi_low(&s->local->tree, 0), oi_high(&s->local->tree, 0)));
}

static int nearer(const void *a, const void *b)
{
    const candidate *p = a, *q = b;
    return p->square != q->square ? (p->square > q->square) - (p->square < q->square)
                                  : (p->item > q->item) - (p->item < q->item);
}

/* Widens the limit a shell at a time, until the solution is full. Gives whether any are left out.
 */
static int fill(search *s)
{
    ptrdiff_t most = s->local->most, inner = 0;
    s->room = OI_SHELL_ROOM * most;
    while (s->takes < most && s->waits) {
        double nearest = INFINITY;
        ptrdiff_t before = s->waits;
        for (ptrdiff_t i = 0; i < before; i++)
            nearest = s->waiting[i].square < nearest ? s->waiting[i].square : nearest;
        s->limit = fmax(nearest, s->limit) * (2 * s->takes < most ? 1.5 : 1.2);
        inner = s->takes;
        for (ptrdiff_t i = before - 1; i >= 0; i--) {
            candidate c = s->waiting[i];
            if (c.square > s->limit) continue;
            s->waiting[i] = s->waiting[--s->waits];
            consider(s, c.item, c.square);
        }
    }
    if (s->takes <= most) return s->waits > 0;
    qsort(s->taken + inner, (size_t)(s->takes - inner), sizeof *s->taken, nearer);
    s->takes = most;
    return 1;
}

static int ascending(const void *a, const void *b)
{
    return (*(const int64_t *)a > *(const int64_t *)b)
           - (*(const int64_t *)a < *(const int64_t *)b);
}

int oi_choose_for_cell(const oi_local *local, const oi_cell_box *cell, oi_choice *choice)
{
    search s = {.local = local, .cell = cell, .taken = choice->room};
    s.waiting = s.taken + OI_SHELL_ROOM * local->most;
    const double *low = cell->low, *high = cell->high;
    double corner[4][3], side[OI_MOST_AXES];
    off_cube(local->sphere, cell->face, (low[0] + high[0]) / 2, (low[1] + high[1]) / 2, s.centre);
    for (int i = 0; i < 4; i++) {
        off_cube(local->sphere, cell->face, (i & 1 ? high : low)[0], (i & 2 ? high : low)[1],
                 corner[i]);
        s.radius = fmax(s.radius, distance_between(corner[i], s.centre));
    }
    side[0] = distance_between(corner[0], corner[1]);
    side[1] = distance_between(corner[0], corner[2]);
    double square = s.radius * s.radius;
    int longest = side[1] > side[0];
    for (int k = 2; k < local->tree.axes - 2; k++) {
        side[k] = (high[k] - low[k]) * local->lean[k + 1];
        square += side[k] * side[k] / 4;
        if (side[k] > side[longest]) longest = k;
    }
    double needed = fmin(local->margin * local->margin * square, ENOUGH * ENOUGH);
    take_within(&s, local->opening, needed, local->most + 1);
    if (s.takes > local->most && side[longest] > SMALLEST) return longest;
    fill(&s);
    /* Room that is left over goes to finer clusters. */
    for (int turn = 0, again = s.takes < local->most / 2; again && turn < 2; turn++) {
        take_within(&s, local->opening / (turn ? 1.4 : 4), 0, local->most);
        again = fill(&s);
    }
    choice->count = s.takes;
    for (ptrdiff_t i = 0; i < s.takes; i++) {
        int32_t item = s.taken[i].item;
        choice->item[i] = item < 0 ? (int64_t)local->tree.number[-1 - item] << 32
                                   : (int64_t)local->cluster[item].datum << 32 | (item + 1);
    }
    qsort(choice->item, (size_t)choice->count, sizeof *choice->item, ascending);
    return -1;
}
