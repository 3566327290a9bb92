/* Finds each target's best-correlated data, a tile of targets at a time. */
#include <math.h>

#include "gridpp/tile.h"

/* gridpp holds correlations in single precision, where this rounds to 0, and so is not chosen. */
#define NEGLIGIBLE 0x1p-150
#define MARGIN 1e-6 /* keeps a bound a bound, whatever the rounding */
#define SEARCHES 16 /* for a threshold, before a tie is suspected */

static const oi_scales *scales_of(const oi_gridpp *job, const oi_target *target)
{
    return job->scales + (job->varying ? target->index : 0);
}

/* Orders by a value that is not negative, to 20 bits, and then by position, the earliest highest.
 */
static uint64_t key_of(double value, ptrdiff_t position)
{
    uint64_t pattern;
    memcpy(&pattern, &value, sizeof value);
    return (pattern & ~(uint64_t)UINT32_MAX) | (UINT32_MAX - (uint64_t)position);
}

static double value_of(uint64_t key)
{
    double value;
    key &= ~(uint64_t)UINT32_MAX;
    memcpy(&value, &key, sizeof value);
    return value;
}

/* ---- Thinning the candidates of many targets ---- */

typedef struct {
    oi_extent extent;
    oi_scales wide, narrow; /* the scales that give the highest and the lowest correlations */
} region;

static region region_of(const oi_gridpp *job, const oi_target *targets, ptrdiff_t count)
{
    region r = {oi_extent_of(targets, count), *scales_of(job, targets), *scales_of(job, targets)};
    for (ptrdiff_t i = 1; job->varying && i < count; i++) {
        const oi_scales *s = scales_of(job, targets + i);
        for (int f = 0; f < OI_FACTORS; f++) {
            if (s->rate[f] < r.wide.rate[f]) r.wide.rate[f] = s->rate[f];
            if (s->rate[f] > r.narrow.rate[f]) r.narrow.rate[f] = s->rate[f];
        }
        if (s->reach2 > r.wide.reach2) r.wide.reach2 = s->reach2;
        if (s->reach2 < r.narrow.reach2) r.narrow.reach2 = s->reach2;
    }
    return r;
}

/* The least and the greatest correlation that any target in the region has with each of W data. */
INLINE void bound(const oi_gridpp *job, const int *shape, const region *r,
                  const oi_datum *const *data, vec *lowest, vec *highest)
{
    vec near2[OI_FACTORS] = {{0}}, far2[OI_FACTORS] = {{0}};
    UNROLL for (int a = 0; a < OI_AXES; a++) {
        int f = a < 3 ? 0 : a - 2;
        if (f && shape[f] == OI_RHO_FLAT) continue;
        vec at = {0};
        UNROLL for (int i = 0; i < W; i++) at[i] = data[i]->at[a];
        vec below = (double)r->extent.low[a] - at, above = at - (double)r->extent.high[a];
        vec near = vmax(vmax(below, above), splat(0)), far = vmax(vmax(-below, -above), splat(0));
        if (!r->extent.missing[a]) near2[f] += near * near;
        far2[f] += far * far;
    }
    product high = {splat(1), splat(0)}, low = high;
    UNROLL for (int f = 0; f < OI_FACTORS; f++) {
        double wide = r->wide.rate[f], narrow = r->narrow.rate[f]; /* negative: the factor rises */
        high = times(high, shape[f], wide < 0 ? far2[f] : near2[f], splat(wide));
        low = times(low, shape[f], narrow < 0 ? near2[f] : far2[f], splat(narrow));
    }
    vec nearest2 = near2[0] * (1 - MARGIN), farthest2 = far2[0] * (1 + MARGIN);
    mask sure = (mask)(farthest2 < r->narrow.reach2) & (mask)(nearest2 > job->excluded2);
    *lowest = only(sure, low.scale * vexp(-low.decay));
    *highest = only((mask)(nearest2 < r->wide.reach2), high.scale * vexp(-high.decay));
}

typedef struct {
    int32_t *index;
    ptrdiff_t count;
    ptrdiff_t usual; /* about as many as a target will choose */
    double floor;    /* every datum that is chosen has a higher correlation */
} shortlist;

/* Drops the data that enough others beat at every target of the region. */
static shortlist thin(tile *t, const region *r, shortlist from, int32_t *kept)
{
    const oi_gridpp *job = t->job;
    ptrdiff_t n = from.count, padded = round_up(n, W), sure = 0;
    shortlist to = {kept, 0, job->most, from.floor};
    double *highest = RESERVE(t, bounds, double, 2 * padded);
    if (!highest) return to;
    uint64_t *keys = (uint64_t *)(highest + padded);
    int plain = is_plain(job->shape);
    for (ptrdiff_t c = 0; c < n; c += W) {
        const oi_datum *data[W];
        UNROLL for (int i = 0; i < W; i++) data[i] = job->data + from.index[least(c + i, n - 1)];
        vec low, high;
        if (plain) bound(job, PLAIN, r, data, &low, &high);
        else bound(job, job->shape, r, data, &low, &high);
        store(highest + c, high);
        UNROLL for (int i = 0; i < W; i++) {
            keys[sure] = key_of(low[i], c + i);
            sure += (low[i] > from.floor) & (c + i < n);
        }
    }
    if (sure >= job->most) {
        oi_rank(keys, sure, sure - job->most);
        to.floor = fmax(from.floor, value_of(keys[sure - job->most]) * (1 - MARGIN));
    }
    if (job->most == job->count) to.usual = sure;
    for (ptrdiff_t c = 0; c < n; c++) {
        kept[to.count] = from.index[c];
        to.count += highest[c] > to.floor;
    }
    return to;
}

/* ---- Choosing, for a vector of targets ---- */

/* The lanes past the last target repeat it. */
static sites sites_of(const oi_gridpp *job, const oi_target *targets, ptrdiff_t count)
{
    sites s = {0};
    UNROLL for (int i = 0; i < W; i++) {
        const oi_target *target = targets + least(i, count - 1);
        const oi_scales *scales = scales_of(job, target);
        UNROLL for (int a = 0; a < OI_AXES; a++) s.at[a][i] = target->at[a];
        UNROLL for (int f = 0; f < OI_FACTORS; f++) s.rate[f][i] = scales->rate[f];
        s.reach2[i] = scales->reach2;
    }
    /* A target, unlike a datum, does not see what lies exactly at its reach. */
    s.reach2 = s.reach2 * (1 - 0x1p-50) - 1e-300;
    return s;
}

INLINE void correlate_candidates(const tile *t, const int *shape, double excluded2,
                                 const sites *from, vec *out)
{
    const oi_datum *data = t->job->data;
    const int32_t *candidate = t->candidate;
    for (ptrdiff_t c = 0, n = t->candidates; c < n; c++) {
        vec to[OI_AXES];
        UNROLL for (int a = 0; a < OI_AXES; a++) to[a] = splat(data[candidate[c]].at[a]);
        out[c] = correlate(shape, from, to, excluded2);
    }
}

INLINE vec count_above(const vec *values, ptrdiff_t n, vec threshold)
{
    mask count = {0};
    _Pragma("GCC unroll 4") for (ptrdiff_t c = 0; c < n; c++) count -= (mask)(values[c] > threshold);
    return (vec)(count | (mask)splat(0x1p52)) - 0x1p52;
}

/* The bits of a positive number, as a number: nearly a linear function of its logarithm. */
INLINE vec rough_log(vec x) { return (vec)((bits)x >> 12 | (bits)splat(0x1p52)); }
INLINE vec rough_exp(vec x) { return (vec)((bits)x << 12); }

/* Zeroes all but the `most` highest values in one lane. Of equals, the earliest stay. */
static void break_tie(tile *t, vec *values, int lane, double floor)
{
    uint64_t *keys = RESERVE(t, bounds, uint64_t, t->candidates);
    if (!keys) return;
    ptrdiff_t n = 0;
    for (ptrdiff_t c = 0; c < t->candidates; c++) {
        float value = (float)values[c][lane];
        uint32_t pattern;
        memcpy(&pattern, &value, sizeof value);
        keys[n] = (uint64_t)pattern << 32 | (uint32_t)key_of(0, c);
        n += values[c][lane] > floor;
    }
    oi_rank(keys, n, n - t->job->most);
    for (ptrdiff_t i = 0; i < n - t->job->most; i++) values[UINT32_MAX - (uint32_t)keys[i]][lane] = 0;
}

/* In each lane, a value that just the chosen exceed. The number of data above a correlation is
 * nearly linear in its logarithm, so false position finds it in a few counts. */
static vec find_threshold(tile *t, vec *values, double floor)
{
    double most = (double)t->job->most;
    vec low = splat(floor), high = splat(1), above_high = splat(0);
    if (t->candidates <= t->job->most) return low;
    vec above_low = count_above(values, t->candidates, low);
    for (int search = 0; search < SEARCHES; search++) {
        mask open = (mask)(above_low > most);
        if (!any(open)) return low;
        vec share = (above_low - most) / (above_low - above_high);
        if (search >= 4) share = 0.25 + 0.5 * share; /* one end must not stay put for long */
        vec trial = rough_exp(rough_log(low) + share * (rough_log(high) - rough_log(low)));
        vec above = count_above(values, t->candidates, trial);
        mask enough = (mask)(above >= most), raise = open & enough, lower = open & ~enough;
        low = choose(raise, trial, low);
        above_low = choose(raise, above, above_low);
        high = choose(lower, trial, high);
        above_high = choose(lower, above, above_high);
    }
    for (int i = 0; i < W; i++)
        if (above_low[i] > most) break_tie(t, values, i, low[i]);
    return low;
}

/* ---- A tile ---- */

static void choose_data(tile *t, const oi_target *targets, int count, double floor, bits *votes)
{
    const oi_gridpp *job = t->job;
    ptrdiff_t n = t->candidates;
    bits ballot = {0};
    for (int i = 0; i < W; i++) ballot[i] = (team)1 << i;
    memset(votes, 0, sizeof *votes * (size_t)n);
    for (int first = 0; first < count; first += W, ballot <<= W) {
        sites from = sites_of(job, targets + first, count - first);
        vec *values = t->correlation + first / W * n;
        if (is_plain(job->shape) && job->excluded2 < 0)
            correlate_candidates(t, PLAIN, -1, &from, values);
        else correlate_candidates(t, job->shape, job->excluded2, &from, values);
        vec threshold = find_threshold(t, values, floor);
        for (ptrdiff_t c = 0; c < n; c++) votes[c] |= (bits)(values[c] > threshold) & ballot;
    }
    for (ptrdiff_t c = 0; c < n; c++) {
        team choosers = 0;
        UNROLL for (int i = 0; i < W; i++) choosers |= votes[c][i];
        t->choosers[c] = choosers & team_of(0, count);
    }
}

/* gridpp's rule against extrapolation. */
static void limit(tile *t, const bits *votes, int count)
{
    bits ballot = {0};
    for (int i = 0; i < W; i++) ballot[i] = (team)1 << i;
    for (int first = 0; first < count; first += W, ballot <<= W) {
        vec high = splat(-INFINITY), low = splat(INFINITY), x = load(t->increment + first);
        for (ptrdiff_t c = 0; c < t->candidates; c++) {
            vec departure = splat(t->job->data[t->candidate[c]].departure);
            mask chosen = (mask)((votes[c] & ballot) != 0);
            high = choose(chosen, vmax(high, departure), high);
            low = choose(chosen, vmin(low, departure), low);
        }
        mask over = ((mask)(high > 0) & (mask)(x > high)) | ((mask)(high < 0) & (mask)(x > 0));
        mask under = ((mask)(low < 0) & (mask)(x < low)) | ((mask)(low > 0) & (mask)(x < 0));
        store(t->increment + first, choose(over, high, choose(under, low, x)));
    }
}

static void analyse_tile(tile *t, oi_target *targets, int count, shortlist list)
{
    const oi_gridpp *job = t->job;
    ptrdiff_t n = list.count, groups = round_up(count, W) / W;
    t->correlation = RESERVE(t, choice, vec, (groups + 2) * n);
    if (!t->correlation) return;
    bits *votes = (bits *)(t->correlation + groups * n);
    t->choosers = (team *)(votes + n);
    t->candidate = list.index;
    t->candidates = n;
    oi_arrange(targets, count, W, job->stretch, t->halving.start);
    choose_data(t, targets, count, list.floor, votes);
    if (job->members) {
        ISA(gridpp_ensemble)(t, targets, count);
        return;
    }
    ISA(gridpp_solve)(t, 0, count);
    if (job->limited) limit(t, votes, count);
    for (int i = 0; i < count; i++) {
        job->field[targets[i].index] += (float)t->increment[i];
        if (job->variance) job->variance[targets[i].index] = (float)(1 - t->explained[i]);
    }
}

/* `spare` has room for a list as long as this one at each level below. */
static void descend(tile *t, oi_target *targets, ptrdiff_t count, shortlist list, int32_t *spare)
{
    region r = region_of(t->job, targets, count);
    list = thin(t, &r, list, spare);
    if (!list.count || t->failed) return;
    if (count <= W || (count <= TILE && list.count <= 16 * list.usual + TILE)) {
        analyse_tile(t, targets, (int)count, list);
        return;
    }
    ptrdiff_t unit = count > TILE ? TILE : W;
    ptrdiff_t half = oi_halve(targets, count, unit, &r.extent, t->job->stretch, t->halving.start);
    descend(t, targets, half, list, spare + list.count);
    descend(t, targets + half, count - half, list, spare + list.count);
}

static void free_tile(tile *t)
{
    buffer *single[] = {&t->halving, &t->bounds, &t->choice, &t->columns, &t->multipliers, &t->pivoted};
    for (size_t i = 0; i < sizeof single / sizeof *single; i++) release(&single[i]->memory, 0);
    for (int level = 0; level < LEVELS; level++) {
        release(&t->matrix[level].memory, 0);
        release(&t->rows[level].memory, 0);
    }
}

int ISA(gridpp)(const oi_gridpp *job, oi_target *targets, ptrdiff_t count, ptrdiff_t *singular)
{
    tile t = {.job = job};
    arena memory = {0};
    int levels = 4;
    for (ptrdiff_t rest = count; rest; rest /= 2) levels++;
    int32_t *lists = TAKE(&memory, int32_t, levels * job->count);
    if (lists && reserve(&t, &t.halving, OI_HALVING_BYTES * (size_t)count)) {
        for (ptrdiff_t i = 0; i < job->count; i++) lists[i] = (int32_t)i;
        unsigned mode = flush_subnormals();
        descend(&t, targets, count, (shortlist){lists, job->count, 0, NEGLIGIBLE}, lists + job->count);
        restore_subnormals(mode);
    }
    free_tile(&t);
    *singular += t.singular;
    return release(&memory, t.failed ? OI_NO_MEMORY : OI_OK);
}
