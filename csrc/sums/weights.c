/* From the data's coefficients to the weights of places and nodes, and from places back to data. */
#include "sums/products.h"

/* The features of a channel are [set][rank], and x is [set][count]. */
void ISA(scatter)(const oi_entries *e, ptrdiff_t sets, ptrdiff_t count, const double *x,
                  double *weights)
{
    ptrdiff_t rank = e->rank;
    for (ptrdiff_t i = 0; i < e->count; i++) {
        const double *restrict feature = e->features + e->row[i] * rank;
        double *restrict out = weights + e->slot[i] * sets * rank;
        for (ptrdiff_t set = 0; set < sets; set++, out += rank) {
            double size = e->weight[i] * x[set * count + e->datum[i]];
            for (ptrdiff_t k = 0; k < rank; k++) out[k] += size * feature[k];
        }
    }
}

void ISA(collect)(const oi_entries *e, ptrdiff_t sets, ptrdiff_t count, const double *sums,
                  double *x)
{
    ptrdiff_t rank = e->rank;
    for (ptrdiff_t i = 0; i < e->count; i++) {
        const double *feature = e->features + e->row[i] * rank,
                     *own = sums + e->slot[i] * sets * rank;
        for (ptrdiff_t set = 0; set < sets; set++, own += rank) {
            vec many = {0};
            ptrdiff_t k = 0;
            for (; k + W <= rank; k += W) many += load(feature + k) * load(own + k);
            double sum = sum_lanes(many);
            for (; k < rank; k++) sum += feature[k] * own[k];
            x[set * count + e->datum[i]] += e->weight[i] * sum;
        }
    }
}

enum { RUN = 32 };

/* Adds a run of places to sum[node along v][panel of nodes along u][channel and feature]. */
static void add_run(const basis b[2], const double *point, const double *weights, ptrdiff_t n,
                    ptrdiff_t width, vec *sum)
{
    vec along[2][RUN / W][OI_MOST_ORDER + W], across[RUN], h[RUN];
    const double *row[RUN];
    for (ptrdiff_t j = 0; j < n; j++) row[j] = weights + j * width;
    for (ptrdiff_t p = 0; p < panels_of(n); p++)
        for (int k = 0; k < 2; k++) {
            vec x = {0};
            UNROLL for (int i = 0; i < W; i++) x[i] = point[3 * least(p * W + i, n - 1) + 1 + k];
            UNROLL for (int i = 0; i < W; i++) along[k][p][b[k].order + i] = splat(0);
            evaluate_basis(b + k, x, along[k][p]);
        }
    ptrdiff_t panels = panels_of(b[0].order);
    for (ptrdiff_t q = 0; q < panels; q++) {
        for (ptrdiff_t p = 0; p < panels_of(n); p++) {
            memcpy(across + p * W, along[0][p] + q * W, sizeof(vec) * W);
            transpose(across + p * W);
        }
        for (int v = 0; v < b[1].order; v++) {
            for (ptrdiff_t j = 0; j < n; j++) h[j] = across[j] * along[1][j / W][v][j % W];
            add_features(h, row, n, width, sum + (v * panels + q) * width);
        }
    }
}

static void weigh_nodes(const oi_sources *s, const oi_weights *w, ptrdiff_t node, vec *sum)
{
    const oi_patch *p = s->patch + node;
    oi_node own = s->tree.node[node];
    basis b[2] = {basis_of(p, 0), basis_of(p, 1)};
    ptrdiff_t width = w->channels * w->features, panels = panels_of(p->order[0]);
    memset(sum, 0, sizeof(vec) * (size_t)(p->order[1] * panels * width));
    for (ptrdiff_t first = own.first; first < own.last; first += RUN)
        add_run(b, s->tree.point + 3 * first, w->values + first * width, least(RUN, own.last - first),
                width, sum);
    double *out = w->values + p->nodes * width;
    for (int v = 0; v < p->order[1]; v++)
        for (int u = 0; u < p->order[0]; u++)
            for (ptrdiff_t f = 0; f < width; f++) *out++ = sum[(v * panels + u / W) * width + f][u % W];
}

int ISA(weigh_patches)(const oi_sources *s, const oi_weights *w, ptrdiff_t first, ptrdiff_t last)
{
    arena memory = {0};
    vec *sum = TAKE(&memory, vec, OI_MOST_ORDER * panels_of(OI_MOST_ORDER) * w->channels * w->features);
    unsigned mode = flush_subnormals();
    for (ptrdiff_t node = first; sum && node < last; node++)
        if (s->patch[node].order[0]) weigh_nodes(s, w, node, sum);
    restore_subnormals(mode);
    return release(&memory, OI_OK);
}
