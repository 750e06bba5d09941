/* An emulated drive's disk controller. As on the real one, a job first reads whatever header comes
 * by: it learns its track from that one, and fails if that one is bad or has another ID. */
#include <string.h>

#include "tests/rig/zoomfloppy/dos_state.h"

#define PENDING 0x80
#define CODE_MASK 0xF8
#define RESULT_BAD_GCR 16
#define NOTICE_SECTORS 2 /* between the header that it meets and the sector that it serves */
#define ENCODING_SECTORS 9
#define WAITING_SECTORS 6 /* with one processor, it leaves the bus alone until it is this near */
#define ONE_PROCESSOR_TICK_NS (10 * RIG_MS)

enum code {
    READ = 0x80,
    WRITE = 0x90,
    VERIFY = 0xA0,
    SEEK = 0xB0,
    FIND = 0xB8,
    BUMP = 0xC0,
    JUMP = 0xD0,
    EXECUTE = 0xE0,
};

/* What a job will do, unless another comes first. */
struct plan {
    int job, mechanism;
    enum code code;
    uint8_t *id, *place; /* in RAM: the ID that it wants; its track and sector */
    int half_track, side;
    int met_track, met_sector; /* the first header; -1 without one */
    uint8_t met_id[2];
    uint8_t result; /* 0 if it reaches its sector */
    uint64_t from_ns, end_ns;
};

static unsigned queue_address(const struct rig_drive *drive)
{
    return drive->variant->one_processor ? 0x00 : 0x1003;
}

static int job_count(const struct rig_drive *drive)
{
    return drive->variant->one_processor ? 5 : 12;
}

static unsigned buffer_address(const struct rig_drive *drive, int job)
{
    return drive->variant->one_processor ? 0x300 + 0x100 * (unsigned)job
                                         : drive->model->board->buffer_address[job];
}

int rig_job_at(const struct rig_drive *drive, unsigned address)
{
    unsigned job = address - queue_address(drive);
    return drive->model->geometry->framing && job < (unsigned)job_count(drive) ? (int)job : -1;
}

void rig_job_posted(struct rig_drive *drive, int job)
{
    uint64_t at_ns = CBM_MAX(drive->now_ns, drive->busy_until_ns);
    if (drive->variant->one_processor)
        at_ns += ONE_PROCESSOR_TICK_NS - at_ns % ONE_PROCESSOR_TICK_NS;
    drive->posted_ns[job] = at_ns;
    drive->replan = true;
    drive->pending &= ~(1u << job);
    if (*rig_memory_at(drive, queue_address(drive) + (unsigned)job) & PENDING)
        drive->pending |= 1u << job;
}

void rig_job_end(struct rig_drive *drive, int job, uint8_t result)
{
    *rig_memory_at(drive, queue_address(drive) + (unsigned)job) = result;
    drive->pending &= ~(1u << job);
}

/* The layout by which the controller turns a track's number into a side and a place. */
static const struct cbm_geometry *numbering(const struct rig_drive *drive)
{
    return cbm_geometry_with_sides(drive->model->geometry, cbm_dos_sides(drive->dos));
}

static void meet_header(struct rig_drive *drive, struct plan *plan, uint64_t at_ns)
{
    struct rig_medium *medium = drive->mechanisms[plan->mechanism].medium;
    const struct cbm_disk *disk = medium ? rig_medium_disk(medium) : NULL;
    int track = disk ? cbm_geometry_track_at(disk->geometry, plan->half_track, plan->side) : -1;
    int sectors = disk ? cbm_geometry_sectors(disk->geometry, track) : 0;
    int first = sectors ? rig_sector_ahead(drive, track, sectors, at_ns) : 0;
    plan->result = CBM_SECTOR_NO_SYNC;
    for (int i = 0; i < sectors; i++) {
        int sector = (first + i) % sectors;
        uint8_t error = rig_medium_result(medium, track, sector, false, false);
        if (error == CBM_SECTOR_NO_HEADER)
            plan->result = error;
        if (rig_search_ns(drive, error))
            continue;
        uint8_t flip = error == CBM_SECTOR_WRONG_ID ? 0xFF : 0; /* as such a track is mastered */
        plan->met_id[0] = disk->id[0] ^ flip;
        plan->met_id[1] = disk->id[1];
        plan->met_track = track;
        plan->met_sector = sector;
        plan->result = error == CBM_SECTOR_HEADER_CHECKSUM ? error : 0;
        plan->end_ns = rig_sector_begins_ns(drive, track, sectors, sector, at_ns) + RIG_MS;
        return;
    }
    plan->end_ns = at_ns + rig_search_ns(drive, plan->result);
}

static void plan_transfer(struct rig_drive *drive, struct plan *plan)
{
    struct rig_medium *medium = drive->mechanisms[plan->mechanism].medium;
    int sectors = cbm_geometry_sectors(rig_medium_disk(medium)->geometry, plan->met_track);
    uint64_t sector_ns = rig_turn_ns(drive) / (unsigned)sectors;
    bool encodes = drive->variant->one_processor && plan->code == WRITE;
    uint64_t notice_ns = (NOTICE_SECTORS + (encodes ? ENCODING_SECTORS : 0)) * sector_ns;
    uint64_t begins_ns = rig_sector_begins_ns(drive, plan->met_track, sectors, plan->place[1],
                                              plan->end_ns + notice_ns - 2 * RIG_MS);
    uint8_t error = rig_medium_result(medium, plan->met_track, plan->place[1], false, false);
    uint64_t near_ns = notice_ns + (encodes ? 0 : WAITING_SECTORS * sector_ns);
    plan->from_ns = CBM_MAX(plan->end_ns, begins_ns - CBM_MIN(begins_ns, near_ns));
    plan->end_ns = begins_ns + CBM_MAX(sector_ns, rig_search_ns(drive, error));
}

static struct plan plan_job(struct rig_drive *drive, int job)
{
    bool one = drive->variant->one_processor;
    uint8_t byte = *rig_memory_at(drive, queue_address(drive) + (unsigned)job);
    uint8_t *header =
        rig_memory_at(drive, one ? 0x06 + 2 * (unsigned)job : 0x1021 + 8 * (unsigned)job);
    uint64_t at_ns = CBM_MAX(drive->posted_ns[job], drive->controller_free_ns);
    struct plan plan = {.job = job,
                        .mechanism = byte & 1,
                        .code = byte & CODE_MASK,
                        .id = one ? rig_memory_at(drive, RIG_DISK_ID) : header,
                        .place = one ? header : header + 2,
                        .met_track = -1,
                        .from_ns = at_ns,
                        .end_ns = at_ns};
    if (one && plan.mechanism)
        plan.result = CBM_SECTOR_NOT_READY;
    if (plan.result || plan.code == JUMP)
        return plan;

    const struct cbm_geometry *geometry = numbering(drive);
    int known = *rig_known_track(drive, plan.mechanism), head = *rig_head_of(drive, plan.mechanism);
    int steps = known ? cbm_geometry_half_track(geometry, plan.place[0]) -
                            cbm_geometry_half_track(geometry, known)
                      : 0;
    plan.half_track = CBM_MAX(0, CBM_MIN(head + steps, 2 * geometry->max_side_tracks));
    plan.side = cbm_geometry_side(geometry, plan.place[0]);
    plan.from_ns = plan.end_ns = rig_arrival_ns(drive, plan.mechanism, steps, at_ns);
    if (plan.code >= BUMP)
        return plan;
    meet_header(drive, &plan, plan.from_ns);
    if (plan.result || plan.code == SEEK)
        return plan;
    if (memcmp(plan.met_id, plan.id, 2) != 0)
        plan.result = CBM_SECTOR_WRONG_ID;
    else if (plan.met_track == plan.place[0])
        plan_transfer(drive, &plan);
    return plan;
}

/* The job that can be served first. False without one. */
static bool plan_next(struct rig_drive *drive, struct plan *out)
{
    bool any = false;
    for (int job = 0; drive->pending >> job && !drive->running && drive->call < 0; job++) {
        if (!(drive->pending >> job & 1))
            continue;
        struct plan plan = plan_job(drive, job);
        if (!any || plan.end_ns < out->end_ns)
            *out = plan;
        any = true;
    }
    return any;
}

static bool reaches_buffer(const struct rig_drive *drive, uint8_t result)
{
    return result == CBM_SECTOR_OK || result == CBM_SECTOR_DATA_CHECKSUM ||
           result == CBM_SECTOR_BAD_GCR ||
           (result == CBM_SECTOR_NO_DATA && drive->variant->one_processor);
}

static uint8_t transfer(struct rig_drive *drive, const struct plan *plan)
{
    const struct rig_mechanism *mechanism = &drive->mechanisms[plan->mechanism];
    struct cbm_disk *disk = rig_medium_disk(mechanism->medium);
    int track = plan->place[0], number = plan->place[1];
    struct cbm_sector *sector = cbm_disk_sector(disk, track, number);
    uint8_t *buffer = rig_memory_at(drive, buffer_address(drive, plan->job));
    if (plan->code == WRITE && mechanism->write_protected)
        return CBM_SECTOR_PROTECTED;
    uint8_t result = rig_medium_result(mechanism->medium, track, number, plan->code == WRITE, true);
    if (memcmp(plan->id, disk->id, 2) != 0)
        result = result == CBM_SECTOR_WRONG_ID ? CBM_SECTOR_OK : CBM_SECTOR_NO_HEADER;

    if (plan->code == WRITE && result == CBM_SECTOR_OK) {
        cbm_sector_set(sector, CBM_CLEAN, CBM_SECTOR_OK, buffer);
        rig_dos_written(drive, &(struct cbm_dos_access){plan->mechanism, track, number, true});
    }
    if (plan->code == FIND && (reaches_buffer(drive, result) || result == CBM_SECTOR_NO_DATA))
        return CBM_SECTOR_OK;
    if (plan->code == VERIFY && reaches_buffer(drive, result))
        return result == CBM_SECTOR_OK && memcmp(buffer, sector->data, CBM_SECTOR_SIZE) == 0
                   ? CBM_SECTOR_OK
                   : CBM_SECTOR_VERIFY;
    drive->reads += plan->code == READ;
    if (plan->code == READ && reaches_buffer(drive, result)) {
        memcpy(buffer, sector->data, CBM_SECTOR_SIZE);
        if (result != CBM_SECTOR_OK &&
            cbm_sector_good(sector)) /* injected: another bit each time */
            buffer[drive->reads * 37 % CBM_SECTOR_SIZE] ^= 0x10;
    }
    return result == CBM_SECTOR_BAD_GCR ? RESULT_BAD_GCR : result;
}

static void note_header(struct rig_drive *drive, const struct plan *plan)
{
    const uint8_t header[] = {
        plan->met_id[0], plan->met_id[1], (uint8_t)plan->met_track, (uint8_t)plan->met_sector,
        (uint8_t)(plan->met_id[0] ^ plan->met_id[1] ^ plan->met_track ^ plan->met_sector)};
    if (drive->variant->one_processor)
        memcpy(rig_memory_at(drive, RIG_LAST_HEADER), header, sizeof header);
    if (plan->result == CBM_SECTOR_HEADER_CHECKSUM)
        return;
    *rig_known_track(drive, plan->mechanism) = (uint8_t)plan->met_track;
    if (plan->code == SEEK)
        memcpy(plan->id, header, drive->variant->one_processor ? 2 : sizeof header);
}

/* A job that fails at the first header has had its pass over an injected error too. */
static void move_head(struct rig_drive *drive, const struct plan *plan)
{
    struct rig_medium *medium = drive->mechanisms[plan->mechanism].medium;
    uint8_t *known = rig_known_track(drive, plan->mechanism);
    *rig_head_of(drive, plan->mechanism) = plan->half_track;
    drive->chassis.side = plan->side;
    *known = *known ? plan->place[0] : 0;
    if (plan->met_track >= 0)
        note_header(drive, plan);
    if (plan->result && medium && plan->code != SEEK)
        rig_medium_result(medium, plan->place[0], plan->place[1], false, true);
    rig_keep_turning(drive, plan->mechanism, plan->end_ns);
}

static void carry_out(struct rig_drive *drive, const struct plan *plan)
{
    drive->controller_free_ns = plan->end_ns;
    if (plan->code != JUMP && plan->result != CBM_SECTOR_NOT_READY)
        move_head(drive, plan);
    if (plan->code == BUMP && !plan->result)
        drive->controller_free_ns = rig_bump(drive, plan->mechanism, plan->end_ns);
    if (plan->code > BUMP && !plan->result && drive->board) {
        drive->call = (int)buffer_address(drive, plan->job);
        drive->running_job = plan->job;
    } else if (plan->result || plan->code == SEEK || plan->code >= BUMP) {
        rig_job_end(drive, plan->job, plan->result ? plan->result : CBM_SECTOR_OK);
    } else if (plan->met_track == plan->place[0]) { /* or else it stays, to step to its track */
        uint8_t result = transfer(drive, plan);
        if (plan->code == WRITE && result == CBM_SECTOR_OK)
            *rig_memory_at(drive, queue_address(drive) + (unsigned)plan->job) ^= WRITE ^ VERIFY;
        else
            rig_job_end(drive, plan->job, result);
    }
}

void rig_jobs_run(struct rig_drive *drive)
{
    for (struct plan plan; plan_next(drive, &plan) && plan.end_ns <= drive->now_ns;)
        carry_out(drive, &plan);
}

uint64_t rig_jobs_next_ns(struct rig_drive *drive, uint64_t *from_ns)
{
    struct plan plan;
    if (!plan_next(drive, &plan))
        return *from_ns = RIG_NEVER;
    *from_ns = plan.from_ns;
    return plan.end_ns;
}
