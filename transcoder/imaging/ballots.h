/* Weighs what a drive's DOS said in repeated reads of a sector. It gives no timing and no
 * checksum, only bytes and an error. One thread uses the ballots at a time. */
#ifndef CBM_IMAGING_BALLOTS_H
#define CBM_IMAGING_BALLOTS_H

#include "formats/sectors.h"

struct cbm_ballots;

/* For the sectors of `disk`, which it keeps up to date and which must outlive it. The caller frees
 * it. NULL without memory. */
struct cbm_ballots *cbm_ballots_new(struct cbm_disk *disk);
void cbm_ballots_free(struct cbm_ballots *ballots);

/* Takes one more read of a sector of the disk. */
enum cbm_status cbm_ballots_cast(struct cbm_ballots *ballots, int track, int sector,
                                 const struct cbm_sector *read, struct cbm_error *err);

#endif
