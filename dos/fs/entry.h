/* A directory entry and its name. Safe from any thread. */
#ifndef CBM_DOS_FS_ENTRY_H
#define CBM_DOS_FS_ENTRY_H

#include "dos/fs/layout.h"
#include "dos/petscii.h"

#define CBM_ENTRY_SIZE 30
#define CBM_BLOCK_ENTRIES 8
#define CBM_NAME_TEXT_SIZE CBM_TEXT_SIZE(CBM_NAME_SIZE)

enum cbm_file_type {
    CBM_DEL,
    CBM_SEQ,
    CBM_PRG,
    CBM_USR,
    CBM_REL,
};
#define CBM_FILE_TYPES 5
#define CBM_TYPE_MASK 0x0F
#define CBM_TYPE_LOCKED 0x40
#define CBM_TYPE_CLOSED 0x80
#define CBM_GEOS_LAST_TYPE 15

/* Exactly the bytes on the disk. */
struct cbm_entry {
    uint8_t type; /* an enum cbm_file_type and flags; 0 in a free slot */
    struct cbm_link first;
    uint8_t name[CBM_NAME_SIZE];
    struct cbm_link side;  /* REL: the side sectors. GEOS: the info block. */
    uint8_t record_length; /* GEOS: 1 for a VLIR file */
    uint8_t geos_type;
    uint8_t date[5];
    uint8_t blocks[2];
};
_Static_assert(sizeof(struct cbm_entry) == CBM_ENTRY_SIZE, "an entry has no gaps");

/* A DOS pattern: ? stands for one character and * for the rest. */
struct cbm_pattern {
    uint8_t bytes[CBM_NAME_SIZE + 1]; /* one too many matches nothing, unless it is * */
    size_t size;
    int type;    /* an enum cbm_file_type, or -1 for any */
    bool folded; /* shifted and unshifted letters are the same */
};

static inline int cbm_entry_type(const struct cbm_entry *entry)
{
    return entry->type & CBM_TYPE_MASK;
}

/* "PRG"; "???" for the types that no DOS has. */
const char *cbm_file_type_name(int type);
/* By the name's first letter, with L for REL too; -1 if there is none. */
int cbm_file_type_of_letter(uint8_t letter);

/* Pads a name, or cuts it to its 16 characters. */
void cbm_name_set(uint8_t name[CBM_NAME_SIZE], const uint8_t *bytes, size_t size);
struct cbm_pattern cbm_pattern_make(const uint8_t *bytes, size_t size);
bool cbm_pattern_is_wild(const struct cbm_pattern *pattern);
bool cbm_pattern_matches(const struct cbm_pattern *pattern, const struct cbm_entry *entry);

#endif
