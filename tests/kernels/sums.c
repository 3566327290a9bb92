/* The fast sums, from coefficients by datum to sums by datum, against the dense covariance. */
#include "driver.h"

#include "sums/sums.h"

enum { PLACES = 700, LENGTH = 1500 };

/* Each place, so many times over. */
static oi_points repeated(const oi_points *places, const int32_t *order, int times)
{
    oi_points points = *places;
    points.count *= times;
    FOR(k, 5) {
        double *values = column(&points, OI_X + k);
        FOR(i, points.count) values[i] = oi_get(places, OI_X + k, order[i / times]);
    }
    return points;
}

static oi_sources sources_of(oi_points *places)
{
    static const double width[] = {2}, gap[] = {0, 0.6, 1.2, 3};
    static const int32_t order[] = {7, 7, 6, 5};
    oi_sources s = {.rules = {1, width, gap, order, 1e-4, INFINITY, 6371.0 / LENGTH, LENGTH}};
    double *chart = zeros(3 * PLACES);
    oi_chart_places(&s.rules, places, chart);
    s.tree = grown(PLACES, 3, chart, 16);
    *places = repeated(places, s.tree.number, 1);
    s.patch = (oi_patch *)zeros(s.tree.nodes * (ptrdiff_t)(sizeof(oi_patch) / 8));
    return s;
}

/* A place has one datum, or else a value, u and v. Each set is one feature. */
static void check_sum(int winds, ptrdiff_t sets, int single)
{
    int each = winds ? 3 : 1, channels = winds ? 4 : 1;
    oi_model model = {.family = OI_GAUSSIAN, .divergent = 0.1};
    oi_points places = scatter(PLACES, LENGTH);
    oi_sources s = sources_of(&places);
    ptrdiff_t count = oi_lay_patches(&s), n = PLACES * each, size = count * channels * sets;
    EQUAL(count > PLACES, 1);
    s.at = zeros(3 * count), s.east = winds ? zeros(3 * count) : NULL;
    oi_place_sources(&s, &places);

    int32_t *slot = (int32_t *)zeros(n), *datum = (int32_t *)zeros(n);
    double *ones = uniforms(n, 1, 1), *x = uniforms(sets * n, -0.1, 0.1);
    FOR(i, n) datum[i] = (int32_t)i, slot[i] = (int32_t)(i / each * channels + i % each);
    oi_entries entries = {n, 1, slot, datum, (int32_t *)zeros(n), ones, ones};
    oi_weights weights = {channels, sets, zeros(size), NULL, 1};
    kernels->scatter(&entries, sets, n, x, weights.values);
    if (winds) oi_turn_winds(&s.rules, &places, &weights, 0);
    EQUAL(kernels->weigh_patches(&s, &weights, 0, s.tree.nodes), OI_OK);
    float *narrow = (float *)zeros(size / 2 + 5);
    FOR(i, size) narrow[i] = (float)weights.values[i];
    if (single) weights.narrow = narrow;
    double *sums = zeros(PLACES * channels * sets), *found = zeros(sets * n), pairs;
    EQUAL(kernels->fast_sum(&model, &s, &weights, &places, sums, &pairs), OI_OK);
    kernels->collect(&entries, sets, n, sums, found);

    oi_points data = repeated(&places, datum, each);
    double *component = column(&data, OI_COMPONENT), *a = column(&data, OI_A);
    FOR(i, n) component[i] = (double)(i % each), a[i] = i % each ? LENGTH : 1;
    for (ptrdiff_t i = 0; i < n; i += 97) {
        double *row = zeros(n);
        oi_points one = data;
        one.count = 1;
        FOR(k, OI_ATTRIBUTES) one.values[k] += i * one.step[k];
        EQUAL(kernels->covariance(&model, &one, 0, 1, &data, 0, row), OI_OK);
        FOR(set, sets) {
            double expected = 0;
            FOR(j, n) expected += row[j] * x[set * n + j];
            NEAR(found[set * n + i], expected, 2e-3);
        }
    }
}

void test_sums(void)
{
    FOR(winds, 2) {
        check_sum((int)winds, 1, 0);
        check_sum((int)winds, 17, 0);
        check_sum((int)winds, 37, 1);
    }
}
