#include "transcoder/pipeline/demo_disk.h"

#include <stdio.h>
#include <string.h>

#include "dos/fs/files.h"
#include "dos/fs/format.h"

#define BASIC_START 0x0801
#define TOKEN_PRINT "\x99"
#define TOKEN_GOTO "\x89"
#define TOKEN_CHR "\xC7"
#define TOKEN_PLUS "\xAA"
#define TOKEN_RND "\xBB"
#define BITMAP_START 0x2000
#define BITMAP_WIDTH 320
#define BITMAP_HEIGHT 200
#define RECORD_LENGTH 32

static void put_text(struct cbm_buffer *out, const char *text)
{
    cbm_buffer_put(out, text, strlen(text));
}

static void put_program(struct cbm_buffer *out, const char *const *lines, size_t count)
{
    unsigned next = BASIC_START;
    cbm_buffer_put_le16(out, BASIC_START);
    for (size_t i = 0; i < count; i++) {
        next += (unsigned)strlen(lines[i]) + 5;
        cbm_buffer_put_le16(out, next);
        cbm_buffer_put_le16(out, 10 * ((unsigned)i + 1));
        cbm_buffer_put(out, lines[i], strlen(lines[i]) + 1);
    }
    cbm_buffer_put_le16(out, 0);
}

static void make_hello(struct cbm_buffer *out)
{
    static const char *const lines[] = {TOKEN_PRINT " \"HELLO FROM CBMFLUX\"",
                                        TOKEN_PRINT " \"THIS DISK WAS READ FROM FLUX\""};
    put_program(out, lines, CBM_COUNT(lines));
}

static void make_maze(struct cbm_buffer *out)
{
    static const char *const lines[] = {
        TOKEN_PRINT " " TOKEN_CHR "(109.5" TOKEN_PLUS TOKEN_RND "(1));", TOKEN_GOTO " 10"};
    put_program(out, lines, CBM_COUNT(lines));
}

static void make_read_me(struct cbm_buffer *out)
{
    put_text(out, "THIS IS THE DEMO DISK OF CBMFLUX.\r\r"
                  "IT LIVES IN A SIMULATED DRIVE AND IS\rSLIGHTLY WORN, SO A FEW SECTORS NEED\r"
                  "A SECOND LOOK.\r\r"
                  "TRY LS, EXTRACT AND CHECK ON THE IMAGE\rTHAT YOU HAVE JUST MADE.\r");
}

static void make_primes(struct cbm_buffer *out)
{
    for (int number = 2; number < 60000; number++) {
        int divisor = 2;
        while (divisor * divisor <= number && number % divisor)
            divisor++;
        char line[16];
        if (divisor * divisor > number)
            cbm_buffer_put(out, line, (size_t)snprintf(line, sizeof line, "%d\r", number));
    }
}

static void make_powers(struct cbm_buffer *out)
{
    for (int number = 1; number <= 500; number++) {
        char record[RECORD_LENGTH] = "";
        snprintf(record, sizeof record, "%d,%d,%d\r", number, number * number,
                 number * number * number);
        cbm_buffer_put(out, record, sizeof record);
    }
}

/* Two sets of rings that interfere, as a high-resolution screen: cells of 8 by 8 pixels. */
static void make_picture(struct cbm_buffer *out)
{
    cbm_buffer_put_le16(out, BITMAP_START);
    for (int at = 0; at < BITMAP_WIDTH * BITMAP_HEIGHT / 8; at++) {
        int left = at % BITMAP_WIDTH / 8 * 8, y = at / BITMAP_WIDTH * 8 + at % 8 - 100;
        unsigned pixels = 0;
        for (int x = left; x < left + 8; x++) {
            int a = (x - 120) * (x - 120) + y * y, b = (x - 200) * (x - 200) + y * y;
            pixels = pixels << 1 | ((a ^ b) >> 9 & 1);
        }
        cbm_buffer_put8(out, pixels);
    }
}

static const struct {
    const char *name;
    enum cbm_file_type type;
    void (*make)(struct cbm_buffer *out);
} files[] = {
    {"HELLO", CBM_PRG, make_hello},   {"READ ME", CBM_SEQ, make_read_me},
    {"MAZE", CBM_PRG, make_maze},     {"RINGS", CBM_PRG, make_picture},
    {"PRIMES", CBM_SEQ, make_primes}, {"POWERS", CBM_REL, make_powers},
};

static enum cbm_status add_file(struct cbm_volume *volume, size_t index, struct cbm_error *err)
{
    struct cbm_buffer content = {0};
    files[index].make(&content);
    struct cbm_dos_file file = {.type = files[index].type,
                                .record_length = files[index].type == CBM_REL ? RECORD_LENGTH : 0,
                                .bytes = content.data,
                                .size = content.size};
    cbm_name_set(file.name, (const uint8_t *)files[index].name, strlen(files[index].name));
    enum cbm_status status =
        content.failed ? cbm_fail_nomem(err) : cbm_volume_insert(volume, &file, false, err);
    cbm_buffer_free(&content);
    return status;
}

enum cbm_status cbm_demo_disk(struct cbm_disk **out, struct cbm_error *err)
{
    struct cbm_disk *disk = cbm_disk_formatted(&cbm_geometry_1541, "CBMFLUX DEMO", "CF");
    struct cbm_volume *volume = NULL;
    enum cbm_status status = disk ? cbm_volume_open(disk, &volume, err) : cbm_fail_nomem(err);
    for (size_t i = 0; i < CBM_COUNT(files) && status == CBM_OK; i++)
        status = add_file(volume, i, err);
    cbm_volume_free(volume);
    if (status == CBM_OK)
        *out = disk;
    else
        cbm_disk_free(disk);
    return status;
}
