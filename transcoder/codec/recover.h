/* Wins back the sectors of one track that a plain decode could not settle, by weighing all its
 * reads together. Pure functions of their input: safe from any thread, and bounded in time. */
#ifndef CBM_CODEC_RECOVER_H
#define CBM_CODEC_RECOVER_H

#include "formats/bits.h"
#include "formats/flux.h"
#include "formats/sectors.h"

/* One read, in the direction of recording. Reads may come from different drives and speeds, start
 * at any angle, last any time, and hold a neighbouring track or nothing at all. */
struct cbm_recovery_read {
    const struct cbm_flux *flux; /* one of these two is set */
    const struct cbm_bits *bits;
    double cell_ns; /* flux: the mean cell that the drive's speed implies, to a few percent */
};

struct cbm_recovery {
    const struct cbm_geometry *geometry;
    int track;
    bool has_id;
    uint8_t id[2]; /* what most of this track's headers, or the disk's, say */
    const struct cbm_recovery_read *reads;
    size_t read_count;
    uint32_t wanted; /* bit n: sector n is to be decided */
};

/* `sectors` holds the plain decode's verdict on each sector of the track. Those not wanted stay,
 * though their blocks help to show what the channel does. A wanted one becomes recovered where the
 * evidence is strong enough to vouch for it, faulty where its header or checksum was plainly
 * written wrong, and doubtful with the best guess where there is a guess; otherwise it stays.
 * Headers are held to `id`; whether that is the disk's own is the caller's to judge. Flux must not
 * be filtered where that took close calls: it would hide the signs of doubt that recovery goes by.
 */
enum cbm_status cbm_recover_track(const struct cbm_recovery *recovery, struct cbm_sector *sectors,
                                  struct cbm_error *err);

#endif
