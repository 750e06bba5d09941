#include "transcoder/turn/zones.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "formats/bytes.h"

/* Long tracks are a common protection and short ones are not. The next zones lie 6 to 8% away. */
#define USUAL_SHORTEST 0.96
#define USUAL_LONGEST 1.058

#define WINDOW 32         /* bytes */
#define LEAST_SPREAD 0.05 /* between windows, for a map to be looked for */
/* What a change of zone must gain: some bytes' worth of one zone's error, and more where the
 * disk's speed is unsteady. */
#define CHANGE_COST (12 * 0.07 * 0.07)
#define FLUTTER_COST 1500
#define MOST_MISS 0.02
#define SPEED_STEP 0.01
#define SPEED_STEPS 3

struct search {
    size_t size;
    float *cell;                /* each byte's mean cell, as a logarithm */
    uint8_t (*from)[CBM_ZONES]; /* the zone of the byte before, on the best way to each zone */
    uint8_t *map;
    double zone_cell[CBM_ZONES], change_cost;
};

static int single_zone(size_t cells, const struct cbm_geometry *geometry, int usual)
{
    double ratio = (double)cells / (double)cbm_geometry_turn_bits(geometry, usual);
    if (ratio >= USUAL_SHORTEST && ratio <= USUAL_LONGEST)
        return usual;
    int best = 0;
    for (int zone = 1; zone < CBM_ZONES; zone++)
        if (2 * cells >
            cbm_geometry_turn_bits(geometry, zone - 1) + cbm_geometry_turn_bits(geometry, zone))
            best = zone;
    return best;
}

static int by_size(const void *a, const void *b)
{
    float x = *(const float *)a, y = *(const float *)b;
    return (x > y) - (x < y);
}

/* Sets the cost of a change from the median step between windows. False if the windows are too
 * much alike for a map. */
static bool weigh_flutter(struct search *search, float *steps)
{
    size_t windows = search->size / WINDOW;
    float least = INFINITY, most = -INFINITY, previous = 0;
    for (size_t i = 0; i < windows; i++) {
        float mean = 0;
        for (size_t at = i * WINDOW; at < (i + 1) * WINDOW; at++)
            mean += search->cell[at] / WINDOW;
        least = CBM_MIN(least, mean);
        most = CBM_MAX(most, mean);
        steps[i] = fabsf(mean - previous);
        previous = mean;
    }
    if (windows == 0 || most - least < LEAST_SPREAD)
        return false;
    qsort(steps, windows, sizeof *steps, by_size);
    search->change_cost = CHANGE_COST + FLUTTER_COST * steps[windows / 2] * steps[windows / 2];
    return true;
}

static int cheapest(const double total[CBM_ZONES])
{
    int best = 0;
    for (int zone = 1; zone < CBM_ZONES; zone++)
        best = total[zone] < total[best] ? zone : best;
    return best;
}

/* Leaves the best map for a track written at this speed, and gives its cost. */
static double find_map(struct search *search, double speed)
{
    double total[CBM_ZONES] = {0};
    for (size_t at = 0; at < search->size; at++) {
        int best = cheapest(total);
        double changed = total[best] + search->change_cost;
        for (int zone = 0; zone < CBM_ZONES; zone++) {
            double miss = search->cell[at] - search->zone_cell[zone] - speed;
            search->from[at][zone] = (uint8_t)(changed < total[zone] ? best : zone);
            total[zone] = CBM_MIN(changed, total[zone]) + miss * miss;
        }
    }
    int last = cheapest(total), zone = last;
    for (size_t at = search->size; at--; zone = search->from[at][zone])
        search->map[at] = (uint8_t)zone;
    return total[last];
}

/* Whether the map leaves little unexplained, as it does not where the disk's speed wavers. */
static bool fits(const struct search *search, double speed)
{
    size_t windows = search->size / WINDOW, misfits = 0;
    for (size_t i = 0; i < windows; i++) {
        double miss = 0;
        for (size_t at = i * WINDOW; at < (i + 1) * WINDOW; at++)
            miss += search->cell[at] - search->zone_cell[search->map[at]] - speed;
        misfits += fabs(miss / WINDOW) > MOST_MISS;
    }
    return misfits * 8 < windows;
}

static bool has_map(struct search *search, const struct cbm_cells *turn, float *steps)
{
    double scale = CBM_TURN_NS / cbm_cells_ns(turn, 0, turn->count);
    for (size_t at = 0; at < search->size; at++) {
        size_t end = CBM_MIN(8 * at + 8, turn->count);
        search->cell[at] =
            logf((float)(cbm_cells_ns(turn, 8 * at, end) * scale / (double)(end - 8 * at)));
    }
    if (!weigh_flutter(search, steps))
        return false;
    double best = 0, least = INFINITY;
    for (int step = -SPEED_STEPS; step <= SPEED_STEPS; step++) {
        double cost = find_map(search, step * SPEED_STEP);
        if (cost < least) {
            least = cost;
            best = step * SPEED_STEP;
        }
    }
    find_map(search, best);
    return memcmp(search->map, search->map + 1, search->size - 1) != 0 && fits(search, best);
}

enum cbm_status cbm_assign_zones(const struct cbm_cells *turn, const struct cbm_geometry *geometry,
                                 int usual, struct cbm_bits *bits, struct cbm_error *err)
{
    size_t size = (turn->count + 7) / 8;
    struct search search = {.size = size,
                            .cell = calloc(2 * size, sizeof *search.cell),
                            .from = calloc(size, sizeof *search.from),
                            .map = calloc(size, 1)};
    for (int zone = 0; zone < CBM_ZONES; zone++)
        search.zone_cell[zone] = log(cbm_geometry_cell_ns(geometry, zone));
    bool allocated = search.cell && search.from && search.map;
    bits->zone = single_zone(turn->count, geometry, usual);
    if (allocated && has_map(&search, turn, search.cell + size)) {
        bits->zone_map = search.map;
        search.map = NULL;
    }
    free(search.cell);
    free(search.from);
    free(search.map);
    return allocated ? CBM_OK : cbm_fail_nomem(err);
}

enum cbm_status cbm_restore_zones(const struct cbm_cells *turn, const struct cbm_geometry *geometry,
                                  int zone, struct cbm_bits *bits, struct cbm_error *err)
{
    size_t size = (turn->count + 7) / 8;
    uint8_t *map = malloc(size);
    if (!map)
        return cbm_fail_nomem(err);
    /* Mended and weak areas have mean times, which may be no zone's; they carry on the last. */
    int current = bits->zone = zone;
    for (size_t at = 0; at < size; at++) {
        for (int other = 0; other < CBM_ZONES; other++)
            if (turn->ns[8 * at] == (float)cbm_geometry_cell_ns(geometry, other))
                current = other;
        map[at] = (uint8_t)current;
    }
    if (memcmp(map, map + 1, size - 1) != 0)
        bits->zone_map = map;
    else
        free(map);
    return CBM_OK;
}
