/* The disk in an emulated Commodore drive: sectors for the DOS, and bits for code that works the
 * head itself. What is written at one level shows at the other. */
#ifndef CBM_RIG_ZOOMFLOPPY_MEDIUM_H
#define CBM_RIG_ZOOMFLOPPY_MEDIUM_H

#include "formats/bits.h"
#include "formats/sectors.h"

struct rig_medium;

/* Loads any file that we read, for a drive that formats `native`. The disk is blank if the file is
 * absent, and reads as blank if it is of a kind that the drive cannot read. `path` is borrowed. */
enum cbm_status rig_medium_open(const char *path, const struct cbm_geometry *native,
                                struct rig_medium **out, struct cbm_error *err);
/* Saves it if anything was written, and frees it whatever the result. NULL is harmless. */
enum cbm_status rig_medium_close(struct rig_medium *medium, struct cbm_error *err);

/* "TRACK/SECTOR:ERROR" with a DOS error from 20 to 29, and * for every sector. With "xN" after it
 * the error passes after N reads. Error 25 spoils writes and not reads. */
enum cbm_status rig_medium_inject(struct rig_medium *medium, const char *text,
                                  struct cbm_error *err);

/* Its sectors, brought up to date with the bits. The pointer is always the same. */
struct cbm_disk *rig_medium_disk(struct rig_medium *medium);
/* What a read or a write of that sector would give, as an enum cbm_sector_error. With `now` the
 * access takes place, and counts towards an injected error's passing. */
uint8_t rig_medium_result(struct rig_medium *medium, int track, int sector, bool write, bool now);
/* Says that sectors of that track have been changed in the disk. */
void rig_medium_touch(struct rig_medium *medium, int track);

/* One turn as it reads on this pass; NULL where nothing is recorded. Ask again for each turn,
 * since injected errors may pass. It lasts until the next call on the medium. */
const struct cbm_bits *rig_medium_track(struct rig_medium *medium, int half_track, int side);
/* Replaces that turn, taking over `*bits` and leaving it empty. */
void rig_medium_write_track(struct rig_medium *medium, int half_track, int side,
                            struct cbm_bits *bits);

#endif
