/* LU factors of five-band systems.
 *
 * Systems are factored in groups: one alone, or as many as a vector has lanes, side by side. The
 * factors are planes of [row][lane]. L has a unit diagonal, and U is divided by its pivots.
 */
#ifndef OI_PENTA_H
#define OI_PENTA_H

#include <stddef.h>

/* Each form is a special case of the next, and needs only the first of its planes. */
enum oi_penta_form { OI_DECOUPLED, OI_UNPIVOTED, OI_PIVOTED };

enum oi_penta_plane {
    OI_L2, OI_OVER_PIVOT, OI_U2,
    OI_L1, OI_U1,
    OI_PENTA_PLANES
};

/* What pivoting adds. The swap is 0, 1 or 2: how far below the pivot's row was. */
enum oi_penta_fill { OI_U3, OI_U4, OI_SWAP, OI_PENTA_FILLS };

typedef struct {
    ptrdiff_t order;
    int lanes, form;
    double *planes;  /* the caller's; aligned to 64 bytes if there are several lanes */
    double *fill;    /* likewise, but only touched by the pivoted form */
} oi_penta;

/* Vectors with `order` adjacent values each, `lane` doubles apart between the systems of a group
 * and `next` apart between the right-hand sides of a system. x may be b. */
typedef struct {
    const double *b;
    double *x;
    ptrdiff_t count, lane, next;
} oi_penta_sides;

#endif
