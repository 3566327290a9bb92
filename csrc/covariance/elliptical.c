/* The horizontal terms of a correlation that is drawn out along an axis.
 *
 * A place with axis m has the squared lengths I + k m m'. A pair takes the mean of its two, which
 * keeps the matrix positive definite although the axes turn over the sphere (Paciorek and Schervish
 * 2006). That mean has the eigenvectors m + n and m - n, and so an inverse in closed form.
 */
#include "covariance/derivatives.h"

typedef struct {
    vec sum[3], difference[3];
    vec shrink[2];  /* the inverse is I less these times each vector's outer product */
    vec factor;     /* the root of the determinants' ratio */
} metric;

INLINE metric metric_of(double k, const lanes *l, const place *p)
{
    metric m;
    UNROLL for (int i = 0; i < 3; i++) {
        m.sum[i] = l->extra[i] + p->extra[i];
        m.difference[i] = l->extra[i] - p->extra[i];
    }
    vec cosine = dot_fixed(l->extra, p->extra);
    vec first = 1 + k / 2 * (1 + cosine), second = 1 + k / 2 * (1 - cosine);
    vec root = vrsqrt(first * second), inverse = k / 4 * root * root;
    m.shrink[0] = inverse * second;
    m.shrink[1] = inverse * first;
    m.factor = sqrt(1 + k) * root;
    return m;
}

INLINE void apply(const metric *m, vec x[3])
{
    vec first = m->shrink[0] * dot(m->sum, x), second = m->shrink[1] * dot(m->difference, x);
    UNROLL for (int i = 0; i < 3; i++) x[i] -= first * m->sum[i] + second * m->difference[i];
}

void ISA(elliptical)(const oi_model *model, const lanes *l, const columns *c, ptrdiff_t places)
{
    const lanes own = *l; /* a copy that the stores below cannot alias */
    int winds = own.winds || c->winds;
    vec *const g[3] = {winds ? c->profile[0] : c->horizontal, c->profile[1], c->profile[2]};
    double k = model->elongation, scale = 1 / (own.length[0] * own.length[0]);
    vec d[3], east[3], north[3];
    for (ptrdiff_t q = 0; q < places; q++) {
        metric m = metric_of(k, &own, c->places + q);
        chord(own.at, c->places + q, d);
        vec first = dot(m.sum, d), second = dot(m.difference, d);
        vec square = dot(d, d) - m.shrink[0] * first * first - m.shrink[1] * second * second;
        g[0][q] = vmax(square, splat(0)) * scale;
        g[1][q] = m.factor;
    }
    ISA(profile)(model, places, g, winds);
    if (!winds) {
        for (ptrdiff_t q = 0; q < places; q++) g[0][q] *= g[1][q];
        return;
    }
    double divergent = model->divergent, rotational = sqrt(1 - divergent);
    for (ptrdiff_t q = 0; q < places; q++) {
        const place *p = c->places + q;
        metric m = metric_of(k, &own, p);
        chord(own.at, p, d);
        spread(p->east, east);
        spread(p->north, north);
        apply(&m, d);
        apply(&m, east);
        apply(&m, north);
        vec slope = m.factor * scale;
        vec terms[3] = {g[0][q] * m.factor, g[1][q] * slope, g[2][q] * slope * scale};
        combine(&own, p, divergent, rotational, terms, d, east, north, c->horizontal + p->channel);
    }
}
