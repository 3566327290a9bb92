/* Fast sums of an isotropic covariance over many places (after Fong and Darve 2009).
 *
 * Each place carries weights by channel and feature. The features stand for whatever multiplies the
 * horizontal correlation, such as the vertical one. The channels are the value alone, or else the
 * balanced value, u, v and the unbalanced value.
 *
 * Seen from far enough, the correlation is smooth across a box of places, and Chebyshev nodes can
 * stand in for them. That serves sources and targets alike. Distances are in correlation lengths.
 */
#ifndef OI_SUMS_H
#define OI_SUMS_H

#include "oi.h"
#include "search/kd_tree.h"

#define OI_MOST_ORDER 12
#define OI_GAPS 4

/* order[g][w] nodes interpolate well enough along a side of up to width[w], as seen from gap[g]
 * times that side or farther. An order of 0 means that no number does. The gaps and widths ascend.
 */
typedef struct {
    ptrdiff_t widths;
    const double *width, *gap;
    const int32_t *order;
    double tolerance, cutoff;
    double sphere; /* its radius, or 0 on a plane */
    double length; /* in km */
} oi_rules;

/* A rectangle on one face of the cube. A face of -1 marks a box of the tree that spans several. */
typedef struct {
    double low[2], high[2];
    double centre[3], corner[4][3]; /* the corners from the centre */
    double radius, bulge;           /* how far the sphere may stand out from the corners' plane */
    double needs;                   /* the least gap at which its nodes serve */
    int32_t face, order[2];
    int32_t nodes;                  /* the number of its first node, among the sources */
} oi_patch;

/* The places come first among the sources, in the tree's order, and then the boxes' nodes. Winds
 * are turned to the face's own directions, which vary smoothly across it. */
typedef struct oi_sources {
    oi_rules rules;
    oi_tree tree; /* of 8 times the face, u and v */
    oi_patch *patch;
    double *at;   /* [source][3] */
    double *east; /* [source][3], or NULL without winds */
} oi_sources;

typedef struct oi_weights {
    ptrdiff_t channels, features;
    double *values; /* [source or target][channel][feature] */
    /* NULL, or the same over `scale` in single precision, with 8 to spare at the end. */
    const float *narrow;
    double scale;
} oi_weights;

/* [place][3], from which the tree is grown. */
void oi_chart_places(const oi_rules *, const oi_points *, double *out);

/* Sets the patches, and gives the number of sources. */
ptrdiff_t oi_lay_patches(oi_sources *);

/* Sets `at` and `east`. The places are in the tree's order. */
void oi_place_sources(oi_sources *, const oi_points *places);

/* Turns the winds at some places from east and north to the faces' directions, or `back`. */
void oi_turn_winds(const oi_rules *, const oi_points *, const oi_weights *, int back);

/* Completes a patch from its face and bounds. It gets nodes if they are much fewer than `count`. */
void oi_shape_patch(const oi_rules *, ptrdiff_t count, oi_patch *);

/* The position of one of a patch's nodes, and the face's first direction at a position. */
void oi_place_nodes(const oi_rules *, const oi_patch *, double *at);
void oi_face_east(const oi_rules *, int face, const double at[3], double east[3]);

/* Chebyshev's points on -1 to 1, and the reciprocals of Lagrange's denominators. */
void oi_chebyshev(int order, double *node, double *scale);

/* Entry e ties a datum, times weight[e] and a row of features, to a channel of a place. */
typedef struct oi_entries {
    ptrdiff_t count, rank;
    const int32_t *slot, *datum,
        *row; /* the slot is the place times the channels, plus the channel */
    const double *weight, *features;   /* the features are [row][rank] */
} oi_entries;

#endif
