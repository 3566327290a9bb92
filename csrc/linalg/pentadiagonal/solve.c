/* Solutions from five-band factors, vectorised across systems or else across right-hand sides. */
#include "linalg/pentadiagonal/tile.h"

#define F double
#define T double
#define NAME(name) name##_one
#include "linalg/pentadiagonal/substitute.h"

#define F double
#define T vec
#define NAME(name) name##_sides
#include "linalg/pentadiagonal/substitute.h"

#define F vec
#define T vec
#define NAME(name) name##_lanes
#include "linalg/pentadiagonal/substitute.h"

void ISA(penta_solve)(const oi_penta *f, const oi_penta_sides *s)
{
    unsigned mode = flush_subnormals();
    for (ptrdiff_t k = 0; k < s->count;) {
        const double *b = s->b + k * s->next;
        double *x = s->x + k * s->next;
        if (f->lanes > 1) solve_lanes(f, b, x, s->lane), k++;
        else if (k + W <= s->count) solve_sides(f, b, x, s->next), k += W;
        else solve_one(f, b, x, 0), k++;
    }
    restore_subnormals(mode);
}
