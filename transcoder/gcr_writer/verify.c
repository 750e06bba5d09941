#include "transcoder/gcr_writer/verify.h"

#include "transcoder/turn/compare.h"

#define LONG_AREA 512    /* cells of noise, more than the comparison can see its way across */
#define LONGEST_CALM 128 /* cells that noise does not go without three zeros in a row */
#define STAND_IN 64

/* The read circuit puts a 1 in place of a fourth 0, and syncs are timed to a few cells. */
static const struct cbm_tolerance tolerance = {.sync_slack = 8, .weak_zeros = 4};

static bool silent_at(const struct cbm_bits *bits, size_t at)
{
    return at + 3 <= bits->count && cbm_bits_get(bits, at, 3) == 0;
}

/* Copies the cells with each long weak area cut to a short one. Says if there was any. */
static bool shorten_weak_areas(const struct cbm_bits *bits, struct cbm_bits *out)
{
    bool any = false;
    out->shape = bits->shape;
    for (size_t at = 0; at < bits->count;) {
        size_t end = at + 1;
        for (size_t next = at; silent_at(bits, at) && next < end + LONGEST_CALM; next++)
            if (silent_at(bits, next))
                end = next + 3;
        if (end - at >= LONG_AREA) {
            cbm_bits_put_run(out, 0, STAND_IN);
            any = true;
            at = end;
        }
        for (; at < end; at++)
            cbm_bits_put(out, cbm_bit(bits, at), 1);
    }
    return any;
}

enum cbm_status cbm_verify_stream(const struct cbm_bits *written, const struct cbm_bits *read,
                                  bool *equal, struct cbm_error *err)
{
    CBM_TRY(cbm_compare_bits(written, read, &tolerance, equal, err));
    struct cbm_bits short_written = {0}, short_read = {0};
    enum cbm_status status = CBM_OK;
    if (!*equal && shorten_weak_areas(written, &short_written) &&
        shorten_weak_areas(read, &short_read))
        status = short_written.failed || short_read.failed
                     ? cbm_fail_nomem(err)
                     : cbm_compare_bits(&short_written, &short_read, &tolerance, equal, err);
    cbm_bits_free(&short_written);
    cbm_bits_free(&short_read);
    return status;
}
