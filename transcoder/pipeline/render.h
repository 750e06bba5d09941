/* Turns what is known of a disk into an image at any level. `threads` is 0 for all cores, `notes`
 * (which may be NULL) gets what a conversion drops, and the caller frees `out` whatever the
 * result. Safe from any thread. */
#ifndef CBM_PIPELINE_RENDER_H
#define CBM_PIPELINE_RENDER_H

#include "transcoder/pipeline/reading.h"

/* One turn of bits at each place that holds anything: mastered from sectors, or cut and voted
 * from the reads. */
enum cbm_status cbm_render_surface(const struct cbm_reading *reading, int threads,
                                   struct cbm_surface *out, struct cbm_notes *notes,
                                   struct cbm_error *err);

/* One turn of flux at each place, at 300 rpm: a capture with `whole_turns`. Its cylinders are
 * half-tracks (`tpi` 96), or tracks on a 100 tpi disk. Captured flux is only cut, so it keeps its
 * timing and its noise. */
enum cbm_status cbm_render_turns(const struct cbm_reading *reading, int threads,
                                 struct cbm_capture *out, struct cbm_notes *notes,
                                 struct cbm_error *err);

/* Refuses a format that cannot hold any disk of this type, naming one that can. */
enum cbm_status cbm_render_check(const struct cbm_geometry *geometry,
                                 const struct cbm_format *format, struct cbm_error *err);

/* Renders the reading at the format's level and saves it. Refuses a format that cannot hold this
 * type of disk, naming one that can. */
enum cbm_status cbm_render_file(const struct cbm_reading *reading, const char *path,
                                const struct cbm_format *format, int threads,
                                const struct cbm_save_options *options, struct cbm_error *err);

#endif
