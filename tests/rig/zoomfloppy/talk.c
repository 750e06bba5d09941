/* An emulated drive's side of the bus: addresses and bytes, to and from its DOS. */
#include "tests/rig/zoomfloppy/dos_state.h"

#define ROLE_MASK 0xE0
#define UNIT_MASK 0x1F
#define ACTION_MASK 0xF0
#define CHANNEL_MASK 0x0F
#define COMMAND_NS (1000 * RIG_US) /* to parse one and to compose its status */
#define MEMORY_COMMAND_NS (300 * RIG_US)

/* The DOS acts on a name or a command only when the listening is over. */
static void deliver(struct rig_drive *drive)
{
    struct cbm_bus *bus = cbm_dos_bus(drive->dos);
    const uint8_t *bytes = drive->heard.data;
    size_t size = drive->heard.size;
    drive->heard.size = 0;
    if (size > 0 && (drive->opening || drive->channel == CBM_COMMAND_CHANNEL))
        rig_drive_occupy(drive, bytes[0] == 'M' ? MEMORY_COMMAND_NS : COMMAND_NS);
    if (size > 0 && drive->opening)
        bus->ops->open(bus, 0, drive->channel, bytes, size, NULL);
    else if (size > 0)
        bus->ops->write(bus, 0, drive->channel, bytes, size, NULL);
    drive->opening = false;
    drive->chassis.native_mode = drive->chassis.is_1571 && cbm_dos_sides(drive->dos) == 2;
}

static void take_channel(struct rig_drive *drive, uint8_t byte)
{
    struct cbm_bus *bus = cbm_dos_bus(drive->dos);
    deliver(drive);
    drive->channel = byte & CHANNEL_MASK;
    drive->opening = (byte & ACTION_MASK) == XUM_CHANNEL_OPEN;
    if ((byte & ACTION_MASK) == XUM_CHANNEL_CLOSE)
        bus->ops->close(bus, 0, drive->channel, NULL);
}

/* On the serial bus, a drive that hears another's number takes no more bytes under this ATN. */
bool rig_drive_attention(struct rig_drive *drive, uint8_t byte)
{
    unsigned kind = byte & ROLE_MASK;
    enum rig_role role = kind == XUM_LISTEN ? RIG_LISTENS : RIG_TALKS;
    if (drive->ignoring || drive->off)
        return false;
    if (kind != XUM_LISTEN && kind != XUM_TALK) {
        if (drive->addressed)
            take_channel(drive, byte);
        return true;
    }
    drive->addressed = (byte & UNIT_MASK) == drive->chassis.unit;
    drive->ignoring =
        !drive->addressed && drive->variant->serial && (byte & UNIT_MASK) != UNIT_MASK;
    if (drive->addressed)
        drive->role = role;
    else if (drive->role == role && (role == RIG_TALKS || byte == XUM_UNLISTEN))
        drive->role = RIG_IDLE;
    return true;
}

void rig_drive_end_attention(struct rig_drive *drive)
{
    drive->ignoring = false;
    if (drive->role != RIG_LISTENS && !drive->off)
        deliver(drive);
    rig_drive_sense(drive);
}

void rig_drive_put(struct rig_drive *drive, uint8_t byte)
{
    if (drive->garbling && !drive->opening && drive->channel != CBM_COMMAND_CHANNEL) {
        byte ^= 1;
        drive->garbling = false;
    }
    cbm_buffer_put8(&drive->heard, byte);
}

bool rig_drive_get(struct rig_drive *drive, uint8_t *byte, bool *last)
{
    struct cbm_bus *bus = cbm_dos_bus(drive->dos);
    size_t size = 0;
    bus->ops->read(bus, 0, drive->channel, byte, 1, &size, last, NULL);
    return size > 0;
}
