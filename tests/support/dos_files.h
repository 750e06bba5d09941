/* Files and disks for the tests of CBM DOS. The caller frees what these return. */
#ifndef CBM_TESTS_DOS_FILES_H
#define CBM_TESTS_DOS_FILES_H

#include "dos/fs/files.h"

/* It borrows `bytes`. A REL file gets records of 100 bytes. */
struct cbm_dos_file dos_file(const char *name, enum cbm_file_type type, const uint8_t *bytes,
                             size_t size);
/* A GEOS file with records of 300 bytes, none, 254 bytes and 10 bytes. */
struct cbm_buffer dos_vlir_cvt(const char *name);
/* PROGRAM (PRG, 5 blocks), TEXT (SEQ, 1), RECORDS (REL, 130 and side sectors), VLIR (GEOS), in
 * that order, in which byte n is n % 251. NULL on failure. */
struct cbm_disk *dos_assorted_disk(const struct cbm_geometry *geometry);

#endif
