/* A k-d tree, and searches in it. These are built once, since they branch more than they compute.
 */
#ifndef OI_KD_TREE_H
#define OI_KD_TREE_H

#include <stddef.h>
#include <stdint.h>

#define OI_MOST_AXES 8

/* Its points are those from `first` up to `last`. Its halves are nodes `child` and `child + 1`,
 * and a leaf's `child` is 0. */
typedef struct {
    int32_t first, last, child;
} oi_node;

typedef struct oi_tree {
    ptrdiff_t count, nodes;
    int axes;
    double *point;   /* [count][axes], in the tree's order */
    int32_t *number; /* of each point, as the caller knows it */
    oi_node *node;
    double *box;     /* [nodes][low, high][axes] */
} oi_tree;

static inline const double *oi_low(const oi_tree *t, ptrdiff_t node)
{
    return t->box + 2 * node * t->axes;
}
static inline const double *oi_high(const oi_tree *t, ptrdiff_t node)
{
    return oi_low(t, node) + t->axes;
}

/* Rearranges the points and their numbers, and sets `nodes`, which needs room for twice the count.
 * A box is cut across the middle of its longest side. If `balanced`, it is cut by count instead, so
 * that every leaf but the last is full. */
void oi_grow_tree(oi_tree *, ptrdiff_t leaf, int balanced);

/* Block b has the points from start[b] up to start[b + 1], and takes the `wanted` points of the
 * tree that are nearest to any of them, among those whose number is below limit[b]. `chosen` is
 * [blocks][wanted], and is padded with -1. */
int oi_block_neighbours(const oi_tree *, ptrdiff_t blocks, const int64_t *start,
                        const double *point, const int64_t *limit, ptrdiff_t wanted,
                        int32_t *chosen);

/* The k-th smallest of n keys, counting from 0. `spare` has room for three times as many. */
double oi_kth_smallest(const double *key, ptrdiff_t n, ptrdiff_t k, double *spare);

#endif
