/* The status line that a drive's DOS gives on channel 15. Safe from any thread. */
#ifndef CBM_DOS_STATUS_H
#define CBM_DOS_STATUS_H

#include <stdbool.h>
#include <stdint.h>

#include "formats/error.h"

/* 20 to 29 are the sector errors: see cbm_dos_number. */
enum cbm_dos_code {
    CBM_DOS_OK = 0,
    CBM_DOS_SCRATCHED = 1,
    CBM_DOS_NO_HEADER = 20,
    CBM_DOS_NO_SYNC = 21,
    CBM_DOS_PROTECTED = 26,
    CBM_DOS_WRONG_ID = 29,
    CBM_DOS_SYNTAX = 30,
    CBM_DOS_BAD_COMMAND = 31,
    CBM_DOS_LONG_LINE = 32,
    CBM_DOS_BAD_NAME = 33,
    CBM_DOS_NO_NAME = 34,
    CBM_DOS_NO_RECORD = 50,
    CBM_DOS_RECORD_OVERFLOW = 51,
    CBM_DOS_TOO_LARGE = 52,
    CBM_DOS_WRITE_FILE_OPEN = 60,
    CBM_DOS_NOT_OPEN = 61,
    CBM_DOS_NOT_FOUND = 62,
    CBM_DOS_EXISTS = 63,
    CBM_DOS_TYPE_MISMATCH = 64,
    CBM_DOS_NO_BLOCK = 65,
    CBM_DOS_ILLEGAL_BLOCK = 66,
    CBM_DOS_ILLEGAL_SYSTEM_BLOCK = 67,
    CBM_DOS_NO_CHANNEL = 70,
    CBM_DOS_DIRECTORY_ERROR = 71,
    CBM_DOS_DISK_FULL = 72,
    CBM_DOS_VERSION = 73, /* after a reset, and for a write to another DOS's disk */
    CBM_DOS_NOT_READY = 74,
};

#define CBM_DOS_LINE_SIZE 64

struct cbm_dos_status {
    int code, track, sector;
    char line[CBM_DOS_LINE_SIZE]; /* "65,NO BLOCK,01,01": printable ASCII, without the CR */
};

/* The drive's words for a code, such as "READ ERROR". */
const char *cbm_dos_text(int code);
/* What it means, for a message. */
const char *cbm_dos_meaning(int code);
/* Builds the line; a NULL `text` means the code's own. */
struct cbm_dos_status cbm_dos_status_make(int code, const char *text, int track, int sector);
/* False if these untrusted bytes are no status line. */
bool cbm_dos_status_parse(const uint8_t *bytes, size_t size, struct cbm_dos_status *out);

/* CBM_OK for a code below 20. Otherwise CBM_ERR_PROTECTED, CBM_ERR_NO_DISK or CBM_ERR_DOS, with
 * the line and what it means. */
enum cbm_status cbm_dos_status_check(const struct cbm_dos_status *status, struct cbm_error *err);

#endif
