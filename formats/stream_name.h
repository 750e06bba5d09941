/* The names of KryoFlux streams, one file for each track: PREFIXcc.h.raw. Pure functions. */
#ifndef CBM_FORMATS_STREAM_NAME_H
#define CBM_FORMATS_STREAM_NAME_H

#include <stdbool.h>
#include <stddef.h>

struct cbm_stream_name {
    size_t prefix_length; /* what the files of one set have in common, folders included */
    int cylinder, head;
};

/* Whether a name or path has that form, in any letter case and with or without ".gz". */
bool cbm_stream_name_parse(const char *path, struct cbm_stream_name *out);

#endif
