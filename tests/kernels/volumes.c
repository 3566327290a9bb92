/* Heights and winds on three levels in one volume, from their covariances to the results. */
#include "driver.h"

enum { N = 61, TARGETS = 301, LEVELS = 3, LENGTH = 500 };

static const double VERTICAL[] = {1, 0.6, 0.2, 0.6, 1, 0.5, 0.2, 0.5, 1};

/* The directions in which a wind reads the streamfunction and the velocity potential. */
static void directions(const oi_points *points, ptrdiff_t i, double across[3], double along[3])
{
    double up[3], east[3] = {oi_get(points, OI_EAST_X, i), oi_get(points, OI_EAST_Y, i), 0};
    FOR(k, 3) up[k] = oi_get(points, OI_X + k, i) / 6371;
    double north[3] = {-up[2] * east[1], up[2] * east[0], up[0] * east[1] - up[1] * east[0]};
    int u = oi_get(points, OI_COMPONENT, i) == OI_EAST,
        v = oi_get(points, OI_COMPONENT, i) == OI_NORTH;
    FOR(k, 3) across[k] = v * east[k] - u * north[k], along[k] = u * east[k] + v * north[k];
}

static double dot(const double *a, const double *b, ptrdiff_t n)
{
    double sum = 0;
    FOR(k, n) sum += a[k] * b[k];
    return sum;
}

static double covariance(const oi_model *model, const oi_points *p, ptrdiff_t i, const oi_points *q,
                         ptrdiff_t j)
{
    double d[3], first[2][3], second[2][3];
    FOR(k, 3) d[k] = (oi_get(p, OI_X + k, i) - oi_get(q, OI_X + k, j)) / LENGTH;
    double s = sqrt(dot(d, d, 3)), gaussian = exp(-s * s / 2),
           g[3] = {gaussian, gaussian, gaussian};
    if (model->family == OI_SOAR) g[0] = (1 + s) * exp(-s), g[1] = exp(-s), g[2] = s ? g[1] / s : 0;
    directions(p, i, first[0], first[1]);
    directions(q, j, second[0], second[1]);
    int here = oi_get(p, OI_COMPONENT, i) == OI_VALUE,
        there = oi_get(q, OI_COMPONENT, j) == OI_VALUE;
    double share[2] = {1 - model->divergent, model->divergent};
    double sum = here * there * g[0]
                 + sqrt(share[0]) * g[1]
                       * (here * dot(d, second[0], 3) - there * dot(d, first[0], 3)) / LENGTH;
    FOR(k, 2) sum += share[k] / (LENGTH * LENGTH)
        * (g[1] * dot(first[k], second[k], 3) - g[2] * dot(first[k], d, 3) * dot(second[k], d, 3));
    return sum * oi_get(p, OI_A, i) * oi_get(q, OI_A, j)
        * VERTICAL[(int)oi_get(p, OI_LEVEL, i) * LEVELS + (int)oi_get(q, OI_LEVEL, j)];
}

/* A station has nine points: a height, u and v on each level. */
static oi_points make_stations(ptrdiff_t count)
{
    oi_points points = scatter(count, LENGTH);
    FOR(k, 5) {
        const double *scattered = points.values[OI_X + k];
        double *repeated = column(&points, OI_X + k);
        FOR(i, count) repeated[i] = scattered[i / 9];
    }
    double *component = column(&points, OI_COMPONENT), *level = column(&points, OI_LEVEL);
    double *a = column(&points, OI_A), *noise = column(&points, OI_NOISE);
    double *group = column(&points, OI_GROUP);
    FOR(i, count) {
        component[i] = i % 3;
        level[i] = i / 3 % LEVELS;
        group[i] = i / 9;
        a[i] = uniform(0.8, 1.2) * (i % 3 ? LENGTH : 1);
        noise[i] = uniform(0.1, 0.3);
    }
    return points;
}

static double entry(const oi_problem *p, ptrdiff_t i, ptrdiff_t j)
{
    return covariance(&p->model, &p->data, i, &p->data, j)
           + (i == j) * oi_get(&p->data, OI_NOISE, i);
}

/* The inverse of the matrix of the data that are used, with zeros for the others. */
static double *inverse_of(const oi_problem *p, const int used[N])
{
    double *matrix = zeros(N * N);
    FOR(i, N) FOR(j, N) matrix[i * N + j] = used[i] && used[j] ? entry(p, i, j) : i == j;
    double *inverse = plain_inverse(N, matrix);
    FOR(i, N) inverse[i * N + i] *= used[i];
    return inverse;
}

typedef struct {
    double weights[N], increment, reduction;
} estimate;

static estimate analyse(const oi_problem *p, const double *inverse, const double *departure,
                        const oi_points *targets, ptrdiff_t t)
{
    estimate e;
    double h[N];
    FOR(j, N) h[j] = covariance(&p->model, targets, t, &p->data, j);
    FOR(j, N) e.weights[j] = dot(inverse + j * N, h, N);
    e.increment = dot(e.weights, departure, N);
    e.reduction = dot(e.weights, h, N);
    return e;
}

static double *evaluate(const oi_problem *p, const oi_points *targets, const double *input,
                        int quantity)
{
    oi_request request = {p->model, *targets, input, zeros(targets->count * N), zeros(1), 1};
    EQUAL(kernels->evaluate(p, &request, quantity), OI_OK);
    return request.output;
}

static void check_covariance(const oi_problem *p)
{
    double *found = zeros(N * N);
    EQUAL(kernels->covariance(&p->model, &p->data, 0, N, &p->data, 1, found), OI_OK);
    FOR(i, N) FOR(j, N) NEAR(found[i * N + j], entry(p, i, j), 1e-13);
}

static void check_targets(const oi_problem *p, const double *inverse, const double *departure,
                          const double *coefficients)
{
    oi_points targets = make_stations(TARGETS);
    double *increment = evaluate(p, &targets, coefficients, OI_INCREMENT);
    double *reduction = evaluate(p, &targets, NULL, OI_REDUCTION);
    double *weights = evaluate(p, &targets, NULL, OI_WEIGHTS);
    oi_request columns = {p->model, targets, coefficients, zeros(3 * LEVELS * TARGETS), NULL, 1};
    EQUAL(kernels->evaluate_columns(p, &columns, LEVELS, zeros(LEVELS), 7), OI_OK);
    FOR(t, TARGETS) {
        estimate e = analyse(p, inverse, departure, &targets, t);
        NEAR(increment[t], e.increment, 1e-11);
        NEAR(reduction[t], e.reduction, 1e-11);
        FOR(j, N) NEAR(weights[t * N + j], e.weights[j], 1e-11);
        double unit = columns.output[(t % 3 * LEVELS + t / 3 % LEVELS) * TARGETS + t];
        NEAR(unit * oi_get(&targets, OI_A, t), e.increment, 1e-11);
    }
}

static void check_leaving_out(const oi_problem *p, const double *departure)
{
    double *found = evaluate(p, &p->data, departure, OI_LEAVE_OUT), *inverse = NULL;
    FOR(t, N) {
        int used[N];
        FOR(j, N) used[j] = j / 9 != t / 9;
        if (t % 9 == 0) inverse = inverse_of(p, used);
        estimate e = analyse(p, inverse, departure, &p->data, t);
        NEAR(found[2 * t], e.increment, 1e-11);
        NEAR(found[2 * t + 1], e.reduction, 1e-11);
    }
}

static void check_innovations(const oi_problem *p, const oi_batch *batch, const double *departure)
{
    double *whitened = zeros(N), *spread = zeros(N);
    EQUAL(kernels->innovations(p, batch, departure, whitened, spread), OI_OK);
    for (ptrdiff_t t = 0; t < N; t += 15) {
        int used[N];
        FOR(j, N) used[j] = j < t;
        estimate e = analyse(p, inverse_of(p, used), departure, &p->data, t);
        NEAR(spread[t], sqrt(entry(p, t, t) - e.reduction), 1e-11);
        NEAR(whitened[t] * spread[t], departure[t] - e.increment, 1e-11);
    }
}

/* One gross error fails, and the others are then judged without it. */
static void check_rejection(const oi_problem *p, const oi_batch *batch)
{
    enum { GROSS = 22 };
    double *departure = uniforms(N, -0.3, 0.3);
    uint8_t role[N] = {0}, failed[N] = {0};
    departure[GROSS] = 30;
    oi_check check = {4, 0.1, departure, role, zeros(N), zeros(N), failed};
    EQUAL(kernels->check(p, batch, &check), OI_OK);
    FOR(t, N) EQUAL(failed[t], t == GROSS);
    for (ptrdiff_t t = 0; t < N; t += 11) {
        int used[N];
        FOR(j, N) used[j] = j != t && j != GROSS;
        estimate e = analyse(p, inverse_of(p, used), departure, &p->data, t);
        NEAR(check.residual[t], departure[t] - e.increment, 1e-11);
        NEAR(check.variance[t], entry(p, t, t) - e.reduction, 1e-11);
    }
}

static void check_volume(int family, int keep)
{
    int32_t member[N];
    int all[N];
    FOR(i, N) member[i] = (int32_t)i, all[i] = 1;
    const int64_t start[] = {0, N};
    oi_problem p = {
        .model = {.family = family, .divergent = 0.1, .vertical = {VERTICAL}, .levels = LEVELS},
        .data = make_stations(N),
        .volumes = {.count = 1, .centre = zeros(3), .radius = (const double[]){1e4},
                    .slab = (const double[]){-2, -1, 1, 2}, .start = start, .member = member},
    };
    oi_batch batch = {start, 1, zeros(1)};
    if (keep) {
        p.volumes.factors = zeros(oi_factor_size(N, kernels->width));
        p.volumes.factor_start = start;
        EQUAL(kernels->keep_factors(&p, &batch), OI_OK);
    }
    double *departure = uniforms(N, -1, 1), *coefficients = zeros(N),
           *inverse = inverse_of(&p, all);
    EQUAL(kernels->coefficients(&p, &batch, departure, coefficients), OI_OK);
    FOR(i, N) NEAR(coefficients[i], dot(inverse + i * N, departure, N), 1e-11);
    check_covariance(&p);
    check_targets(&p, inverse, departure, coefficients);
    check_leaving_out(&p, departure);
    check_innovations(&p, &batch, departure);
    check_rejection(&p, &batch);
    EQUAL(*batch.added, 0);
}

void test_volumes(void)
{
    check_volume(OI_GAUSSIAN, 0);
    check_volume(OI_SOAR, 1);
}
