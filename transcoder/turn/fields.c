#include "transcoder/turn/fields.h"

#include <stdlib.h>

#include "formats/bytes.h"

bool cbm_cells_decode(const struct cbm_cells *turn, long at, uint8_t *bytes, size_t size)
{
    unsigned all = 0;
    for (size_t i = 0; i < size; i++, at += CBM_GCR_BYTE_BITS) {
        unsigned byte = cbm_gcr_decode(cbm_cells_get(turn, at, CBM_GCR_BYTE_BITS));
        bytes[i] = (uint8_t)byte;
        all |= byte;
    }
    return all <= 0xFF;
}

bool cbm_cells_read_block(const struct cbm_cells *turn, long at, uint8_t block[CBM_BLOCK_BYTES])
{
    return cbm_cells_decode(turn, at, block, CBM_BLOCK_BYTES) && block[0] == CBM_DATA_MARK &&
           cbm_checksum(block + 1, CBM_BLOCK_BYTES - 1) == 0;
}

static void describe(const struct cbm_cells *turn, struct cbm_fields *fields)
{
    for (size_t i = 0; i < fields->count; i++) {
        struct cbm_field *field = &fields->items[i];
        const struct cbm_field *next = &fields->items[(i + 1) % fields->count];
        field->length = (long)cbm_cells_wrap(turn, next->at - next->sync - field->at);
        bool legal = cbm_cells_decode(turn, field->at, field->header, CBM_HEADER_BYTES);
        field->is_header = field->header[0] == CBM_HEADER_MARK;
        field->valid =
            legal && field->is_header && cbm_checksum(field->header + 1, CBM_HEADER_BYTES - 1) == 0;
    }
    for (size_t i = 0; i < fields->count; i++) {
        struct cbm_field *field = &fields->items[i];
        const struct cbm_field *before = &fields->items[(i + fields->count - 1) % fields->count];
        field->is_block =
            field->header[0] == CBM_DATA_MARK || (before->is_header && !field->is_header);
    }
}

enum cbm_status cbm_fields_find(const struct cbm_cells *turn, struct cbm_fields *out,
                                struct cbm_error *err)
{
    out->count = 0;
    long length = (long)turn->count, ones = 0;
    while (ones < length && turn->bit[length - 1 - ones])
        ones++;
    for (long at = 0; at < length; at++) {
        long bit = turn->bit[at];
        if (ones >= CBM_SYNC_BITS && !bit) {
            if (!cbm_grow(&out->items, &out->capacity, out->count + 1, sizeof *out->items))
                return cbm_fail_nomem(err);
            out->items[out->count++] = (struct cbm_field){.at = at, .sync = ones};
        }
        ones = (ones + 1) * bit;
    }
    describe(turn, out);
    return CBM_OK;
}

void cbm_fields_free(struct cbm_fields *fields)
{
    free(fields->items);
    *fields = (struct cbm_fields){0};
}
