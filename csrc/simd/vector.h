/* The one vector layer. Every kernel is written in these types and built for each instruction set.
 */
#ifndef OI_VECTOR_H
#define OI_VECTOR_H

#include <stdint.h>
#include <string.h>

#if defined(__x86_64__)
#include <immintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

#if defined(__AVX512F__)
#define W 8
#elif defined(__AVX2__)
#define W 4
#else
#define W 2
#endif

#define INLINE static inline __attribute__((always_inline))
#if defined(__clang__)
#define UNROLL _Pragma("unroll")
#else
#define UNROLL _Pragma("GCC unroll 16")
#endif

typedef double vec __attribute__((vector_size(8 * W), may_alias));
typedef int64_t mask __attribute__((vector_size(8 * W), may_alias));
typedef uint64_t bits __attribute__((vector_size(8 * W), may_alias));

#if defined(__clang__)
#define SHUFFLE(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define SHUFFLE(a, b, ...) __builtin_shuffle(a, b, (mask){__VA_ARGS__})
#endif

INLINE vec splat(double x) { return x - (vec){0}; }

INLINE vec load(const double *from)
{
    vec v;
    memcpy(&v, from, sizeof v);
    return v;
}

INLINE void store(double *to, vec v) { memcpy(to, &v, sizeof v); }

/* The first `count` lanes; the rest load as zero, and are not stored. */
INLINE vec load_some(const double *from, ptrdiff_t count)
{
    if (count >= W) return load(from);
#if W == 8
    return _mm512_maskz_loadu_pd((__mmask8)((1u << count) - 1), from);
#else
    vec v = {0};
    for (int i = 0; i < count; i++) v[i] = from[i];
    return v;
#endif
}

INLINE void store_some(double *to, vec v, ptrdiff_t count)
{
    if (count >= W) {
        store(to, v);
        return;
    }
#if W == 8
    _mm512_mask_storeu_pd(to, (__mmask8)((1u << count) - 1), v);
#else
    for (int i = 0; i < count; i++) to[i] = v[i];
#endif
}

INLINE vec choose(mask where, vec yes, vec no)
{
    return (vec)((where & (mask)yes) | (~where & (mask)no));
}

INLINE vec lane_numbers(void)
{
    static const double numbers[8] = {0, 1, 2, 3, 4, 5, 6, 7};
    return load(numbers);
}

INLINE int any(mask m)
{
#if W == 8
    return _mm512_test_epi64_mask((__m512i)m, (__m512i)m) != 0;
#elif W == 4
    return _mm256_movemask_pd((vec)m) != 0;
#else
    return (m[0] | m[1]) != 0;
#endif
}

INLINE double sum_lanes(vec v)
{
#if W == 8
    return _mm512_reduce_add_pd(v);
#elif W == 4
    return (v[0] + v[2]) + (v[1] + v[3]);
#else
    return v[0] + v[1];
#endif
}

INLINE vec vsqrt(vec v)
{
#if W == 8
    return _mm512_sqrt_pd(v);
#elif W == 4
    return _mm256_sqrt_pd(v);
#elif defined(__x86_64__)
    return _mm_sqrt_pd(v);
#elif defined(__aarch64__)
    return (vec)vsqrtq_f64((float64x2_t)v);
#else
    return (vec){__builtin_sqrt(v[0]), __builtin_sqrt(v[1])};
#endif
}

INLINE vec vmax(vec a, vec b)
{
#if W == 8
    return _mm512_max_pd(a, b);
#elif W == 4
    return _mm256_max_pd(a, b);
#elif defined(__x86_64__)
    return _mm_max_pd(a, b);
#else
    return choose((mask)(a > b), a, b);
#endif
}

INLINE vec vmin(vec a, vec b) { return -vmax(-a, -b); }

INLINE vec vabs(vec v) { return (vec)((bits)v << 1 >> 1); }

INLINE void transpose(vec r[W])
{
#if W == 8
    vec s[8], t[8];
    UNROLL for (int i = 0; i < 8; i += 2) {
        s[i] = SHUFFLE(r[i], r[i + 1], 0, 8, 2, 10, 4, 12, 6, 14);
        s[i + 1] = SHUFFLE(r[i], r[i + 1], 1, 9, 3, 11, 5, 13, 7, 15);
    }
    UNROLL for (int k = 0; k < 4; k++) {
        int i = k / 2 * 4 + k % 2;
        t[i] = SHUFFLE(s[i], s[i + 2], 0, 1, 8, 9, 4, 5, 12, 13);
        t[i + 2] = SHUFFLE(s[i], s[i + 2], 2, 3, 10, 11, 6, 7, 14, 15);
    }
    UNROLL for (int i = 0; i < 4; i++) {
        r[i] = SHUFFLE(t[i], t[i + 4], 0, 1, 2, 3, 8, 9, 10, 11);
        r[i + 4] = SHUFFLE(t[i], t[i + 4], 4, 5, 6, 7, 12, 13, 14, 15);
    }
#elif W == 4
    vec s[4];
    UNROLL for (int i = 0; i < 4; i += 2) {
        s[i] = SHUFFLE(r[i], r[i + 1], 0, 4, 2, 6);
        s[i + 1] = SHUFFLE(r[i], r[i + 1], 1, 5, 3, 7);
    }
    UNROLL for (int i = 0; i < 2; i++) {
        r[i] = SHUFFLE(s[i], s[i + 2], 0, 1, 4, 5);
        r[i + 2] = SHUFFLE(s[i], s[i + 2], 2, 3, 6, 7);
    }
#else
    vec first = SHUFFLE(r[0], r[1], 0, 2);
    r[1] = SHUFFLE(r[0], r[1], 1, 3);
    r[0] = first;
#endif
}

/* Products of distant correlations underflow, and x86 takes a hundred times as long over a
 * subnormal number. A kernel flushes them to zero, and restores the caller's mode as it leaves. */
INLINE unsigned flush_subnormals(void)
{
#if defined(__x86_64__)
    unsigned mode = _mm_getcsr();
    _mm_setcsr(mode | 0x8040);
    return mode;
#else
    return 0;
#endif
}

INLINE void restore_subnormals(unsigned mode)
{
#if defined(__x86_64__)
    _mm_setcsr(mode);
#else
    (void)mode;
#endif
}

#endif
