/* Finds the volumes that reach a piece of the targets, and the targets under each. */
#ifndef OI_COVER_H
#define OI_COVER_H

#include "volumes/blend.h"
#include "solve/system.h"

typedef struct {
    const oi_volumes *volumes;
    const oi_points *targets;
    ptrdiff_t runs;      /* of targets, each with its bounds in x, y, z and height */
    double *low[4], *high[4];
    int64_t *volume;     /* those that may reach a target */
    ptrdiff_t volume_count;
    int32_t *row;        /* the targets under one volume, and their weights */
    double *weight;
    ptrdiff_t count;
} cover;

cover ISA(make_cover)(arena *, const oi_volumes *, const oi_points *targets);

/* Lists the targets under volume v; with `in_height`, its slab counts in their weights. */
void ISA(find_targets)(cover *, ptrdiff_t v, int in_height);

/* Adds the reduction of variance at the targets on crowded levels, and takes them off the list. */
int ISA(reduce_levels)(const equations *, const oi_request *, cover *);

#endif
