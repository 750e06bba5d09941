/* What a conversion to sectors drops. Safe from any thread. */
#ifndef CBM_PIPELINE_LOSSES_H
#define CBM_PIPELINE_LOSSES_H

#include "transcoder/pipeline/reading.h"

/* Notes the tracks that a sector image with this suffix cannot hold. Flux is examined only where
 * sectors are amiss or odd, and past the last track: all of it would take many times longer than
 * the conversion. */
enum cbm_status cbm_note_losses(const struct cbm_reading *reading, const char *suffix, int threads,
                                struct cbm_notes *notes, struct cbm_error *err);

#endif
