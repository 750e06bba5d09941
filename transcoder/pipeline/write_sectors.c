/* Writing through a drive's own DOS: format, then write and read back each track. */
#include <string.h>

#include "transcoder/pipeline/writer.h"
#include "usb/xum1541/sectors/drive.h"

#define NOT_FOR_AN_ID ",:=*?\"" /* the DOS's parser takes them for something else */

static bool is_chosen(const struct cbm_write_job *job, int track)
{
    return cbm_track_set_has(job->options->tracks, track);
}

static bool is_blank(const struct cbm_disk *disk, int track)
{
    const struct cbm_sector *sectors = cbm_disk_sector(disk, track, 0);
    for (int i = 0; i < cbm_geometry_sectors(disk->geometry, track); i++)
        if (!cbm_is_filler(sectors[i].data))
            return false;
    return true;
}

static enum cbm_status check_image(struct cbm_write_job *job, struct cbm_error *err)
{
    const struct cbm_disk *disk = job->image->disk;
    const struct cbm_geometry *native = job->drive->native;
    if (!disk)
        return cbm_fail(err, CBM_ERR_UNSUPPORTED,
                        "the image has no Commodore sectors, and a drive's DOS writes nothing "
                        "else; use a Greaseweazle");
    if (!cbm_xum_formats(native, disk->geometry))
        return cbm_fail(err, CBM_ERR_UNSUPPORTED,
                        "the image is of a %s disk (.%s), and the %s makes %s disks (.%s); use a "
                        "%s drive",
                        disk->geometry->name, disk->geometry->suffix, job->drive->name,
                        native->name, native->suffix, disk->geometry->name);
    if (job->image->level > CBM_LEVEL_SECTORS)
        return cbm_fail(
            err, CBM_ERR_UNSUPPORTED,
            "the image holds whole tracks, and the drive's DOS writes only sectors; use "
            "a Greaseweazle, a 1541 with a parallel cable or a 1571, or convert the "
            "image to .%s first",
            disk->geometry->suffix);
    int last = cbm_geometry_last_track(disk->geometry);
    for (int track = last + 1; track <= disk->last_track; track++) {
        if (is_chosen(job, track) && !is_blank(disk, track))
            return cbm_fail(err, CBM_ERR_UNSUPPORTED,
                            "the image has data on track %d, and the drive's DOS stops at %d; use "
                            "a parallel or SRQ cable or a Greaseweazle, or leave the rest out with "
                            "--tracks 1-%d",
                            track, last, last);
        if (is_chosen(job, track))
            cbm_note(&job->result->notes,
                     "The tracks past %d are empty in the image, and were left out.", last);
    }
    return CBM_OK;
}

/* A DOS writes only sound sectors. */
static void note_lost_errors(struct cbm_write_job *job)
{
    const struct cbm_disk *disk = job->image->disk;
    for (int error = 0; error <= UINT8_MAX; error++) {
        struct cbm_track_set tracks = {0};
        size_t count = 0;
        for (int track = disk->geometry->first_track;
             error > CBM_SECTOR_OK && track <= cbm_geometry_last_track(disk->geometry); track++) {
            const struct cbm_sector *sectors = cbm_disk_sector(disk, track, 0);
            for (int i = 0; sectors && i < cbm_geometry_sectors(disk->geometry, track); i++)
                if (sectors[i].error == error && is_chosen(job, track)) {
                    cbm_track_set_add(&tracks, track);
                    count++;
                }
        }
        char list[160];
        cbm_track_set_format(&tracks, list, sizeof list);
        if (count > 0)
            cbm_note(&job->result->notes,
                     "Error %d (error byte %02X) cannot be reproduced through the drive's DOS: %zu "
                     "sector%s on track%s %s will read as good.",
                     cbm_dos_number((uint8_t)error), (unsigned)error, count, count == 1 ? "" : "s",
                     strpbrk(list, ",-") ? "s" : "", list);
    }
}

static enum cbm_status format_disk(struct cbm_write_job *job, struct cbm_error *err)
{
    uint8_t id[2];
    cbm_disk_id(job->image->disk, id);
    for (int i = 0; i < 2; i++)
        if (id[i] && strchr(NOT_FOR_AN_ID, id[i])) {
            cbm_note(&job->result->notes,
                     "The DOS cannot format with '%c' in the ID, so the sector headers have '0' "
                     "there.",
                     id[i]);
            id[i] = '0';
        }
    return job->drive->sectors->format(job->drive, job->image->disk->geometry, id, err);
}

/* Formatting would wipe the other tracks, so the disk must be of the image's type as it is. */
static enum cbm_status check_present_disk(struct cbm_write_job *job, struct cbm_error *err)
{
    const struct cbm_geometry *present = NULL, *wanted = job->image->disk->geometry;
    CBM_TRY(job->drive->sectors->identify(job->drive, &present, err));
    if (!cbm_xum_formats(present, wanted))
        return cbm_fail(err, CBM_ERR_MISMATCH,
                        "the drive holds a %s disk, and its DOS cannot format single tracks; leave "
                        "out --tracks to make it a %s disk",
                        present->name, wanted->name);
    return CBM_OK;
}

/* Leaves in `wanted` the sectors that do not read back as they should. */
static enum cbm_status verify(struct cbm_write_job *job, int track, bool *wanted, bool *equal,
                              struct cbm_error *err)
{
    const struct cbm_disk *disk = job->image->disk;
    const struct cbm_sector *image = cbm_disk_sector(disk, track, 0);
    struct cbm_sector read[CBM_MAX_TRACK_SECTORS] = {0};
    CBM_TRY(job->drive->sectors->read(job->drive, track, wanted, read, err));
    *equal = true;
    for (int i = 0; i < cbm_geometry_sectors(disk->geometry, track); i++) {
        wanted[i] = wanted[i] && (!cbm_sector_good(&read[i]) ||
                                  memcmp(read[i].data, image[i].data, CBM_SECTOR_SIZE) != 0);
        *equal = *equal && !wanted[i];
    }
    return CBM_OK;
}

static enum cbm_status write_track(struct cbm_write_job *job, int track, struct cbm_error *err)
{
    const struct cbm_sector *image = cbm_disk_sector(job->image->disk, track, 0);
    bool wanted[CBM_MAX_TRACK_SECTORS], good = false;
    for (int i = 0; i < CBM_MAX_TRACK_SECTORS; i++)
        wanted[i] = true;
    for (int try = 0; try <= job->options->retries && !good; try++) {
        enum cbm_status status = job->drive->sectors->write(job->drive, track, wanted, image, err);
        if (status != CBM_OK && status != CBM_ERR_DOS)
            return status;
        cbm_track_set_add(&job->result->written, track);
        good = status == CBM_OK;
        if (!job->options->no_verify)
            CBM_TRY(verify(job, track, wanted, &good, err));
    }
    if (!good)
        cbm_track_set_add(&job->result->failed, track);
    else if (!job->options->no_verify)
        cbm_track_set_add(&job->result->verified, track);
    return CBM_OK;
}

static enum cbm_status write_tracks(struct cbm_write_job *job, struct cbm_error *err)
{
    const struct cbm_geometry *geometry = job->image->disk->geometry;
    int first = geometry->first_track, last = cbm_geometry_last_track(geometry);
    size_t done = 0, total = 0;
    for (int track = first; track <= last; track++)
        total += is_chosen(job, track);
    CBM_TRY(cbm_write_progress(job, CBM_PHASE_WRITE, -1, 0, total, err));
    bool whole = total == (size_t)(last - first) + 1;
    CBM_TRY(whole ? format_disk(job, err) : check_present_disk(job, err));
    for (int track = first; track <= last; track++) {
        if (!is_chosen(job, track) || !cbm_disk_sector(job->image->disk, track, 0))
            continue;
        CBM_TRY(write_track(job, track, err));
        CBM_TRY(cbm_write_progress(job, CBM_PHASE_WRITE, track, ++done, total, err));
    }
    return CBM_OK;
}

enum cbm_status cbm_write_sectors(struct cbm_write_job *job, struct cbm_error *err)
{
    CBM_TRY(check_image(job, err));
    CBM_TRY(cbm_write_begin(job, err));
    enum cbm_status status = write_tracks(job, err);
    if (cbm_track_set_empty(&job->result->written)) {
        if (status == CBM_ERR_PROTECTED || status == CBM_ERR_MISMATCH)
            job->result->began = false;
        return status;
    }
    note_lost_errors(job);
    return status;
}
