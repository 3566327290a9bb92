/* Choosing each volume's data. These are built once, since they branch more than they compute. */
#ifndef OI_SELECT_H
#define OI_SELECT_H

#include "oi.h"

/* Keys that put points in order along a space-filling curve through their bounding box. */
void oi_curve_keys(ptrdiff_t n, const double *x, const double *y, const double *z, uint64_t *keys);

/* Boxes round points that are in that order: node 1 is the root, and node i has children 2i and
 * 2i + 1. Node `leaves + j` holds OI_LEAF points from j * OI_LEAF. */
#define OI_LEAF 16
typedef struct {
    double low[4], high[4]; /* x, y, z and height */
} oi_box;

void oi_build_tree(const oi_points *, ptrdiff_t leaves, oi_box *nodes);

/* The distance from a cell to a datum counts `stretch` km for each unit of height outside it. */
typedef struct {
    double centre[3], low, high;
    double guess, limit; /* where to start the search, and where to give it up */
} oi_cell;

/* A cell takes the data within `near`, but no fewer than `fewest` and no more than `most`. */
typedef struct {
    ptrdiff_t fewest, most;
    double near;
} oi_quota;

/* For each cell, the nearest data within its limit, in the data's order: how many, which (member is
 * [cell][quota.most]), and the distance of the first one left out, or infinity. */
int oi_select_nearest(const oi_points *, ptrdiff_t leaves, const oi_box *nodes, double stretch,
                      ptrdiff_t cells, const oi_cell *, oi_quota, int64_t *count, int32_t *member,
                      double *reach);

/* Lorenc's boxes: the data in each, and its neighbours. `kind` numbers a datum's level and
 * variable. */
typedef struct {
    const int64_t *data_start, *neighbour_start;
    const int32_t *datum, *neighbour, *kind;
    ptrdiff_t kinds;
} oi_boxes;

/* The same outputs by Lorenc's three steps, from the data between each cell's low and high. */
int oi_select_boxes(const oi_points *, const oi_boxes *, ptrdiff_t cells, const oi_cell *,
                    const int32_t *box, ptrdiff_t wanted, int64_t *count, int32_t *member);

/* For each datum, its position among the members of the volume that weighs it most, or -1. */
int oi_find_homes(const oi_points *, const oi_volumes *, int64_t *home);

#endif
