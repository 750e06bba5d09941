#include "transcoder/assembler/evidence.h"

#define CONVINCING_HEADERS 2

static void list_tracks(struct cbm_evidence *evidence)
{
    for (size_t i = 0; i < evidence->scan.count; i++) {
        const struct cbm_sighting *sighting = &evidence->scan.sightings[i];
        if (sighting->header_valid)
            evidence->tracks[sighting->header.track / 64] |= UINT64_C(1)
                                                             << sighting->header.track % 64;
    }
}

static size_t count_valid_blocks(const struct cbm_scan *scan)
{
    size_t count = 0;
    for (size_t i = 0; i < scan->count; i++) {
        const struct cbm_block *block = cbm_scan_block(scan, &scan->sightings[i]);
        count += block && block->valid;
    }
    return count;
}

static bool is_flawless(const struct cbm_scan *scan)
{
    for (size_t i = 0; i < scan->count; i++) {
        const struct cbm_sighting *sighting = &scan->sightings[i];
        const struct cbm_block *block = cbm_scan_block(scan, sighting);
        if ((i > 0 && !sighting->header_valid) ||
            (block ? !block->valid : sighting->block != CBM_BLOCK_CUT))
            return false;
    }
    return scan->votes >= CONVINCING_HEADERS;
}

static enum cbm_status try_backwards(struct cbm_flux *flux, bool whole_turn,
                                     struct cbm_evidence *evidence, struct cbm_error *err)
{
    struct cbm_scan reversed = {0};
    cbm_flux_reverse(flux);
    enum cbm_status status = cbm_scan_flux(flux, whole_turn, &reversed, err);
    evidence->backwards = status == CBM_OK && reversed.votes > evidence->scan.votes;
    if (evidence->backwards) {
        cbm_scan_free(&evidence->scan);
        evidence->scan = reversed;
    } else {
        cbm_scan_free(&reversed);
    }
    return status;
}

enum cbm_status cbm_evidence_from_flux(struct cbm_flux *flux, bool whole_turn,
                                       struct cbm_evidence *out, struct cbm_error *err)
{
    CBM_TRY(cbm_scan_flux(flux, whole_turn, &out->scan, err));
    if (!is_flawless(&out->scan))
        out->false_pairs = cbm_find_false_pairs(flux);
    bool sure = true;
    if (out->false_pairs.limit > 0) {
        sure = cbm_drop_false_pairs(flux, out->false_pairs);
        cbm_scan_free(&out->scan);
        CBM_TRY(cbm_scan_flux(flux, whole_turn, &out->scan, err));
    }
    if (out->scan.votes < CONVINCING_HEADERS && count_valid_blocks(&out->scan) == 0)
        CBM_TRY(try_backwards(flux, whole_turn, out, err));
    out->scan.suspect = !sure;
    list_tracks(out);
    return CBM_OK;
}

enum cbm_status cbm_evidence_from_bits(const struct cbm_bits *bits, struct cbm_evidence *out,
                                       struct cbm_error *err)
{
    CBM_TRY(cbm_scan_bits(bits, &out->scan, err));
    list_tracks(out);
    return CBM_OK;
}
