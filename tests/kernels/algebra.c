/* Elementary functions, and dense, five-band and tridiagonal systems. */
#include "driver.h"

#include <float.h>

#include "linalg/poisson.h"

void test_exponential(void)
{
    enum { N = 5001 };
    double *x = uniforms(N, -708, 0), *y = zeros(N);
    FOR(i, N / 2) x[i] = -pow(10, uniform(-20, 1));
    kernels->exponential(N, x, y);
    FOR(i, N) NEAR(y[i] / exp(x[i]), 1, 3 * DBL_EPSILON);
    kernels->exponential(5, (const double[]){0, -746, -1e4, -1e300, -INFINITY}, y);
    FOR(i, 5) EQUAL(y[i], i == 0);
}

void test_locate(void)
{
    enum { N = 1001 };
    double *lat = uniforms(N, -90, 90), *lon = uniforms(N, -720, 720), *out = zeros(5 * N);
    kernels->locate(N, lat, lon, 2, out);
    FOR(i, N) {
        double p = lat[i] * PI / 180, l = lon[i] * PI / 180;
        double expected[] = {2 * cos(p) * cos(l), 2 * cos(p) * sin(l), 2 * sin(p), -sin(l), cos(l)};
        FOR(k, 5) NEAR(out[k * N + i], expected[k], 1e-14);
    }
}

static void check_solutions(ptrdiff_t n, const double *a, const double *factor, ptrdiff_t count)
{
    double *x = uniforms(count * n, -1, 1), *b = zeros(count * n);
    FOR(k, count) FOR(i, n) FOR(j, n) b[k * n + i] += a[i * n + j] * x[k * n + j];
    EQUAL(kernels->solve(n, factor, count, b), OI_OK);
    FOR(i, count * n) NEAR(b[i], x[i], 1e-12);
}

static void check_cholesky(ptrdiff_t n)
{
    double *lower = zeros(n * n), *a = zeros(n * n), *found = zeros(n * n);
    FOR(i, n) FOR(j, i + 1) lower[i * n + j] = i == j ? uniform(1, 2) : uniform(-1, 1) / sqrt(n);
    FOR(i, n) FOR(j, n) FOR(k, n) a[i * n + j] += lower[i * n + k] * lower[j * n + k];
    ptrdiff_t size = oi_factor_size(n, kernels->width);
    double *factor = zeros(size), *adopted = zeros(size), *inverse = plain_inverse(n, a);

    EQUAL(kernels->cholesky(n, a, factor), OI_OK);
    kernels->lower(n, factor, found);
    FOR(i, n * n) NEAR(found[i], lower[i], 1e-13);
    EQUAL(kernels->inverse(n, factor, found), OI_OK);
    FOR(i, n * n) NEAR(found[i], inverse[i], 1e-12);
    check_solutions(n, a, factor, 1);
    kernels->adopt(n, lower, adopted);
    check_solutions(n, a, adopted, 27);
    a[n * n - 1] = -1;
    EQUAL(kernels->cholesky(n, a, factor) != OI_OK, 1);
}

void test_cholesky(void)
{
    for (ptrdiff_t n = 1; n < 140; n += 1 + n / 4) check_cholesky(n);
}

/* Row i of band 2 - k is A[i, i + k]. */
static double *make_bands(ptrdiff_t n, int lanes, int form)
{
    double *bands = uniforms(lanes * 5 * n, -1, 1);
    FOR(lane, lanes) FOR(i, n) {
        double *row = bands + lane * 5 * n + i;
        if (form == OI_DECOUPLED) row[n] = row[3 * n] = 0;
        if (form != OI_PIVOTED || (i == n - 1 && n % 2)) {
            row[2 * n] += 6;
        } else { /* dominant once each pair of rows is exchanged */
            row[2 * n] = 0;
            row[i % 2 ? 3 * n : n] += 6;
        }
    }
    return bands;
}

static void check_penta(ptrdiff_t n, int lanes, int form)
{
    ptrdiff_t count = kernels->width + 1, size = count * n;
    double *bands = make_bands(n, lanes, form);
    double *x = uniforms(lanes * size, -1, 1), *b = zeros(lanes * size);
    FOR(side, lanes * count) FOR(i, n) {
        const double *row = bands + side / count * 5 * n + i;
        for (ptrdiff_t k = most(-2, -i); k <= least(2, n - 1 - i); k++)
            b[side * n + i] += row[(2 - k) * n] * x[side * n + i + k];
    }
    oi_penta f = {n, lanes, 0, zeros(lanes * n * OI_PENTA_PLANES),
                  zeros(lanes * n * OI_PENTA_FILLS)};
    EQUAL(kernels->penta_factor(&f, bands, 1), -1);
    EQUAL(f.form, form);
    double *first = zeros(lanes * n), *swept = zeros(lanes * n);
    FOR(lane, lanes) FOR(i, n) first[lane * n + i] = b[lane * size + i];
    kernels->penta_solve(&f, &(oi_penta_sides){b, b, count, size, n});
    FOR(i, lanes * size) NEAR(b[i], x[i], 1e-13);
    EQUAL(kernels->penta_sweep(&f, bands, 1, first, swept), -1);
    FOR(lane, lanes) FOR(i, n) NEAR(swept[lane * n + i], x[lane * size + i], 1e-13);
    FOR(k, 5) bands[((lanes - 1) * 5 + k) * n] = 0;
    EQUAL(kernels->penta_factor(&f, bands, 1), lanes - 1);
    EQUAL(kernels->penta_sweep(&f, bands, 1, first, swept), lanes - 1);
}

void test_penta(void)
{
    for (ptrdiff_t n = 2; n < 200; n += 1 + n / 3)
        for (int form = OI_DECOUPLED; form <= OI_PIVOTED; form++) {
            check_penta(n, 1, form);
            check_penta(n, kernels->width, form);
        }
}

static void check_poisson(ptrdiff_t rows, ptrdiff_t waves, ptrdiff_t pivoted)
{
    ptrdiff_t step = 2 * waves, size = 2 * rows * step;
    double *before = uniforms(rows, 1, 2), *after = uniforms(rows, 1, 2);
    double *damping = uniforms(rows * waves, 0.1, 2), *x = uniforms(size, -1, 1), *f = zeros(size);
    before[0] = after[rows - 1] = 0;
    FOR(i, rows) FOR(m, pivoted) damping[i * waves + m] -= 4;
    FOR(k, size) {
        ptrdiff_t i = k / step % rows;
        f[k] = -damping[i * waves + k % step / 2] * x[k];
        if (i > 0) f[k] += before[i] * (x[k - step] - x[k]);
        if (i < rows - 1) f[k] += after[i] * (x[k + step] - x[k]);
    }
    oi_poisson p = {rows, waves, pivoted, before, after,
                    zeros(rows * (waves - pivoted) + OI_POISSON_PADDING),
                    zeros(rows * OI_ROW_FACTORS * pivoted + OI_POISSON_PADDING)};
    kernels->poisson_factor(&p, damping);
    kernels->poisson_solve(&p, 2, f);
    FOR(k, size) NEAR(f[k], x[k], 1e-10);
}

void test_poisson(void)
{
    for (ptrdiff_t waves = 1; waves < 20; waves += 3)
        FOR(half, 3) check_poisson(3 + waves, waves, waves * half / 2);
}
