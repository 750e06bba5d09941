/* A set of KryoFlux streams: the files of one folder that share a prefix. Safe from any thread.
 *
 * As an input it is named by its folder or by any of its files. As an output it is named by one of
 * its files, or by NAME.raw, which becomes a folder of track00.0.raw and so on. */
#ifndef CBM_FORMATS_STREAM_SET_H
#define CBM_FORMATS_STREAM_SET_H

#include "formats/image.h"

enum cbm_status cbm_stream_set_load(const char *path, struct cbm_image *out, struct cbm_error *err);
enum cbm_status cbm_stream_set_check_output(const char *path, bool replace, struct cbm_error *err);
/* Replacing a set also removes its old files that the new one lacks. */
enum cbm_status cbm_stream_set_save(const char *path, const struct cbm_capture *capture,
                                    const struct cbm_save_options *options, struct cbm_error *err);

#endif
