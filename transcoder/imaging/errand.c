#include "transcoder/imaging/errand.h"

#include <stdlib.h>

#include "transcoder/codec/field.h"
#include "transcoder/imaging/ballots.h"

#define RUN_UP 3 /* cylinders; enough to take up the slack of the head's carriage */

void cbm_errand_prepare(struct cbm_errand *errand, const struct cbm_session *session,
                        const struct cbm_visit *visit)
{
    errand->visit = *visit;
    errand->reach = session->drive->flux ? cbm_session_reach(session) : 0;
    errand->seeks_signal = session->options->level > CBM_LEVEL_SECTORS;
    for (int n = 0; n < CBM_MAX_TRACK_SECTORS; n++)
        errand->wanted[n] = !visit->only_bad || cbm_wants_reading(session, visit->track, n);
}

static enum cbm_status fetch_flux(struct cbm_errand *errand, struct cbm_drive *drive)
{
    const struct cbm_visit *visit = &errand->visit;
    int start = CBM_MIN(CBM_MAX(visit->cylinder + visit->approach * RUN_UP, 0), errand->reach - 1);
    if (visit->approach)
        CBM_TRY(drive->flux->seek(drive, start, &errand->error));
    struct cbm_flux_request request = {visit->cylinder, visit->head, visit->duration_ns, 0};
    return drive->flux->read(drive, &request, &errand->flux, &errand->error);
}

static enum cbm_status fetch_gcr(struct cbm_errand *errand, struct cbm_drive *drive)
{
    const struct cbm_visit *visit = &errand->visit;
    struct cbm_gcr_request request = {.half_track = visit->cylinder,
                                      .side = visit->head,
                                      .purpose = visit->purpose,
                                      .approach = visit->approach};
    for (int n = 0; n < CBM_MAX_GCR_SECTORS; n++)
        request.wanted |= (uint32_t)errand->wanted[n] << n;
    return drive->gcr->read(drive, &request, &errand->bits, &errand->error);
}

static enum cbm_status fetch_sectors(struct cbm_errand *errand, struct cbm_drive *drive)
{
    errand->sectors = calloc(CBM_MAX_TRACK_SECTORS, sizeof *errand->sectors);
    if (!errand->sectors)
        return cbm_fail_nomem(&errand->error);
    return drive->sectors->read(drive, errand->visit.track, errand->wanted, errand->sectors,
                                &errand->error);
}

void cbm_errand_fetch(struct cbm_errand *errand, struct cbm_drive *drive, const atomic_bool *cancel)
{
    errand->status = cbm_cancelled(cancel)
                         ? cbm_fail(&errand->error, CBM_ERR_CANCELLED, "interrupted")
                     : drive->flux ? fetch_flux(errand, drive)
                     : drive->gcr  ? fetch_gcr(errand, drive)
                                   : fetch_sectors(errand, drive);
}

static enum cbm_status decode_flux(struct cbm_errand *errand)
{
    /* Decoding may turn the flux round or filter it, and the capture is to keep it as it came. */
    struct cbm_flux copy = {0};
    enum cbm_status status = cbm_flux_copy(&errand->flux, &copy, &errand->error);
    if (status == CBM_OK)
        status = cbm_evidence_from_flux(&copy, false, &errand->evidence, &errand->error);
    errand->evidence.has_signal =
        errand->evidence.scan.count || (errand->seeks_signal && cbm_flux_signal_share(&copy) > 0);
    /* Silence at the end of a read leaves no interval. */
    errand->evidence.scan.duration_ns =
        CBM_MAX(errand->evidence.scan.duration_ns, errand->visit.duration_ns);
    cbm_flux_free(&copy);
    return status;
}

void cbm_errand_decode(struct cbm_errand *errand, const struct cbm_drive *drive)
{
    errand->evidence.cylinder = errand->visit.cylinder;
    errand->evidence.head = errand->visit.head;
    errand->evidence.glance = drive->gcr && errand->visit.purpose == CBM_GCR_PROBE;
    if (errand->status == CBM_OK && drive->flux)
        errand->status = decode_flux(errand);
    else if (errand->status == CBM_OK && drive->gcr)
        errand->status = cbm_evidence_from_bits(&errand->bits, &errand->evidence, &errand->error);
}

static enum cbm_status deliver_sectors(const struct cbm_errand *errand, struct cbm_session *session,
                                       struct cbm_error *err)
{
    int track = errand->visit.track;
    int count = cbm_geometry_sectors(session->image->disk->geometry, track);
    for (int n = 0; errand->sectors && n < count; n++) {
        if (!errand->sectors[n].visited)
            continue;
        CBM_TRY(cbm_ballots_cast(session->ballots, track, n, &errand->sectors[n], err));
        session->sector_turns += 1.0 / count;
    }
    return CBM_OK;
}

enum cbm_status cbm_errand_deliver(struct cbm_errand *errand, struct cbm_session *session,
                                   struct cbm_error *err)
{
    const struct cbm_visit *visit = &errand->visit;
    struct cbm_image *image = session->image;
    if (session->drive->sectors)
        return deliver_sectors(errand, session, err);
    if (errand->status != CBM_OK)
        return CBM_OK;
    CBM_TRY(
        session->drive->flux
            ? cbm_capture_add(&image->capture, visit->cylinder, visit->head, &errand->flux, err)
            : cbm_surface_add(&image->surface, visit->cylinder, visit->head, &errand->bits, err));
    return cbm_assembler_add_read(session->assembler, &errand->evidence, err);
}

void cbm_errand_free(struct cbm_errand *errand)
{
    cbm_flux_free(&errand->flux);
    cbm_bits_free(&errand->bits);
    cbm_scan_free(&errand->evidence.scan);
    free(errand->sectors);
}
