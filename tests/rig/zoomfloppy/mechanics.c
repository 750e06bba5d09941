/* How long an emulated drive's motor, head and disk take, and the DOS's own use of them. */
#include <stdlib.h>
#include <string.h>

#include "tests/rig/zoomfloppy/dos_state.h"

#define SPIN_UP_NS (900 * RIG_MS)
#define RUN_ON_NS (3500 * RIG_MS)
#define HALF_STEP_NS (15 * RIG_MS) /* a dual drive steps three times as fast */
#define SETTLE_NS (40 * RIG_MS)
#define NO_SYNC_NS (20 * RIG_MS)
#define BUMP_HALF_STEPS 92
#define TRACK_SKEW 0.382           /* of a turn; no DOS aligns its tracks */
#define HARD_DISK_NS (12 * RIG_MS) /* for any access, on average */
#define RETRY_COUNT 0x3F
#define RETRY_ON_TRACK_ONLY 0x40
#define RETRY_WITHOUT_BUMP 0x80
#define OFF_TRACK_ROUNDS 3

int *rig_head_of(struct rig_drive *drive, int mechanism)
{
    return drive->variant->one_processor ? &drive->chassis.half_track
                                         : &drive->mechanisms[mechanism].half_track;
}

uint8_t *rig_known_track(struct rig_drive *drive, int mechanism)
{
    return drive->variant->one_processor ? &drive->chassis.ram[RIG_CURRENT_TRACK]
                                         : &drive->mechanisms[mechanism].known_track;
}

uint64_t rig_arrival_ns(const struct rig_drive *drive, int mechanism, int half_steps,
                        uint64_t from_ns)
{
    uint64_t step_ns = drive->variant->one_processor ? HALF_STEP_NS : HALF_STEP_NS / 3;
    if (from_ns >= drive->mechanisms[mechanism].motor_until_ns)
        from_ns += SPIN_UP_NS;
    return half_steps ? from_ns + (uint64_t)abs(half_steps) * step_ns + SETTLE_NS : from_ns;
}

void rig_keep_turning(struct rig_drive *drive, int mechanism, uint64_t end_ns)
{
    drive->mechanisms[mechanism].motor_until_ns = end_ns + RUN_ON_NS;
}

uint64_t rig_turn_ns(const struct rig_drive *drive)
{
    return (uint64_t)(60e9 / drive->chassis.rpm);
}

static uint64_t into_turn_ns(const struct rig_drive *drive, int track, uint64_t at_ns)
{
    uint64_t turn_ns = rig_turn_ns(drive);
    return (at_ns + (uint64_t)(track * TRACK_SKEW * (double)turn_ns)) % turn_ns;
}

int rig_sector_ahead(const struct rig_drive *drive, int track, int sectors, uint64_t from_ns)
{
    uint64_t passing = into_turn_ns(drive, track, from_ns) * (unsigned)sectors / rig_turn_ns(drive);
    return (int)(passing + 1) % sectors;
}

uint64_t rig_sector_begins_ns(const struct rig_drive *drive, int track, int sectors, int sector,
                              uint64_t from_ns)
{
    uint64_t turn_ns = rig_turn_ns(drive);
    uint64_t place_ns = turn_ns * (unsigned)(sector % sectors) / (unsigned)sectors;
    return from_ns + (place_ns + turn_ns - into_turn_ns(drive, track, from_ns)) % turn_ns;
}

/* A 1541 gives up after 90 syncs, the others after 180. */
uint64_t rig_search_ns(const struct rig_drive *drive, uint8_t result)
{
    if (result == CBM_SECTOR_NO_HEADER)
        return (drive->variant->one_processor ? 450 : 700) * RIG_MS;
    return result == CBM_SECTOR_NO_SYNC || result == CBM_SECTOR_NOT_READY ? NO_SYNC_NS : 0;
}

uint64_t rig_bump(struct rig_drive *drive, int mechanism, uint64_t from_ns)
{
    drive->chassis.bumps++;
    *rig_head_of(drive, mechanism) = 0;
    *rig_known_track(drive, mechanism) = 1;
    return rig_arrival_ns(drive, mechanism, BUMP_HALF_STEPS, from_ns);
}

static uint8_t try_once(struct rig_drive *drive, const struct cbm_dos_access *access)
{
    const struct cbm_geometry *geometry = drive->model->geometry;
    const struct rig_mechanism *mechanism = &drive->mechanisms[access->drive];
    uint8_t result = CBM_SECTOR_NO_SYNC;
    if (mechanism->medium)
        result = access->write && mechanism->write_protected
                     ? CBM_SECTOR_PROTECTED
                     : rig_medium_result(mechanism->medium, access->track, access->sector,
                                         access->write, true);
    drive->reads += !access->write;
    if (!geometry->framing) {
        rig_drive_occupy(drive, HARD_DISK_NS);
        return result;
    }
    int *head = rig_head_of(drive, access->drive);
    int place = cbm_geometry_half_track(geometry, access->track);
    int sectors = CBM_MAX(cbm_geometry_sectors(geometry, access->track), 1);
    uint64_t sector_ns = rig_turn_ns(drive) / (unsigned)sectors;
    uint64_t at_ns = rig_arrival_ns(drive, access->drive, place - *head,
                                    CBM_MAX(drive->now_ns, drive->busy_until_ns));
    *head = place;
    *rig_known_track(drive, access->drive) = (uint8_t)access->track;
    if (rig_search_ns(drive, result))
        at_ns += rig_search_ns(drive, result);
    else
        at_ns = rig_sector_begins_ns(drive, access->track, sectors, access->sector,
                                     at_ns + 2 * sector_ns) +
                sector_ns + (access->write ? rig_turn_ns(drive) : 0);
    drive->busy_until_ns = at_ns;
    rig_keep_turning(drive, access->drive, at_ns);
    return result;
}

static bool is_final(uint8_t result)
{
    return result == CBM_SECTOR_OK || result == CBM_SECTOR_PROTECTED ||
           result == CBM_SECTOR_WRONG_ID || result == CBM_SECTOR_NOT_READY;
}

static uint8_t try_again(struct rig_drive *drive, const struct cbm_dos_access *access,
                         uint8_t result, unsigned tries)
{
    for (; tries > 0 && !is_final(result); tries--)
        result = try_once(drive, access);
    return result;
}

uint8_t rig_dos_access(void *context, const struct cbm_dos_access *access, uint8_t result)
{
    struct rig_drive *drive = context;
    const struct rig_variant *variant = drive->variant;
    struct rig_medium *medium = drive->mechanisms[access->drive].medium;
    unsigned setting =
        variant->retries ? *rig_memory_at(drive, variant->retries) : variant->usual_retries;
    unsigned count = (setting & RETRY_COUNT) ? setting & RETRY_COUNT : 256;
    if (variant->one_processor && medium)
        memcpy(drive->chassis.ram + RIG_DISK_ID, rig_medium_disk(medium)->id, 2);
    if (variant->changed)
        *rig_memory_at(drive, variant->changed + (unsigned)access->drive) = 0;
    result = try_once(drive, access);
    if (!drive->model->geometry->framing)
        return result;
    result = try_again(drive, access, result,
                       count * (setting & RETRY_ON_TRACK_ONLY ? 1 : 1 + OFF_TRACK_ROUNDS));
    if (is_final(result) || (variant->can_spare_bump && (setting & RETRY_WITHOUT_BUMP)))
        return result;
    drive->busy_until_ns = rig_bump(drive, access->drive, drive->busy_until_ns);
    rig_keep_turning(drive, access->drive, drive->busy_until_ns);
    return try_again(drive, access, result, count);
}

void rig_dos_written(void *context, const struct cbm_dos_access *access)
{
    struct rig_drive *drive = context;
    drive->writes++;
    rig_medium_touch(drive->mechanisms[access->drive].medium, access->track);
}

void rig_dos_formatted(void *context, int mechanism)
{
    struct rig_drive *drive = context;
    int sides = cbm_dos_sides(drive->dos);
    const struct cbm_geometry *geometry = cbm_geometry_with_sides(drive->model->geometry, sides);
    for (int track = geometry->first_track; track <= cbm_geometry_last_track(geometry); track++)
        rig_medium_touch(drive->mechanisms[mechanism].medium, track);
    if (geometry->framing)
        rig_bump(drive, mechanism, drive->now_ns);
    rig_drive_occupy(drive, (uint64_t)(drive->variant->format_seconds * sides) * 1000 * RIG_MS);
    rig_keep_turning(drive, mechanism, drive->busy_until_ns);
}
