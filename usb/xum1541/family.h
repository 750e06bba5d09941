/* Where each family of drives keeps what the host has to reach by M-R and M-W. An address of 0
 * means that the family lacks the thing, or that its place is not known. All constant. */
#ifndef CBM_XUM1541_FAMILY_H
#define CBM_XUM1541_FAMILY_H

#include <stdbool.h>
#include <stdint.h>

/* A disk controller's job queue. Job n works on buffer n. */
struct cbm_xum_queue {
    uint16_t codes; /* a byte for each job: its code, then its result */
    uint16_t headers;
    int header_stride;
    /* Headers are ID, track and sector, and a seek leaves in them what it found. Otherwise they
     * are track and sector, and the next two addresses serve. */
    bool id_in_header;
    uint16_t disk_id, last_header;
    int depth;              /* how many jobs are worth having under way at once */
    bool data_without_mark; /* a block with a wrong mark (error 22) still reaches the buffer */
};

struct cbm_xum_family {
    const struct cbm_xum_queue *queue; /* NULL for a hard disk */
    bool single_byte_reads;            /* M-R takes no count */

    uint16_t retries; /* how the DOS recovers from a read error */
    uint8_t gentle;   /* the bits there that stop it from bumping and from stepping aside */
    uint16_t changed; /* a flag for each drive: the DOS must initialise the disk before use */

    uint16_t protection; /* the write-protect sensor, a byte for each drive */
    uint8_t protection_mask, protected_value;

    /* A 1571 reaches side 2 only in its own mode, which shows in a bit here. */
    uint16_t mode;
    uint8_t mode_mask;
    /* DOS 2.7 takes its count of sides from here when it restarts. */
    uint16_t sides, third_bam_track;
};

extern const struct cbm_xum_family cbm_xum_family_1541, cbm_xum_family_1571, cbm_xum_family_dos_1,
    cbm_xum_family_4040, cbm_xum_family_dos_2_5, cbm_xum_family_dos_2_7, cbm_xum_family_hard_disk;

#endif
