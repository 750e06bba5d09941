/* One read as the assembler keeps it: where its source says it is from, and its plain decode. */
#ifndef CBM_ASSEMBLER_EVIDENCE_H
#define CBM_ASSEMBLER_EVIDENCE_H

#include "transcoder/codec/false_pairs.h"
#include "transcoder/codec/scan.h"

/* Zero is empty. */
struct cbm_evidence {
    int cylinder, head; /* at bit level, the half-track and the side */
    bool glance;        /* a drive was only asked whether there are headers */
    bool backwards;
    bool has_signal; /* some of it is well timed, and so not just noise; set for a drive's flux */
    struct cbm_false_pairs false_pairs;
    struct cbm_scan scan;
    uint64_t tracks[4]; /* bit n: it has a valid header of track n */
};

/* These scan a read into `out`, whose place is already set. Flux is tried in both directions, and
 * may be left changed. Safe from any thread. */
enum cbm_status cbm_evidence_from_flux(struct cbm_flux *flux, bool whole_turn,
                                       struct cbm_evidence *out, struct cbm_error *err);
enum cbm_status cbm_evidence_from_bits(const struct cbm_bits *bits, struct cbm_evidence *out,
                                       struct cbm_error *err);

static inline bool cbm_evidence_has_track(const struct cbm_evidence *evidence, int track)
{
    return evidence->tracks[track / 64] >> track % 64 & 1;
}

#endif
