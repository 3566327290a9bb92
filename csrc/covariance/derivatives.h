/* A unit field and its derivatives at the lanes, against those at a place.
 *
 * With d the chord from the place to the lane, and a and b tangent vectors there, the covariances
 * of a derivative along a with the value, and with a derivative along b, are G'(a.d) and
 * -G'(a.b) - G''(a.d)(b.d). That needs no bearings and holds at the poles.
 */
#ifndef OI_CHANNELS_H
#define OI_CHANNELS_H

#include "covariance/covariance.h"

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

INLINE void spread(const double a[3], vec v[3])
{
    UNROLL for (int k = 0; k < 3; k++) v[k] = splat(a[k]);
}

/* The factor for the differences in elevation and land fraction. */
INLINE vec terrain(const lanes *l, const place *p)
{
    vec rise = l->elevation - p->elevation, land = l->land - p->land;
    return vexp(-0.5 * (rise * rise + land * land));
}

/* The factor for the difference in time, as pyoi/covariance/temporal.py gives it. */
INLINE vec persistence(const lanes *l, const place *p)
{
    vec lag = l->time - p->time, root = 1 + 0.6487212707001282 * lag * lag;
    return 1 / (root * root);
}

/* The channels of one place from G, -G' and G'' in km. The chord `d` and the place's `to_east` and
 * `to_north` have been multiplied by the metric, if there is one. */
INLINE void combine(const lanes *l, const place *p, double divergent, double rotational,
                    const vec g[3], const vec d[3], const vec to_east[3], const vec to_north[3],
                    vec *out)
{
    vec across = {0};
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
        u -= (1 - divergent) * (g[1] * dot(l->across, to_north) - bent * north);
        v += (1 - divergent) * (g[1] * dot(l->across, to_east) - bent * east);
        if (divergent > 0) {
            bent = g[2] * dot(l->along, d);
            u += divergent * (g[1] * dot(l->along, to_east) - bent * east);
            v += divergent * (g[1] * dot(l->along, to_north) - bent * north);
        }
    }
    out[OI_EAST] = u;
    out[OI_NORTH] = v;
}

#endif
