/* The sparse factor, and the local solutions that give errors and leave stations out. */
#ifndef OI_SPARSE_H
#define OI_SPARSE_H

#include "oi.h"
#include "search/kd_tree.h"

/* ---- The factor U, with M^-1 near U U' (Vecchia 1988; Schafer, Katzfuss and Owhadi 2021) ---- */

#define OI_BLOCK 32 /* columns of U that share their rows */

/* A block's members are some earlier data, and then its `own`, which its columns belong to. */
typedef struct oi_blocks {
    ptrdiff_t count;
    const int64_t *start;
    const int32_t *member, *own;
    float *entries; /* [member][OI_BLOCK] */
} oi_blocks;

/* ---- Local solutions ---- */

/* The data under a node of the tree, as one datum: that nearest their centre, with their combined
 * precision. A cluster that is `fine` may stand for them anywhere, and a `coarse` one from afar. */
typedef struct {
    double precision, radius;
    int32_t datum;
    uint8_t fine, coarse;
} oi_cluster;

/* The tree's axes are the three of position, then others such as height, and last the kind of
 * datum. Each is an attribute times a stretch, so that correlations fall to 0.6 over about 1. */
typedef struct oi_local {
    oi_tree tree;
    const oi_cluster *cluster; /* by node */
    int attribute[OI_MOST_AXES];
    double stretch[OI_MOST_AXES];
    double lean[OI_MOST_AXES]; /* below 1 where data help from farther than the stretch implies */
    double sphere;  /* its radius, or 0 on a plane */
    double reach;   /* beyond this, data are of no use */
    double margin;  /* how far beyond a cell its data must reach, over its half diagonal */
    double opening; /* the greatest radius of a coarse cluster, over its distance */
    ptrdiff_t most; /* data and clusters in one solution */
} oi_local;

/* `precision` is by datum. `variance` takes that of the members' coordinates, as [node][axis]. The
 * flags are left to the caller. */
void oi_describe_clusters(const oi_tree *, const double *precision, oi_cluster *, float *variance);

/* A rectangle on one face of the cube, or on the plane, and an interval on each further axis. */
typedef struct {
    int face;
    double low[OI_MOST_AXES], high[OI_MOST_AXES];
} oi_cell_box;

#define OI_SHELL_ROOM 3

/* The data of one solution, in the order of their numbers. */
typedef struct {
    ptrdiff_t count;
    int64_t
        *item; /* a datum's number times 2^32, plus 0 or else 1 more than the node it stands for */
    void *room; /* 8 bytes for each node, each datum, and OI_SHELL_ROOM times the most in a solution
                 */
} oi_choice;

/* Chooses a cell's data. Gives -1 if they serve all of it, and otherwise the axis to cut it across.
 */
int oi_choose_for_cell(const oi_local *, const oi_cell_box *, oi_choice *);

#endif
