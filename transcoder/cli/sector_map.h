/* A disk's sectors as lines of text for a terminal: a row for each track, in columns. */
#ifndef CBM_CLI_SECTOR_MAP_H
#define CBM_CLI_SECTOR_MAP_H

#include "formats/bytes.h"
#include "formats/sectors.h"

struct cli_map_style {
    int columns, rows; /* the most that it may take, the legend included */
    bool colour, unicode;
};

/* Appends the map and its legend, with `current` (a track, or -1) marked, and gives the number of
 * lines. Where room is short, a cell shows the worst of several sectors; 0 if nothing fits. */
int cli_draw_map(const struct cbm_disk *disk, int current, const struct cli_map_style *style,
                 struct cbm_buffer *out);

/* Ends a line, and erases what an earlier one left behind it. */
#define CLI_END_LINE "\033[K\n"

#endif
