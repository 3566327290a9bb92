/* Elementary functions of vectors, which neither compiler vectorises. */
#ifndef OI_ELEMENTARY_H
#define OI_ELEMENTARY_H

#include "simd/vector.h"

#define PI 3.14159265358979323846
#define LOG2_E 1.44269504088896340736
#define LN2_HIGH 0x1.62e42fee00000p-1 /* times an integer, this is exact */
#define LN2_LOW 0x1.a39ef35793c76p-33
#define ROUNDER 0x1.8p52 /* adding it rounds to an integer, which lands in the low bits */

/* exp(x) for x <= 0, within 2 ulp. A result below the least normal number may be given as 0. */
INLINE vec vexp(vec x)
{
#if W == 8
    static const double powers[16] = { /* 2^(i/16) */
        0x1.0000000000000p+0, 0x1.0b5586cf9890fp+0, 0x1.172b83c7d517bp+0, 0x1.2387a6e756238p+0,
        0x1.306fe0a31b715p+0, 0x1.3dea64c123422p+0, 0x1.4bfdad5362a27p+0, 0x1.5ab07dd485429p+0,
        0x1.6a09e667f3bcdp+0, 0x1.7a11473eb0187p+0, 0x1.8ace5422aa0dbp+0, 0x1.9c49182a3f090p+0,
        0x1.ae89f995ad3adp+0, 0x1.c199bdd85529cp+0, 0x1.d5818dcfba487p+0, 0x1.ea4afa2a490dap+0};
    x = vmax(splat(-800), x);
    vec shifted = x * LOG2_E + ROUNDER / 16, k = shifted - ROUNDER / 16;
    vec r = x - k * LN2_HIGH - k * LN2_LOW, r2 = r * r;
    vec power = _mm512_permutex2var_pd(load(powers), (__m512i)shifted, load(powers + 8));
    vec high = (1.0 / 720 + r * (1.0 / 5040)) * r2 + (1.0 / 24 + r * (1.0 / 120));
    vec series = r + r2 * (high * r2 + (0.5 + r * (1.0 / 6)));
    return _mm512_scalef_pd(power + power * series, k);
#else
    /* At the clamp k is -1023, whose exponent field is that of zero. */
    x = vmax(splat(-709), x);
    vec shifted = x * LOG2_E + (ROUNDER + 1023), k = shifted - (ROUNDER + 1023);
    vec r = x - k * LN2_HIGH - k * LN2_LOW, r2 = r * r, r4 = r2 * r2;
    vec low = (0.5 + r * (1.0 / 6)) + r2 * (1.0 / 24 + r * (1.0 / 120));
    vec middle = (1.0 / 720 + r * (1.0 / 5040)) + r2 * (1.0 / 40320 + r * (1.0 / 362880));
    vec high = (1.0 / 3628800 + r * (1.0 / 39916800))
        + r2 * (1.0 / 479001600 + r * (1.0 / 6227020800));
    vec series = r + r2 * (low + r4 * (middle + r4 * high));
    return (1 + series) * (vec)((bits)shifted << 52);
#endif
}

/* The reciprocal square root of x > 0. AVX-512 divides slowly, so there an estimate is
 * refined by two Newton steps. */
INLINE vec vrsqrt(vec x)
{
#if W == 8
    vec y = _mm512_rsqrt14_pd(x), half = 0.5 * x;
    y += y * (0.5 - half * y * y);
    return y + y * (0.5 - half * y * y);
#else
    return 1 / vsqrt(x);
#endif
}

/* The square root of x >= 0, where an absolute error of 1e-150 does no harm. */
INLINE vec vroot(vec x)
{
#if W == 8
    return x * vrsqrt(x + 1e-300);
#else
    return vsqrt(x);
#endif
}

/* The sine and cosine of quarter * pi/2 + r, for |r| <= pi/4, with `shifted` = quarter + ROUNDER.
 */
INLINE void turn(vec shifted, vec r, vec *sine, vec *cosine)
{
    vec r2 = r * r, s = splat(1), c = splat(1);
    UNROLL for (int n = 16; n >= 2; n -= 2) {
        s = 1 - s * (r2 * (1.0 / (n * (n + 1))));
        c = 1 - c * (r2 * (1.0 / (n * (n - 1))));
    }
    s *= r;
    bits quarter = (bits)shifted;
    mask odd = -(mask)(quarter & 1);
    *sine = (vec)((bits)choose(odd, c, s) ^ (quarter >> 1 << 63));
    *cosine = (vec)((bits)choose(odd, s, c) ^ ((quarter + 1) >> 1 << 63));
}

/* Reduced in degrees, so that poles and the date line come out exact. */
INLINE void vsincos_degrees(vec angle, vec *sine, vec *cosine)
{
    vec shifted = angle * (1.0 / 90) + ROUNDER;
    turn(shifted, (angle - 90 * (shifted - ROUNDER)) * (PI / 180), sine, cosine);
}

#endif
