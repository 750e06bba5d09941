#include "dos/fs/layout.h"

#include <string.h>

#include "formats/bytes.h"

#define BAM_INTERLEAVE 3
#define EXTENSION_SIZE (4 * CBM_EXTENSION_TRACKS)

#define DOS_48_TPI                                                                                 \
    .label_offset = 0x90, .directory_sector = 1, .bam = CBM_BAM_IN_HEADER, .bam_offset = 4
#define DOS_2A .version = 'A', .type = "\2402A", DOS_48_TPI
#define DOS_2C                                                                                     \
    .version = 'C', .type = "\2402C", .label_offset = 6, .directory_sector = 1,                    \
    .bam = CBM_BAM_IN_BLOCKS, .first_bam = {38, 0}, .bam_offset = 6, .bam_block_tracks = 50,       \
    .interleave = 5
#define DOS_3A                                                                                     \
    .type = "\2403A", .label_offset = 6, .directory_sector = 10, .bam = CBM_BAM_LINKED,            \
    .first_bam = {1, 0}, .bam_offset = 16, .interleave = 10, .super_side_sectors = true

static const struct cbm_dos_layout layouts[] = {
    {&cbm_geometry_1541, DOS_2A, .interleave = 10, .fill = {0x4B, 0x01}},
    {&cbm_geometry_4040, DOS_2A, .interleave = 10},
    {&cbm_geometry_1571, DOS_2A, .interleave = 6, .first_bam = {53, 0}},
    {&cbm_geometry_2040, .version = 1, .type = "  \240", DOS_48_TPI, .interleave = 10},
    {&cbm_geometry_8050, DOS_2C},
    {&cbm_geometry_8250, DOS_2C, .super_side_sectors = true},
    {&cbm_geometry_d9060, DOS_3A, .bam_block_tracks = 12},
    {&cbm_geometry_d9090, DOS_3A, .bam_block_tracks = 8},
};

static const struct cbm_bam_extension extensions[] = {
    {"speeddos", 0xC0, 0},
    {"dolphindos", 0xAC, 0},
    {"prologicdos", 0x90, 'P'},
};

const struct cbm_dos_layout *cbm_dos_layout_of(const struct cbm_geometry *geometry)
{
    for (size_t i = 0; i < CBM_COUNT(layouts); i++)
        if (layouts[i].geometry == geometry)
            return &layouts[i];
    return &layouts[0];
}

int cbm_dos_layout_bam_blocks(const struct cbm_dos_layout *layout)
{
    const struct cbm_geometry *geometry = layout->geometry;
    if (layout->bam == CBM_BAM_IN_HEADER)
        return geometry->sides - 1;
    int tracks = geometry->side_tracks * geometry->sides;
    return (tracks + layout->bam_block_tracks - 1) / layout->bam_block_tracks;
}

struct cbm_link cbm_dos_layout_bam_block(const struct cbm_dos_layout *layout, int index)
{
    struct cbm_link first = layout->first_bam;
    if (layout->bam != CBM_BAM_LINKED)
        return cbm_link_of(first.track, first.sector + index * BAM_INTERLEAVE);
    int last_track = cbm_geometry_last_track(layout->geometry);
    return cbm_link_of(CBM_MIN(first.track + index * layout->bam_block_tracks, last_track), 0);
}

int cbm_dos_layout_label_offset(const struct cbm_dos_layout *layout,
                                const struct cbm_bam_extension *extension)
{
    return extension && extension->version ? extension->offset + EXTENSION_SIZE
                                           : layout->label_offset;
}

const struct cbm_bam_extension *cbm_bam_extension_at(size_t index)
{
    return index < CBM_COUNT(extensions) ? &extensions[index] : NULL;
}

const struct cbm_bam_extension *cbm_bam_extension_named(const char *name)
{
    for (size_t i = 0; i < CBM_COUNT(extensions); i++)
        if (strcmp(extensions[i].name, name) == 0)
            return &extensions[i];
    return NULL;
}
