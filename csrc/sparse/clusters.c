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

#define ENOUGH 3 /* data that reach so many margins beyond a cell serve it, however large it is */
#define SMALLEST 1e-4

static double square_from(const oi_tree *t, ptrdiff_t i, const double *centre)
{
    double square = 0;
    for (int k = 0; k < t->axes; k++) {
        double d = t->point[i * t->axes + k] - centre[k];
        square += d * d;
    }
    return square;
}

static oi_cluster describe(const oi_tree *t, oi_node node, const double *precision)
{
    double centre[OI_MOST_AXES] = {0}, total = 0, spread = 0, nearest = INFINITY;
    const double *origin = t->point + node.first * t->axes;
    for (ptrdiff_t i = node.first; i < node.last; i++) {
        double weight = precision[t->number[i]];
        total += weight;
        for (int k = 0; k < t->axes; k++) centre[k] += weight * (t->point[i * t->axes + k] - origin[k]);
    }
    for (int k = 0; k < t->axes; k++) centre[k] = origin[k] + centre[k] / total;
    oi_cluster cluster = {.precision = total};
    for (ptrdiff_t i = node.first; i < node.last; i++) {
        double square = square_from(t, i, centre);
        spread += square;
        if (square < nearest) nearest = square, cluster.datum = t->number[i];
    }
    cluster.radius = sqrt(spread / (node.last - node.first));
    return cluster;
}

void oi_describe_clusters(const oi_tree *t, const double *precision, oi_cluster *cluster)
{
    for (ptrdiff_t node = 0; node < t->nodes; node++) {
        int small = 1;
        for (int k = 0; k < t->axes; k++) small &= oi_high(t, node)[k] - oi_low(t, node)[k] < 2;
        cluster[node] = small ? describe(t, t->node[node], precision) : (oi_cluster){.radius = INFINITY};
    }
}

/* A cell as a ball in position, with its intervals on the other axes. */
typedef struct {
    const oi_local *local;
    const oi_cell_box *cell;
    double centre[3], radius;
    queue waiting; /* nodes, and single points as -1 less their position */
} search;

static void wait_for(search *s, const double *low, const double *high, ptrdiff_t item)
{
    double square = 0;
    for (int k = 0; k < 3; k++) {
        double gap = interval_gap(low[k], high[k], s->centre[k], s->centre[k]);
        square += gap * gap;
    }
    double outside = sqrt(square) - s->radius;
    if (outside > s->local->reach) return;
    square = outside > 0 ? outside * outside : 0;
    for (int k = 3; k < s->local->tree.axes - 1; k++) {
        double gap = interval_gap(low[k], high[k], s->cell->low[k - 1], s->cell->high[k - 1]);
        square += gap * gap;
    }
    /* Within the cell, go deep first, so that a crowded one is soon known to be so. */
    push(&s->waiting, square > 0 ? square : item < 0 ? -1e30 : -(double)item, item);
}

static void open_node(search *s, oi_node node)
{
    const oi_tree *t = &s->local->tree;
    for (ptrdiff_t child = node.child; node.child && child <= node.child + 1; child++)
        wait_for(s, oi_low(t, child), oi_high(t, child), child);
    for (ptrdiff_t i = node.first; !node.child && i < node.last; i++)
        wait_for(s, t->point + i * t->axes, t->point + i * t->axes, -1 - i);
}

/* Gives the squared distance of the nearest data that were left out. */
static double take_nearest(search *s, double opening, oi_choice *choice)
{
    const oi_tree *t = &s->local->tree;
    choice->count = s->waiting.count = 0;
    wait_for(s, oi_low(t, 0), oi_high(t, 0), 0);
    while (s->waiting.count) {
        entry next = pop(&s->waiting);
        double square = next.key > 0 ? next.key : 0;
        const oi_cluster *c = next.item < 0 ? NULL : s->local->cluster + next.item;
        if (c && !c->fine && !(c->coarse && c->radius < opening * sqrt(square))) {
            open_node(s, t->node[next.item]);
            continue;
        }
        if (choice->count == s->local->most) return square;
        choice->item[choice->count++] = c ? (int64_t)c->datum << 32 | (next.item + 1)
                                          : (int64_t)t->number[-1 - next.item] << 32;
    }
    return INFINITY;
}

static int ascending(const void *a, const void *b)
{
    return (*(const int64_t *)a > *(const int64_t *)b) - (*(const int64_t *)a < *(const int64_t *)b);
}

int oi_choose_for_cell(const oi_local *local, const oi_cell_box *cell, oi_choice *choice)
{
    search s = {.local = local, .cell = cell, .waiting = {choice->queue, 0}};
    const double *low = cell->low, *high = cell->high;
    double corner[4][3], side[OI_MOST_AXES];
    off_cube(local->sphere, cell->face, (low[0] + high[0]) / 2, (low[1] + high[1]) / 2, s.centre);
    for (int i = 0; i < 4; i++) {
        off_cube(local->sphere, cell->face, (i & 1 ? high : low)[0], (i & 2 ? high : low)[1], corner[i]);
        s.radius = fmax(s.radius, distance_between(corner[i], s.centre));
    }
    side[0] = distance_between(corner[0], corner[1]);
    side[1] = distance_between(corner[0], corner[2]);
    double square = s.radius * s.radius;
    int longest = side[1] > side[0];
    for (int k = 2; k < local->tree.axes - 2; k++) {
        side[k] = high[k] - low[k];
        square += side[k] * side[k] / 4;
        if (side[k] > side[longest]) longest = k;
    }
    double needed = local->margin * local->margin * fmin(square, ENOUGH * ENOUGH);
    double reached = take_nearest(&s, local->opening, choice);
    if (reached < needed && side[longest] > SMALLEST) return longest;
    /* Room that is left over goes to finer clusters. */
    if (choice->count < local->most / 2 && take_nearest(&s, local->opening / 4, choice) < INFINITY)
        take_nearest(&s, local->opening / 1.4, choice);
    qsort(choice->item, (size_t)choice->count, sizeof *choice->item, ascending);
    return -1;
}
