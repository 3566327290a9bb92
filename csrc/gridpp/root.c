/* Square roots of symmetric matrices, by reflections and a rational function. */
#include <math.h>

#include "gridpp/root.h"

/* ---- The rational function ---- */

#define DIGITS 20.0 /* log(4 / the relative error) */
#define MEANS 10    /* steps of the arithmetic-geometric mean, enough for the widest rule */

/* 1 / sqrt(x) is 2 / pi times the integral of 1 / (x + t^2) over t > 0. With t = sc(u), Jacobi's
 * function of parameter 1 - 1 / top, the midpoint rule in u is nearly the best for x from 1 to top:
 * its error falls as exp(-2 pi^2 n / log(16 top)) with the number n of points. */
static void make_rule(rule *r, double top)
{
    double a = 1, b = 1 / sqrt(top), modulus[MEANS];
    for (int k = 0; k < MEANS; k++) {
        double mean = (a + b) / 2;
        modulus[k] = (a - b) / (a + b);
        b = sqrt(a * b), a = mean;
    }
    int n = (int)ceil(DIGITS * log(16 * top) / (2 * PI * PI));
    r->count = n + 1;
    r->shift[0] = r->weight[0] = 0;
    for (int j = 1; j <= n; j++) {
        /* Landen's transformation is inexact towards the far end, which mirrors the near one. */
        int mirror = n + 1 - j;
        double angle = ldexp(PI / 2 * ((double)least(j, mirror) - 0.5) / n, MEANS);
        for (int k = MEANS - 1; k >= 0; k--) angle = (angle + asin(modulus[k] * sin(angle))) / 2;
        double t2 = tan(angle) * tan(angle);
        r->shift[j] = t2 = j > mirror ? top / t2 : t2;
        r->weight[j] = sqrt((1 + t2) * (1 + t2 / top)) / (a * n);
    }
}

static const rule *rule_for(rule *rules, vec highest)
{
    int r = 0;
    double top = 16;
    while (r < RULES - 1 && any((mask)(highest > top))) r++, top *= 16;
    if (!rules[r].count) make_rule(rules + r, top);
    return rules + r;
}

/* ---- Reflections ---- */

/* The matrix is Q T Q'. T's diagonal stays in place, and `beside[k]` couples k and k - 1. Row k
 * holds, before the diagonal, the v of the reflection I - scale[k] v v'. */
typedef struct {
    vec *beside, *scale, *spare;
} reduced;

INLINE vec dot(const vec *a, const vec *b, ptrdiff_t n)
{
    vec even = {0}, odd = {0};
    for (ptrdiff_t i = 0; i + 1 < n; i += 2) even += a[i] * b[i], odd += a[i + 1] * b[i + 1];
    if (n % 2) odd += a[n - 1] * b[n - 1];
    return even + odd;
}

/* Reflects the leading n rows and columns. */
static void reflect_matrix(const symmetric *s, ptrdiff_t n, const vec *restrict v, vec scale,
                           vec *restrict p)
{
    for (ptrdiff_t i = 0; i < n; i++) {
        const vec *row = s->matrix + i * s->stride;
        vec own = v[i], sum = row[i] * own;
        for (ptrdiff_t j = 0; j < i; j++) sum += row[j] * v[j], p[j] += row[j] * own;
        p[i] = sum;
    }
    vec along = 0.5 * scale * dot(p, v, n);
    for (ptrdiff_t i = 0; i < n; i++) p[i] = scale * (p[i] - along * v[i]);
    for (ptrdiff_t i = 0; i < n; i++) {
        vec *restrict row = s->matrix + i * s->stride;
        vec vi = v[i], pi = p[i];
        for (ptrdiff_t j = 0; j <= i; j++) row[j] = row[j] - vi * p[j] - pi * v[j];
    }
}

static reduced reduce(const symmetric *s)
{
    ptrdiff_t n = s->order;
    reduced r = {s->work, s->work + n, s->work + 2 * n};
    r.beside[0] = splat(0);
    for (ptrdiff_t k = n - 1; k >= 1; k--) {
        vec *v = s->matrix + k * s->stride;
        vec square = dot(v, v, k), length = vsqrt(square), last = v[k - 1];
        mask needed = (mask)(square > 1e-100); /* beside a diagonal of 1 or more */
        length = choose((mask)(last < 0), -length, length);
        v[k - 1] += length;
        r.beside[k] = -length;
        r.scale[k] = choose(needed, 1 / choose(needed, square + last * length, splat(1)), splat(0));
        reflect_matrix(s, k, v, r.scale[k], r.spare);
    }
    return r;
}

INLINE void reflect(const symmetric *s, const reduced *r, ptrdiff_t k, vec *x)
{
    const vec *v = s->matrix + k * s->stride;
    vec along = r->scale[k] * dot(v, x, k);
    for (ptrdiff_t i = 0; i < k; i++) x[i] -= along * v[i];
}

/* ---- The tridiagonal matrix ---- */

INLINE vec diagonal(const symmetric *s, ptrdiff_t i) { return s->matrix[i * s->stride + i]; }

INLINE vec after(const symmetric *s, const reduced *r, ptrdiff_t i)
{
    if (i + 1 < s->order) return r->beside[i + 1];
    return splat(0);
}

/* Replaces x by T^(-1/2) x, and leaves T^-1 x in `spare`. The shifts are the inner loop, so that
 * their divisions overlap. */
static void shifted_solves(const symmetric *s, const reduced *r, vec *x)
{
    ptrdiff_t n = s->order;
    vec highest = {0};
    for (ptrdiff_t i = 0; i < n; i++)
        highest = vmax(highest, diagonal(s, i) + vabs(r->beside[i]) + vabs(after(s, r, i)));
    const rule *q = rule_for(s->rules, highest);
    const int count = q->count;
    vec *restrict upper = r->spare + n, *restrict y = upper + n * count;
    for (ptrdiff_t i = 0; i < n; i++) {
        vec d = diagonal(s, i), before = r->beside[i], next = after(s, r, i);
        for (ptrdiff_t j = 0, at = i * count; j < count; j++, at++) {
            vec pivot = d + q->shift[j], side = x[i];
            if (i) pivot -= before * upper[at - count], side -= before * y[at - count];
            vec over = 1 / pivot;
            upper[at] = next * over, y[at] = side * over;
        }
    }
    for (ptrdiff_t i = n - 1; i >= 0; i--) {
        vec sum = {0};
        for (ptrdiff_t j = 0, at = i * count; j < count; j++, at++) {
            if (i + 1 < n) y[at] -= upper[at] * y[at + count];
            sum += q->weight[j] * y[at];
        }
        x[i] = sum, r->spare[i] = y[i * count];
    }
}

vec ISA(gridpp_inverse_root)(const symmetric *s, vec *x, vec *g)
{
    reduced r = reduce(s);
    for (ptrdiff_t k = s->order - 1; k >= 1; k--) reflect(s, &r, k, x), reflect(s, &r, k, g);
    shifted_solves(s, &r, x);
    for (ptrdiff_t k = 1; k < s->order; k++) reflect(s, &r, k, x);
    return dot(r.spare, g, s->order);
}

void ISA(gridpp_root)(const symmetric *s, vec *x)
{
    reduced r = reduce(s);
    for (ptrdiff_t k = s->order - 1; k >= 1; k--) reflect(s, &r, k, x);
    shifted_solves(s, &r, x);
    vec previous = {0};
    for (ptrdiff_t i = 0; i < s->order; i++) {
        vec own = x[i];
        x[i] = r.beside[i] * previous + diagonal(s, i) * own;
        if (i + 1 < s->order) x[i] += r.beside[i + 1] * x[i + 1];
        previous = own;
    }
    for (ptrdiff_t k = 1; k < s->order; k++) reflect(s, &r, k, x);
}
