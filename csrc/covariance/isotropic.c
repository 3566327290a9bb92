/* The horizontal terms of a correlation that depends on distance alone. */
#include "covariance/derivatives.h"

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
    if (model->factors) factor *= terrain(l, p);
    if (model->timed) factor *= persistence(l, p);
    return factor;
}

static void isotropic(const oi_model *model, const lanes *l, const columns *c, ptrdiff_t places)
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
            vec d[3], east[3], north[3];
            chord(own.at, p, d);
            spread(p->east, east);
            spread(p->north, north);
            combine(&own, p, divergent, rotational, terms, d, east, north,
                    c->horizontal + p->channel);
        }
    } else if (model->varying || model->factors || model->timed) {
        for (ptrdiff_t q = 0; q < places; q++)
            g[0][q] *= pair_factor(model, l, c->places + q, &scale);
    }
}

void ISA(horizontal)(const oi_model *model, const lanes *l, const columns *c, ptrdiff_t places)
{
    switch (model->geometry) {
    case OI_ISOTROPIC: isotropic(model, l, c, places); return;
    case OI_ELLIPTICAL: ISA(elliptical)(model, l, c, places); break;
    case OI_PRODUCT: ISA(product)(model, l, c, places); break;
    case OI_ZONAL: ISA(zonal)(model, l, c, places); break;
    }
    /* Only scalars have these factors, and so a place has one channel. */
    for (ptrdiff_t q = 0; model->factors && q < places; q++)
        c->horizontal[q] *= terrain(l, c->places + q);
    for (const place *p = c->places; model->timed && p < c->places + places; p++)
        for (int k = 0; k < (p->winds ? 3 : 1); k++)
            c->horizontal[p->channel + k] *= persistence(l, p);
}
