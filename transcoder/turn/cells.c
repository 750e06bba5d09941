#include "transcoder/turn/cells.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "formats/bytes.h"
#include "transcoder/codec/modulate.h"

static bool grow_column(void *column, size_t capacity, size_t needed, size_t item_size)
{
    return cbm_grow(column, &capacity, needed, item_size);
}

bool cbm_cells_reserve(struct cbm_cells *cells, size_t more)
{
    if (cells->failed || cells->count + more <= cells->capacity)
        return !cells->failed;
    size_t needed = CBM_MAX(cells->count + more, 2 * cells->capacity);
    cells->failed = !grow_column(&cells->bit, cells->capacity, needed, 1) ||
                    !grow_column(&cells->offset, cells->capacity, needed, 1) ||
                    !grow_column(&cells->ns, cells->capacity, needed, sizeof *cells->ns);
    if (!cells->failed)
        cells->capacity = needed;
    return !cells->failed;
}

void cbm_cells_add_run(struct cbm_cells *cells, unsigned bit, size_t count, double cell_ns)
{
    if (!cbm_cells_reserve(cells, count))
        return;
    for (size_t at = cells->count; at < cells->count + count; at++) {
        cells->bit[at] = (uint8_t)bit;
        cells->offset[at] = 0;
        cells->ns[at] = (float)cell_ns;
    }
    cells->count += count;
}

void cbm_cells_add(struct cbm_cells *cells, const struct cbm_cells *from, size_t at, size_t count)
{
    if (!count || !cbm_cells_reserve(cells, count))
        return;
    for (at %= from->count; count; at = 0) {
        size_t part = CBM_MIN(count, from->count - at);
        memcpy(cells->bit + cells->count, from->bit + at, part);
        memcpy(cells->offset + cells->count, from->offset + at, part);
        memcpy(cells->ns + cells->count, from->ns + at, part * sizeof *cells->ns);
        cells->count += part;
        count -= part;
    }
}

void cbm_cells_add_bits(struct cbm_cells *cells, const struct cbm_bits *bits,
                        const struct cbm_geometry *geometry)
{
    if (!bits->count || !cbm_cells_reserve(cells, bits->count))
        return;
    float cell_ns[CBM_ZONES];
    for (int zone = 0; zone < CBM_ZONES; zone++)
        cell_ns[zone] = geometry ? (float)cbm_geometry_cell_ns(geometry, zone) : 0;
    uint8_t *bit = cells->bit + cells->count;
    float *ns = cells->ns + cells->count;
    for (size_t at = 0; at < bits->count; at++) {
        bit[at] = (uint8_t)cbm_bit(bits, at);
        ns[at] = cell_ns[cbm_bits_zone_at(bits, at)];
    }
    memset(cells->offset + cells->count, 0, bits->count);
    cells->count += bits->count;
}

enum cbm_status cbm_cells_replace(struct cbm_cells *cells, struct cbm_cells *next,
                                  struct cbm_error *err)
{
    if (next->failed) {
        cbm_cells_free(next);
        return cbm_fail_nomem(err);
    }
    cbm_cells_free(cells);
    *cells = *next;
    *next = (struct cbm_cells){0};
    return CBM_OK;
}

void cbm_cells_free(struct cbm_cells *cells)
{
    free(cells->bit);
    free(cells->offset);
    free(cells->ns);
    *cells = (struct cbm_cells){0};
}

double cbm_cells_ns(const struct cbm_cells *cells, size_t from, size_t to)
{
    double sum = 0;
    for (size_t at = from; at < to; at++)
        sum += cells->ns[at];
    return sum;
}

size_t cbm_cells_at_ns(const struct cbm_cells *cells, double ns)
{
    size_t at = 0;
    for (; at < cells->count; at++) {
        ns -= cells->ns[at];
        if (ns <= 0)
            break;
    }
    return at;
}

double cbm_cells_blur(const struct cbm_cells *cells)
{
    size_t offsets = 0, reversals = 0;
    for (size_t at = 0; at < cells->count; at++) {
        offsets += cells->offset[at];
        reversals += cells->bit[at];
    }
    return (double)offsets / 100 / (double)CBM_MAX(reversals, 1);
}

size_t cbm_cells_illegal_runs(const struct cbm_cells *cells, size_t from, size_t to)
{
    const uint8_t *bit = cells->bit;
    size_t runs = 0;
    for (size_t at = CBM_MAX(from, 1); at < to && at + 2 < cells->count; at++)
        runs += bit[at - 1] & ~(bit[at] | bit[at + 1] | bit[at + 2]);
    return runs;
}

uint32_t cbm_cells_get(const struct cbm_cells *cells, long at, int width)
{
    uint32_t value = 0;
    for (int i = 0; i < width; i++)
        value = value << 1 | cbm_cell(cells, at + i);
    return value;
}

enum cbm_status cbm_cells_rotate(struct cbm_cells *cells, size_t first, struct cbm_error *err)
{
    struct cbm_cells turned = {0};
    cbm_cells_add(&turned, cells, first, cells->count);
    return cbm_cells_replace(cells, &turned, err);
}

void cbm_cells_store(const struct cbm_cells *cells, struct cbm_bits *bits)
{
    memset(bits->data, 0, (cells->count + 7) / 8);
    for (size_t at = 0; at < cells->count; at++)
        bits->data[at / 8] |= (uint8_t)(cells->bit[at] << (7 - at % 8));
}

enum cbm_status cbm_cells_to_bits(const struct cbm_cells *cells, struct cbm_bits *out,
                                  struct cbm_error *err)
{
    size_t size = (cells->count + 7) / 8;
    *out = (struct cbm_bits){.shape = CBM_BITS_TURN, .data = calloc(CBM_MAX(size, 1), 1)};
    if (!out->data)
        return cbm_fail_nomem(err);
    out->count = cells->count;
    out->capacity = size;
    cbm_cells_store(cells, out);
    return CBM_OK;
}

enum cbm_status cbm_cells_to_flux(const struct cbm_cells *cells, struct cbm_flux *out,
                                  struct cbm_error *err)
{
    double turn = CBM_TURN_NS / CBM_MODULATE_TICK_NS;
    double ticks_per_ns = turn / cbm_cells_ns(cells, 0, cells->count);
    /* Half a cell early, so that no reversal falls on the index. */
    double now = -0.5 * cells->ns[0] * ticks_per_ns, previous = 0;
    out->tick_ns = CBM_MODULATE_TICK_NS;
    for (size_t at = 0; at < cells->count; at++) {
        now += cells->ns[at] * ticks_per_ns;
        if (cells->bit[at] && round(now) > previous) {
            cbm_flux_add(out, (uint32_t)(round(now) - previous));
            previous = round(now);
        }
    }
    cbm_flux_add_index(out, 0);
    cbm_flux_add_index(out, (uint64_t)turn);
    return out->failed ? cbm_fail_nomem(err) : CBM_OK;
}
