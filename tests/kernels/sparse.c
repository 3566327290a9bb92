/* The k-d tree, the sparse factor and the local solutions. */
#include "driver.h"

#include "sparse/sparse.h"

enum { N = 77, LENGTH = 400 };

oi_tree grown(ptrdiff_t count, int axes, double *point, ptrdiff_t leaf)
{
    oi_tree tree = {count, 0, axes, point, (int32_t *)zeros(count), (oi_node *)zeros(4 * count),
                    zeros(4 * count * axes)};
    FOR(i, count) tree.number[i] = (int32_t)i;
    oi_grow_tree(&tree, leaf, 0);
    return tree;
}

/* Each block is one point, so its neighbours are nearer than all the other points that it may take.
 */
void test_neighbours(void)
{
    enum { COUNT = 500, WANTED = 20, BLOCKS = 3 };
    oi_tree tree = grown(COUNT, 3, uniforms(3 * COUNT, 0, 1), 8);
    const int64_t start[] = {0, 1, 2, 3}, limit[] = {COUNT, 100, 7};
    double *point = uniforms(3 * BLOCKS, 0, 1);
    int32_t chosen[BLOCKS][WANTED];
    EQUAL(oi_block_neighbours(&tree, BLOCKS, start, point, limit, WANTED, chosen[0]), OI_OK);
    FOR(b, BLOCKS) {
        double farthest = 0, nearest_left = INFINITY, found = 0;
        FOR(i, COUNT) {
            double square = 0;
            int taken = 0;
            FOR(k, 3) square += pow(tree.point[3 * i + k] - point[3 * b + k], 2);
            FOR(j, WANTED) taken += chosen[b][j] == tree.number[i];
            found += taken;
            if (taken) farthest = fmax(farthest, square);
            else if (tree.number[i] < limit[b]) nearest_left = fmin(nearest_left, square);
        }
        EQUAL(found, fmin(WANTED, (double)limit[b]));
        EQUAL(farthest <= nearest_left, 1);
    }
}

static oi_problem make_problem(void)
{
    oi_problem p = {.model = {.family = OI_SOAR}, .data = scatter(N, LENGTH)};
    double *noise = column(&p.data, OI_NOISE), *group = column(&p.data, OI_GROUP);
    FOR(i, N) noise[i] = uniform(0.1, 0.3), group[i] = (double)i;
    return p;
}

/* Of the matrix without one datum, or of all of it. */
static double *inverse_without(const oi_problem *p, ptrdiff_t gone)
{
    double *m = zeros(N * N);
    EQUAL(kernels->covariance(&p->model, &p->data, 0, N, &p->data, 1, m), OI_OK);
    FOR(i, N) FOR(j, N) if (i == gone || j == gone) m[i * N + j] = i == j;
    double *inverse = plain_inverse(N, m);
    if (gone >= 0) inverse[gone * N + gone] = 0;
    return inverse;
}

/* Where each block has all the earlier data, U U' is the inverse. */
void test_factor(void)
{
    enum { MEMBERS = 3 * OI_BLOCK + N, GONE = 40, SETS = 2 };
    oi_problem p = make_problem();
    const int64_t start[] = {0, OI_BLOCK, 3 * OI_BLOCK, MEMBERS}, which[] = {0, 1, 2};
    const int32_t own[] = {OI_BLOCK, OI_BLOCK, N - 2 * OI_BLOCK};
    int32_t member[MEMBERS];
    uint8_t dropped[MEMBERS];
    FOR(b, 3) FOR(j, start[b + 1] - start[b]) member[start[b] + j] = (int32_t)j;
    FOR(j, MEMBERS) dropped[j] = member[j] == GONE;
    oi_blocks blocks = {3, start, member, own, (float *)zeros(MEMBERS * OI_BLOCK / 2)};
    EQUAL(kernels->factor_blocks(&p, &blocks, dropped, &(oi_batch){which, 3, zeros(3)}), OI_OK);
    double *x = uniforms(SETS * N, -1, 1), *shares = zeros(SETS * MEMBERS);
    double *inverse = inverse_without(&p, GONE);
    kernels->apply_blocks(&blocks, SETS, N, x, shares);
    FOR(set, SETS) FOR(i, N) {
        double found = 0, expected = 0;
        FOR(j, MEMBERS) found += (member[j] == i) * shares[set * MEMBERS + j];
        FOR(j, N) expected += inverse[i * N + j] * x[set * N + j];
        NEAR(found, expected, 1e-5);
    }
}

/* Unit vectors as the normal numbers give a square root of the matrix. */
void test_simulate(void)
{
    enum { FIRST = 30 };
    oi_problem p = make_problem();
    const int64_t start[] = {0, FIRST, FIRST + N};
    const int32_t own[] = {FIRST, N - FIRST};
    int32_t member[FIRST + N];
    FOR(j, FIRST + N) member[j] = (int32_t)(j < FIRST ? j : j - FIRST);
    double *root = zeros(N * N), *m = zeros(N * N);
    FOR(i, N) root[i * N + i] = 1;
    EQUAL(kernels->simulate_blocks(&p, &(oi_blocks){2, start, member, own, NULL}, N, root), OI_OK);
    EQUAL(kernels->covariance(&p.model, &p.data, 0, N, &p.data, 1, m), OI_OK);
    FOR(i, N) FOR(j, N) {
        double product = 0;
        FOR(k, N) product += root[i * N + k] * root[j * N + k];
        NEAR(product, m[i * N + j], 1e-10);
    }
}

/* Localised far beyond the points, the ensemble adds the products of its anomalies. */
void test_ensemble(void)
{
    enum { MEMBERS = 67 };
    oi_problem p = make_problem();
    double *plain = zeros(N * N), *hybrid = zeros(N * N), *x = uniforms(N * MEMBERS, -1, 1);
    EQUAL(kernels->covariance(&p.model, &p.data, 0, N, &p.data, 0, plain), OI_OK);
    p.model.localization = 1e12;
    p.data.anomalies = x, p.data.ends = 1, p.data.members = MEMBERS;
    EQUAL(kernels->covariance(&p.model, &p.data, 0, N, &p.data, 0, hybrid), OI_OK);
    FOR(i, N) FOR(j, N) {
        double product = 0;
        FOR(e, MEMBERS) product += x[i * MEMBERS + e] * x[j * MEMBERS + e];
        NEAR(hybrid[i * N + j], plain[i * N + j] + product, 1e-10);
    }
}

/* With room for all the data the solutions are exact, and with less they are near. */
static void check_local(ptrdiff_t room, int quantity, double tolerance)
{
    oi_problem p = make_problem();
    double *point = zeros(4 * N), *precision = zeros(N), *b = zeros(N * N);
    FOR(i, N) FOR(k, 3) point[4 * i + k] = oi_get(&p.data, OI_X + k, i) / LENGTH;
    FOR(i, N) precision[i] = 1 / oi_get(&p.data, OI_NOISE, i);
    oi_tree tree = grown(N, 4, point, 2);
    oi_cluster *cluster = (oi_cluster *)zeros(3 * tree.nodes);
    oi_describe_clusters(&tree, precision, cluster, (float *)zeros(2 * tree.nodes));
    FOR(i, tree.nodes) cluster[i].coarse = room < N && cluster[i].radius < 0.5;
    oi_local local = {tree, cluster, {OI_X, OI_Y, OI_Z}, .sphere = 6371.0 / LENGTH, .reach = 30,
                      .margin = 0.7, .opening = 0.25, .most = room};
    FOR(k, 3) local.stretch[k] = 1.0 / LENGTH, local.lean[k] = 1;
    oi_request request = {p.model, p.data, uniforms(N, -1, 1), zeros(2 * N), zeros(1), 1};
    EQUAL(kernels->evaluate_locally(&p, &local, &request, quantity), OI_OK);
    EQUAL(kernels->covariance(&p.model, &p.data, 0, N, &p.data, 0, b), OI_OK);
    for (ptrdiff_t t = 0, out = quantity == OI_LEAVE_OUT; t < N; t += 9) {
        double *inverse = inverse_without(&p, out ? t : -1), increment = 0, reduction = 0;
        FOR(i, N) FOR(j, N) {
            increment += b[t * N + i] * inverse[i * N + j] * request.input[j];
            reduction += b[t * N + i] * inverse[i * N + j] * b[t * N + j];
        }
        NEAR(request.output[out ? 2 * t + 1 : t], reduction, tolerance);
        if (out) NEAR(request.output[2 * t], increment, tolerance);
    }
}

void test_local(void)
{
    check_local(2 * N, OI_REDUCTION, 1e-9);
    check_local(2 * N, OI_LEAVE_OUT, 1e-9);
    check_local(40, OI_REDUCTION, 0.01);
}
