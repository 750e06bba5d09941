#include "usb/xum1541/gcr/cable.h"

#include <stdio.h>
#include <string.h>

#include "drive_code.h"
#include "formats/bytes.h"

#define ZOOMFLOPPY_MODEL                                                                           \
    2 /* other builds of the firmware may refuse SRQ, at the cost of a reset                       \
       */
#define ALL_WIRES 0xFF

/* Any two wires differ both ways in these, and a floating one is unlikely to follow them all. */
static const uint8_t patterns[] = {0x00, 0xFF, 0x55, 0xAA, 0x33, 0xCC,
                                   0x0F, 0xF0, 0x69, 0x96, 0xFF, 0x00};
static const uint8_t srq_patterns[] = {0xA6, 0x59};

static enum cbm_status command(struct cbm_link *link, enum xum_command code, unsigned first,
                               unsigned *value, struct cbm_error *err)
{
    return cbm_link_check(link,
                          cbm_xum_command(link->xum, code, first, 0, value, CBM_LINK_SECONDS, err));
}

/* The wires that carry every pattern both ways. Only one end drives the port at a time. */
static enum cbm_status test_parallel(struct cbm_link *link, unsigned *wires, struct cbm_error *err)
{
    unsigned port = link->board_1571 ? CBM_LINK_PORT_1571 : CBM_LINK_PORT_1541, seen = 0;
    *wires = ALL_WIRES;
    CBM_TRY(command(link, XUM_PORT_READ, 0, NULL, err));
    CBM_TRY(cbm_link_poke(link, port + CBM_LINK_DIRECTION, ALL_WIRES, err));
    for (size_t i = 0; i < sizeof patterns && *wires; i++) {
        CBM_TRY(cbm_link_poke(link, port, patterns[i], err));
        CBM_TRY(command(link, XUM_PORT_READ, 0, &seen, err));
        *wires &= ~(seen ^ patterns[i]);
    }
    CBM_TRY(cbm_link_poke(link, port + CBM_LINK_DIRECTION, 0, err));
    for (size_t i = 0; i < 2 && *wires == ALL_WIRES; i++) {
        uint8_t arrived = 0;
        CBM_TRY(command(link, XUM_PORT_WRITE, patterns[i], NULL, err));
        CBM_TRY(cbm_link_peek(link, port, &arrived, 1, err));
        *wires &= ~(unsigned)(arrived ^ patterns[i]);
    }
    return command(link, XUM_PORT_READ, 0, NULL, err);
}

/* An interlocked write is the one use of SRQ that ends without the wire. Pulling it by hand is not
 * safe: most firmware in the field then changes other lines at random. */
static enum cbm_status test_srq(struct cbm_link *link, bool *works, struct cbm_error *err)
{
    CBM_TRY(cbm_link_set_clock(link, 2, err));
    CBM_TRY(cbm_link_load(link, CODE_PART_SRQ_PROBE, err));
    *works = true;
    for (size_t i = 0; i < sizeof srq_patterns && *works; i++) {
        uint8_t arrived = 0;
        CBM_TRY(cbm_link_call(link, CODE_READ, NULL, 0, err));
        CBM_TRY(command(link, XUM_WAIT, XUM_DATA, NULL, err));
        CBM_TRY(command(link, XUM_SRQBURST_WRITE, srq_patterns[i], NULL, err));
        CBM_TRY(cbm_link_lines(link, XUM_ATN, 0, err));
        CBM_TRY(cbm_link_peek(link, CBM_LINK_SHIFT_1571, &arrived, 1, err));
        *works = arrived == srq_patterns[i];
    }
    return *works ? CBM_OK : cbm_link_set_clock(link, 1, err);
}

static void list_bad_wires(unsigned wires, char text[static 32])
{
    size_t used = 0;
    for (int bit = 0; bit < 8; bit++)
        if (!(wires >> bit & 1))
            used += (size_t)snprintf(text + used, 32 - used, used ? ", D%d" : "D%d", bit);
}

enum cbm_status cbm_cable_find(struct cbm_link *link, const char *transfer, enum cbm_cable *out,
                               struct cbm_notes *notes, struct cbm_error *err)
{
    bool wants_parallel = transfer && strcmp(transfer, "parallel") == 0;
    bool wants_srq = transfer && strcmp(transfer, "srq") == 0, srq = false;
    bool zoomfloppy = cbm_usb_identity(cbm_xum_usb(link->xum))->release >> 8 == ZOOMFLOPPY_MODEL;
    unsigned wires = 0;
    if (!transfer || wants_parallel)
        CBM_TRY(test_parallel(link, &wires, err));
    if (link->board_1571 && (wants_srq || (!transfer && zoomfloppy && wires != ALL_WIRES)))
        CBM_TRY(test_srq(link, &srq, err));
    *out = wires == ALL_WIRES ? CBM_CABLE_PARALLEL : srq ? CBM_CABLE_SRQ : CBM_CABLE_SERIAL;

    char bad[32] = "";
    list_bad_wires(wires, bad);
    if (wants_parallel && !wires)
        return cbm_fail(err, CBM_ERR_UNSUPPORTED,
                        "no parallel cable joins the drive and the adapter; connect it, or leave "
                        "out --transfer");
    if (wants_parallel && wires != ALL_WIRES)
        return cbm_fail(err, CBM_ERR_UNSUPPORTED,
                        "the parallel cable is only half connected (no signal on %s); check its "
                        "plugs, or leave out --transfer",
                        bad);
    if (wants_srq && !srq)
        return cbm_fail(err, CBM_ERR_UNSUPPORTED,
                        "SRQ takes a 1570 or 1571 and a serial cable with all six wires; leave out "
                        "--transfer");
    if (wires && wires != ALL_WIRES)
        cbm_note(notes,
                 "The parallel cable is only half connected (no signal on %s), so the serial cable "
                 "is used%s. Check its plugs.",
                 bad, srq ? " with SRQ" : "");
    return CBM_OK;
}
