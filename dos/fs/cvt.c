#include "dos/fs/cvt.h"

#include <string.h>

#define SIGNATURE "PRG formatted GEOS file V1.0"
#define SIGNATURE_CORE " formatted GEOS file" /* some writers put SEQ before it */
#define MAX_RECORD_BLOCKS 255
#define ABSENT 0xFF

static enum cbm_status cut_short(struct cbm_error *err)
{
    return cbm_fail(err, CBM_ERR_FORMAT, "the CVT file is cut short; get a whole copy");
}

static enum cbm_status parse_records(const uint8_t *bytes, size_t size, struct cbm_cvt *out,
                                     struct cbm_error *err)
{
    if (size < CBM_BLOCK_BYTES)
        return cut_short(err);
    out->index = bytes;
    size_t at = CBM_BLOCK_BYTES;
    for (int i = 0; i < CBM_VLIR_RECORDS && cbm_be16(bytes + 2 * i); i++) {
        size_t blocks = bytes[2 * i], last_byte = CBM_MAX(bytes[2 * i + 1], 1);
        if (blocks == 0)
            continue;
        size_t length = (blocks - 1) * CBM_BLOCK_BYTES + last_byte - 1;
        if (at + length > size)
            return cut_short(err);
        out->records[i] = (struct cbm_extent){bytes + at, length};
        at += blocks * CBM_BLOCK_BYTES;
    }
    return CBM_OK;
}

enum cbm_status cbm_cvt_parse(const uint8_t *bytes, size_t size, struct cbm_cvt *out,
                              struct cbm_error *err)
{
    size_t head = 2 * (size_t)CBM_BLOCK_BYTES;
    *out = (struct cbm_cvt){0};
    if (size < CBM_BLOCK_BYTES ||
        memcmp(bytes + CBM_ENTRY_SIZE + 3, SIGNATURE_CORE, sizeof SIGNATURE_CORE - 1) != 0)
        return cbm_fail(err, CBM_ERR_FORMAT,
                        "this is no GEOS file in CVT form; name it .prg to store it as it is");
    if (size < head)
        return cut_short(err);
    memcpy(&out->entry, bytes, CBM_ENTRY_SIZE);
    if (cbm_entry_type(&out->entry) >= CBM_REL || out->entry.record_length > 1 ||
        out->entry.geos_type == 0 || out->entry.geos_type > CBM_GEOS_LAST_TYPE)
        return cbm_fail(err, CBM_ERR_FORMAT,
                        "the CVT file's type is none of GEOS's; name it .prg to store it as it is");
    out->info = bytes + CBM_BLOCK_BYTES;
    if (out->entry.record_length)
        return parse_records(bytes + head, size - head, out, err);
    out->records[0] = (struct cbm_extent){bytes + head, size - head};
    return CBM_OK;
}

static void fill_to(struct cbm_buffer *out, size_t size)
{
    if (out->size < size)
        cbm_buffer_fill(out, 0, size - out->size);
}

static bool write_records(const struct cbm_medium *medium, const struct cbm_parts *parts,
                          struct cbm_buffer *out)
{
    uint8_t index[CBM_BLOCK_BYTES] = {0};
    const struct cbm_chain *links = &parts->list[1].chain;
    if (links->count) {
        const uint8_t *data = cbm_medium_data(medium, links->blocks[0]) + 2;
        for (int at = 0; at < CBM_BLOCK_BYTES && cbm_be16(data + at); at += 2)
            index[at + 1] = data[at] ? ABSENT : data[at + 1];
    }
    size_t index_at = out->size, next = index_at + sizeof index;
    fill_to(out, next);

    bool whole = true;
    for (const struct cbm_part *part = parts->list + 2; part < parts->list + parts->count; part++) {
        struct cbm_chain chain = part->chain;
        if (chain.count == 0)
            continue;
        whole = whole && chain.count <= MAX_RECORD_BLOCKS;
        chain.count = CBM_MIN(chain.count, MAX_RECORD_BLOCKS);
        fill_to(out, next);
        cbm_chain_copy(medium, &chain, out);
        next += chain.count * CBM_BLOCK_BYTES;
        index[2 * part->record] = (uint8_t)chain.count;
        index[2 * part->record + 1] = (uint8_t)(out->size + CBM_BLOCK_BYTES - next + 1);
    }
    if (!out->failed)
        memcpy(out->data + index_at, index, sizeof index);
    return whole;
}

bool cbm_cvt_write(const struct cbm_medium *medium, const struct cbm_entry *entry,
                   const struct cbm_parts *parts, struct cbm_buffer *out)
{
    size_t start = out->size;
    struct cbm_entry unplaced = *entry;
    unplaced.first = unplaced.side = cbm_link_of(0, 0);
    cbm_buffer_put(out, &unplaced, CBM_ENTRY_SIZE);
    cbm_buffer_put(out, SIGNATURE, sizeof SIGNATURE - 1);
    fill_to(out, start + CBM_BLOCK_BYTES);

    const struct cbm_chain *info = &parts->list[0].chain;
    if (info->count)
        cbm_buffer_put(out, cbm_medium_data(medium, info->blocks[0]) + 2, CBM_BLOCK_BYTES);
    fill_to(out, start + 2 * (size_t)CBM_BLOCK_BYTES);

    if (parts->list[1].role == CBM_PART_INDEX)
        return write_records(medium, parts, out);
    cbm_chain_copy(medium, &parts->list[1].chain, out);
    return true;
}
