/* The correlation families, each a function of scaled distance. */
#include "covariance.h"

static void gaussian(ptrdiff_t count, vec *const g[3], int derivatives)
{
    vec *value = g[0];
    for (ptrdiff_t q = 0; q < count; q++) value[q] = vexp(-0.5 * value[q]);
    if (!derivatives) return;
    memcpy(g[1], value, sizeof(vec) * (size_t)count);
    memcpy(g[2], value, sizeof(vec) * (size_t)count);
}

static void soar(ptrdiff_t count, vec *const g[3], int derivatives)
{
    vec *value = g[0], *first = g[1], *second = g[2];
    if (!derivatives) {
        /* Two short loops overlap their iterations better than one long one. */
        for (ptrdiff_t q = 0; q < count; q++) value[q] = vroot(value[q]);
        for (ptrdiff_t q = 0; q < count; q++) value[q] = (1 + value[q]) * vexp(-value[q]);
        return;
    }
    /* G'' is infinite at 0, where the two distances that it multiplies are 0. */
    for (ptrdiff_t q = 0; q < count; q++) second[q] = vrsqrt(value[q] + 1e-200);
    for (ptrdiff_t q = 0; q < count; q++) {
        vec s = value[q] * second[q], decay = vexp(-s);
        value[q] = (1 + s) * decay;
        first[q] = decay;
        second[q] *= decay;
    }
}

/* Each lane loads its interval's coefficients whole, and a transpose sorts them by degree. That is
 * quicker than gathering them one by one. */
static void polynomials(const oi_curve *curve, int which, ptrdiff_t count, const vec *x, vec *out)
{
    const double *table = curve->coefficients + which * curve->intervals * 8;
    const vec least = splat(curve->least), most = splat(curve->most);
    const int shift = curve->shift;
    const bits first = (bits)least >> shift;
    for (ptrdiff_t q = 0; q < count; q++) {
        bits held = (bits)vmin(vmax(x[q], least), most);
        volatile union { bits all; uint64_t lane[W]; } at = {((held >> shift) - first) << 3};
        vec t = (vec)(held << (64 - shift) >> 12 | (bits)splat(1)) - 1.5, c[8];
        UNROLL for (int i = 0; i < W; i++) {
            const double *row = table + at.lane[i];
            UNROLL for (int k = 0; k < 8; k += W) c[k + i] = load(row + k);
        }
        UNROLL for (int k = 0; k < 8; k += W) transpose(c + k);
        vec t2 = t * t;
        out[q] = ((c[0] + t * c[1]) + t2 * (c[2] + t * c[3]))
            + t2 * t2 * ((c[4] + t * c[5]) + t2 * (c[6] + t * c[7]));
    }
}

void ISA(look_up)(const oi_curve *curve, ptrdiff_t count, vec *const g[3], int derivatives)
{
    for (int which = derivatives ? 2 : 0; which >= 0; which--)
        polynomials(curve, which, count, g[0], g[which]);
}

void ISA(profile)(const oi_model *model, ptrdiff_t count, vec *const g[3], int derivatives)
{
    switch (model->family) {
    case OI_GAUSSIAN: gaussian(count, g, derivatives); break;
    case OI_SOAR: soar(count, g, derivatives); break;
    case OI_TABULATED: ISA(look_up)(model->curve, count, g, derivatives); break;
    }
}
