/* A Commodore drive's DOS in C, working on sector images and reached through a cbm_bus: channels,
 * "#" buffers, "$" listings, files, and the commands of channel 15. One thread uses it at a time.
 *
 * Unlike a real drive it holds an open file in memory until it is closed, never caches the BAM,
 * and answers 71 where a chain loops.
 *
 * Alone it serves `cbmflux dos --image`. An emulated drive embeds it through the hooks. */
#ifndef CBM_DOS_INTERPRETER_H
#define CBM_DOS_INTERPRETER_H

#include "dos/bus.h"
#include "dos/fs/layout.h"
#include "dos/model.h"
#include "formats/sectors.h"

struct cbm_dos;

struct cbm_dos_access {
    int drive, track, sector;
    bool write;
};

/* Each may be NULL. They are called from within the bus's calls, and may call the functions
 * below. */
struct cbm_dos_hooks {
    void *context;
    /* Before each access to a sector. `result` (an enum cbm_sector_error) is what the disk would
     * give; the hook returns what it does give, and may first change the sector. */
    uint8_t (*access)(void *context, const struct cbm_dos_access *access, uint8_t result);
    /* After a sector has changed, and after a drive's whole surface was formatted. */
    void (*written)(void *context, const struct cbm_dos_access *access);
    void (*formatted)(void *context, int drive);
    /* The memory map, for M-R, M-W and the buffers. Without these two it is plain RAM. */
    uint8_t (*peek)(void *context, uint16_t address);
    void (*poke)(void *context, uint16_t address, uint8_t value);
    /* Calls 6502 code, for M-E, B-E and U3 to U8. Without it the bus's `write` refuses them with
     * CBM_ERR_UNSUPPORTED. */
    void (*execute)(void *context, uint16_t address);
    /* After UJ or cbm_dos_reset (`cold`), and after UI. */
    void (*reset)(void *context, bool cold);
    /* Sees each command first, without its CR. True means that it has dealt with it. */
    bool (*command)(void *context, const uint8_t *bytes, size_t size);
};

/* A unit that was just switched on, with empty drives; the `reset` hook is not called yet. `hooks`
 * is copied and may be NULL. The caller frees it. NULL without memory. */
struct cbm_dos *cbm_dos_new(const struct cbm_dos_model *model, const struct cbm_dos_hooks *hooks);
void cbm_dos_free(struct cbm_dos *dos);
/* It answers to any unit number. OPEN on channel 15 with a name is a command, and CLOSE there
 * closes every channel. Writing and reading may go in pieces of any size, except commands. */
struct cbm_bus *cbm_dos_bus(struct cbm_dos *dos);

/* Lends it a disk, or with NULL opens the door. An unformatted disk is one of missing sectors.
 * Formatting may give `disk` another geometry and other `sectors`, in place. */
void cbm_dos_insert(struct cbm_dos *dos, int drive, struct cbm_disk *disk, bool write_protected);
/* Whether anything was written to that disk since it went in. */
bool cbm_dos_changed(const struct cbm_dos *dos, int drive);

/* The reset line: drops all channels, goes back to the model's sides and sets status 73. */
void cbm_dos_reset(struct cbm_dos *dos);
/* How many sides a 1571 or 8250 formats and lets block commands reach. U0>M0 and U0>M1 set it. */
void cbm_dos_set_sides(struct cbm_dos *dos, int sides);
int cbm_dos_sides(const struct cbm_dos *dos);
/* Makes it a replacement DOS that formats and reaches 40 tracks; NULL is the stock one. */
void cbm_dos_set_extension(struct cbm_dos *dos, const struct cbm_bam_extension *extension);
/* Sets what channel 15 says next. */
void cbm_dos_set_status(struct cbm_dos *dos, int code, int track, int sector);

/* One job of the disk controller, with the hooks but without the DOS's checks of range and
 * version. Returns an enum cbm_sector_error. A read that fails after the header was found still
 * fills `data` with what the sector holds. A write mends a bad data block, not a bad header. */
uint8_t cbm_dos_job(struct cbm_dos *dos, const struct cbm_dos_access *access,
                    uint8_t data[CBM_SECTOR_SIZE]);

#endif
