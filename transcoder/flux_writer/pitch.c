/* Finds a drive's pitch from how the track numbers on the old disk grow with its cylinders. Whole
 * turns would tell no more, and would take a tenth of the time of the write. */
#include "transcoder/flux_writer/bench.h"

#include <math.h>

#define ON_TRACK 0.35 /* of a track's distance */
#define MIDDLE_SPEED (300.0 / 330)
#define NEAR_CYLINDERS 3

static const int pitches[] = {96, 100, 48};
/* All are safe in a 48 tpi drive. At 40 on a 48 tpi disk and at 24 on a 100 tpi disk, drives of 96
 * and 100 tpi are both on a track, and not on the same. */
static const int cylinders[] = {0, 2, 4, 40, 24, 16, 8};

struct survey {
    struct cbm_glance seen[CBM_COUNT(cylinders)];
    size_t count;
};

/* The pitch of the disk, whose cells give its family away at either speed. */
static int disk_pitch(const struct cbm_glance *glance)
{
    double least = INFINITY;
    int tpi = 0;
    for (size_t i = 0; cbm_geometry_at(i); i++) {
        const struct cbm_geometry *geometry = cbm_geometry_at(i);
        if (!geometry->framing)
            continue;
        double cell_ns = MIDDLE_SPEED * cbm_geometry_cell_ns(geometry, geometry->bands[0].zone);
        double miss = fabs(log(glance->cell_ns / cell_ns));
        if (miss < least) {
            least = miss;
            tpi = geometry->tpi;
        }
    }
    return tpi;
}

/* Two for each glance that this pitch explains, and one more if track 1 is then at cylinder 0. */
static int score_pitch(const struct survey *survey, int tpi)
{
    double offsets[CBM_COUNT(cylinders)];
    for (size_t i = 0; i < survey->count; i++)
        offsets[i] = survey->seen[i].track - 1 -
                     (double)(survey->seen[i].cylinder * disk_pitch(&survey->seen[0])) / tpi;
    int best = 0;
    for (size_t i = 0; i < survey->count; i++) {
        int score = fabs(offsets[i]) <= ON_TRACK;
        for (size_t other = 0; other < survey->count; other++)
            score += 2 * (fabs(offsets[other] - offsets[i]) <= ON_TRACK);
        best = CBM_MAX(best, score);
    }
    return best;
}

/* Changes `*tpi` to any that explains the glances better. False while two explain them alike. */
static bool choose_pitch(const struct survey *survey, int *tpi)
{
    for (size_t i = 0; i < CBM_COUNT(pitches); i++)
        if (score_pitch(survey, pitches[i]) > score_pitch(survey, *tpi))
            *tpi = pitches[i];
    for (size_t i = 0; i < CBM_COUNT(pitches); i++)
        if (pitches[i] != *tpi && score_pitch(survey, pitches[i]) + 2 > score_pitch(survey, *tpi))
            return false;
    return true;
}

enum cbm_status cbm_find_pitch(struct cbm_bench *bench, int *tpi, struct cbm_error *err)
{
    const struct cbm_drive *drive = bench->job->drive;
    *tpi = drive->tpi;
    if (*tpi)
        return CBM_OK;
    struct survey survey = {0};
    const int usual = bench->geometry->tpi == 100 ? 100 : 96;
    *tpi = usual;
    for (size_t i = 0; i < CBM_COUNT(cylinders) && (i < NEAR_CYLINDERS || survey.count); i++) {
        if (cylinders[i] >= cbm_drive_reach(drive, 48))
            continue;
        CBM_TRY(cbm_glance(bench, cylinders[i], 0, &survey.seen[survey.count], err));
        survey.count += survey.seen[survey.count].track >= 0;
        *tpi = usual;
        if (choose_pitch(&survey, tpi) && i + 1 >= NEAR_CYLINDERS)
            return CBM_OK;
    }
    cbm_note(&bench->job->result->notes,
             "the disk does not show the drive's pitch, so %d tpi is assumed; --tpi sets it", *tpi);
    return CBM_OK;
}
