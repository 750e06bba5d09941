#include "dos/host_name.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define PLAIN_PUNCTUATION " !#$&'()+,-.;=@[]^_"
#define GEOS_SUFFIX "cvt"
#define LOCKED_MARK "locked"
#define STEM_SIZE (3 * CBM_NAME_SIZE + 1)
#define SUFFIX_SIZE 8
#define MAX_NAME_BYTES 256

/* Windows takes these for devices, whatever follows a dot. */
static bool is_device_name(const uint8_t *name, size_t size)
{
    static const char *const devices[] = {"CON", "PRN", "AUX", "NUL", "CONIN$", "CONOUT$"};
    const uint8_t *dot = memchr(name, '.', size);
    size_t length = dot ? (size_t)(dot - name) : size;
    while (length > 0 && name[length - 1] == ' ')
        length--;
    for (size_t i = 0; i < CBM_COUNT(devices); i++)
        if (length == strlen(devices[i]) && !memcmp(name, devices[i], length))
            return true;
    return length == 4 && isdigit(name[3]) && (!memcmp(name, "COM", 3) || !memcmp(name, "LPT", 3));
}

static void make_stem(const struct cbm_dos_file *file, char stem[STEM_SIZE])
{
    uint8_t name[CBM_NAME_SIZE];
    size_t size = CBM_MAX(cbm_unpadded_size(file->name, CBM_NAME_SIZE), 1);
    for (size_t i = 0; i < size; i++) /* a CVT holds the true name */
        name[i] = file->geos ? cbm_petscii_fold(file->name[i]) : file->name[i];
    for (size_t i = 0; i < size; i++) {
        uint8_t byte = name[i];
        bool letter = byte >= 'A' && byte <= 'Z';
        bool plain = letter || isdigit(byte) || (byte && strchr(PLAIN_PUNCTUATION, byte));
        if (plain && (i > 0 || !(strchr(" .-", byte) || is_device_name(name, size))))
            *stem++ = (char)(letter ? byte + 0x20 : byte);
        else
            stem += snprintf(stem, 4, "%%%02X", byte);
    }
    *stem = '\0';
}

static void make_suffix(int type, char suffix[SUFFIX_SIZE])
{
    if (type < CBM_FILE_TYPES)
        snprintf(suffix, SUFFIX_SIZE, "%s", cbm_file_type_name(type));
    else
        snprintf(suffix, SUFFIX_SIZE, "type%d", type & CBM_TYPE_MASK);
    for (; *suffix; suffix++)
        *suffix = (char)tolower((unsigned char)*suffix);
}

static void make_name(const struct cbm_dos_file *file, unsigned repeat, struct cbm_host_name *out)
{
    char stem[STEM_SIZE], suffix[SUFFIX_SIZE] = GEOS_SUFFIX, number[16] = "", length[8] = "";
    make_stem(file, stem);
    if (!file->geos)
        make_suffix(file->type, suffix);
    if (repeat > 1)
        snprintf(number, sizeof number, "~%u", repeat);
    if (file->type == CBM_REL)
        snprintf(length, sizeof length, "~r%d", file->record_length);
    snprintf(out->text, sizeof out->text, "%s%s%s%s.%s", stem, number,
             file->locked && !file->geos ? "~" LOCKED_MARK : "", length, suffix);
}

struct stem {
    char text[STEM_SIZE];
    size_t slot;
};

static int compare_stems(const void *first, const void *second)
{
    const struct stem *a = first, *b = second;
    int order = strcmp(a->text, b->text);
    return order ? order : (a->slot > b->slot) - (a->slot < b->slot);
}

struct cbm_host_name *cbm_host_names(const struct cbm_volume *volume)
{
    struct cbm_host_name *names = calloc(volume->slot_count + 1, sizeof *names);
    struct stem *stems = calloc(volume->slot_count + 1, sizeof *stems);
    if (!names || !stems) {
        free(names);
        free(stems);
        return NULL;
    }
    size_t count = 0;
    for (size_t i = 0; i < volume->slot_count; i++) {
        const struct cbm_entry *entry = &volume->slots[i].entry;
        if (entry->type && !cbm_volume_is_art(volume, entry)) {
            struct cbm_dos_file file = cbm_volume_describe(volume, entry);
            make_stem(&file, stems[count].text);
            stems[count++].slot = i;
        }
    }
    /* Files of different types are numbered too: to the DOS they have the same name. */
    qsort(stems, count, sizeof *stems, compare_stems);
    unsigned repeat = 0;
    for (size_t i = 0; i < count; i++) {
        struct cbm_dos_file file = cbm_volume_describe(volume, &volume->slots[stems[i].slot].entry);
        repeat = i && strcmp(stems[i].text, stems[i - 1].text) == 0 ? repeat + 1 : 1;
        make_name(&file, repeat, &names[stems[i].slot]);
    }
    free(stems);
    return names;
}

/* Sets `size` to the number of characters, of which `capacity` are kept. */
static enum cbm_status decode(const char *text, uint8_t *bytes, size_t capacity, size_t *size,
                              struct cbm_error *err)
{
    for (*size = 0; *text; (*size)++) {
        const char *after = text + 1;
        int byte = *text == '%' ? cbm_take_hex(&after) : -1;
        if (byte >= 0)
            text = after;
        else
            byte = cbm_petscii_take(&text);
        if (byte < 0)
            return cbm_fail(err, CBM_ERR_FORMAT,
                            "the name has a character that PETSCII lacks; leave it out, or give "
                            "its code as %%XX");
        if (*size < capacity)
            bytes[*size] = (uint8_t)byte;
    }
    return CBM_OK;
}

/* -1 unless all of `text` is a number. */
static long whole_number(const char *text)
{
    size_t digits = strspn(text, "0123456789");
    return digits && digits < 6 && !text[digits] ? strtol(text, NULL, 10) : -1;
}

static bool parse_suffix(const char *suffix, struct cbm_dos_file *file)
{
    for (int type = 0; type <= CBM_TYPE_MASK; type++) {
        char known[SUFFIX_SIZE];
        make_suffix(type, known);
        if (strcasecmp(suffix, known) == 0) {
            file->type = (enum cbm_file_type)type;
            return true;
        }
    }
    /* cbmconvert names a REL file by its record length, in hexadecimal. */
    const char *after = suffix + 1;
    int length = tolower((unsigned char)*suffix) == 'l' ? cbm_take_hex(&after) : -1;
    if (length >= 0 && !*after) {
        file->type = CBM_REL;
        file->record_length = (uint8_t)length;
        return true;
    }
    file->geos = strcasecmp(suffix, GEOS_SUFFIX) == 0;
    return file->geos;
}

static bool parse_mark(const char *mark, struct cbm_dos_file *file)
{
    long length = tolower((unsigned char)*mark) == 'r' ? whole_number(mark + 1) : -1;
    if (file->type == CBM_REL && length >= 0)
        file->record_length = (uint8_t)CBM_MIN(length, UINT8_MAX);
    else if (strcasecmp(mark, LOCKED_MARK) == 0)
        file->locked = true;
    else if (whole_number(mark) > 1)
        file->repeat = true;
    else
        return false;
    return true;
}

enum cbm_status cbm_host_name_parse(const char *name, struct cbm_dos_file *out, bool *cut,
                                    struct cbm_error *err)
{
    char stem[MAX_NAME_BYTES];
    snprintf(stem, sizeof stem, "%s", name);
    *out = (struct cbm_dos_file){.type = CBM_PRG};
    *cut = false;
    char *at = strrchr(stem, '.');
    if (at && at > stem && parse_suffix(at + 1, out)) {
        do
            *at = '\0';
        while ((at = strrchr(stem, '~')) && at > stem && parse_mark(at + 1, out));
    }
    size_t size = 0;
    memset(out->name, CBM_PADDING, CBM_NAME_SIZE);
    if (!out->geos)
        CBM_TRY(decode(stem, out->name, CBM_NAME_SIZE, &size, err));
    *cut = size > CBM_NAME_SIZE;
    return CBM_OK;
}

enum cbm_status cbm_pattern_parse(const char *text, struct cbm_pattern *out, struct cbm_error *err)
{
    char name[MAX_NAME_BYTES];
    snprintf(name, sizeof name, "%s", text);
    *out = (struct cbm_pattern){.type = -1};
    char *filter = strrchr(name, '=');
    if (filter && strlen(filter) == 2)
        out->type = cbm_file_type_of_letter(cbm_petscii_fold((uint8_t)filter[1]));
    if (filter && out->type >= 0)
        *filter = '\0';
    CBM_TRY(decode(name, out->bytes, sizeof out->bytes, &out->size, err));
    out->size = CBM_MIN(out->size, sizeof out->bytes);
    return CBM_OK;
}
