/* What is unusual about a track, against what its disk's DOS would have formatted. */
#ifndef CBM_TURN_TRAITS_H
#define CBM_TURN_TRAITS_H

#include "formats/bits.h"

enum cbm_trait {
    CBM_TRAIT_UNFORMATTED,
    CBM_TRAIT_HALF_TRACK,
    CBM_TRAIT_EXTRA_TRACK,
    CBM_TRAIT_FAT,
    CBM_TRAIT_KILLER,
    CBM_TRAIT_NO_SYNC,
    CBM_TRAIT_SYNC_LENGTHS,
    CBM_TRAIT_WEAK,
    CBM_TRAIT_ILLEGAL_GCR,
    CBM_TRAIT_ODD_ZONE,
    CBM_TRAIT_SPEED_MAP,
    CBM_TRAIT_LONG,
    CBM_TRAIT_SHORT,
    CBM_TRAIT_NO_HEADERS,
    CBM_TRAIT_ODD_HEADERS,
    CBM_TRAITS,
};

struct cbm_finding {
    int half_track, side;
    double track; /* in Commodore numbering: 28.5 */
    enum cbm_trait trait;
    char text[64]; /* for people: "syncs of 10 to 286 bits" */
};

/* In order of side, place and trait. Zero is empty. */
struct cbm_findings {
    struct cbm_finding *items;
    size_t count, capacity;
};

/* For scripts, and fixed for ever: "half_track". */
const char *cbm_trait_name(enum cbm_trait trait);

/* Lists the traits of a surface of whole turns in the empty `out`, which the caller frees whatever
 * the result. Safe from any thread. */
enum cbm_status cbm_find_traits(const struct cbm_surface *surface, struct cbm_findings *out,
                                struct cbm_error *err);
void cbm_findings_free(struct cbm_findings *findings);

#endif
