/* Each side is a disc with track 1 outermost, and sectors in order clockwise from the top. */
#include "transcoder/cli/svg.h"

#include <math.h>
#include <string.h>

#include "formats/file.h"
#include "transcoder/cli/damage.h"
#include "transcoder/cli/summary.h"

/* Pixels. */
#define PANEL 760
#define TOP 60
#define LEGEND_HEIGHT 150
#define OUTER_RADIUS 360.0
#define INNER_RADIUS 100.0
#define LABEL_SLOT 13.0 /* half the width of the slot at the top that holds the tracks' numbers */
#define MIN_LABEL_PITCH 13.0

/* The colours come from Okabe and Ito's palette for colour-blind readers. Those between the palest
 * and black carry a pattern too, so that the picture works in grey. */
static const struct look {
    const char *colour, *pattern, *meaning;
} looks[CBM_STATES] = {
    [CBM_CLEAN] = {"#cfe8f7", "", "read well"},
    [CBM_RECOVERED] = {"#56b4e9", "<circle cx='2.5' cy='2.5' r='0.9' fill='#003a5d'/>",
                       "won back from damaged reads, and vouched for"},
    [CBM_FAULTY] = {"#f0e442", "<path d='M0 2.5h5M2.5 0v5' stroke='#000' stroke-width='0.6'/>",
                    "written wrongly, perhaps as a protection; kept as found"},
    [CBM_DOUBTFUL] = {"#d55e00", "<path d='M0 2.5h5' stroke='#fff' stroke-width='1.2'/>",
                      "a best guess, not vouched for"},
    [CBM_MISSING] = {"#000", "", "nothing usable"},
};

static void put_escaped(struct cbm_buffer *svg, char *text)
{
    for (const char *at = cli_make_printable(text); *at; at++) {
        if (strchr("<>&\"'", *at))
            cli_put(svg, "&#%d;", *at);
        else
            cbm_buffer_put8(svg, (uint8_t)*at);
    }
}

static void put_head(struct cbm_buffer *svg, const struct cbm_disk *disk)
{
    int width = PANEL * disk->geometry->sides, height = TOP + PANEL + LEGEND_HEIGHT;
    char title[CLI_PHRASE_SIZE];
    cli_disk_phrase(disk, title);
    cli_put(svg,
            "<?xml version='1.0' encoding='UTF-8'?>\n<svg xmlns='http://www.w3.org/2000/svg' "
            "width='%d' height='%d' viewBox='0 0 %d %d' font-family='sans-serif' font-size='15'>\n"
            "<title>",
            width, height, width, height);
    put_escaped(svg, title);
    cli_put(svg, "</title>\n<defs>\n");
    for (int state = 0; state < CBM_STATES; state++)
        cli_put(
            svg,
            "<pattern id='%s' width='5' height='5' patternUnits='userSpaceOnUse' "
            "patternTransform='rotate(45)'><rect x='-1' y='-1' width='7' height='7' fill='%s'/>%s"
            "</pattern>\n",
            cbm_state_name(state), looks[state].colour, looks[state].pattern);
    cli_put(svg, "</defs>\n<rect width='100%%' height='100%%' fill='#fff'/>\n");
    cli_put(svg, "<text x='20' y='40' font-size='22'>");
    put_escaped(svg, title);
    cli_put(svg, "</text>\n");
}

static void put_fill(struct cbm_buffer *svg, enum cbm_state state)
{
    if (*looks[state].pattern)
        cli_put(svg, " fill='url(#%s)'", cbm_state_name(state));
    else
        cli_put(svg, " fill='%s'", looks[state].colour);
}

struct ring {
    double x, y, outer, inner;
    int sectors;
};

static int tracks_per_side(const struct cbm_disk *disk)
{
    return (disk->last_track - disk->geometry->first_track + 1) / disk->geometry->sides;
}

static struct ring ring_of(const struct cbm_disk *disk, int track)
{
    const struct cbm_geometry *geometry = disk->geometry;
    double pitch = (OUTER_RADIUS - INNER_RADIUS) / CBM_MAX(tracks_per_side(disk), 1);
    double outer = OUTER_RADIUS - pitch * cbm_geometry_half_track(geometry, track) / 2;
    return (struct ring){PANEL * (cbm_geometry_side(geometry, track) + 0.5), TOP + PANEL / 2.0,
                         outer, outer - pitch, cbm_geometry_sectors(geometry, track)};
}

/* Where the edge before sector `number` crosses that radius. */
static void put_corner(struct cbm_buffer *svg, const struct ring *ring, double radius, int number)
{
    double slot = asin(LABEL_SLOT / radius);
    double angle = slot + 2 * (M_PI - slot) * number / ring->sectors;
    cli_put(svg, "%.1f %.1f", ring->x + radius * sin(angle), ring->y - radius * cos(angle));
}

/* Leaves the path's tag open. */
static void put_wedge(struct cbm_buffer *svg, const struct ring *ring, int number,
                      enum cbm_state state)
{
    cli_put(svg, "<path class='%s' d='M", cbm_state_name(state));
    put_corner(svg, ring, ring->outer, number);
    cli_put(svg, "A%.1f %.1f 0 0 1 ", ring->outer, ring->outer);
    put_corner(svg, ring, ring->outer, number + 1);
    cli_put(svg, "L");
    put_corner(svg, ring, ring->inner, number + 1);
    cli_put(svg, "A%.1f %.1f 0 0 0 ", ring->inner, ring->inner);
    put_corner(svg, ring, ring->inner, number);
    cli_put(svg, "Z'");
    put_fill(svg, state);
}

static void put_sectors(struct cbm_buffer *svg, const struct cbm_disk *disk)
{
    struct cli_damage damage = {.disk = disk};
    cli_put(svg, "<g stroke='#fff' stroke-width='%.2f'>\n",
            25.0 / CBM_MAX(tracks_per_side(disk), 25));
    for (int track = disk->geometry->first_track; track <= disk->last_track; track++) {
        struct ring ring = ring_of(disk, track);
        for (int number = 0; number < ring.sectors; number++) {
            const struct cbm_sector *sector = cbm_disk_sector(disk, track, number);
            char meaning[CLI_MEANING_SIZE];
            if (!cbm_sector_good(sector) && cli_damage_next(&damage))
                cli_damage_meaning(&damage, meaning);
            else
                snprintf(meaning, sizeof meaning, "%s", cbm_state_name(sector->state));
            put_wedge(svg, &ring, number, sector->state);
            cli_put(svg, "><title>track %d sector %d: ", track, number);
            put_escaped(svg, meaning);
            cli_put(svg, "</title></path>\n");
        }
    }
    cli_put(svg, "</g>\n");
    cli_damage_end(&damage);
}

static void put_labels(struct cbm_buffer *svg, const struct cbm_disk *disk)
{
    const struct cbm_geometry *geometry = disk->geometry;
    cli_put(svg, "<g text-anchor='middle' fill='#333'>\n");
    for (int track = geometry->first_track; track <= disk->last_track; track++) {
        struct ring ring = ring_of(disk, track);
        int place = cbm_geometry_half_track(geometry, track) / 2;
        if (place % (int)ceil(MIN_LABEL_PITCH / (ring.outer - ring.inner)) == 0)
            cli_put(svg, "<text x='%.0f' y='%.1f' font-size='10'>%d</text>\n", ring.x,
                    ring.y - (ring.outer + ring.inner) / 2 + 3.5, track);
        if (place == 0)
            cli_put(
                svg,
                "<text x='%.0f' y='%.0f'>Side %d</text>\n<text x='%.0f' y='%.0f' font-size='11'>"
                "sectors clockwise from the top</text>\n",
                ring.x, ring.y - 4, cbm_geometry_side(geometry, track) + 1, ring.x, ring.y + 14);
    }
    cli_put(svg, "</g>\n");
}

static void put_legend(struct cbm_buffer *svg, const struct cbm_disk *disk)
{
    size_t counts[CBM_STATES];
    cbm_disk_count_states(disk, counts);
    for (int state = CBM_CLEAN, y = TOP + PANEL; state >= CBM_MISSING; state--, y += 27) {
        cli_put(svg, "<rect x='20' y='%d' width='44' height='20' stroke='#555'", y);
        put_fill(svg, state);
        cli_put(
            svg,
            "/>\n<text x='125' y='%d' text-anchor='end'>%zu</text>\n"
            "<text x='135' y='%d' font-weight='bold'>%s</text>\n<text x='235' y='%d'>%s</text>\n",
            y + 15, counts[state], y + 15, cbm_state_name(state), y + 15, looks[state].meaning);
    }
}

enum cbm_status cli_svg_save(const char *path, const struct cbm_disk *disk, bool replace,
                             struct cbm_error *err)
{
    struct cbm_buffer svg = {0};
    put_head(&svg, disk);
    put_sectors(&svg, disk);
    put_labels(&svg, disk);
    put_legend(&svg, disk);
    cli_put(&svg, "</svg>\n");
    enum cbm_status status =
        svg.failed ? cbm_fail_nomem(err) : cbm_file_write(path, svg.data, svg.size, replace, err);
    cbm_buffer_free(&svg);
    return status;
}
