#include "tests/support/unit.h"

#include <stdio.h>
#include <unistd.h>

struct sample_path sample_or_skip(const char *name)
{
    struct sample_path path;
    snprintf(path.text, sizeof path.text, "%s/%s", CBM_SAMPLES, name);
    if (access(path.text, R_OK))
        skip();
    return path;
}
