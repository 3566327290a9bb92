/* The correlation families, each a function of scaled distance. */
#include "covariance/covariance.h"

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

/* Each lane loads its interval's coefficients whole, and shuffles sum them to one lane. That is
 * quicker than gathering them one by one. */
INLINE vec polynomial(const double *table, const uint64_t at[W], vec t)
{
    vec t2 = t * t, t4 = t2 * t2;
#if W == 8
    /* Halves are paired as they load, and each stage of the transpose then halves the vectors. */
    static const int lane[4] = {0, 1, 4, 5};
    vec half[4], quarter[2];
    UNROLL for (int i = 0; i < 4; i++) {
        const double *a = table + at[lane[i]], *b = table + at[lane[i] + 2];
        vec low = _mm512_insertf64x4(load(a), _mm256_loadu_pd(b), 1);
        vec high = _mm512_insertf64x4(load(b), _mm256_loadu_pd(a + 4), 0);
        half[i] = low + high * _mm512_permutexvar_pd(
            (__m512i)((mask){0, 0, 0, 0, 2, 2, 2, 2} + lane[i]), t4);
    }
    UNROLL for (int i = 0; i < 2; i++) {
        vec low = SHUFFLE(half[i], half[i + 2], 0, 1, 4, 5, 8, 9, 12, 13);
        vec high = SHUFFLE(half[i], half[i + 2], 2, 3, 6, 7, 10, 11, 14, 15);
        quarter[i] = low + high * (i ? SHUFFLE(t2, t2, 1, 1, 3, 3, 5, 5, 7, 7)
                                     : SHUFFLE(t2, t2, 0, 0, 2, 2, 4, 4, 6, 6));
    }
    return SHUFFLE(quarter[0], quarter[1], 0, 8, 2, 10, 4, 12, 6, 14)
        + t * SHUFFLE(quarter[0], quarter[1], 1, 9, 3, 11, 5, 13, 7, 15);
#else
    vec c[8];
    UNROLL for (int i = 0; i < W; i++) {
        UNROLL for (int k = 0; k < 8; k += W) c[k + i] = load(table + at[i] + k);
    }
    UNROLL for (int k = 0; k < 8; k += W) transpose(c + k);
    return ((c[0] + t * c[1]) + t2 * (c[2] + t * c[3]))
        + t4 * ((c[4] + t * c[5]) + t2 * (c[6] + t * c[7]));
#endif
}

INLINE void polynomials(const oi_curve *curve, int tables, ptrdiff_t count, vec *const g[3])
{
    const double *table = curve->coefficients;
    const ptrdiff_t size = curve->intervals * 8;
    vec *const out[3] = {g[0], g[1], g[2]};
    const vec least = splat(curve->least), most = splat(curve->most);
    const int shift = curve->shift;
    const bits first = (bits)least >> shift;
    for (ptrdiff_t q = 0; q < count; q++) {
        bits held = (bits)vmin(vmax(out[0][q], least), most);
        volatile union { bits all; uint64_t lane[W]; } at = {((held >> shift) - first) << 3};
        vec t = (vec)(held << (64 - shift) >> 12 | (bits)splat(1)) - 1.5;
        uint64_t row[W];
        UNROLL for (int i = 0; i < W; i++) row[i] = at.lane[i];
        UNROLL for (int k = 0; k < tables; k++) out[k][q] = polynomial(table + k * size, row, t);
    }
}

void ISA(look_up)(const oi_curve *curve, ptrdiff_t count, vec *const g[3], int derivatives)
{
    if (derivatives) polynomials(curve, 3, count, g);
    else polynomials(curve, 1, count, g);
}

void ISA(profile)(const oi_model *model, ptrdiff_t count, vec *const g[3], int derivatives)
{
    switch (model->family) {
    case OI_GAUSSIAN: gaussian(count, g, derivatives); break;
    case OI_SOAR: soar(count, g, derivatives); break;
    case OI_TABULATED: ISA(look_up)(model->curve, count, g, derivatives); break;
    }
}
