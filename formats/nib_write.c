/* Writing NIB: each turn as a 1541 would have framed it. */
#include <string.h>

#include "formats/gcr.h"
#include "formats/nib.h"

#define VERSION 3

struct losses {
    bool sync_lengths, zone_maps, long_tracks;
};

/* How many ones start at `at`, round the turn. */
static size_t count_ones(const struct cbm_bits *bits, size_t at)
{
    size_t ones = 0;
    while (ones < bits->count && cbm_bit(bits, (at + ones) % bits->count))
        ones++;
    return ones;
}

/* The first cell after a sync, a header's if there is one; SIZE_MAX if no sync ends. */
static size_t find_start(const struct cbm_bits *bits)
{
    size_t start = SIZE_MAX, ones = 0;
    for (size_t at = 0; at < bits->count + CBM_SYNC_BITS; at++) {
        bool one = cbm_bit(bits, at % bits->count);
        if (!one && ones >= CBM_SYNC_BITS) {
            if (cbm_bits_get(bits, at, CBM_GCR_BYTE_BITS) == cbm_gcr_encode(CBM_HEADER_MARK))
                return at;
            start = CBM_MIN(start, at);
        }
        ones = one ? ones + 1 : 0;
    }
    return start;
}

/* Gives every sync the nearest length that ends it on a byte. */
static void frame(const struct cbm_bits *bits, size_t start, struct cbm_bits *framed,
                  struct losses *losses)
{
    for (size_t at = start; framed->count < 8 * NIB_READ_BYTES && !framed->failed;) {
        size_t ones = count_ones(bits, at), kept = ones;
        if (ones >= CBM_SYNC_BITS) {
            kept = (framed->count + ones + 4) / 8 * 8 - framed->count;
            kept += kept < CBM_SYNC_BITS ? 8 : 0;
            losses->sync_lengths |= kept != ones;
        }
        cbm_bits_put_run(framed, 1, kept);
        cbm_bits_put(framed, 0, 1);
        at += ones + 1;
    }
}

/* nibtools looks for the repeat at the zone's length, so a zone far too dense would hide it. */
static unsigned zone_of(const struct cbm_bits *bits, const struct cbm_geometry *geometry)
{
    int zone = bits->zone;
    while (zone > 0 && bits->count < cbm_geometry_turn_bits(geometry, zone) / 20 * 19)
        zone--;
    return (unsigned)zone;
}

/* Returns its density byte. */
static unsigned put_read(const struct cbm_bits *bits, const struct cbm_geometry *geometry,
                         struct losses *losses, struct cbm_buffer *out)
{
    losses->zone_maps |= bits->zone_map != NULL;
    losses->long_tracks |= bits->shape == CBM_BITS_TURN && bits->count > 8 * NIB_READ_BYTES;
    size_t start = find_start(bits);
    if (start == SIZE_MAX) {
        for (size_t i = 0; i < NIB_READ_BYTES; i++)
            cbm_buffer_put8(out, cbm_bits_get(bits, 8 * i, 8));
        return zone_of(bits, geometry) |
               (count_ones(bits, 0) == bits->count ? NIB_ALL_SYNC : NIB_NO_SYNC);
    }
    struct cbm_bits framed = {0};
    frame(bits, start, &framed, losses);
    out->failed |= framed.failed;
    cbm_buffer_put(out, framed.data, NIB_READ_BYTES);
    cbm_bits_free(&framed);
    return zone_of(bits, geometry);
}

enum cbm_status cbm_nib_save(const struct cbm_image *image, const struct cbm_save_options *options,
                             struct cbm_buffer *out, struct cbm_error *err)
{
    const struct cbm_surface *surface = &image->surface;
    const int half_tracks = 2 * cbm_geometry_1541.max_side_tracks;
    for (size_t i = 0; i < surface->count; i++) {
        if (surface->geometry->tpi != cbm_geometry_1541.tpi || surface->tracks[i].side)
            return cbm_fail(err, CBM_ERR_UNSUPPORTED,
                            "a .nib file holds only one side of a 48 tpi disk; use .%s",
                            surface->geometry->sides == 1 ? "g64" : "g71");
        if (surface->tracks[i].half_track >= half_tracks)
            cbm_note(options->notes, "a .nib file ends at track 42.5; later tracks are left out");
    }
    uint8_t header[NIB_HEADER_BYTES] = NIB_MAGIC, *entry = header + NIB_LIST_AT;
    header[NIB_VERSION_AT] = VERSION;
    cbm_buffer_fill(out, 0, sizeof header);
    struct losses losses = {0};
    for (int half_track = 0; half_track < half_tracks; half_track++) {
        const struct cbm_bits *bits = cbm_surface_find(surface, half_track, 0);
        if (!bits || bits->count == 0)
            continue;
        header[NIB_HALF_TRACKS_AT] |= half_track % 2;
        *entry++ = (uint8_t)(half_track + NIB_FIRST_TRACK_ID);
        *entry++ = (uint8_t)put_read(bits, surface->geometry, &losses, out);
    }
    if (out->failed)
        return cbm_fail_nomem(err);
    if (entry == header + NIB_LIST_AT)
        return cbm_fail(err, CBM_ERR_UNSUPPORTED, "there is no track to put in a .nib file");
    memcpy(out->data, header, sizeof header);

    if (losses.sync_lengths)
        cbm_note(options->notes, "the .nib file rounds sync lengths to bytes; .g64 keeps them");
    if (losses.zone_maps)
        cbm_note(options->notes, "the .nib file has one density for each track; .g64 keeps more");
    if (losses.long_tracks)
        cbm_note(options->notes, "the .nib file cuts tracks at %d bytes; .g64 keeps them whole",
                 NIB_READ_BYTES);
    return CBM_OK;
}
