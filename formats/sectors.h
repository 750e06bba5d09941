/* The sector level: 256 bytes and how sure we are of them. A disk may be read from many threads
 * while none changes it. */
#ifndef CBM_FORMATS_SECTORS_H
#define CBM_FORMATS_SECTORS_H

#include "formats/error.h"
#include "formats/geometry.h"

/* From least to most known; docs/recovery.md says what each promises. */
enum cbm_state {
    CBM_MISSING,
    CBM_DOUBTFUL,
    CBM_FAULTY,
    CBM_RECOVERED,
    CBM_CLEAN,
};
#define CBM_STATES 5

/* The error byte of sector images, which is also the drive controller's job result. */
enum cbm_sector_error {
    CBM_SECTOR_OK = 0x01,
    CBM_SECTOR_NO_HEADER = 0x02,
    CBM_SECTOR_NO_SYNC = 0x03,
    CBM_SECTOR_NO_DATA = 0x04,
    CBM_SECTOR_DATA_CHECKSUM = 0x05,
    CBM_SECTOR_BAD_GCR = 0x06,
    CBM_SECTOR_VERIFY = 0x07,
    CBM_SECTOR_PROTECTED = 0x08,
    CBM_SECTOR_HEADER_CHECKSUM = 0x09,
    CBM_SECTOR_TOO_LONG = 0x0A,
    CBM_SECTOR_WRONG_ID = 0x0B,
    CBM_SECTOR_NOT_READY = 0x0F,
};

struct cbm_sector {
    uint8_t data[CBM_SECTOR_SIZE];
    uint8_t state; /* enum cbm_state */
    uint8_t error; /* enum cbm_sector_error, or any other byte that an image held */
    bool has_data; /* `data` came from the disk, if only as a guess; otherwise it is zero */
    bool visited;  /* somebody has looked for it */
};

struct cbm_disk {
    const struct cbm_geometry *geometry;
    int last_track;
    bool has_id;   /* sector images do not store the headers' ID */
    uint8_t id[2]; /* as in the directory track's headers, first character first */
    size_t count;
    struct cbm_sector *sectors; /* in track order */
};

/* A disk of missing, unvisited sectors, which the caller frees. NULL without memory. */
struct cbm_disk *cbm_disk_new(const struct cbm_geometry *geometry, int last_track);
/* A copy with other bounds; sectors that `disk` lacks are missing. NULL without memory. */
struct cbm_disk *cbm_disk_reshape(const struct cbm_disk *disk, const struct cbm_geometry *geometry,
                                  int last_track);
void cbm_disk_free(struct cbm_disk *disk);

/* NULL off the disk, so untrusted links may be passed. A track's sectors follow its sector 0. */
struct cbm_sector *cbm_disk_sector(const struct cbm_disk *disk, int track, int sector);
/* The headers' ID if known, else the one that the DOS keeps. */
void cbm_disk_id(const struct cbm_disk *disk, uint8_t id[2]);
void cbm_disk_count_states(const struct cbm_disk *disk, size_t counts[CBM_STATES]);

static inline bool cbm_sector_good(const struct cbm_sector *sector)
{
    return sector->state >= CBM_RECOVERED;
}

/* Whether a sector's bytes are as formatting leaves them: all alike, but for the first. */
bool cbm_is_filler(const uint8_t *data);

/* Stores a verdict and marks the sector visited. `data` is NULL when there is none. */
void cbm_sector_set(struct cbm_sector *sector, enum cbm_state state, uint8_t error,
                    const uint8_t *data);
/* The same from an error byte alone, as an image or a drive's DOS gives it. Takes 00 as good and
 * the DOS numbers 20 to 29 as their codes. */
void cbm_sector_set_by_error(struct cbm_sector *sector, uint8_t error, const uint8_t *data);

const char *cbm_state_name(enum cbm_state state);
/* Error byte to DOS error number (0 for good), and back (CBM_SECTOR_NOT_READY if it has none). */
int cbm_dos_number(uint8_t error);
uint8_t cbm_error_byte(int dos_number);

#endif
