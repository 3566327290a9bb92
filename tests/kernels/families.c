/* Tabulated and anisotropic correlations of scalars. */
#include "driver.h"

enum { N = 37, LEAST_POWER = -20, INTERVALS = 30 };

static double *correlations(const oi_model *model, const oi_points *points)
{
    double *out = zeros(N * N);
    oi_points rows = *points; /* a copy, or one triangle would be mirrored */
    EQUAL(kernels->covariance(model, &rows, 0, N, points, 0, out), OI_OK);
    return out;
}

static double gap(const oi_points *points, int attribute, ptrdiff_t i, ptrdiff_t j)
{
    return oi_get(points, attribute, i) - oi_get(points, attribute, j);
}

/* Random polynomials, one for each power of two. */
static oi_curve make_curve(void)
{
    return (oi_curve){uniforms(3 * INTERVALS * 8, -1, 1), INTERVALS, 52, ldexp(1, LEAST_POWER),
                      ldexp(0.75, LEAST_POWER + INTERVALS)};
}

static double look_up(const oi_curve *curve, double x)
{
    int power;
    double t = 2 * frexp(fmin(fmax(x, curve->least), curve->most), &power) - 1.5, sum = 0;
    FOR(k, 8) sum = sum * t + curve->coefficients[(power - 1 - LEAST_POWER) * 8 + 7 - k];
    return sum;
}

void test_tabulated(void)
{
    oi_model model = {.family = OI_TABULATED, .curve = {make_curve()}};
    oi_points points = scatter(N, 80);
    double *found = correlations(&model, &points);
    FOR(i, N) FOR(j, N) {
        double square = 0;
        FOR(k, 3) square += pow(gap(&points, OI_X + k, i, j) / 80, 2);
        NEAR(found[i * N + j], look_up(model.curve, square), 1e-13);
    }
}

void test_product(void)
{
    oi_model model = {.family = OI_TABULATED, .geometry = OI_PRODUCT,
                      .curve = {make_curve(), make_curve()}};
    oi_points points = scatter(N, 1);
    double *lon = column(&points, OI_P), *lat = column(&points, OI_Q);
    FOR(i, N) lon[i] = uniform(-PI, PI), lat[i] = uniform(-1, 1);
    double *found = correlations(&model, &points);
    FOR(i, N) FOR(j, N) {
        double east = remainder(lon[i] - lon[j], 2 * PI), north = lat[i] - lat[j];
        NEAR(found[i * N + j],
             look_up(model.curve, east * east) * look_up(model.curve + 1, north * north), 1e-12);
    }
}

/* The axes are the local east. */
void test_elliptical(void)
{
    oi_model model = {.geometry = OI_ELLIPTICAL, .elongation = 3};
    oi_points points = scatter(N, 500);
    FOR(k, 2) {
        double *axis = column(&points, OI_P + k);
        FOR(i, N) axis[i] = oi_get(&points, OI_EAST_X + k, i);
    }
    double *found = correlations(&model, &points);
    FOR(i, N) FOR(j, N) {
        double mean[9], square = 0;
        FOR(r, 3) FOR(c, 3) mean[3 * r + c] = (r == c) + model.elongation / 2
            * (oi_get(&points, OI_P + r, i) * oi_get(&points, OI_P + c, i)
               + oi_get(&points, OI_P + r, j) * oi_get(&points, OI_P + c, j));
        double *inverse = plain_inverse(3, mean),
               determinant = mean[0] * mean[4] - mean[1] * mean[3];
        FOR(r, 3) FOR(c, 3)
                square += gap(&points, OI_X + r, i, j) * inverse[3 * r + c]
                          * gap(&points, OI_X + c, i, j);
        NEAR(found[i * N + j],
             sqrt((1 + model.elongation) / determinant) * exp(-square / (2 * 500 * 500)), 1e-13);
    }
}

enum { ROWS = 4, HALF = 6, WIDTH = HALF + 3 };

static double at_nodes(double row, double other, double apart)
{
    return (1 + row + 2 * other * other) * cos(PI * apart / HALF);
}

void test_zonal(void)
{
    double *table = zeros(ROWS * ROWS * WIDTH);
    FOR(k, ROWS * ROWS * WIDTH)
        table[k] = at_nodes(k / WIDTH / ROWS, k / WIDTH % ROWS, k % WIDTH - 1);
    oi_model model = {
        .geometry = OI_ZONAL, .zonal = table, .latitudes = ROWS, .longitudes = HALF + 1};
    oi_points points = scatter(N, 1);
    double *row = column(&points, OI_P), *step = column(&points, OI_Q);
    FOR(i, N) row[i] = uniform(0, ROWS - 1), step[i] = uniform(0, 2 * HALF);
    double *found = correlations(&model, &points);
    FOR(i, N) FOR(j, N) {
        double at[4] = {row[i], row[j], step[i], step[j]}, sum = 0;
        FOR(corner, 16) {
            double node[4], weight = 1;
            FOR(k, 4) {
                node[k] = floor(at[k]) + (corner >> k & 1);
                weight *= 1 - fabs(at[k] - node[k]);
            }
            sum += weight * at_nodes(node[0], node[1], node[2] - node[3]);
        }
        NEAR(found[i * N + j], sum, 1e-13);
    }
}
