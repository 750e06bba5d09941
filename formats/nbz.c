/* NBZ: a compressed NIB, without a signature of its own. The first byte is the escape. After it,
 * the escape and 0 stand for the escape; the escape, a length and a distance for earlier bytes. */
#include "formats/formats.h"
#include "formats/nib.h"
#include "formats/packing.h"

#define MAX_NIB_BYTES (NIB_HEADER_BYTES + NIB_MAX_ENTRIES * NB2_ENTRY_BYTES)

/* Seven bits from each byte, highest first. 0 if it is cut short or absurd. */
static size_t take_number(const uint8_t **at, const uint8_t *end)
{
    size_t number = 0;
    while (*at < end && number <= SIZE_MAX >> 7) {
        number = number << 7 | (**at & 0x7F);
        if (*(*at)++ < 0x80)
            return number;
    }
    return 0;
}

/* Stops when `limit` bytes are out. False if it met damage first. */
static bool expand(const uint8_t *bytes, size_t size, size_t limit, struct cbm_buffer *out)
{
    const uint8_t *end = bytes + size;
    for (const uint8_t *at = bytes + (size > 0); at < end && out->size < limit && !out->failed;) {
        uint8_t byte = *at++;
        if (byte != bytes[0] || (at < end && *at == 0)) {
            at += byte == bytes[0];
            cbm_buffer_put8(out, byte);
            continue;
        }
        size_t length = take_number(&at, end), distance = take_number(&at, end), first = out->size;
        if (length == 0 || distance == 0 || distance > first)
            return false;
        cbm_buffer_fill(out, 0, CBM_MIN(length, limit - first));
        for (size_t i = first; i < out->size; i++)
            out->data[i] = out->data[i - distance];
    }
    return true;
}

static bool recognise(const uint8_t *bytes, size_t size)
{
    struct cbm_buffer head = {0};
    expand(bytes, size, strlen(NIB_MAGIC), &head);
    bool is_nib = cbm_format_nib.recognise(head.data, head.size);
    cbm_buffer_free(&head);
    return is_nib;
}

static enum cbm_status load(const uint8_t *bytes, size_t size, struct cbm_image *out,
                            struct cbm_error *err)
{
    struct cbm_buffer nib = {0};
    bool sound = expand(bytes, size, MAX_NIB_BYTES + 1, &nib);
    enum cbm_status status;
    if (nib.failed)
        status = cbm_fail_nomem(err);
    else if (nib.size > MAX_NIB_BYTES)
        status = cbm_fail(err, CBM_ERR_LIMIT,
                          "it unpacks to more than the limit of %d MiB; the file is damaged",
                          MAX_NIB_BYTES >> 20);
    else
        status = cbm_format_nib.load(nib.data, nib.size, out, err);
    if (status == CBM_OK && !sound)
        status = cbm_report_harm(out, "NBZ", err);
    cbm_buffer_free(&nib);
    return status;
}

const struct cbm_format cbm_format_nbz = {
    .name = "NBZ",
    .suffix = "nbz",
    .level = CBM_LEVEL_BITS,
    .recognise = recognise,
    .load = load,
};
