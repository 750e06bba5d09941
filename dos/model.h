/* How the drives' DOS versions differ. Constant, and safe from any thread. */
#ifndef CBM_DOS_MODEL_H
#define CBM_DOS_MODEL_H

#include "formats/geometry.h"

#define CBM_DOS_MAX_BUFFERS 12
#define CBM_DOS_MAX_DRIVES 2

/* What a family of circuit boards has in common. */
struct cbm_dos_board {
    int buffers; /* that channels can claim; the BAM has its own */
    uint16_t buffer_address[CBM_DOS_MAX_BUFFERS];
    uint16_t user_jumps; /* U3 calls this address, U4 three bytes on, and so on */
    uint16_t rom_start;
    size_t command_size;                          /* the longest command */
    uint16_t version_address[CBM_DOS_MAX_DRIVES]; /* the disk's DOS letter, once initialised */
    uint16_t no_auto_initialise; /* where not 0, a new disk is left alone until I */
};

struct cbm_dos_model {
    const char *name;
    const char *identity;                /* the text of status 73 after a reset; DOS 1 has none */
    const struct cbm_geometry *geometry; /* what it formats */
    int drives;
    const struct cbm_dos_board *board;
    bool status_names_drive; /* in a fifth field */
};

/* The table: NULL past its end. */
const struct cbm_dos_model *cbm_dos_model_at(size_t index);
/* 1541, 1571, 2031, 2040, 4040, 8050, 8250, sfd1001, d9060 or d9090; otherwise NULL. */
const struct cbm_dos_model *cbm_dos_model_named(const char *name);
/* The usual drive for such a disk. */
const struct cbm_dos_model *cbm_dos_model_for(const struct cbm_geometry *geometry);

#endif
