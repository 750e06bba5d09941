#include "dos/fs/entry.h"

#include <string.h>

#include "formats/bytes.h"

static const char *const type_names[CBM_FILE_TYPES] = {"DEL", "SEQ", "PRG", "USR", "REL"};

const char *cbm_file_type_name(int type)
{
    return type < CBM_FILE_TYPES ? type_names[type] : "???";
}

int cbm_file_type_of_letter(uint8_t letter)
{
    for (int type = 0; type < CBM_FILE_TYPES; type++)
        if (letter == (uint8_t)type_names[type][0])
            return type;
    return letter == 'L' ? CBM_REL : -1;
}

void cbm_name_set(uint8_t name[CBM_NAME_SIZE], const uint8_t *bytes, size_t size)
{
    memset(name, CBM_PADDING, CBM_NAME_SIZE);
    memcpy(name, bytes, CBM_MIN(size, CBM_NAME_SIZE));
}

struct cbm_pattern cbm_pattern_make(const uint8_t *bytes, size_t size)
{
    struct cbm_pattern pattern = {.size = CBM_MIN(size, sizeof pattern.bytes), .type = -1};
    memcpy(pattern.bytes, bytes, pattern.size);
    return pattern;
}

bool cbm_pattern_is_wild(const struct cbm_pattern *pattern)
{
    return memchr(pattern->bytes, '*', pattern->size) || memchr(pattern->bytes, '?', pattern->size);
}

bool cbm_pattern_matches(const struct cbm_pattern *pattern, const struct cbm_entry *entry)
{
    if (!entry->type || (pattern->type >= 0 && pattern->type != cbm_entry_type(entry)))
        return false;
    for (size_t i = 0; i < pattern->size; i++) {
        uint8_t wanted = pattern->bytes[i];
        if (wanted == '*')
            return true;
        if (i == CBM_NAME_SIZE)
            return false;
        uint8_t found = entry->name[i];
        if (wanted == '?'     ? found == CBM_PADDING
            : pattern->folded ? cbm_petscii_fold(wanted) != cbm_petscii_fold(found)
                              : wanted != found)
            return false;
    }
    return pattern->size == CBM_NAME_SIZE || entry->name[pattern->size] == CBM_PADDING;
}
