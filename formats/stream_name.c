#include "formats/stream_name.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

bool cbm_stream_name_parse(const char *path, struct cbm_stream_name *out)
{
    size_t length = strlen(path), tail_length = strlen("00.0.raw");
    if (length > 3 && strcasecmp(path + length - 3, ".gz") == 0)
        length -= 3;
    if (length < tail_length)
        return false;
    const char *tail = path + length - tail_length;
    if (!isdigit((unsigned char)tail[0]) || !isdigit((unsigned char)tail[1]) || tail[2] != '.' ||
        (tail[3] != '0' && tail[3] != '1') || strncasecmp(tail + 4, ".raw", 4) != 0)
        return false;
    *out = (struct cbm_stream_name){.prefix_length = length - tail_length,
                                    .cylinder = 10 * (tail[0] - '0') + tail[1] - '0',
                                    .head = tail[3] - '0'};
    return true;
}
