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

void ISA(profile)(const oi_model *model, ptrdiff_t count, vec *const g[3], int derivatives)
{
    switch (model->family) {
    case OI_GAUSSIAN: gaussian(count, g, derivatives); break;
    case OI_SOAR: soar(count, g, derivatives); break;
    }
}
