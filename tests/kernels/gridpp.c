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
        data[j] =
            (oi_datum){{uniform(0, 10), uniform(0, 10)}, common, uniform(0.3, 1), uniform(-1, 1)};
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

/* The data's anomalies lie along the axes, so A is diagonal and each member has its own filter.
 * They are then reflected, with the targets' anomalies, in a plane that holds (1, ..., 1). */
static void check_ensemble(ptrdiff_t members, double variance, int limited)
{
    enum { COUNT = 21 };
    oi_datum data[N];
    oi_target targets[COUNT];
    oi_scales scales = {{0.5}, 1e4};
    float field[COUNT * N], before[COUNT * N];
    double *normal = uniforms(members, -1, 1), *mirror = zeros(members * members), sum = 0,
           square = 0;
    FOR(e, members) sum += normal[e];
    FOR(e, members) normal[e] -= sum / (double)members, square += normal[e] * normal[e];
    FOR(j, members)
        FOR(e, members) mirror[j * members + e] = (j == e) - 2 * normal[j] * normal[e] / square;
    FOR(j, members)
        data[j] = (oi_datum){
            {uniform(0, 5), uniform(0, 5)}, scales, j % 2 ? variance : 1, uniform(-1, 1)};
    FOR(t, COUNT)
        targets[t] = (oi_target){{(float)uniform(0, 5), (float)uniform(0, 5)}, (uint32_t)t};
    FOR(i, COUNT * members) before[i] = field[i] = (float)uniform(-1, 1);
    oi_gridpp job = {.shape = {OI_RHO_BARNES},
                     .excluded2 = -1,
                     .stretch = {1, 1, 1},
                     .count = members,
                     .most = members,
                     .data = data,
                     .scales = &scales,
                     .limited = limited,
                     .field = field,
                     .members = members,
                     .anomalies = mirror};
    ptrdiff_t singular = 0;
    EQUAL(kernels->gridpp(&job, targets, COUNT, &singular), OI_OK);
    FOR(t, COUNT) {
        const float *x = before + targets[t].index * members;
        double at[2] = {targets[t].at[0], targets[t].at[1]}, mean = 0, *change = zeros(members);
        FOR(e, members) mean += x[e] / (double)members;
        FOR(j, members) {
            double along = 0, *axis = mirror + j * members;
            double d = correlation(at, data[j].at, &scales) / data[j].ratio / (double)(members - 1);
            FOR(e, members) along += axis[e] * (x[e] - mean);
            FOR(e, members)
                change[e] +=
                    along * (d / (1 + d) * data[j].departure + (1 / sqrt(1 + d) - 1) * axis[e]);
        }
        FOR(e, members) {
            double low = 0, high = 0;
            FOR(j, members) {
                double own = data[j].departure - mirror[j * members + e];
                low = fmin(low, own), high = fmax(high, own);
            }
            double increment = limited ? fmax(low, fmin(high, change[e])) : change[e];
            NEAR(field[targets[t].index * members + e], x[e] + increment, 2e-6);
        }
    }
}

void test_gridpp(void)
{
    for (ptrdiff_t members = 2; members < 30; members += 1 + members / 2) {
        check_ensemble(members, 1e-2, members % 2);
        check_ensemble(members, 1e-12, 0);
    }
    check_gridpp(5, 0);
    check_gridpp(30, 0);
    check_gridpp(12, 1);
}
