/* An emulated Commodore drive as the adapter meets it: whole bytes while its DOS has the
 * processor, and the lines of its chassis while code in its RAM does. Times are the rig's. */
#ifndef CBM_RIG_ZOOMFLOPPY_DRIVE_H
#define CBM_RIG_ZOOMFLOPPY_DRIVE_H

#include <stdio.h>

#include "tests/rig/zoomfloppy/board.h"
#include "usb/xum1541/protocol.h"

#define RIG_US UINT64_C(1000)
#define RIG_MS UINT64_C(1000000)
#define RIG_NEVER UINT64_MAX

enum rig_role {
    RIG_IDLE,
    RIG_LISTENS,
    RIG_TALKS
};

struct rig_drive;

/* A drive that has been switched on for a while, with no disk. */
enum cbm_status rig_drive_new(const struct rig_options *options, int unit, struct rig_drive **out,
                              struct cbm_error *err);
/* Lends it the medium. */
void rig_drive_insert(struct rig_drive *drive, int mechanism, struct rig_medium *medium,
                      bool write_protected);
/* NULL is harmless. */
enum cbm_status rig_drive_free(struct rig_drive *drive, struct cbm_error *err);

struct rig_chassis *rig_drive_chassis(struct rig_drive *drive);
struct rig_board *rig_drive_board(struct rig_drive *drive); /* NULL on IEEE-488 */
void rig_drive_set_signature(struct rig_drive *drive, uint16_t signature);
bool rig_drive_powered(const struct rig_drive *drive);
/* One of: off, door, hang, garble. */
void rig_drive_fault(struct rig_drive *drive, const char *name);
/* Its counters and settings, as members of a JSON object. */
void rig_drive_report(struct rig_drive *drive, FILE *file);

/* Runs up to `until_ns`, or to an earlier moment at which its lines or its readiness may have
 * changed, and returns the time reached. */
uint64_t rig_drive_run(struct rig_drive *drive, uint64_t until_ns);
/* The adapter's lines have changed. */
void rig_drive_sense(struct rig_drive *drive);
void rig_drive_reset(struct rig_drive *drive);

/* Whether the DOS attends to the bus now. The calls after this are made only then. */
bool rig_drive_ready(const struct rig_drive *drive);
enum rig_role rig_drive_role(const struct rig_drive *drive);
/* A byte under ATN; false if the drive has stopped listening to them. */
bool rig_drive_attention(struct rig_drive *drive, uint8_t byte);
void rig_drive_end_attention(struct rig_drive *drive);
void rig_drive_put(struct rig_drive *drive, uint8_t byte);
/* False if the channel has nothing to say. */
bool rig_drive_get(struct rig_drive *drive, uint8_t *byte, bool *last);

#endif
