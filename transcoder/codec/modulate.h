/* Bits to flux. Pure functions. */
#ifndef CBM_CODEC_MODULATE_H
#define CBM_CODEC_MODULATE_H

#include "formats/bits.h"
#include "formats/flux.h"

#define CBM_MODULATE_TICK_NS 25.0

/* The time at its zones' rates of what cbm_modulate spreads over a turn. */
double cbm_modulate_span_ns(const struct cbm_bits *bits, const struct cbm_geometry *geometry);

/* Spreads one turn of bits over `turn_ns`, so its length sets its density and zones only say how
 * its parts compare. A track far too short for any zone is repeated instead. Each reversal lies in
 * the middle of its cell, and the index marks are 0 and the turn. `out` is empty or holds flux,
 * whose memory is used again. */
enum cbm_status cbm_modulate(const struct cbm_bits *bits, const struct cbm_geometry *geometry,
                             double turn_ns, struct cbm_flux *out, struct cbm_error *err);

/* Whole turns, from the index, made of `turn`, which is one. `out` is as above. */
enum cbm_status cbm_flux_repeat(const struct cbm_flux *turn, int turns, struct cbm_flux *out,
                                struct cbm_error *err);

#endif
