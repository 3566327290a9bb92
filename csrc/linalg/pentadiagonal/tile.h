/* W rows at a time, between the caller's arrays and the values on which a sweep works.
 *
 * A sweep is written once for the type T, which is `double` for one system and `vec` for W of them.
 * Each function here has a form for both, and the macros choose by type.
 */
#ifndef OI_PENTA_TILE_H
#define OI_PENTA_TILE_H

#include "simd/isa.h"

/* Rows i to i + W of a sequence whose row j is at[j + shift] from `first` up to `last`, and zero
 * elsewhere. In the vector forms, each lane's sequence lies `lane` doubles after the one before. */
typedef struct {
    const double *at;
    ptrdiff_t shift, first, last, lane;
} sequence;

static __attribute__((noinline, unused)) vec edge(const double *at, ptrdiff_t index,
                                                  ptrdiff_t skip, ptrdiff_t count)
{
    if (count <= 0) return splat(0);
    if (skip <= 0) return load_some(at + index, count);
    vec v = {0};
    for (ptrdiff_t k = skip; k < least(count, W); k++) v[k] = at[index + k];
    return v;
}

INLINE void fetch_one(double tile[W], sequence s, ptrdiff_t i)
{
    if (i >= s.first && i + W <= s.last) store(tile, load(s.at + (i + s.shift)));
    else store(tile, edge(s.at, i + s.shift, s.first - i, s.last - i));
}

INLINE void fetch_lanes(vec tile[W], sequence s, ptrdiff_t i)
{
    if (i >= s.first && i + W <= s.last) {
        vec rows[W];
        UNROLL for (int k = 0; k < W; k++) rows[k] = load(s.at + (k * s.lane + i + s.shift));
        transpose(rows);
        UNROLL for (int k = 0; k < W; k++) tile[k] = rows[k];
        return;
    }
    for (int k = 0; k < W; k++)
        tile[k] = edge(s.at + k * s.lane, i + s.shift, s.first - i, s.last - i);
    transpose(tile);
}

/* Asks for some lines of the cache, `ahead` doubles on. They may lie beyond the array. */
INLINE void ask_for(const void *at, ptrdiff_t ahead, int doubles)
{
    UNROLL for (int k = 0; k < doubles; k += 8)
        __builtin_prefetch((const void *)((uintptr_t)at + 8 * (uintptr_t)(ahead + k)), 0, 2);
}

INLINE void put_lanes(vec tile[W], double *to, ptrdiff_t lane, ptrdiff_t rows)
{
    transpose(tile);
    UNROLL for (int k = 0; k < W; k++) store_some(to + k * lane, tile[k], rows);
}

INLINE void put_one(double tile[W], double *to, ptrdiff_t lane, ptrdiff_t rows)
{
    (void)lane;
    UNROLL for (int k = 0; k < W; k++)
        if (k < rows) to[k] = tile[k];
}

INLINE double pick_one(int where, double yes, double no) { return where ? yes : no; }
INLINE vec pick_lanes(mask where, vec yes, vec no) { return choose(where, yes, no); }
INLINE double size_one(double x) { return __builtin_fabs(x); }

#define fetch(tile, ...) _Generic((tile)[0], double: fetch_one, default: fetch_lanes)(tile, __VA_ARGS__)
#define put(tile, ...) _Generic((tile)[0], double: put_one, default: put_lanes)(tile, __VA_ARGS__)
#define size(x) _Generic(x, double: size_one, default: vabs)(x)
#define pick(where, yes, no) \
    _Generic(yes, double: pick_one, default: pick_lanes)( \
        (__typeof__(_Generic(yes, double: 0, default: (mask){0})))(where), yes, no)

#endif
