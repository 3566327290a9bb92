/* A binary heap, from which a search takes the nearest box first. */
#ifndef OI_QUEUE_H
#define OI_QUEUE_H

#include <stddef.h>
#include <stdint.h>

typedef struct {
    float key;
    int32_t item;
} entry;

typedef struct {
    entry *entries;
    ptrdiff_t count;
} queue;

static inline void push(queue *q, double key, ptrdiff_t item)
{
    entry added = {(float)key, (int32_t)item};
    ptrdiff_t i = q->count++;
    for (; i && q->entries[(i - 1) / 2].key > added.key; i = (i - 1) / 2)
        q->entries[i] = q->entries[(i - 1) / 2];
    q->entries[i] = added;
}

static inline entry pop(queue *q)
{
    entry *e = q->entries, top = e[0], last = e[--q->count];
    ptrdiff_t i = 0;
    for (ptrdiff_t child; (child = 2 * i + 1) < q->count; i = child) {
        child += e[child + 1].key < e[child].key; /* one past the end still holds `last` */
        if (e[child].key >= last.key) break;
        e[i] = e[child];
    }
    e[i] = last;
    return top;
}

/* How far two intervals are apart. */
static inline double interval_gap(double low, double high, double other_low, double other_high)
{
    double below = low - other_high, above = other_low - high, gap = below > above ? below : above;
    return gap > 0 ? gap : 0;
}

#endif
