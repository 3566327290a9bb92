/* Lorenc's selection in three steps (1981, section 2c): boxes, then observations, then data.
 *
 * The paper gives the overall maximum but not its other limits. Here a level and variable may take
 * twice its even share of the maximum, and has too few data below half its share.
 */
#include "volumes/selection.h"

#include <string.h>

#include "simd/arena.h"

enum ring { OWN, NEIGHBOURING, OUTER };
#define MOST_BOXES 128

/* The data of one box that stand at one place. */
typedef struct {
    double distance;
    int64_t first, last;
    int ring;
} observation;

typedef struct {
    const oi_points *points;
    const oi_boxes *boxes;
    const oi_cell *cell;
    int32_t box[MOST_BOXES];
    ptrdiff_t held[MOST_BOXES], box_count, total;
    observation *observations;
    ptrdiff_t observation_count;
    int32_t *of_kind;
} selection;

static int in_slab(const selection *s, int32_t datum)
{
    double height = oi_get(s->points, OI_HEIGHT, datum);
    return height >= s->cell->low && height <= s->cell->high;
}

static void add_box(selection *s, int32_t box, int ring)
{
    for (ptrdiff_t i = 0; i < s->box_count; i++)
        if (s->box[i] == box) return;
    if (s->box_count == MOST_BOXES) return;
    ptrdiff_t held = 0;
    observation *last = NULL;
    for (int64_t m = s->boxes->data_start[box]; m < s->boxes->data_start[box + 1]; m++) {
        int32_t datum = s->boxes->datum[m];
        if (!in_slab(s, datum)) continue;
        double distance = 0;
        for (int k = 0; k < 3; k++) {
            double d = oi_get(s->points, OI_X + k, datum) - s->cell->centre[k];
            distance += d * d;
        }
        if (!last || last->distance != distance) {
            last = s->observations + s->observation_count++;
            *last = (observation){distance, m, m, ring};
        }
        last->last = m + 1;
        s->of_kind[s->boxes->kind[datum]] = 1;
        held++;
    }
    s->box[s->box_count] = box;
    s->held[s->box_count++] = held;
    s->total += held;
}

static void add_neighbours(selection *s, int32_t box, int ring)
{
    for (int64_t m = s->boxes->neighbour_start[box]; m < s->boxes->neighbour_start[box + 1]; m++)
        add_box(s, s->boxes->neighbour[m], ring);
}

static void choose_boxes(selection *s, int32_t own, ptrdiff_t enough)
{
    s->box_count = s->total = s->observation_count = 0;
    add_box(s, own, OWN);
    add_neighbours(s, own, NEIGHBOURING);
    for (ptrdiff_t inner = s->box_count, left = inner - 1; left > 0 && s->total < enough; left--) {
        ptrdiff_t poorest = 1;
        for (ptrdiff_t i = 2; i < inner; i++)
            if (s->held[i] < s->held[poorest]) poorest = i;
        s->held[poorest] = PTRDIFF_MAX;
        add_neighbours(s, s->box[poorest], OUTER);
    }
}

static int nearer(const void *first, const void *second)
{
    const observation *a = first, *b = second;
    if (a->ring != b->ring) return a->ring - b->ring;
    if (a->distance != b->distance) return a->distance < b->distance ? -1 : 1;
    return a->first < b->first ? -1 : 1;
}

static ptrdiff_t choose_data(selection *s, ptrdiff_t wanted, int32_t *member)
{
    ptrdiff_t kinds = 0, taken = 0;
    for (ptrdiff_t k = 0; k < s->boxes->kinds; k++) kinds += s->of_kind[k];
    memset(s->of_kind, 0, sizeof(int32_t) * (size_t)s->boxes->kinds);
    ptrdiff_t share = (wanted + kinds) / most(kinds, 1);
    const ptrdiff_t limit[] = {
        [OWN] = wanted, [NEIGHBOURING] = 2 * share, [OUTER] = (share + 1) / 2};
    qsort(s->observations, (size_t)s->observation_count, sizeof(observation), nearer);
    for (const observation *o = s->observations; o < s->observations + s->observation_count; o++)
        for (int64_t m = o->first; m < o->last && taken < wanted; m++) {
            int32_t datum = s->boxes->datum[m], *count = s->of_kind + s->boxes->kind[datum];
            if (!in_slab(s, datum) || *count >= limit[o->ring]) continue;
            member[taken++] = datum;
            ++*count;
        }
    return taken;
}

int oi_select_boxes(const oi_points *points, const oi_boxes *boxes, ptrdiff_t cells,
                    const oi_cell *cell, const int32_t *box, ptrdiff_t wanted, int64_t *count,
                    int32_t *member)
{
    arena memory = {0};
    selection s = {.points = points, .boxes = boxes,
                   .observations = TAKE(&memory, observation, points->count),
                   .of_kind = TAKE(&memory, int32_t, boxes->kinds)};
    for (ptrdiff_t c = 0; c < cells && !memory.failed; c++) {
        s.cell = cell + c;
        memset(s.of_kind, 0, sizeof(int32_t) * (size_t)boxes->kinds);
        choose_boxes(&s, box[c], wanted / 2);
        count[c] = choose_data(&s, wanted, member + c * wanted);
    }
    return release(&memory, OI_OK);
}
