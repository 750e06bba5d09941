/* How fast the drives turned that read a disk's flux. */
#ifndef CBM_PIPELINE_SPINS_H
#define CBM_PIPELINE_SPINS_H

#include "transcoder/pipeline/reading.h"
#include "transcoder/turn/cut.h"

/* Times one input by where some of its reads repeat, so that a read whose own overlap proves
 * nothing can still be cut. Safe from any thread. */
enum cbm_status cbm_measure_spin(const struct cbm_reading *reading, int input,
                                 const struct cbm_geometry *geometry, struct cbm_spin *out,
                                 struct cbm_error *err);

#endif
