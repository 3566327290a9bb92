/* The sums over pairs of a target and a source, either of which may be a node.
 *
 * The covariances of winds are those of covariance/derivatives.h, for all components at once.
 */
#include "covariance/derivatives.h"
#include "sums/products.h"

enum { RUN = 96, WIND_RUN = 32, UNBALANCED = 3 };

typedef float eight __attribute__((vector_size(32), may_alias, aligned(4)));
typedef float narrow __attribute__((vector_size(4 * W), may_alias));

/* Here the features lie in the lanes, and twice as many fit. */
INLINE void add_narrow(int count, const narrow *h, const double *const *row, ptrdiff_t n,
                       const oi_weights *w, ptrdiff_t first, vec *out)
{
    eight sum[3][W] = {{{0}}};
    for (ptrdiff_t s = 0; s < n; s++) {
        const eight *weight = (const eight *)(w->narrow + (row[s] - w->values) + first);
        UNROLL for (int i = 0; i < W; i++) {
            float own = ((const float *)(h + s))[i];
            UNROLL for (int k = 0; k < count; k++) sum[k][i] += weight[k] * own;
        }
    }
    UNROLL for (int k = 0; k < count; k++)
        UNROLL for (int f = 0; f < 8; f += W) {
            vec block[W];
            UNROLL for (int i = 0; i < W; i++) {
                narrow part;
                memcpy(&part, (const float *)&sum[k][i] + f, sizeof part);
                block[i] = __builtin_convertvector(part, vec);
            }
            transpose(block);
            ptrdiff_t at = first + 8 * k + f;
            UNROLL for (int i = 0; i < W; i++)
                if (at + i < w->features) out[at + i] += block[i] * w->scale;
        }
}

static void add_weighted(const vec *h, const double *const *row, ptrdiff_t n, const oi_weights *w,
                         vec *out)
{
    if (!w->narrow) {
        add_features(h, row, n, w->features, out);
        return;
    }
    narrow own[RUN];
    for (ptrdiff_t s = 0; s < n; s++) own[s] = __builtin_convertvector(h[s], narrow);
    for (ptrdiff_t first = 0, left; (left = w->features - first) > 0;) {
        if (left <= 8) add_narrow(1, own, row, n, w, first, out), first += 8;
        else if (left <= 16 || (left > 24 && left <= 32)) add_narrow(2, own, row, n, w, first, out), first += 16;
        else add_narrow(3, own, row, n, w, first, out), first += 24;
    }
}

static void add_values(const oi_model *model, const oi_sources *s, const oi_weights *w,
                       const int32_t *source, ptrdiff_t n, const panel_of_targets *t, ptrdiff_t panels,
                       vec *out)
{
    double at[RUN][3];
    const double *row[RUN];
    vec h[RUN], *const g[3] = {h, NULL, NULL};
    for (ptrdiff_t j = 0; j < n; j++) {
        memcpy(at[j], s->at + 3 * (ptrdiff_t)source[j], sizeof at[j]);
        row[j] = w->values + source[j] * w->features;
    }
    for (; panels--; t++, out += w->features) {
        vec x = t->at[0], y = t->at[1], z = t->at[2];
        for (ptrdiff_t j = 0; j < n; j++) {
            vec d[3] = {x - at[j][0], y - at[j][1], z - at[j][2]};
            h[j] = dot(d, d);
        }
        ISA(profile)(model, n, g, 0);
        add_weighted(h, row, n, w, out);
    }
}

typedef struct {
    double at[3], east[3], north[3];
} framed;

static framed framed_source(const oi_sources *s, ptrdiff_t i)
{
    framed f;
    memcpy(f.at, s->at + 3 * i, sizeof f.at);
    memcpy(f.east, s->east + 3 * i, sizeof f.east);
    double scale = s->rules.sphere ? 1 / s->rules.sphere : 0;
    double up[3] = {f.at[0] * scale, f.at[1] * scale, scale ? f.at[2] * scale : 1};
    for (int k = 0; k < 3; k++)
        f.north[k] = up[(k + 1) % 3] * f.east[(k + 2) % 3] - up[(k + 2) % 3] * f.east[(k + 1) % 3];
    return f;
}

/* h[the target's component][3 j + the source's]. */
INLINE void couple(const panel_of_targets *t, const framed *f, double divergent, double rotational,
                   vec value, vec slope, vec bend, vec *const h[3])
{
    vec d[3] = {t->at[0] - f->at[0], t->at[1] - f->at[1], t->at[2] - f->at[2]};
    vec east = dot_fixed(d, f->east), north = dot_fixed(d, f->north);
    vec own_east = dot(d, t->east), own_north = dot(d, t->north), balanced = rotational * slope;
    h[0][0] = value;
    h[0][1] = -balanced * north;
    h[0][2] = balanced * east;
    h[1][0] = balanced * own_north;
    h[2][0] = -balanced * own_east;
    vec bent_east = bend * own_east, bent_north = bend * own_north;
    vec ee = slope * dot_fixed(t->east, f->east) - bent_east * east;
    vec nn = slope * dot_fixed(t->north, f->north) - bent_north * north;
    vec en = slope * dot_fixed(t->east, f->north) - bent_east * north;
    vec ne = slope * dot_fixed(t->north, f->east) - bent_north * east;
    vec alike = divergent * (ee - nn), across = divergent * (en + ne);
    h[1][1] = nn + alike;
    h[2][2] = ee - alike;
    h[1][2] = across - ne;
    h[2][1] = across - en;
}

static void add_winds(const oi_model *model, const oi_sources *s, const oi_weights *w,
                      const int32_t *source, ptrdiff_t n, const panel_of_targets *t, ptrdiff_t panels,
                      vec *out)
{
    framed f[WIND_RUN];
    const double *row[3 * WIND_RUN], *unbalanced[WIND_RUN];
    vec profile[3][WIND_RUN], *const g[3] = {profile[0], profile[1], profile[2]}, h[3][3 * WIND_RUN];
    ptrdiff_t features = w->features;
    double divergent = model->divergent, rotational = sqrt(1 - divergent);
    for (ptrdiff_t j = 0; j < n; j++) {
        f[j] = framed_source(s, source[j]);
        for (int c = 0; c < 3; c++) row[3 * j + c] = w->values + (4 * (ptrdiff_t)source[j] + c) * features;
        unbalanced[j] = row[3 * j] + UNBALANCED * features;
    }
    for (; panels--; t++, out += 4 * features) {
        for (ptrdiff_t j = 0; j < n; j++) {
            vec d[3] = {t->at[0] - f[j].at[0], t->at[1] - f[j].at[1], t->at[2] - f[j].at[2]};
            g[0][j] = dot(d, d);
        }
        ISA(profile)(model, n, g, 1);
        for (ptrdiff_t j = 0; j < n; j++)
            couple(t, f + j, divergent, rotational, g[0][j], g[1][j], g[2][j],
                   (vec *const[3]){h[0] + 3 * j, h[1] + 3 * j, h[2] + 3 * j});
        for (int c = 0; c < 3; c++) add_weighted(h[c], row, 3 * n, w, out + c * features);
        add_weighted(g[0], unbalanced, n, w, out + UNBALANCED * features);
    }
}

void ISA(add_sources)(const oi_model *model, const oi_sources *s, const oi_weights *w,
                      const int32_t *source, ptrdiff_t count, const panel_of_targets *t,
                      ptrdiff_t panels, vec *out)
{
    ptrdiff_t run = w->channels > 1 ? WIND_RUN : RUN;
    for (ptrdiff_t first = 0; first < count; first += run)
        (w->channels > 1 ? add_winds : add_values)(model, s, w, source + first, least(run, count - first),
                                                   t, panels, out);
}
