/* All the drives on the emulated adapter's bus, as one. */
#include "tests/rig/zoomfloppy/adapter.h"

bool rig_xum_drives_ready(const struct rig_xum *xum)
{
    for (int i = 0; i < xum->drive_count; i++)
        if (!rig_drive_ready(xum->drives[i]))
            return false;
    return true;
}

struct rig_drive *rig_xum_drive_that(const struct rig_xum *xum, enum rig_role role)
{
    for (int i = 0; i < xum->drive_count; i++)
        if (rig_drive_role(xum->drives[i]) == role)
            return xum->drives[i];
    return NULL;
}

bool rig_xum_drives_attention(struct rig_xum *xum, uint8_t byte)
{
    bool taken = false;
    for (int i = 0; i < xum->drive_count; i++)
        taken |= rig_drive_attention(xum->drives[i], byte);
    return taken;
}

void rig_xum_drives_end_attention(struct rig_xum *xum)
{
    for (int i = 0; i < xum->drive_count; i++)
        rig_drive_end_attention(xum->drives[i]);
}

void rig_xum_drives_reset(struct rig_xum *xum)
{
    for (int i = 0; i < xum->drive_count; i++)
        rig_drive_reset(xum->drives[i]);
}

/* To the first drive, what the others pull looks like the adapter's doing. */
void rig_xum_drives_update(struct rig_xum *xum)
{
    unsigned pulls = xum->ram.pulls;
    for (int i = xum->drive_count - 1; i >= 0; i--) {
        struct rig_chassis *chassis = rig_drive_chassis(xum->drives[i]);
        chassis->adapter_pulls = pulls;
        chassis->adapter_drives_port = xum->ram.drives_port;
        chassis->adapter_port = xum->ram.port;
        rig_drive_sense(xum->drives[i]);
        pulls |= chassis->drive_pulls;
    }
}
