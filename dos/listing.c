#include "dos/listing.h"

#include <string.h>

#define LOAD_ADDRESS 0x0401
#define LINE_LINK 0x0101 /* any value but 0: BASIC links the lines again */
#define REVERSE_ON 0x12
#define FILE_LINE_SIZE 27
#define SHORT_LINE_SIZE 25
#define SHOWN_LABEL 23
#define FREE_TEXT "BLOCKS FREE."
/* From the opening quote. */
#define AT_UNCLOSED (CBM_NAME_SIZE + 2)
#define AT_TYPE (CBM_NAME_SIZE + 3)
#define AT_LOCK (CBM_NAME_SIZE + 6)

static struct cbm_listing_line blank_line(unsigned number, size_t size)
{
    struct cbm_listing_line line = {.number = number, .size = size};
    memset(line.text, ' ', sizeof line.text);
    return line;
}

struct cbm_listing_line cbm_listing_header(const uint8_t label[CBM_LABEL_SIZE], int drive)
{
    struct cbm_listing_line line = blank_line((unsigned)drive, SHORT_LINE_SIZE);
    uint8_t *shown = line.text + 2;
    for (int i = 0; i < SHOWN_LABEL; i++)
        shown[i] = label[i] == CBM_PADDING ? ' ' : label[i];
    if (label[SHOWN_LABEL - 1] == CBM_PADDING)
        shown[SHOWN_LABEL - 1] = '1'; /* DOS 1 wrote no type */
    line.text[0] = REVERSE_ON;
    line.text[1] = shown[CBM_NAME_SIZE] = '"';
    shown[CBM_NAME_SIZE + 1] = ' ';
    return line;
}

struct cbm_listing_line cbm_listing_file(const struct cbm_entry *entry)
{
    struct cbm_listing_line line = blank_line(cbm_le16(entry->blocks), FILE_LINE_SIZE);
    uint8_t *quote = line.text + 1 + (line.number < 100) + (line.number < 10);
    uint8_t *name = quote + 1;
    memcpy(name, entry->name, CBM_NAME_SIZE);
    size_t end = 0;
    while (end < CBM_NAME_SIZE && name[end] != CBM_PADDING && name[end] != '"')
        end++;
    *quote = name[end] = '"';
    /* What follows the padding stands after the quote, as in "GAME",8,1. */
    for (size_t i = end + 1; i < CBM_NAME_SIZE; i++)
        name[i] &= 0x7F;
    quote[AT_UNCLOSED] = entry->type & CBM_TYPE_CLOSED ? ' ' : '*';
    memcpy(quote + AT_TYPE, cbm_file_type_name(cbm_entry_type(entry)), 3);
    quote[AT_LOCK] = entry->type & CBM_TYPE_LOCKED ? '<' : ' ';
    return line;
}

static void put_line(struct cbm_buffer *out, struct cbm_listing_line line)
{
    cbm_buffer_put_le16(out, LINE_LINK);
    cbm_buffer_put_le16(out, line.number);
    cbm_buffer_put(out, line.text, line.size);
    cbm_buffer_put8(out, 0);
}

void cbm_listing_write(const struct cbm_volume *volume, int drive,
                       const struct cbm_pattern *patterns, size_t pattern_count,
                       struct cbm_buffer *out)
{
    cbm_buffer_put_le16(out, LOAD_ADDRESS);
    put_line(out, cbm_listing_header(cbm_volume_label(volume), drive));
    for (size_t i = 0; i < volume->slot_count; i++) {
        const struct cbm_slot *slot = &volume->slots[i];
        if (volume->directory.bad_count && cbm_link_equal(slot->block, volume->directory.first_bad))
            break;
        bool wanted = pattern_count == 0 && slot->entry.type;
        for (size_t p = 0; p < pattern_count; p++)
            wanted = wanted || cbm_pattern_matches(&patterns[p], &slot->entry);
        if (wanted && !slot->on_border)
            put_line(out, cbm_listing_file(&slot->entry));
    }
    if (cbm_chain_sound(&volume->directory)) {
        struct cbm_listing_line line =
            blank_line(cbm_bam_blocks_free(&volume->bam), SHORT_LINE_SIZE);
        memcpy(line.text, FREE_TEXT, sizeof FREE_TEXT - 1);
        put_line(out, line);
    }
    cbm_buffer_put_le16(out, 0);
}

bool cbm_listing_next(const uint8_t *program, size_t size, size_t *at, struct cbm_listing_line *out)
{
    size_t start = *at ? *at : 2;
    if (start + 4 > size || cbm_le16(program + start) == 0)
        return false;
    const uint8_t *text = program + start + 4;
    size_t left = size - start - 4;
    /* A name may hold zeros, so trust the drives' fixed widths where they fit. */
    size_t usual = left && *text == ' ' ? FILE_LINE_SIZE : SHORT_LINE_SIZE;
    const uint8_t *end = usual < left && text[usual] == 0 ? text + usual : memchr(text, 0, left);
    size_t length = end ? (size_t)(end - text) : left;
    *out = blank_line(cbm_le16(program + start + 2), CBM_MIN(length, CBM_LISTING_WIDTH));
    memcpy(out->text, text, out->size);
    *at = start + 4 + length + 1;
    return true;
}

enum cbm_listing_kind cbm_listing_kind_of(const struct cbm_listing_line *line)
{
    if (line->text[0] == REVERSE_ON)
        return CBM_LISTING_HEADER;
    return memchr(line->text, '"', line->size) ? CBM_LISTING_FILE : CBM_LISTING_FREE;
}

void cbm_listing_label(const struct cbm_listing_line *line, uint8_t label[CBM_LABEL_SIZE])
{
    memset(label, CBM_PADDING, CBM_LABEL_SIZE);
    memcpy(label, line->text + 2, SHOWN_LABEL);
    for (int i = CBM_NAME_SIZE; i > 0 && label[i - 1] == ' '; i--)
        label[i - 1] = CBM_PADDING;
}

struct cbm_entry cbm_listing_entry(const struct cbm_listing_line *line)
{
    const uint8_t *quote = memchr(line->text, '"', CBM_LISTING_WIDTH - AT_LOCK);
    if (!quote)
        quote = line->text;
    const uint8_t *end = memchr(quote + 1, '"', CBM_NAME_SIZE);
    int type = cbm_file_type_of_letter(quote[AT_TYPE]);
    struct cbm_entry entry = {.type = (uint8_t)((type < 0 ? CBM_TYPE_MASK : type) |
                                                (quote[AT_UNCLOSED] == '*' ? 0 : CBM_TYPE_CLOSED) |
                                                (quote[AT_LOCK] == '<' ? CBM_TYPE_LOCKED : 0))};
    cbm_name_set(entry.name, quote + 1, end ? (size_t)(end - quote - 1) : CBM_NAME_SIZE);
    cbm_set_le16(entry.blocks, line->number);
    return entry;
}
