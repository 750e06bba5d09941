/* Finds the disk's type from all sources, and puts each read in its place. */
#include "transcoder/assembler/assembler.h"

#include <string.h>

#include "transcoder/assembler/family.h"
#include "transcoder/codec/oddity.h"

static const struct cbm_evidence *reads_of(const struct cbm_assembler *assembler,
                                           const struct cbm_source *source)
{
    return source->count ? assembler->evidence + source->first : NULL;
}

static bool can_pool(const struct cbm_geometry *a, const struct cbm_geometry *b)
{
    return a->tpi == b->tpi && (a->tpi || a == b);
}

static const struct cbm_geometry *fixed_geometry(const struct cbm_assembler *assembler)
{
    return assembler->mending ? assembler->mending->geometry : assembler->options->geometry;
}

/* The most that any source knows. A sector image does not say which drive laid it out. */
static enum cbm_status choose_family(struct cbm_assembler *assembler,
                                     const struct cbm_geometry **out, struct cbm_error *err)
{
    const struct cbm_reading *reading = assembler->reading;
    const struct cbm_geometry *chosen = fixed_geometry(assembler);
    const char *chooser = assembler->mending ? assembler->sources[0].name : NULL;
    bool fixed = chosen != NULL;
    for (size_t i = 0; i < reading->input_count; i++) {
        struct cbm_source *source = &assembler->sources[i];
        const struct cbm_disk *disk = reading->inputs[i].disk;
        const struct cbm_geometry *family = source->family =
            disk ? disk->geometry : cbm_find_family(reads_of(assembler, source), source->count);
        if (family && chosen && !can_pool(family, chosen) && chooser)
            return cbm_fail(err, CBM_ERR_MISMATCH,
                            "not the same disk: %s is of type %s, and %s of type %s", chooser,
                            chosen->name, source->name, family->name);
        if (family && chosen && !can_pool(family, chosen))
            return cbm_fail(err, CBM_ERR_FORMAT,
                            "%s is of type %s, not %s; leave out --disk, or give --disk %s",
                            source->name, family->name, chosen->name, family->name);
        if (family && !fixed && (!chosen || !disk || family->sides > chosen->sides)) {
            int sides = CBM_MAX(family->sides, chosen ? chosen->sides : 1);
            const struct cbm_geometry *sided = cbm_geometry_with_sides(family, sides);
            chosen = sided ? sided : chosen;
            chooser = source->name;
        }
    }
    *out = chosen;
    return CBM_OK;
}

/* A turn by the file's own marks, for want of headers. */
static double stated_turn_ns(const struct cbm_image *image, const struct cbm_evidence *reads)
{
    double turn_ns = image->capture.turn_ns;
    if (image->capture.whole_turns && reads)
        turn_ns = reads->scan.duration_ns;
    return turn_ns > 0.7 * CBM_TURN_NS && turn_ns < 1.15 * CBM_TURN_NS ? turn_ns : CBM_TURN_NS;
}

static void find_layout(struct cbm_assembler *assembler, size_t input)
{
    struct cbm_source *source = &assembler->sources[input];
    const struct cbm_image *image = &assembler->reading->inputs[input];
    struct cbm_layout_hints hints = {
        .geometry = assembler->geometry,
        .sides_given = assembler->options->geometry || assembler->geometry->sides == 2,
        .half_tracks = image->level == CBM_LEVEL_BITS,
        .from_drive = source->from_drive,
        .tpi = image->capture.tpi,
        .disk = assembler->options->side,
        .turn_ns = stated_turn_ns(image, reads_of(assembler, source)),
    };
    cbm_find_layout(reads_of(assembler, source), source->count, &hints, &source->layout);
}

static double turns_of(const struct cbm_read *read, const struct cbm_scan *scan,
                       const struct cbm_geometry *geometry)
{
    if (scan->exact)
        return 1;
    if (!read->bits)
        return scan->duration_ns / read->turn_ns;
    return (double)read->bits->count / (double)cbm_geometry_turn_bits(geometry, read->bits->zone);
}

static void place_reads(struct cbm_assembler *assembler, size_t input)
{
    struct cbm_reading *reading = assembler->reading;
    struct cbm_source *source = &assembler->sources[input];
    const struct cbm_image *image = &reading->inputs[input];
    source->turns = 0;
    for (size_t i = source->first; i < source->first + source->count; i++) {
        const struct cbm_evidence *evidence = &assembler->evidence[i];
        const struct cbm_face *face =
            cbm_layout_face(&source->layout, assembler->geometry, evidence->head);
        bool on_disk = face && face->side < assembler->geometry->sides;
        struct cbm_read *read = &reading->reads[i];
        read->bits = read->capture ? NULL : &image->surface.tracks[read->index].bits;
        read->half_track = on_disk ? cbm_face_half_track(face, assembler->geometry, evidence) : -1;
        read->side = on_disk ? face->side : evidence->head;
        read->backwards = evidence->scan.votes || !face ? evidence->backwards : face->backwards;
        read->false_pairs = evidence->false_pairs;
        read->turn_ns = source->layout.turn_ns;
        read->odd = cbm_scan_is_odd(&evidence->scan, assembler->geometry, read->turn_ns);
        source->turns += turns_of(read, &evidence->scan, assembler->geometry);
    }
    reading->turns += source->turns;
    if (source->layout.two_disks)
        reading->separate_sides = 2;
    if (image->level == CBM_LEVEL_FLUX && source->layout.has_id) {
        reading->rpm = 60e9 / source->layout.turn_ns;
        reading->tpi = source->layout.sides[0].tpi;
    }
}

static void choose_id(struct cbm_assembler *assembler)
{
    const struct cbm_read_options *options = assembler->options;
    bool certain = assembler->has_id = options->has_id;
    memcpy(assembler->id, options->id, sizeof assembler->id);
    for (size_t i = 0; i < assembler->reading->input_count && !certain; i++) {
        const struct cbm_layout *layout = &assembler->sources[i].layout;
        if (!layout->has_id || (assembler->has_id && !layout->id_from_directory))
            continue;
        assembler->has_id = true;
        memcpy(assembler->id, layout->id, sizeof assembler->id);
        certain = layout->id_from_directory;
    }
}

/* Without headers, a file of bits or the drive's pitch still suggests a type. */
static const struct cbm_geometry *guess_geometry(const struct cbm_reading *reading)
{
    for (size_t i = 0; i < reading->input_count; i++) {
        if (reading->inputs[i].surface.geometry)
            return reading->inputs[i].surface.geometry;
        if (reading->inputs[i].capture.tpi == cbm_geometry_8050.tpi)
            return &cbm_geometry_8050;
    }
    return &cbm_geometry_1541;
}

enum cbm_status cbm_assembler_survey(struct cbm_assembler *assembler, struct cbm_error *err)
{
    struct cbm_reading *reading = assembler->reading;
    const struct cbm_geometry *family;
    CBM_TRY(choose_family(assembler, &family, err));
    assembler->identified = family != NULL;
    assembler->geometry = family ? family : guess_geometry(reading);
    if (!assembler->geometry->framing) {
        if (reading->level == CBM_LEVEL_SECTORS)
            return CBM_OK;
        return cbm_fail(err, CBM_ERR_ARGUMENT, "a %s is a hard disk, and has no flux or GCR tracks",
                        assembler->geometry->name);
    }

    bool two_sided = false;
    for (size_t i = 0; i < reading->input_count; i++) {
        if (reading->inputs[i].level == CBM_LEVEL_SECTORS)
            continue;
        find_layout(assembler, i);
        two_sided |= assembler->sources[i].layout.sides[1].found;
    }
    const struct cbm_geometry *both = cbm_geometry_with_sides(assembler->geometry, 2);
    if (two_sided && !fixed_geometry(assembler) && both)
        assembler->geometry = both;

    reading->turns = 0;
    reading->separate_sides = 0;
    for (size_t i = 0; i < reading->input_count; i++)
        place_reads(assembler, i);
    choose_id(assembler);
    return CBM_OK;
}
