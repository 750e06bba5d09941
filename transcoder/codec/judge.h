/* The plain verdict on a track's sectors, from the scans of its reads. A pure function. */
#ifndef CBM_CODEC_JUDGE_H
#define CBM_CODEC_JUDGE_H

#include "formats/sectors.h"
#include "transcoder/codec/scan.h"

struct cbm_witness {
    const struct cbm_scan *scan;
    double cell_ns; /* what the drive's speed implies for this track */
    bool aside;     /* read beside the track: heard only on what the others leave open */
};

struct cbm_case {
    const struct cbm_geometry *geometry;
    int track;
    bool has_id;
    uint8_t id[2]; /* the disk's */
    const struct cbm_witness *witnesses;
    size_t count;
};

/* The masks have bit n for sector n. */
struct cbm_verdict {
    struct cbm_sector sectors[CBM_MAX_GCR_SECTORS];
    uint32_t open;        /* recovery may do better */
    uint32_t unconfirmed; /* looks written wrong, but was seen only once */
    uint32_t foreign;     /* its header has another disk's ID */
    bool no_sync;
};

enum cbm_status cbm_judge(const struct cbm_case *track, struct cbm_verdict *out,
                          struct cbm_error *err);

#endif
