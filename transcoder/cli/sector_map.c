#include "transcoder/cli/sector_map.h"

#include "transcoder/cli/message.h"

#define LABEL_WIDTH 5
#define LEGEND_WIDTH 72
#define NOT_READ CBM_STATES

/* Each state has a shape of its own, so that colour only helps. */
static const struct glyph {
    const char *plain, *unicode, *colour;
} glyphs[CBM_STATES + 1] = {
    [CBM_CLEAN] = {"#", "\u25A0", "32"}, [CBM_RECOVERED] = {"+", "+", "1;36"},
    [CBM_FAULTY] = {"F", "F", "1;35"},   [CBM_DOUBTFUL] = {"?", "?", "1;33"},
    [CBM_MISSING] = {"X", "X", "1;31"},  [NOT_READ] = {".", "\u00B7", "2"},
};

struct layout {
    int rows, columns;
    int cells, sectors_per_cell;
};

static bool find_layout(const struct cbm_disk *disk, const struct cli_map_style *style, int rows,
                        struct layout *out)
{
    int tracks = disk->last_track - disk->geometry->first_track + 1;
    int most = cbm_geometry_sectors(disk->geometry, disk->geometry->first_track);
    for (int per_cell = 1; per_cell <= most && tracks > 0; per_cell++) {
        int cells = (most + per_cell - 1) / per_cell;
        int columns = style->columns / (LABEL_WIDTH + cells);
        if (columns > 0 && tracks <= columns * rows) {
            *out = (struct layout){(tracks + columns - 1) / columns, columns, cells, per_cell};
            return true;
        }
    }
    return false;
}

static int worst_of(const struct cbm_sector *sectors, int count)
{
    int worst = NOT_READ;
    for (int i = 0; i < count; i++)
        if (sectors[i].visited)
            worst = CBM_MIN(worst, sectors[i].state);
    return worst;
}

static void put_glyphs(struct cbm_buffer *out, const struct cli_map_style *style, int look,
                       int count)
{
    if (style->colour)
        cli_put(out, "\033[%sm", glyphs[look].colour);
    while (count--)
        cli_put(out, "%s", style->unicode ? glyphs[look].unicode : glyphs[look].plain);
    if (style->colour)
        cli_put(out, "\033[m");
}

static void put_track(struct cbm_buffer *out, const struct cbm_disk *disk, int track,
                      const struct layout *layout, const struct cli_map_style *style)
{
    const struct cbm_sector *sectors = cbm_disk_sector(disk, track, 0);
    int count = cbm_geometry_sectors(disk->geometry, track), cells = 0, look = NOT_READ, run = 0;
    for (int at = 0; at < count; at += layout->sectors_per_cell, cells++, run++) {
        int next = worst_of(sectors + at, CBM_MIN(layout->sectors_per_cell, count - at));
        if (run && next != look) {
            put_glyphs(out, style, look, run);
            run = 0;
        }
        look = next;
    }
    put_glyphs(out, style, look, run);
    cbm_buffer_fill(out, ' ', (size_t)(layout->cells - cells));
}

static void put_legend(struct cbm_buffer *out, const struct cli_map_style *style)
{
    cli_put(out, "   ");
    for (int look = CBM_CLEAN; look >= CBM_MISSING; look--) {
        cli_put(out, "  ");
        put_glyphs(out, style, look, 1);
        cli_put(out, " %s", cbm_state_name(look));
    }
    cli_put(out, "  ");
    put_glyphs(out, style, NOT_READ, 1);
    cli_put(out, " not read" CLI_END_LINE);
}

int cli_draw_map(const struct cbm_disk *disk, int current, const struct cli_map_style *style,
                 struct cbm_buffer *out)
{
    struct layout layout;
    bool legend = style->columns >= LEGEND_WIDTH;
    if (!find_layout(disk, style, style->rows - legend, &layout))
        return 0;
    for (int row = 0; row < layout.rows; row++) {
        for (int track = disk->geometry->first_track + row; track <= disk->last_track;
             track += layout.rows) {
            cli_put(out, "%4d%c", track, track == current ? '>' : ' ');
            put_track(out, disk, track, &layout, style);
        }
        cli_put(out, CLI_END_LINE);
    }
    if (legend)
        put_legend(out, style);
    return layout.rows + legend;
}
