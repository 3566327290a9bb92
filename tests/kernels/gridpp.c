/* Interpolation as gridpp defines it, against a choice and a system for each target. */
#include "driver.h"

enum { N = 60, TARGETS = 150 };

static double correlation(const double *a, const double *b, const oi_scales *scales)
{
    double square = pow(a[0] - b[0], 2) + pow(a[1] - b[1], 2);
    return square <= scales->reach2 ? exp(-square * pow(scales->rate[0], 2) / 2) : 0;
}

static void check_target(const oi_gridpp *job, const oi_target *target)
{
    double at[2] = {target->at[0], target->at[1]}, all[N], h[N], increment = 0, explained = 0;
    const oi_datum *chosen[N];
    ptrdiff_t n = 0;
    FOR(j, N) all[j] = correlation(at, job->data[j].at, job->scales);
    FOR(j, N) {
        ptrdiff_t better = 0;
        FOR(k, N) better += all[k] > all[j];
        if (all[j] > 0 && better < job->most) h[n] = all[j], chosen[n++] = job->data + j;
    }
    double *matrix = zeros(n * n);
    FOR(i, n) FOR(j, n) matrix[i * n + j] =
        correlation(chosen[i]->at, chosen[j]->at, &chosen[i]->scales) + (i == j) * chosen[i]->ratio;
    /* Unequal scales make the matrix unsymmetric, but its diagonal is still fit to pivot on. */
    double *inverse = plain_inverse(n, matrix);
    FOR(i, n) FOR(j, n) {
        increment += h[i] * inverse[i * n + j] * chosen[j]->departure;
        explained += h[i] * inverse[i * n + j] * h[j];
    }
    NEAR(job->field[target->index], increment, 1e-6);
    NEAR(job->variance[target->index], 1 - explained, 1e-6);
}

static void check_gridpp(ptrdiff_t limit, int varying)
{
    oi_datum data[N];
    oi_target targets[TARGETS];
    oi_scales scales[TARGETS], common = {{0.5}, 64};
    float field[TARGETS] = {0}, variance[TARGETS];
    FOR(j, N) {
        data[j] = (oi_datum){{uniform(0, 10), uniform(0, 10)}, common, uniform(0.3, 1), uniform(-1, 1)};
        if (varying) data[j].scales.rate[0] = uniform(0.48, 0.52);
    }
    FOR(t, TARGETS) {
        targets[t] = (oi_target){{(float)uniform(3, 6), (float)uniform(3, 6)}, (uint32_t)t};
        scales[t] = common;
        variance[t] = 1;
    }
    oi_gridpp job = {.shape = {OI_RHO_BARNES}, .excluded2 = -1, .stretch = {1, 1, 1}, .count = N,
                      .most = limit, .data = data, .scales = scales, .varying = varying,
                      .field = field, .variance = variance};
    ptrdiff_t singular = 0;
    EQUAL(kernels->gridpp(&job, targets, TARGETS, &singular), OI_OK);
    EQUAL(singular, 0);
    FOR(t, TARGETS) check_target(&job, targets + t);
}

void test_gridpp(void)
{
    check_gridpp(5, 0);
    check_gridpp(30, 0);
    check_gridpp(12, 1);
}
