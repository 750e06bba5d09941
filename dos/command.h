/* The syntax of a DOS command, which both ends of the bus need. Safe from any thread. */
#ifndef CBM_DOS_COMMAND_H
#define CBM_DOS_COMMAND_H

#include "dos/fs/entry.h"

#define CBM_COMMAND_NUMBERS 4
#define CBM_COMMAND_NAMES 5

enum cbm_dos_verb {
    CBM_VERB_UNKNOWN,
    CBM_VERB_NEW,
    CBM_VERB_INITIALISE,
    CBM_VERB_VALIDATE,
    CBM_VERB_SCRATCH,
    CBM_VERB_RENAME,
    CBM_VERB_COPY,
    CBM_VERB_DUPLICATE,
    CBM_VERB_POSITION,
    CBM_VERB_ALLOCATE,
    CBM_VERB_FREE,
    CBM_VERB_POINTER,
    CBM_VERB_BLOCK_READ,
    CBM_VERB_BLOCK_WRITE,
    CBM_VERB_BLOCK_EXECUTE,
    CBM_VERB_SECTOR_READ,  /* U1 */
    CBM_VERB_SECTOR_WRITE, /* U2 */
    CBM_VERB_MEMORY_READ,
    CBM_VERB_MEMORY_WRITE,
    CBM_VERB_MEMORY_EXECUTE,
    CBM_VERB_USER_JUMP, /* U3 to U8 */
    CBM_VERB_UTILITY,   /* &, which loads code and runs it */
    CBM_VERB_SETTING,   /* U0, UI+ and UI- */
    CBM_VERB_RESTART,   /* UI */
    CBM_VERB_RESET,     /* UJ */
};

/* "1:NAME" */
struct cbm_dos_name {
    int drive; /* -1 if none is given */
    struct cbm_pattern pattern;
};

/* "C1:NEW=0:OLD,OTHER" */
struct cbm_dos_names {
    struct cbm_dos_name list[CBM_COMMAND_NAMES];
    size_t count;
    size_t targets; /* how many stand before the "="; 0 without one */
    bool has_colon;
};

enum cbm_dos_verb cbm_dos_verb_of(const uint8_t *command, size_t size);
/* The U command's place in the jump table: 0 for U1 or UA. */
int cbm_dos_user_index(const uint8_t *command);
/* A block command's decimal numbers, each modulo 256; 0 for those it lacks. Returns how many it
 * has, which may be more than fit. */
size_t cbm_dos_numbers(const uint8_t *command, size_t size, int numbers[CBM_COMMAND_NUMBERS]);
/* What precedes the first colon is the verb, and ends in the first drive. False for too many
 * names or a second "=". */
bool cbm_dos_names(const uint8_t *command, size_t size, struct cbm_dos_names *out);
/* One name, whose prefix up to a colon may end in a drive. */
struct cbm_dos_name cbm_dos_name(const uint8_t *bytes, size_t size);

#endif
