/* Runs the tests on each instruction set, and holds what they share. */
#include "driver.h"

#include <stdio.h>
#include <string.h>

const oi_kernels *kernels;
static arena memory;
static uint64_t state;
static int compared, wrong;

double *zeros(ptrdiff_t count)
{
    double *values = TAKE(&memory, double, count);
    if (!values) abort();
    return memset(values, 0, sizeof(double) * (size_t)count);
}

double uniform(double low, double high)
{
    state = state * 6364136223846793005u + 1442695040888963407u;
    return low + (high - low) * ldexp((double)(state >> 11), -53);
}

double *uniforms(ptrdiff_t count, double low, double high)
{
    double *values = zeros(count);
    FOR(i, count) values[i] = uniform(low, high);
    return values;
}

void near(double found, double expected, double tolerance, const char *file, int line)
{
    compared++;
    if (fabs(found - expected) <= tolerance * fmax(1, fabs(expected))) return;
    if (wrong++ < 3) printf("%s:%d: %.17g should be %.17g\n", file, line, found, expected);
}

double *plain_inverse(ptrdiff_t n, const double *matrix)
{
    double *a = memcpy(zeros(n * n), matrix, sizeof(double) * (size_t)(n * n));
    FOR(k, n) {
        double pivot = a[k * n + k];
        a[k * n + k] = 1;
        FOR(j, n) a[k * n + j] /= pivot;
        FOR(i, n) {
            if (i == k) continue;
            double multiple = a[i * n + k];
            a[i * n + k] = 0;
            FOR(j, n) a[i * n + j] -= multiple * a[k * n + j];
        }
    }
    return a;
}

double *column(oi_points *points, int attribute)
{
    double *values = zeros(points->count);
    points->values[attribute] = values;
    points->step[attribute] = 1;
    return values;
}

oi_points scatter(ptrdiff_t count, double length)
{
    oi_points points = {.count = count};
    double *constant = zeros(OI_ATTRIBUTES), *located = zeros(5 * count);
    constant[OI_LENGTH] = constant[OI_LENGTH_BOTTOM] = length;
    constant[OI_LEVEL_BOTTOM] = constant[OI_SHARED_GROUP] = -1;
    constant[OI_A] = 1;
    FOR(k, OI_ATTRIBUTES) points.values[k] = constant + k;
    kernels->locate(count, uniforms(count, 40, 60), uniforms(count, -10, 20), 6371, located);
    FOR(k, 5) {
        points.values[OI_X + k] = located + k * count;
        points.step[OI_X + k] = 1;
    }
    return points;
}

int main(void)
{
#define TEST(name) {#name, test_##name}
    const struct { const char *name; void (*run)(void); } tests[] = {
        TEST(exponential), TEST(locate), TEST(cholesky), TEST(penta), TEST(poisson),
        TEST(tabulated), TEST(elliptical), TEST(product), TEST(zonal), TEST(volumes),
        TEST(gridpp), TEST(neighbours), TEST(factor), TEST(local), TEST(sums),
        TEST(simulate), TEST(ensemble),
    };
    int passed = 0, failed = 0;
    for (int set = 0; (kernels = oi_supported(set)); set++)
        for (size_t i = 0; i < sizeof tests / sizeof *tests; i++) {
            state = 1981;
            compared = wrong = 0;
            tests[i].run();
            release(&memory, OI_OK);
            printf("%s, %s: %d of %d values wrong\n", kernels->name, tests[i].name, wrong,
                   compared);
            if (wrong || !compared) failed++;
            else passed++;
        }
    printf("%d passed, %d failed\n", passed, failed);
    return failed > 0;
}
