/* The files whose bytes an image borrows. Owned by the image. */
#ifndef CBM_FORMATS_BACKING_H
#define CBM_FORMATS_BACKING_H

#include "formats/file.h"
#include "formats/image.h"

/* Each gives the image a file to keep, and `out` a view of its bytes, unpacked if they are gzipped.
 * The limits apply to all of an image's files together. */
enum cbm_status cbm_backing_open(struct cbm_image *image, const char *path, struct cbm_file *out,
                                 struct cbm_error *err);
enum cbm_status cbm_backing_gunzip(struct cbm_image *image, const uint8_t *bytes, size_t size,
                                   struct cbm_file *out, struct cbm_error *err);
/* Takes the file that holds `byte` out of resident memory: all of it, since touching one byte can
 * map megabytes around it. Safe from any thread, and `backing` may be NULL. */
void cbm_backing_release(const struct cbm_backing *backing, const uint8_t *byte);
/* The same, unless the files are so small that their memory is worth less than the time. */
void cbm_backing_trim(const struct cbm_backing *backing, const uint8_t *byte);
void cbm_backing_free(struct cbm_image *image);

#endif
