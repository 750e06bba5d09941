#include "dos/status.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "formats/bytes.h"

struct message {
    int code;
    const char *text, *meaning;
};

/* The DOS puts a space before each word that it keeps as a token, even at the start. */
static const struct message messages[] = {
    {0, " OK", ""},
    {1, " FILES SCRATCHED", ""},
    {20, "READ ERROR", "the sector's header was not found"},
    {21, "READ ERROR", "no sync was found; check that a formatted disk is in and the door is shut"},
    {22, "READ ERROR", "the sector has no data block"},
    {23, "READ ERROR", "the sector's data fails its checksum"},
    {24, "READ ERROR", "the sector holds illegal GCR"},
    {25, " WRITE ERROR", "the sector did not verify; try another disk"},
    {26, " WRITE PROTECT ON", "the disk is write-protected; uncover its notch"},
    {27, "READ ERROR", "the sector's header fails its checksum"},
    {28, " WRITE ERROR", "the data ran into the next sector; check the drive's speed"},
    {29, " DISK ID MISMATCH", "the sector has another disk's ID; send I after changing disks"},
    {30, "SYNTAX ERROR", "the command's parts are wrong"},
    {31, "SYNTAX ERROR", "this drive has no such command"},
    {32, "SYNTAX ERROR", "the command is too long"},
    {33, "SYNTAX ERROR", "that name is not allowed here"},
    {34, "SYNTAX ERROR", "the command needs a colon and a name"},
    {39, " FILE NOT FOUND", "the command file is not on the disk"},
    {50, " RECORD NOT PRESENT", "the file has no such record"},
    {51, "OVERFLOW IN RECORD", "the data is longer than a record"},
    {52, " FILE TOO LARGE", "a relative file cannot be that long on this disk"},
    {60, " WRITE FILE OPEN", "the file was never closed"},
    {61, " FILE NOT OPEN", "the channel is not open"},
    {62, " FILE NOT FOUND", "no file has that name"},
    {63, " FILE EXISTS", "a file has that name already"},
    {64, " FILE TYPE MISMATCH", "the file is of another type"},
    {65, "NO BLOCK", "that block is in use; the numbers name the next free one"},
    {66, "ILLEGAL TRACK OR SECTOR", "the disk has no such block"},
    {67, "ILLEGAL TRACK OR SECTOR", "the disk's own links lead off it"},
    {70, "NO CHANNEL", "the channel is not open, or no buffer is free"},
    {71, "DIR ERROR", "the BAM or the directory is inconsistent"},
    {72, " DISK FULL", "the disk or its directory is full"},
    {73, "DOS MISMATCH", "the drive was just reset, or another DOS formatted this disk"},
    {74, "DRIVE NOT READY", "check that a formatted disk is in and the door is shut"},
    {75, "FORMAT SPEED ERROR", "the drive turns too fast or too slowly to format"},
    {76, "CONTROLLER ERROR", "the hard disk's controller failed"},
};

static const struct message *message_of(int code)
{
    static const struct message unknown = {-1, "ERROR", "see the drive's manual"};
    for (size_t i = 0; i < CBM_COUNT(messages); i++)
        if (messages[i].code == code)
            return &messages[i];
    return &unknown;
}

const char *cbm_dos_text(int code)
{
    return message_of(code)->text;
}

const char *cbm_dos_meaning(int code)
{
    return message_of(code)->meaning;
}

struct cbm_dos_status cbm_dos_status_make(int code, const char *text, int track, int sector)
{
    struct cbm_dos_status status = {.code = code, .track = track, .sector = sector};
    snprintf(status.line, sizeof status.line, "%02d,%s,%02d,%02d", code,
             text ? text : cbm_dos_text(code), track, sector);
    return status;
}

/* The number after the next comma, which `*at` then passes; 0 without one. */
static int next_field(const char **at)
{
    const char *comma = strchr(*at, ',');
    if (!comma)
        return 0;
    *at = comma + 1;
    long value = strtol(*at, NULL, 10);
    return value >= 0 && value <= UINT16_MAX ? (int)value : 0;
}

bool cbm_dos_status_parse(const uint8_t *bytes, size_t size, struct cbm_dos_status *out)
{
    *out = (struct cbm_dos_status){0};
    for (size_t i = 0; i < size && i + 1 < sizeof out->line && bytes[i] != '\r'; i++)
        out->line[i] = bytes[i] >= ' ' && bytes[i] <= '~' ? (char)bytes[i] : '?';
    if (strspn(out->line, "0123456789") != 2 || out->line[2] != ',')
        return false;
    out->code = (int)strtol(out->line, NULL, 10);
    const char *at = out->line + 3;
    out->track = next_field(&at);
    out->sector = next_field(&at);
    return true;
}

enum cbm_status cbm_dos_status_check(const struct cbm_dos_status *status, struct cbm_error *err)
{
    if (status->code < CBM_DOS_NO_HEADER)
        return CBM_OK;
    enum cbm_status kind = status->code == CBM_DOS_PROTECTED   ? CBM_ERR_PROTECTED
                           : status->code == CBM_DOS_NOT_READY ? CBM_ERR_NO_DISK
                                                               : CBM_ERR_DOS;
    return cbm_fail(err, kind, "%s (%s)", cbm_dos_meaning(status->code), status->line);
}
