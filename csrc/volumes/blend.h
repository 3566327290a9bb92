/* The weights with which volumes are blended (Lorenc 1981, section 2c). */
#ifndef OI_BLEND_H
#define OI_BLEND_H

#include "oi.h"

static inline double slab_weight(const double slab[4], double height)
{
    if (height < slab[1]) return height > slab[0] ? (height - slab[0]) / (slab[1] - slab[0]) : 0;
    if (height > slab[2]) return height < slab[3] ? (slab[3] - height) / (slab[3] - slab[2]) : 0;
    return 1;
}

/* The squared distance from a point to a box of low and high corners. */
static inline double box_gap(const double *low, const double *high, const double point[3])
{
    double square = 0;
    for (int k = 0; k < 3; k++) {
        double below = low[k] - point[k], above = point[k] - high[k];
        double gap = below > above ? below : above;
        square += gap > 0 ? gap * gap : 0;
    }
    return square;
}

#endif
