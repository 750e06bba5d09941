/* The part of reading that drives and files share. */
#ifndef CBM_PIPELINE_FILES_H
#define CBM_PIPELINE_FILES_H

#include "transcoder/assembler/assembler.h"

/* Adds the files, makes sure that they are of one disk, and assembles them. */
enum cbm_status cbm_pool_files(struct cbm_assembler *assembler, const char *const *paths,
                               size_t count, struct cbm_error *err);

/* Refuses --side 2 where no source has a second disk. */
enum cbm_status cbm_check_side(const struct cbm_assembler *assembler, struct cbm_error *err);

#endif
