#include "dos/fs/format.h"

#include <string.h>

#include "dos/fs/files.h"

int cbm_format_last_track(const struct cbm_format_plan *plan)
{
    return cbm_geometry_last_track(plan->geometry) + (plan->extension ? CBM_EXTENSION_TRACKS : 0);
}

void cbm_format_surface(struct cbm_disk *disk, const struct cbm_format_plan *plan)
{
    const struct cbm_geometry *geometry = plan->geometry;
    const uint8_t *fill = cbm_dos_layout_of(geometry)->fill;
    uint8_t data[CBM_SECTOR_SIZE];
    memset(data, fill[1], sizeof data);
    for (int track = geometry->first_track; track <= cbm_format_last_track(plan); track++) {
        /* A 1541's first byte is left over from coding the track before. */
        data[0] = track == geometry->first_track ? 0 : fill[0];
        for (int sector = 0; sector < cbm_geometry_sectors(geometry, track); sector++)
            cbm_sector_set(cbm_disk_sector(disk, track, sector), CBM_CLEAN, CBM_SECTOR_OK, data);
    }
    disk->has_id = true;
    memcpy(disk->id, plan->id, sizeof disk->id);
}

/* The blocks of an empty file system, with nothing in the BAM's rows yet. */
struct skeleton {
    const struct cbm_format_plan *plan;
    const struct cbm_dos_layout *layout;
    struct cbm_link header, directory;
    struct cbm_block_copy blocks[CBM_MAX_BAM_BLOCKS + 4];
    int count;
};

static uint8_t *add_block(struct skeleton *skeleton, struct cbm_link link)
{
    skeleton->blocks[skeleton->count].link = link;
    return skeleton->blocks[skeleton->count++].data;
}

static void add_header(struct skeleton *skeleton)
{
    const struct cbm_format_plan *plan = skeleton->plan;
    const struct cbm_dos_layout *layout = skeleton->layout;
    uint8_t *data = add_block(skeleton, skeleton->header);
    cbm_link_put(data, layout->bam == CBM_BAM_IN_BLOCKS ? layout->first_bam : skeleton->directory);
    data[CBM_HEADER_VERSION] = layout->version;
    if (layout->bam == CBM_BAM_IN_HEADER && plan->geometry->sides == 2)
        data[CBM_HEADER_SIDES] = CBM_HEADER_TWO_SIDES;

    uint8_t *label = data + cbm_dos_layout_label_offset(layout, plan->extension);
    memset(label, CBM_PADDING, CBM_LABEL_SIZE);
    memcpy(label, plan->name, CBM_NAME_SIZE);
    memcpy(label + CBM_LABEL_ID, plan->id, sizeof plan->id);
    memcpy(label + CBM_LABEL_ID + sizeof plan->id, layout->type, 3);
    if (plan->extension && plan->extension->version)
        data[CBM_HEADER_VERSION] = label[CBM_LABEL_TYPE + 1] = plan->extension->version;
}

static void add_bam(struct skeleton *skeleton)
{
    const struct cbm_dos_layout *layout = skeleton->layout;
    const struct cbm_link none = {CBM_ROOT_END, CBM_ROOT_END};
    bool linked = layout->bam == CBM_BAM_LINKED;
    int count = cbm_dos_layout_bam_blocks(layout);
    for (int i = 0; i < count; i++) {
        uint8_t *data = add_block(skeleton, cbm_dos_layout_bam_block(layout, i));
        if (layout->bam == CBM_BAM_IN_HEADER)
            continue;
        cbm_link_put(data, i + 1 < count ? cbm_dos_layout_bam_block(layout, i + 1)
                           : linked      ? none
                                         : skeleton->directory);
        if (linked)
            cbm_link_put(data + CBM_BAM_PREVIOUS,
                         i ? cbm_dos_layout_bam_block(layout, i - 1) : none);
        else
            data[CBM_HEADER_VERSION] = layout->version;
        int first = layout->geometry->first_track + i * layout->bam_block_tracks;
        data[CBM_BAM_FIRST_TRACK] = (uint8_t)first;
        data[CBM_BAM_END_TRACK] = (uint8_t)CBM_MIN(first + layout->bam_block_tracks,
                                                   cbm_geometry_last_track(layout->geometry) + 1);
    }
}

/* A hard disk keeps its list of bad blocks until its surface is formatted again. */
static void add_root(struct skeleton *skeleton, const struct cbm_medium *medium)
{
    struct cbm_block_copy old;
    cbm_medium_read(medium, cbm_link_of(0, 0), &old);
    uint8_t *root = add_block(skeleton, old.link);
    struct cbm_link bad_blocks = cbm_link_at(old.data + CBM_ROOT_BAD_BLOCKS);
    if (old.data[CBM_ROOT_MARK] != CBM_ROOT_END) {
        bad_blocks = cbm_link_of(0, 1);
        memset(add_block(skeleton, bad_blocks), CBM_ROOT_END, CBM_SECTOR_SIZE);
    }
    cbm_link_put(root + CBM_ROOT_BAD_BLOCKS, bad_blocks);
    root[CBM_ROOT_MARK] = CBM_ROOT_END;
    cbm_link_put(root + CBM_ROOT_DIRECTORY, skeleton->directory);
    cbm_link_put(root + CBM_ROOT_HEADER, skeleton->header);
    cbm_link_put(root + CBM_ROOT_BAM, skeleton->layout->first_bam);
    memcpy(root + CBM_ROOT_ID, skeleton->plan->id, sizeof skeleton->plan->id);
}

static enum cbm_status write_skeleton(const struct cbm_medium *medium,
                                      const struct cbm_format_plan *plan, struct cbm_error *err)
{
    const struct cbm_geometry *geometry = plan->geometry;
    struct skeleton skeleton = {.plan = plan, .layout = cbm_dos_layout_of(geometry)};
    skeleton.header = cbm_link_of(geometry->directory_track, geometry->header_sector);
    skeleton.directory = cbm_link_of(geometry->directory_track, skeleton.layout->directory_sector);
    add_header(&skeleton);
    add_bam(&skeleton);
    cbm_link_put(add_block(&skeleton, skeleton.directory), cbm_link_of(0, 0xFF));
    if (skeleton.layout->bam == CBM_BAM_LINKED)
        add_root(&skeleton, medium);

    const struct cbm_block_copy *end = skeleton.blocks + skeleton.count;
    for (const struct cbm_block_copy *block = skeleton.blocks; block < end; block++) {
        uint8_t error = cbm_sector_result(cbm_medium_sector(medium, block->link));
        if (error != CBM_SECTOR_OK)
            return cbm_refuse_at(medium, cbm_dos_number(error), block->link, err);
    }
    for (const struct cbm_block_copy *block = skeleton.blocks; block < end; block++)
        CBM_TRY(cbm_medium_write(medium, block->link, block->data, err));
    return CBM_OK;
}

enum cbm_status cbm_format_volume(const struct cbm_medium *medium,
                                  const struct cbm_format_plan *plan, struct cbm_error *err)
{
    struct cbm_volume *volume;
    CBM_TRY(write_skeleton(medium, plan, err));
    CBM_TRY(cbm_volume_mount(medium, &volume, err));
    if (plan->extension)
        cbm_bam_extend(&volume->bam, plan->extension);
    enum cbm_status status = cbm_volume_validate(volume, err);
    cbm_volume_free(volume);
    return status;
}

struct cbm_disk *cbm_disk_formatted(const struct cbm_geometry *geometry, const char *name,
                                    const char *id)
{
    struct cbm_format_plan plan = {.geometry = geometry, .id = {(uint8_t)id[0], (uint8_t)id[1]}};
    cbm_name_set(plan.name, (const uint8_t *)name, strlen(name));
    struct cbm_disk *disk = cbm_disk_new(geometry, cbm_geometry_last_track(geometry));
    if (!disk)
        return NULL;
    cbm_format_surface(disk, &plan);
    if (cbm_format_volume(&(struct cbm_medium){.disk = disk}, &plan, NULL) == CBM_OK)
        return disk;
    cbm_disk_free(disk);
    return NULL;
}
