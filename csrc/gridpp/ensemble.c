/* gridpp's ensemble scheme, a local ensemble transform filter, with a target in each lane.
 *
 * Let Y hold the E members' anomalies at the chosen data, d the departures from their mean, and D
 * the data's correlations over (E - 1) times their error variances. With A = I + Y' D Y, a target's
 * anomalies x become A^(-1/2) x, and its mean moves by x' A^-1 Y' D d.
 */
#include <math.h>

#include "gridpp/tile.h"

enum { ROWS = 3, COLUMNS = 4 }; /* of the block of A that is summed in registers */

/* Forming A rounds its least eigenvalues by 1e-16 of its trace. Above this trace, that would show.
 */
#define STIFF 0x1p26

/* The square root of what is added to A^-1, so that rounding leaves it positive definite. */
#define CUSHION 0x1p-22

typedef struct {
    symmetric a;     /* row E, below A, is Y' D d */
    ptrdiff_t count; /* of the data that any lane chose */
    double *data;    /* [datum][a.stride]: its row of Y, its d, and zeros */
    vec *weight;     /* by datum: D, or 0 in a lane that did not choose it */
    vec *strip;      /* [datum][ROWS] */
    vec *before, *x, *spare; /* a.stride each: the anomalies as they were, and as they become */
} filter;

/* Returns the lanes that chose any datum. */
static mask gather_data(const tile *t, int first, filter *f)
{
    const oi_gridpp *job = t->job;
    ptrdiff_t members = job->members, stride = f->a.stride;
    bits lane = {0};
    mask observed = {0};
    for (int i = 0; i < W; i++) lane[i] = (team)1 << (first + i);
    f->count = 0;
    for (ptrdiff_t c = 0; c < t->candidates; c++) {
        if (!(t->choosers[c] & team_of(first, W))) continue;
        const oi_datum *datum = job->data + t->candidate[c];
        mask chosen = (mask)((lane & t->choosers[c]) != 0);
        double *row = f->data + f->count * stride;
        memcpy(row, job->anomalies + t->candidate[c] * members, sizeof *row * (size_t)members);
        memset(row + members, 0, sizeof *row * (size_t)(stride - members));
        row[members] = datum->departure;
        double precision = 1 / (datum->ratio * (double)(members - 1));
        f->weight[f->count++] = only(chosen, precision * load(correlation_at(t, c, first)));
        observed |= chosen;
    }
    return observed;
}

/* Returns the trace. */
static vec assemble(const filter *f)
{
    const ptrdiff_t members = f->a.order, stride = f->a.stride, count = f->count;
    for (ptrdiff_t i = 0; i <= members; i += ROWS) {
        for (ptrdiff_t c = 0; c < count; c++)
            UNROLL for (int r = 0; r < ROWS; r++)
                f->strip[c * ROWS + r] = f->weight[c] * f->data[c * stride + i + r];
        for (ptrdiff_t j = 0; j < least(i + ROWS, members); j += COLUMNS) {
            vec sum[ROWS][COLUMNS] = {{{0}}};
            for (ptrdiff_t c = 0; c < count; c++)
                UNROLL for (int k = 0; k < COLUMNS; k++)
                    UNROLL for (int r = 0; r < ROWS; r++)
                        sum[r][k] += f->strip[c * ROWS + r] * f->data[c * stride + j + k];
            UNROLL for (int r = 0; r < ROWS; r++)
                UNROLL for (int k = 0; k < COLUMNS; k++)
                    f->a.matrix[(i + r) * stride + j + k] = sum[r][k];
        }
    }
    vec trace = {0};
    for (ptrdiff_t i = 0; i < members; i++) trace += f->a.matrix[i * stride + i] += 1;
    return trace;
}

/* ---- Data that are far more accurate than the members ---- */

/* Rotates each datum's row into an upper triangle R that starts as I, so that R' R = A and A is
 * never formed. Column E receives R^-T Y' D d. */
static void triangulate(const filter *f)
{
    const ptrdiff_t members = f->a.order, stride = f->a.stride;
    vec *row = f->spare;
    for (ptrdiff_t i = 0; i < members; i++)
        for (ptrdiff_t j = i; j <= members; j++) f->a.matrix[i * stride + j] = splat(i == j);
    for (ptrdiff_t c = 0; c < f->count; c++) {
        vec scale = vsqrt(f->weight[c]);
        for (ptrdiff_t j = 0; j <= members; j++) row[j] = scale * f->data[c * stride + j];
        for (ptrdiff_t i = 0; i < members; i++) {
            vec *r = f->a.matrix + i * stride;
            vec over = 1 / vsqrt(r[i] * r[i] + row[i] * row[i]);
            vec cosine = r[i] * over, sine = row[i] * over;
            for (ptrdiff_t j = i; j <= members; j++) {
                vec kept = r[j];
                r[j] = cosine * kept + sine * row[j];
                row[j] = cosine * row[j] - sine * kept;
            }
        }
    }
}

/* Replaces R by its inverse, and column E by A^-1 Y' D d. */
static void invert(const filter *f)
{
    const ptrdiff_t members = f->a.order, stride = f->a.stride;
    for (ptrdiff_t i = members - 1; i >= 0; i--) {
        vec *r = f->a.matrix + i * stride, over = 1 / r[i];
        for (ptrdiff_t j = members; j > i; j--) {
            vec sum = {0};
            if (j == members) sum = r[j];
            for (ptrdiff_t k = i + 1; k <= least(j, members - 1); k++)
                sum -= r[k] * f->a.matrix[k * stride + j];
            r[j] = sum * over;
        }
        r[i] = over;
    }
}

/* Takes the root of A^-1 = R^-1 R^-T, whose rounding harms only what is then too small to matter. */
static vec transform_stiff(const filter *f)
{
    const ptrdiff_t members = f->a.order, stride = f->a.stride;
    vec *m = f->a.matrix, shift = {0};
    triangulate(f);
    invert(f);
    for (ptrdiff_t i = 0; i < members; i++) {
        shift += f->x[i] * m[i * stride + members];
        f->x[i] *= CUSHION;
        for (ptrdiff_t j = 0; j <= i; j++) {
            vec sum = {0};
            for (ptrdiff_t k = i; k < members; k++) sum += m[i * stride + k] * m[j * stride + k];
            m[i * stride + j] = sum * (1 / (CUSHION * CUSHION)) + (double)(i == j);
        }
    }
    ISA(gridpp_root)(&f->a, f->x);
    return shift;
}

/* ---- A vector of targets ---- */

/* Keeps a member's increment between 0 and that member's own departures from the chosen data. */
static vec limited(const filter *f, ptrdiff_t member, vec increment)
{
    vec high = {0}, low = {0};
    for (ptrdiff_t c = 0; c < f->count; c++) {
        const double *row = f->data + c * f->a.stride;
        vec departure = only((mask)(f->weight[c] > 0), splat(row[f->a.order] - row[member]));
        high = vmax(high, departure), low = vmin(low, departure);
    }
    return vmax(low, vmin(high, increment));
}

/* The lanes past the last target repeat it, and have chosen nothing. */
static void update(const oi_gridpp *job, const filter *f, const oi_target *targets, int count,
                   mask observed)
{
    const ptrdiff_t members = job->members;
    float *values[W];
    vec mean = {0};
    for (int i = 0; i < W; i++) values[i] = job->field + targets[least(i, count - 1)].index * members;
    for (ptrdiff_t e = 0; e < members; e++) {
        vec value = {0};
        UNROLL for (int i = 0; i < W; i++) value[i] = values[i][e];
        mean += f->x[e] = value;
    }
    mean /= (double)members;
    for (ptrdiff_t e = 0; e < members; e++) f->before[e] = f->x[e] -= mean;
    vec shift, trace = assemble(f);
    if (any((mask)(trace > STIFF))) shift = transform_stiff(f);
    else shift = ISA(gridpp_inverse_root)(&f->a, f->x, f->a.matrix + members * f->a.stride);
    for (ptrdiff_t e = 0; e < members; e++) {
        vec increment = f->x[e] - f->before[e] + shift;
        if (job->limited) increment = limited(f, e, increment);
        UNROLL for (int i = 0; i < W; i++)
            if (observed[i]) values[i][e] = (float)(values[i][e] + increment[i]);
    }
}

void ISA(gridpp_ensemble)(tile *t, const oi_target *targets, int count)
{
    const ptrdiff_t members = t->job->members, n = t->candidates;
    const ptrdiff_t stride = round_up(members + 1, ROWS * COLUMNS);
    filter f = {.a = {.order = members, .stride = stride, .rules = t->rules}};
    f.a.matrix = RESERVE(t, matrix[0], vec, stride * (stride + 3 + ROOT_WORK));
    f.weight = RESERVE(t, rows[0], vec, n * (1 + ROWS));
    f.data = RESERVE(t, columns, double, n * stride);
    if (t->failed) return;
    f.before = f.a.matrix + stride * stride, f.x = f.before + stride, f.spare = f.x + stride;
    f.a.work = f.spare + stride, f.strip = f.weight + n;
    for (int first = 0; first < count; first += W) {
        mask observed = gather_data(t, first, &f);
        if (f.count) update(t->job, &f, targets + first, count - first, observed);
    }
}
