/* Growing a k-d tree, and selection by rank. */
#include "search/kd_tree.h"

#include <math.h>

static void exchange(oi_tree *t, ptrdiff_t i, ptrdiff_t j)
{
    double *a = t->point + i * t->axes, *b = t->point + j * t->axes;
    for (int k = 0; k < t->axes; k++) {
        double held = a[k];
        a[k] = b[k];
        b[k] = held;
    }
    int32_t number = t->number[i];
    t->number[i] = t->number[j];
    t->number[j] = number;
}

/* Puts the points below `edge` first, with any `ties`, and gives where they end. Lowering the edge
 * by one step would not exclude ties at 0 once another library has set subnormals to count as 0.
 */
static ptrdiff_t partition(oi_tree *t, ptrdiff_t first, ptrdiff_t last, int axis, double edge,
                           int ties)
{
    for (ptrdiff_t i = first; i < last; i++) {
        double x = t->point[i * t->axes + axis];
        int below = ties ? x <= edge : x < edge;
        exchange(t, i, first);
        first += below;
    }
    return first;
}

/* Puts the points that belong before position `cut` there. */
static void select_at(oi_tree *t, ptrdiff_t first, ptrdiff_t last, int axis, ptrdiff_t cut)
{
    const double *x = t->point + axis;
    while (first < cut && cut < last) {
        ptrdiff_t n = last - first;
        double a = x[(first + n / 6) * t->axes], b = x[(first + n / 2) * t->axes];
        double c = x[(last - 1 - n / 6) * t->axes], pivot = fmax(fmin(a, b), fmin(fmax(a, b), c));
        ptrdiff_t end = partition(t, first, last, axis, pivot, 1);
        if (end == last) { /* the pivot is the greatest, so part its equals from the rest */
            end = partition(t, first, last, axis, pivot, 0);
            if (end <= cut) return;
        }
        if (end <= cut) first = end;
        else last = end;
    }
}

/* Sets a node's box, and gives its longest axis. */
static int measure(oi_tree *t, ptrdiff_t node)
{
    double *low = t->box + 2 * node * t->axes, *high = low + t->axes;
    int longest = 0;
    for (int k = 0; k < t->axes; k++) {
        double least = INFINITY, most = -INFINITY;
        for (ptrdiff_t i = t->node[node].first; i < t->node[node].last; i++) {
            double x = t->point[i * t->axes + k];
            least = x < least ? x : least;
            most = x > most ? x : most;
        }
        low[k] = least;
        high[k] = most;
        if (most - least > high[longest] - low[longest]) longest = k;
    }
    return longest;
}

static void grow(oi_tree *t, ptrdiff_t node, ptrdiff_t leaf, int balanced)
{
    int32_t first = t->node[node].first, last = t->node[node].last, cut;
    int axis = measure(t, node);
    if (last - first <= leaf) return;
    if (balanced) {
        cut = first + (int32_t)((last - first + 2 * leaf - 1) / (2 * leaf) * leaf);
        select_at(t, first, last, axis, cut);
    } else {
        double middle = (oi_low(t, node)[axis] + oi_high(t, node)[axis]) / 2;
        cut = (int32_t)partition(t, first, last, axis, middle, 1);
        if (cut == last) cut = first + (last - first) / 2; /* they share one place */
    }
    ptrdiff_t child = t->nodes;
    t->nodes += 2;
    t->node[node].child = (int32_t)child;
    t->node[child] = (oi_node){first, cut, 0};
    t->node[child + 1] = (oi_node){cut, last, 0};
    grow(t, child, leaf, balanced);
    grow(t, child + 1, leaf, balanced);
}

void oi_grow_tree(oi_tree *t, ptrdiff_t leaf, int balanced)
{
    t->nodes = 1;
    t->node[0] = (oi_node){0, (int32_t)t->count, 0};
    grow(t, 0, leaf, balanced);
}

/* Each pass parts the keys without a branch into the other two of the three buffers in `spare`. */
double oi_kth_smallest(const double *key, ptrdiff_t n, ptrdiff_t k, double *spare)
{
    ptrdiff_t size = n;
    for (int held = 0;;) {
        double a = key[n / 6], b = key[n / 2], c = key[n - 1 - n / 6];
        double pivot = fmax(fmin(a, b), fmin(fmax(a, b), c));
        double *below = spare + (held + 1) % 3 * size, *above = spare + (held + 2) % 3 * size;
        ptrdiff_t lower = 0, higher = 0;
        for (ptrdiff_t i = 0; i < n; i++) {
            below[lower] = above[higher] = key[i];
            lower += key[i] < pivot;
            higher += key[i] > pivot;
        }
        if (k >= lower && k < n - higher) return pivot;
        int left = k < lower;
        k -= left ? 0 : n - higher;
        n = left ? lower : higher;
        key = left ? below : above;
        held = (held + (left ? 1 : 2)) % 3;
    }
}
