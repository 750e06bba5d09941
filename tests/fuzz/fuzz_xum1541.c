/* The ZoomFloppy's replies are untrusted. The input spoils the exchange with an emulated adapter,
 * so that the driver gets as far as formatting before it meets nonsense.
 *
 * Bytes 0 and 1 choose the model and the work. Each four after them are a count of transfers to
 * leave alone, a kind of harm and its two arguments. */
#include <string.h>

#include "tests/fuzz/fuzz.h"
#include "tests/stand_in/stand_in.h"
#include "usb/xum1541/open.h"

#define MOST_TRANSFERS 2500       /* then the adapter is unplugged, to keep the runs short */
#define MOST_SECONDS (9 * 3600.0) /* a hard disk may be waited for twice */
#define HARM_SIZE 4

enum harm {
    FLIP,
    FILL,
    SHORTEN,
    LENGTHEN,
    DROP,
    FAIL,
    FAULT,
    STICK,
    HARMS
};

struct spoiler {
    struct stand_in stand_in;
    struct stand_in_rig rig;
    const uint8_t *harms;
    size_t size, waited, transfers;
};

static enum cbm_status do_harm(struct spoiler *spoiler, const uint8_t *harm,
                               struct stand_in_transfer *transfer)
{
    static const enum cbm_status failures[] = {CBM_ERR_TIMEOUT, CBM_ERR_DEVICE, CBM_ERR_NO_DEVICE};
    static const char *const faults[] = {"off", "door", "hang", "garble"};
    struct rig_device *device = spoiler->rig.controller.device;
    enum harm kind = harm[1] % HARMS;
    bool in = (transfer->setup ? transfer->setup->type : transfer->endpoint) & 0x80;
    if (kind == FAULT && harm[3] & 1)
        atomic_store(&spoiler->rig.cancel, true);
    else if (kind == FAULT)
        device->ops->fault(device, faults[harm[2] % CBM_COUNT(faults)], "");
    if (kind == FAIL)
        return failures[harm[2] % CBM_COUNT(failures)];
    enum cbm_status status =
        kind == DROP ? CBM_OK : spoiler->rig.stand_in.transfer(&spoiler->rig.stand_in, transfer);
    if (!in || transfer->size == 0)
        return status;
    if (kind == FLIP && transfer->moved)
        transfer->data[harm[2] % transfer->moved] ^= harm[3];
    if (kind == SHORTEN)
        transfer->moved = CBM_MIN(transfer->moved, harm[2]);
    if (kind == LENGTHEN)
        transfer->moved = transfer->size;
    if (kind == FILL || kind == LENGTHEN || (kind == STICK && transfer->moved != XUM_STATUS_SIZE))
        memset(transfer->data, harm[2], transfer->moved);
    return status;
}

static enum cbm_status spoil(struct stand_in *self, struct stand_in_transfer *transfer)
{
    struct spoiler *spoiler = (struct spoiler *)self;
    const uint8_t *harm = spoiler->harms;
    if (++spoiler->transfers > MOST_TRANSFERS)
        return CBM_ERR_NO_DEVICE;
    if (spoiler->size < HARM_SIZE || spoiler->waited++ < harm[0])
        return spoiler->rig.stand_in.transfer(&spoiler->rig.stand_in, transfer);
    if (harm[1] % HARMS != STICK || spoiler->waited > harm[0] + (size_t)harm[3]) {
        spoiler->harms += HARM_SIZE;
        spoiler->size -= HARM_SIZE;
        spoiler->waited = 0;
    }
    return do_harm(spoiler, harm, transfer);
}

static double seconds(struct stand_in *self)
{
    struct stand_in *rig = &((struct spoiler *)self)->rig.stand_in;
    return rig->seconds(rig);
}

static void sleep_for(struct stand_in *self, double span)
{
    struct stand_in *rig = &((struct spoiler *)self)->rig.stand_in;
    fuzz_require(span >= 0 && span < 2);
    rig->sleep(rig, span);
}

static void work(struct cbm_drive *drive, unsigned choice)
{
    const struct cbm_geometry *geometry = drive->native;
    const bool wanted[CBM_MAX_TRACK_SECTORS] = {true, false, true, true};
    if (!geometry)
        return;
    if (choice & 1 && drive->ops->check_writable(drive, NULL) == CBM_OK)
        drive->sectors->format(drive, geometry, (const uint8_t *)"ID", NULL);
    if (choice & 2 && drive->sectors->identify(drive, &geometry, NULL) != CBM_OK)
        return;
    int track = geometry->directory_track;
    struct cbm_sector *sectors =
        calloc((size_t)cbm_geometry_sectors(geometry, track), sizeof *sectors);
    fuzz_require(sectors);
    if (choice & 4)
        drive->sectors->write(drive, track, wanted, sectors, NULL);
    drive->sectors->read(drive, track, wanted, sectors, NULL);
    for (int i = 0; i < cbm_geometry_sectors(geometry, track); i++)
        fuzz_require(!cbm_sector_good(&sectors[i]) || (wanted[i] && sectors[i].has_data));
    free(sectors);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const char *const models[] = {"1541", "1571", "2031", "2040",
                                         "4040", "8050", "8250", "d9060"};
    if (size < 2)
        return 0;
    struct spoiler spoiler = {{spoil, seconds, sleep_for}, .harms = data + 2, .size = size - 2};
    /* A blank disk, which has no file to be saved to. */
    const struct rig_options options = {.model = models[data[0] % CBM_COUNT(models)], .disk = ""};
    fuzz_require(stand_in_rig_start(&spoiler.rig, &rig_zoomfloppy, &options, NULL) == CBM_OK);
    stand_in_use(&spoiler.stand_in);

    const struct cbm_drive_options wishes = {.transfer = "dos",
                                             .use = data[1] & 8 ? CBM_USE_DOS : CBM_USE_READ,
                                             .cancel = &spoiler.rig.cancel};
    struct cbm_drive *drive = NULL;
    struct cbm_xum_survey survey;
    if (data[1] & 16) {
        cbm_xum_survey(NULL, &wishes, &survey, NULL);
        fuzz_require(survey.count <= CBM_COUNT(survey.units));
    } else if (cbm_xum_open_drive(NULL, &wishes, &drive, NULL) == CBM_OK) {
        work(drive, data[1]);
        drive->ops->close(drive, NULL);
    }
    fuzz_require(seconds(&spoiler.stand_in) < MOST_SECONDS);
    spoiler.rig.controller.device->ops->close(spoiler.rig.controller.device, NULL);
    return 0;
}

void fuzz_make_seeds(void)
{
    for (uint8_t model = 0; model < 8; model++)
        for (uint8_t harm = 0; harm < (uint8_t)HARMS; harm++) {
            const uint8_t seed[] = {model, harm ? 7 : 16, 250, FLIP, 0, 0, 250, FLIP, 0, 0,
                                    40,    harm,          1,   9};
            fuzz_seed(seed, sizeof seed);
        }
}
