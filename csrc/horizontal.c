/* The horizontal terms: a unit field and its derivatives at the lanes, against those at a place.
 *
 * With d the chord from the place to the lane, and a and b tangent vectors there, the covariances
 * of a derivative along a with the value, and with a derivative along b, are G'(a.d) and
 * -G'(a.b) - G''(a.d)(b.d). That needs no bearings and holds at the poles.
 */
#include "covariance.h"

#include <math.h>

INLINE vec dot(const vec a[3], const vec b[3]) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }

INLINE vec dot_fixed(const vec a[3], const double b[3])
{
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

INLINE void chord(const vec at[3], const place *p, vec d[3])
{
    UNROLL for (int k = 0; k < 3; k++) d[k] = at[k] - p->at[k];
}

/* 1 / L, where L^2 is the mean of the two squared lengths (Paciorek and Schervish 2006). */
INLINE vec inverse_length(const lanes *l, const place *p)
{
    return vrsqrt(0.5 * (l->length * l->length + p->length * p->length));
}

static void scaled_squares(const oi_model *model, const lanes *l, const place *places,
                           ptrdiff_t count, vec *out)
{
    vec at[3] = {l->at[0], l->at[1], l->at[2]}, d[3];
    vec scale = splat(1 / (l->length[0] * l->length[0]));
    if (model->varying)
        for (ptrdiff_t q = 0; q < count; q++) {
            vec inverse = inverse_length(l, places + q);
            chord(at, places + q, d);
            out[q] = dot(d, d) * inverse * inverse;
        }
    else
        for (ptrdiff_t q = 0; q < count; q++) {
            chord(at, places + q, d);
            out[q] = dot(d, d) * scale;
        }
}

/* What multiplies every term of a pair of places. Without the power 3/2, lengths that vary make
 * the matrix indefinite. */
INLINE vec pair_factor(const oi_model *model, const lanes *l, const place *p, vec *scale)
{
    vec factor = splat(1);
    if (model->varying) {
        vec inverse = inverse_length(l, p);
        *scale = inverse * inverse;
        vec ratio = l->length * p->length * *scale;
        factor = ratio * vroot(ratio);
    }
    if (model->factors) {
        vec rise = l->elevation - p->elevation, land = l->land - p->land;
        factor *= vexp(-0.5 * (rise * rise + land * land));
    }
    return factor;
}

/* The channels of one place from G, -G' and G'' in km. */
INLINE void combine(const lanes *l, const place *p, double divergent, double rotational,
                    const vec g[3], vec *out)
{
    vec d[3], across = {0};
    chord(l->at, p, d);
    out[0] = l->value * g[0];
    if (l->winds) {
        across = dot(l->across, d);
        out[0] -= rotational * g[1] * across;
    }
    if (!p->winds) return;
    vec east = dot_fixed(d, p->east), north = dot_fixed(d, p->north);
    vec balanced = rotational * l->value * g[1];
    vec u = -balanced * north, v = balanced * east;
    if (l->winds) {
        vec bent = g[2] * across;
        u -= (1 - divergent) * (g[1] * dot_fixed(l->across, p->north) - bent * north);
        v += (1 - divergent) * (g[1] * dot_fixed(l->across, p->east) - bent * east);
        if (divergent > 0) {
            bent = g[2] * dot(l->along, d);
            u += divergent * (g[1] * dot_fixed(l->along, p->east) - bent * east);
            v += divergent * (g[1] * dot_fixed(l->along, p->north) - bent * north);
        }
    }
    out[OI_EAST] = u;
    out[OI_NORTH] = v;
}

void ISA(horizontal)(const oi_model *model, const lanes *l, const columns *c, ptrdiff_t places)
{
    int winds = l->winds || c->winds;
    vec *const g[3] = {winds ? c->profile[0] : c->horizontal, c->profile[1], c->profile[2]};
    scaled_squares(model, l, c->places, places, g[0]);
    ISA(profile)(model, places, g, winds);

    vec scale = splat(1 / (l->length[0] * l->length[0]));
    if (winds) {
        const lanes own = *l; /* a copy that the stores below cannot alias */
        double divergent = model->divergent, rotational = sqrt(1 - divergent);
        for (ptrdiff_t q = 0; q < places; q++) {
            const place *p = c->places + q;
            vec factor = pair_factor(model, &own, p, &scale), slope = factor * scale;
            vec terms[3] = {g[0][q] * factor, g[1][q] * slope, g[2][q] * slope * scale};
            combine(&own, p, divergent, rotational, terms, c->horizontal + p->channel);
        }
    } else if (model->varying || model->factors) {
        for (ptrdiff_t q = 0; q < places; q++)
            g[0][q] *= pair_factor(model, l, c->places + q, &scale);
    }
}
