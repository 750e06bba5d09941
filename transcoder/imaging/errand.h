/* One visit on its way through the threads, at whichever level the drive works. Each stage is
 * called once, in this order, by the thread that holds the errand. */
#ifndef CBM_IMAGING_ERRAND_H
#define CBM_IMAGING_ERRAND_H

#include "transcoder/imaging/session.h"

/* Zero is empty. */
struct cbm_errand {
    struct cbm_visit visit;
    bool wanted[CBM_MAX_TRACK_SECTORS];
    int reach;
    bool seeks_signal;

    enum cbm_status status; /* of fetching and decoding */
    struct cbm_error error;
    struct cbm_flux flux; /* one of these three is filled */
    struct cbm_bits bits;
    struct cbm_sector *sectors;
    struct cbm_evidence evidence;
};

void cbm_errand_prepare(struct cbm_errand *errand, const struct cbm_session *session,
                        const struct cbm_visit *visit);
void cbm_errand_fetch(struct cbm_errand *errand, struct cbm_drive *drive,
                      const atomic_bool *cancel);
void cbm_errand_decode(struct cbm_errand *errand, const struct cbm_drive *drive);
/* Gives what was read, even by a failed errand, to the assembler. */
enum cbm_status cbm_errand_deliver(struct cbm_errand *errand, struct cbm_session *session,
                                   struct cbm_error *err);
void cbm_errand_free(struct cbm_errand *errand);

#endif
