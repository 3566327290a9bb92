/* Workspace for one call: take what is needed, test `failed` once, release it all together. */
#ifndef OI_ARENA_H
#define OI_ARENA_H

#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

#include "oi.h"

typedef struct {
    void *last;
    int failed;
} arena;

static inline void *take_bytes(arena *a, size_t size)
{
    void **block = malloc(size + sizeof(void *) + 64);
    if (!block) {
        a->failed = 1;
        return NULL;
    }
    *block = a->last;
    a->last = block;
    char *start = (char *)(block + 1);
    return start + (-(uintptr_t)start & 63);
}

#define TAKE(a, type, count) ((type *)take_bytes(a, sizeof(type) * (size_t)(count)))

/* Passes on `status`, unless memory ran out. */
static inline int release(arena *a, int status)
{
    while (a->last) {
        void *previous = *(void **)a->last;
        free(a->last);
        a->last = previous;
    }
    return a->failed ? OI_NO_MEMORY : status;
}

static inline ptrdiff_t least(ptrdiff_t a, ptrdiff_t b) { return a < b ? a : b; }
static inline ptrdiff_t most(ptrdiff_t a, ptrdiff_t b) { return a > b ? a : b; }

#endif
