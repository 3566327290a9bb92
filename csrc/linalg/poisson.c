/* Elimination along latitude, with a wavenumber's real or imaginary part in each lane. */
#include "simd/isa.h"
#include "linalg/poisson.h"

/* W / 2 real factors, each beside itself, to multiply complex numbers. */
INLINE vec load_twice(const double *from)
{
    vec v = load(from);
#if W == 8
    return SHUFFLE(v, v, 0, 0, 1, 1, 2, 2, 3, 3);
#elif W == 4
    return SHUFFLE(v, v, 0, 0, 1, 1);
#else
    return SHUFFLE(v, v, 0, 0);
#endif
}

/* ---- Diagonally dominant systems ---- */

/* A pivot is carried as its excess over `after`. Nothing is then subtracted, so a damping far
 * below the rounding error of the diagonal still counts in full. */
static void factor_dominant(const oi_poisson *p, const double *damping)
{
    ptrdiff_t n = p->waves - p->pivoted;
    for (ptrdiff_t m = 0; m < n; m += W) {
        vec share = {0}; /* of the last pivot that was excess */
        for (ptrdiff_t i = 0; i < p->rows; i++) {
            vec excess = load_some(damping + i * p->waves + m, n - m) + p->before[i] * share;
            vec pivot = excess + p->after[i];
            vec reciprocal = choose((mask)(pivot > splat(0)), -1 / pivot, splat(0));
            store_some(p->reciprocals + i * n + m, reciprocal, n - m);
            share = 1 / (1 + p->after[i] / excess);
        }
    }
}

INLINE void eliminate(double *x, const double *last, double before, const double *r, ptrdiff_t n)
{
    store_some(x, (load_some(x, n) - before * load_some(last, n)) * load_twice(r), n);
}

INLINE void substitute(double *x, const double *next, double after, const double *r, ptrdiff_t n)
{
    store_some(x, load_some(x, n) - after * load_twice(r) * load_some(next, n), n);
}

/* Whole rows at a time, so that memory is read in order. */
static void solve_dominant(const oi_poisson *p, double *spectrum)
{
    ptrdiff_t n = 2 * (p->waves - p->pivoted), step = 2 * p->waves, rows = p->rows, j;
    for (ptrdiff_t i = 0; i < rows; i++) {
        double *x = spectrum + i * step, before = p->before[i];
        const double *r = p->reciprocals + i * n / 2, *last = i ? x - step : x;
        for (j = 0; j + W <= n; j += W) eliminate(x + j, last + j, before, r + (j >> 1), W);
        if (j < n) eliminate(x + j, last + j, before, r + (j >> 1), n - j);
    }
    for (ptrdiff_t i = rows - 2; i >= 0; i--) {
        double *x = spectrum + i * step, after = p->after[i];
        const double *r = p->reciprocals + i * n / 2, *next = x + step;
        for (j = 0; j + W <= n; j += W) substitute(x + j, next + j, after, r + (j >> 1), W);
        if (j < n) substitute(x + j, next + j, after, r + (j >> 1), n - j);
    }
}

/* ---- Indefinite systems: partial pivoting, in which each lane makes its own exchanges ---- */

INLINE double *factor_of(const oi_poisson *p, ptrdiff_t row, int which, ptrdiff_t wave)
{
    return p->factors + (row * OI_ROW_FACTORS + which) * p->pivoted + wave;
}

INLINE vec diagonal(const oi_poisson *p, const double *damping, ptrdiff_t i, ptrdiff_t m)
{
    return -(p->before[i] + p->after[i]) - load_some(damping + i * p->waves + m, p->pivoted - m);
}

static void factor_pivoted(const oi_poisson *p, const double *damping)
{
    const vec zero = {0};
    for (ptrdiff_t m = 0; m < p->pivoted; m += W) {
        ptrdiff_t n = p->pivoted - m;
        vec d = diagonal(p, damping, 0, m), u = splat(p->after[0]); /* the row in waiting */
        for (ptrdiff_t i = 0; i + 1 < p->rows; i++) {
            vec a = splat(p->before[i + 1]), c = splat(p->after[i + 1]);
            vec b = diagonal(p, damping, i + 1, m);
            mask exchange = (mask)(a > vabs(d)) & (mask)(vabs(b) < splat(__builtin_inf()));
            vec f[OI_ROW_FACTORS];
            f[OI_EXCHANGED] = choose(exchange, splat(1), zero);
            f[OI_RECIPROCAL] = 1 / choose(exchange, a, d);
            f[OI_MULTIPLIER] = choose(exchange, d, a) * f[OI_RECIPROCAL];
            f[OI_UPPER] = choose(exchange, b, u);
            f[OI_SECOND_UPPER] = choose(exchange, c, zero);
            d = choose(exchange, u, b) - f[OI_MULTIPLIER] * f[OI_UPPER];
            u = choose(exchange, zero, c) - f[OI_MULTIPLIER] * f[OI_SECOND_UPPER];
            for (int k = 0; k < OI_ROW_FACTORS; k++) store_some(factor_of(p, i, k, m), f[k], n);
        }
        store_some(factor_of(p, p->rows - 1, OI_RECIPROCAL, m), 1 / d, n);
    }
}

static void solve_pivoted(const oi_poisson *p, double *spectrum)
{
    ptrdiff_t step = 2 * p->waves;
    for (ptrdiff_t m = 0; m < p->pivoted; m += W / 2) {
        ptrdiff_t n = 2 * (p->pivoted - m), i;
        double *x = spectrum + 2 * m;
        vec waiting = load_some(x, n), next = {0}, second = {0};
        for (i = 0; i + 1 < p->rows; i++) {
            mask exchange = (mask)(load_twice(factor_of(p, i, OI_EXCHANGED, m)) > splat(0));
            vec fresh = load_some(x + (i + 1) * step, n), kept = choose(exchange, fresh, waiting);
            store_some(x + i * step, kept, n);
            waiting = choose(exchange, waiting, fresh)
                    - load_twice(factor_of(p, i, OI_MULTIPLIER, m)) * kept;
        }
        store_some(x + i * step, waiting, n);
        for (; i >= 0; i--) {
            vec sum = load_some(x + i * step, n)
                    - load_twice(factor_of(p, i, OI_SECOND_UPPER, m)) * second
                    - load_twice(factor_of(p, i, OI_UPPER, m)) * next;
            second = next;
            next = sum * load_twice(factor_of(p, i, OI_RECIPROCAL, m));
            store_some(x + i * step, next, n);
        }
    }
}

void ISA(poisson_factor)(const oi_poisson *p, const double *damping)
{
    factor_pivoted(p, damping);
    factor_dominant(p, damping + p->pivoted);
}

void ISA(poisson_solve)(const oi_poisson *p, ptrdiff_t count, double *spectra)
{
    unsigned mode = flush_subnormals(); /* short waves die away from a point source */
    for (ptrdiff_t k = 0; k < count; k++) {
        double *spectrum = spectra + k * p->rows * 2 * p->waves;
        solve_pivoted(p, spectrum);
        solve_dominant(p, spectrum + 2 * p->pivoted);
    }
    restore_subnormals(mode);
}
