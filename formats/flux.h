/* The flux level: times between reversals. Zero-filled structs are empty. Each may be read, and a
 * capture loaded from, by many threads while none changes it. */
#ifndef CBM_FORMATS_FLUX_H
#define CBM_FORMATS_FLUX_H

#include <stdbool.h>
#include <stdint.h>

#include "formats/error.h"

/* One unbroken read of one place, of any length. */
struct cbm_flux {
    double tick_ns;
    uint32_t *intervals; /* ticks; the first counts from the start of the read */
    size_t count, capacity;
    /* Ticks from the start to each index pulse, ascending. A file's marks may be invented, so
     * they are a hint until the flux is seen to repeat at that distance. Exactly one turn from
     * the index has two marks: 0 and the turn's length. */
    uint64_t *index;
    size_t index_count, index_capacity;
    bool failed; /* an add found no memory; it and later ones did nothing */
};

void cbm_flux_add(struct cbm_flux *flux, uint32_t ticks);
void cbm_flux_add_index(struct cbm_flux *flux, uint64_t ticks_from_start);
/* The sum of the intervals. */
uint64_t cbm_flux_ticks(const struct cbm_flux *flux);
/* Turns the read round in time, as the back of a flippy disk needs. */
void cbm_flux_reverse(struct cbm_flux *flux);
/* Empties it but keeps its memory, for the next load. */
void cbm_flux_clear(struct cbm_flux *flux);
/* `out` is empty or holds flux, whose memory is used again. */
enum cbm_status cbm_flux_copy(const struct cbm_flux *flux, struct cbm_flux *out,
                              struct cbm_error *err);
void cbm_flux_free(struct cbm_flux *flux);

struct cbm_capture_read {
    /* As the file or drive numbers them, which only sector headers can confirm. An SCP's slot is
     * always given as 2 x cylinder + head. */
    int cylinder, head;
    struct cbm_flux flux;  /* where the capture has no `unpack` */
    const uint8_t *packed; /* otherwise the read's bytes, borrowed from the file */
    size_t packed_size;
};

/* A disk at flux level. A place may have any number of reads. */
struct cbm_capture {
    struct cbm_capture_read *reads;
    size_t count, capacity;
    int tpi;          /* of its cylinders where that is certain (48, 96 or 100), else 0 */
    bool whole_turns; /* every read is exactly one turn, whose end joins its start (P64, HFE) */
    double turn_ns;   /* for writers: one turn in the drive that read it, or 0 if unknown */
    const struct cbm_backing *backing; /* the files that `packed` lies in, or NULL */
    /* Set by formats that unpack a read only when it is wanted. `out` is cleared beforehand. */
    enum cbm_status (*unpack)(const struct cbm_capture *capture,
                              const struct cbm_capture_read *read, struct cbm_flux *out,
                              struct cbm_error *err);
    void *context; /* for `unpack`; released with free() */
};

/* Takes over `*flux`, even on failure, and leaves it empty. */
enum cbm_status cbm_capture_add(struct cbm_capture *capture, int cylinder, int head,
                                struct cbm_flux *flux, struct cbm_error *err);
enum cbm_status cbm_capture_add_packed(struct cbm_capture *capture, int cylinder, int head,
                                       const uint8_t *packed, size_t size, struct cbm_error *err);
/* Gives the caller a copy of a read. `out` is empty or holds flux, whose memory is used again. */
enum cbm_status cbm_capture_load(const struct cbm_capture *capture, size_t read,
                                 struct cbm_flux *out, struct cbm_error *err);
void cbm_capture_free(struct cbm_capture *capture);

#endif
