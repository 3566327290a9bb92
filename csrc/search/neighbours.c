/* The data nearest to each of some compact blocks.
 *
 * The boxes nearest to a block give more candidates than are wanted. Each is then ranked by its
 * distance from the nearest member, in units of that member's own spacing, so that a member among
 * few data is served as well as one in a crowd.
 */
#include "search/kd_tree.h"

#include <math.h>

#include "search/queue.h"
#include "simd/arena.h"

typedef float four __attribute__((vector_size(16), may_alias));
typedef int32_t four_flags __attribute__((vector_size(16)));

static inline four lesser(four a, four b)
{
    four_flags less = a < b;
    return (four)((less & (four_flags)a) | (~less & (four_flags)b));
}

typedef struct {
    const oi_tree *tree;
    double low[OI_MOST_AXES], high[OI_MOST_AXES], centre[OI_MOST_AXES];
    ptrdiff_t room, count;
    int32_t *number;
    float *at;      /* [axis][room], from the block's centre */
    four *squares;  /* from one member */
    four *rank;
    double *key, *spare;
    queue boxes;
} search;

static void surround(search *s, const double *point, ptrdiff_t count)
{
    for (int k = 0; k < s->tree->axes; k++) {
        s->low[k] = s->high[k] = point[k];
        for (ptrdiff_t i = 1; i < count; i++) {
            double x = point[i * s->tree->axes + k];
            s->low[k] = x < s->low[k] ? x : s->low[k];
            s->high[k] = x > s->high[k] ? x : s->high[k];
        }
        s->centre[k] = (s->low[k] + s->high[k]) / 2;
    }
}

/* Among boxes that touch the block's, the last that was made comes first, which is a small one. */
static void wait_for(search *s, ptrdiff_t node)
{
    const double *low = oi_low(s->tree, node), *high = oi_high(s->tree, node);
    double square = 0;
    for (int k = 0; k < s->tree->axes; k++) {
        double gap = interval_gap(low[k], high[k], s->low[k], s->high[k]);
        square += gap * gap;
    }
    push(&s->boxes, square > 0 ? square : -(double)node, node);
}

static void find_candidates(search *s, int64_t limit)
{
    const oi_tree *t = s->tree;
    s->count = s->boxes.count = 0;
    wait_for(s, 0);
    while (s->boxes.count && s->count < s->room) {
        oi_node node = t->node[pop(&s->boxes).item];
        if (node.child) {
            wait_for(s, node.child);
            wait_for(s, node.child + 1);
            continue;
        }
        for (ptrdiff_t i = node.first; i < node.last && s->count < s->room; i++) {
            for (int k = 0; k < t->axes; k++)
                s->at[k * s->room + s->count] = (float)(t->point[i * t->axes + k] - s->centre[k]);
            s->number[s->count] = t->number[i];
            s->count += t->number[i] < limit;
        }
    }
    for (ptrdiff_t i = s->count; i % 4; i++)
        for (int k = 0; k < t->axes; k++) s->at[k * s->room + i] = 1e15f;
}

static void rank_by_member(search *s, const double *member)
{
    ptrdiff_t n = (s->count + 3) / 4;
    for (int k = 0; k < s->tree->axes; k++) {
        const four *at = (const four *)(s->at + k * s->room);
        float own = (float)(member[k] - s->centre[k]);
        if (k) for (ptrdiff_t i = 0; i < n; i++) s->squares[i] += (at[i] - own) * (at[i] - own);
        else for (ptrdiff_t i = 0; i < n; i++) s->squares[i] = (at[i] - own) * (at[i] - own);
    }
    /* Each lane's least is the nearest of a quarter of the candidates. */
    four least = s->squares[0];
    for (ptrdiff_t i = 1; i < n; i++) least = lesser(least, s->squares[i]);
    float unit = 1 / (least[0] + least[1] + least[2] + least[3] + 1e-4f);
    for (ptrdiff_t i = 0; i < n; i++) s->rank[i] = lesser(s->rank[i], s->squares[i] * unit);
}

static ptrdiff_t choose_best(search *s, const double *member, ptrdiff_t members, ptrdiff_t wanted,
                             int32_t *chosen)
{
    float *rank = (float *)s->rank;
    for (ptrdiff_t i = 0; i < s->room; i++) rank[i] = 1e37f;
    for (ptrdiff_t j = 0; j < members; j++) rank_by_member(s, member + j * s->tree->axes);
    for (ptrdiff_t i = 0; i < s->count; i++) s->key[i] = rank[i];
    double edge = oi_kth_smallest(s->key, s->count, wanted, s->spare);
    ptrdiff_t ties = wanted, taken = 0;
    for (ptrdiff_t i = 0; i < s->count; i++) ties -= s->key[i] < edge;
    for (ptrdiff_t i = 0; i < s->count && taken < wanted; i++) {
        chosen[taken] = s->number[i];
        taken += s->key[i] == edge ? ties-- > 0 : s->key[i] < edge;
    }
    return taken;
}

int oi_block_neighbours(const oi_tree *tree, ptrdiff_t blocks, const int64_t *start,
                        const double *point, const int64_t *limit, ptrdiff_t wanted,
                        int32_t *chosen)
{
    arena memory = {0};
    ptrdiff_t room = (2 * wanted + 160) / 4 * 4;
    search s = {
        .tree = tree,
        .room = room,
        .number = TAKE(&memory, int32_t, room),
        .at = TAKE(&memory, float, room * tree->axes),
        .squares = TAKE(&memory, four, room / 4),
        .rank = TAKE(&memory, four, room / 4),
        .key = TAKE(&memory, double, room),
        .spare = TAKE(&memory, double, 3 * room),
        .boxes = {TAKE(&memory, entry, tree->nodes + 1), 0},
    };
    for (ptrdiff_t b = 0; b < blocks && !memory.failed; b++, chosen += wanted) {
        const double *member = point + start[b] * tree->axes;
        ptrdiff_t members = start[b + 1] - start[b], taken = 0;
        surround(&s, member, members);
        find_candidates(&s, limit[b]);
        if (s.count > wanted) taken = choose_best(&s, member, members, wanted, chosen);
        else for (; taken < s.count; taken++) chosen[taken] = s.number[taken];
        while (taken < wanted) chosen[taken++] = -1;
    }
    return release(&memory, OI_OK);
}
