/* The file system and the interpreter. The first byte picks a drive with a disk of assorted files;
 * the rest is steps, each an action, an argument, a length and that many bytes. */
#include <string.h>

#include "dos/check.h"
#include "dos/command.h"
#include "dos/fs/survey.h"
#include "dos/host_name.h"
#include "dos/interpreter.h"
#include "dos/listing.h"
#include "dos/usage.h"
#include "tests/fuzz/fuzz.h"
#include "tests/support/dos_files.h"

#define MAX_STEPS 40
#define MAX_EXTRACTED 24

enum action {
    PATCH,
    SPOIL,
    COMMAND,
    OPEN,
    WRITE,
    READ,
    CLOSE,
    INSERT,
    INSERT_CVT,
    ACTIONS
};

/* The hard disk is slow to copy, so it is rare. */
static const char *const models[] = {"1541", "1541", "1541", "4040", "4040", "2040", "1571",
                                     "1541", "4040", "1541", "8050", "8250", "1541", "1571"};
#define HARD_DISK 0xFF

struct start {
    struct cbm_disk *disk;
    struct cbm_walk used;
    struct cbm_volume *volume;
};

static const struct start *start_for(const struct cbm_dos_model *model)
{
    static struct start starts[16];
    size_t index = (size_t)(model - cbm_dos_model_at(0));
    struct start *start = &starts[index];
    if (!start->disk) {
        start->disk = dos_assorted_disk(model->geometry);
        fuzz_require(start->disk && cbm_volume_open(start->disk, &start->volume, NULL) == CBM_OK);
        fuzz_require(cbm_survey(start->volume, NULL, &start->used, NULL) == CBM_OK);
    }
    return start;
}

static size_t faults_of(const struct cbm_volume *volume)
{
    size_t faults;
    fuzz_require(cbm_volume_check(volume, NULL, &faults, NULL) == CBM_OK);
    return faults;
}

static void insert(struct cbm_disk *disk, const struct cbm_dos_file *file, bool replace)
{
    struct cbm_volume *volume;
    struct cbm_disk *before = cbm_disk_reshape(disk, disk->geometry, disk->last_track);
    fuzz_require(before && cbm_volume_open(disk, &volume, NULL) == CBM_OK);
    if (cbm_volume_insert(volume, file, replace, NULL) != CBM_OK)
        fuzz_require(!memcmp(disk->sectors, before->sectors, disk->count * sizeof *disk->sectors));
    cbm_volume_free(volume);
    cbm_disk_free(before);
}

static void insert_named(struct cbm_disk *disk, unsigned argument, const uint8_t *bytes,
                         size_t size)
{
    static const uint8_t content[0x7F * 2000];
    char name[256] = "";
    struct cbm_dos_file file;
    struct cbm_pattern pattern;
    bool cut;
    memcpy(name, bytes, size);
    cbm_pattern_parse(name, &pattern, NULL);
    if (cbm_host_name_parse(name, &file, &cut, NULL) != CBM_OK)
        return;
    file.bytes = content;
    file.size = (argument & 0x7F) * 2000;
    insert(disk, &file, argument & 0x80);
}

static void insert_cvt(struct cbm_disk *disk, unsigned argument, const uint8_t *bytes, size_t size)
{
    struct cbm_buffer cvt = dos_vlir_cvt("NEW");
    for (size_t i = 0; i + 2 < size; i += 3)
        cvt.data[cbm_le16(bytes + i) % cvt.size] = bytes[i + 2];
    insert(disk,
           &(struct cbm_dos_file){.geos = true, .bytes = cvt.data, .size = cvt.size - argument},
           true);
    cbm_buffer_free(&cvt);
}

static void read_listing(struct cbm_bus *bus, int channel)
{
    uint8_t bytes[2048], label[CBM_LABEL_SIZE];
    size_t size;
    bool end;
    struct cbm_listing_line line;
    fuzz_require(bus->ops->read(bus, 8, channel, bytes, sizeof bytes, &size, &end, NULL) == CBM_OK);
    for (size_t at = 0; cbm_listing_next(bytes, size, &at, &line);) {
        cbm_listing_kind_of(&line);
        cbm_listing_label(&line, label);
        cbm_listing_entry(&line);
    }
}

/* True if the step may leave faults on a disk without any mistake of ours. */
static bool take_step(struct cbm_dos *dos, struct cbm_disk *disk, const struct start *start,
                      const uint8_t *step, size_t size)
{
    struct cbm_bus *bus = cbm_dos_bus(dos);
    const uint8_t *bytes = step + 3;
    struct cbm_link block = start->used.blocks[step[1] % start->used.count];
    struct cbm_sector *sector = cbm_disk_sector(disk, block.track, block.sector);
    enum cbm_dos_verb verb = cbm_dos_verb_of(bytes, size);
    switch (step[0] % ACTIONS) {
    case PATCH:
        for (size_t i = 1; i < size; i++)
            sector->data[(bytes[0] + i - 1) % CBM_SECTOR_SIZE] = bytes[i];
        return true;
    case SPOIL:
        cbm_sector_set_by_error(sector, (uint8_t)size, size % 2 ? sector->data : NULL);
        return true;
    case COMMAND:
        bus->ops->write(bus, 8, CBM_COMMAND_CHANNEL, bytes, size, NULL);
        break;
    case OPEN:
        bus->ops->open(bus, 8, step[1], bytes, size, NULL);
        break;
    case WRITE:
        bus->ops->write(bus, 8, step[1], bytes, size, NULL);
        break;
    case READ:
        read_listing(bus, step[1]);
        return false;
    case CLOSE:
        bus->ops->close(bus, 8, step[1], NULL);
        return false;
    case INSERT:
        insert_named(disk, step[1], bytes, size);
        return false;
    default:
        insert_cvt(disk, step[1], bytes, size);
        return false;
    }
    return verb == CBM_VERB_ALLOCATE || verb == CBM_VERB_FREE || verb == CBM_VERB_BLOCK_WRITE ||
           verb == CBM_VERB_SECTOR_WRITE;
}

static void ignore_flaw(void *context, const struct cbm_flaw *flaw)
{
    (void)context;
    fuzz_require(!strchr(flaw->text, '\033'));
}

static void inspect(struct cbm_disk *disk, bool tampered)
{
    struct cbm_volume *volume;
    size_t faults, extracted = 0;
    fuzz_require(cbm_volume_open(disk, &volume, NULL) == CBM_OK);
    struct cbm_check_listener listener = {ignore_flaw, NULL};
    fuzz_require(cbm_volume_check(volume, &listener, &faults, NULL) == CBM_OK);
    fuzz_require(tampered || faults == 0);

    struct cbm_host_name *names = cbm_host_names(volume);
    fuzz_require(names);
    for (size_t i = 0; i < volume->slot_count && extracted < MAX_EXTRACTED; i++) {
        struct cbm_buffer bytes = {0};
        struct cbm_notes damage = {0};
        if (!names[i].text[0])
            continue;
        extracted++;
        fuzz_require(names[i].text[0] != '.' && !strpbrk(names[i].text, "/\\\033\n"));
        fuzz_require(cbm_volume_extract(volume, &volume->slots[i].entry, &bytes, &damage, NULL) ==
                     CBM_OK);
        fuzz_require(faults || damage.count == 0);
        cbm_buffer_free(&bytes);
        cbm_notes_free(&damage);
    }
    free(names);
    if (cbm_volume_validate(volume, NULL) == CBM_OK)
        fuzz_require(faults || faults_of(volume) == 0);
    cbm_volume_free(volume);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size == 0)
        return 0;
    const struct cbm_dos_model *model =
        cbm_dos_model_named(data[0] == HARD_DISK ? "d9060" : models[data[0] % CBM_COUNT(models)]);
    const struct start *start = start_for(model);
    struct cbm_dos *dos = cbm_dos_new(model, NULL);
    struct cbm_disk *disks[CBM_DOS_MAX_DRIVES] = {NULL};
    fuzz_require(dos);
    for (int i = 0; i < model->drives; i++) {
        disks[i] = cbm_disk_reshape(start->disk, model->geometry, start->disk->last_track);
        cbm_dos_insert(dos, i, disks[i], false);
    }
    fuzz_require(disks[0]);
    cbm_dos_set_extension(dos, cbm_bam_extension_at(data[0] / 32));

    bool tampered = false;
    for (size_t at = 1, steps = 0; at + 3 <= size && steps < MAX_STEPS; steps++) {
        size_t length = CBM_MIN(data[at + 2], size - at - 3);
        tampered |= take_step(dos, disks[0], start, data + at, length);
        at += 3 + length;
    }
    for (int i = 0; i < model->drives; i++) {
        if (i == 0 || cbm_dos_changed(dos, i))
            inspect(disks[i], tampered);
        cbm_disk_free(disks[i]);
    }
    cbm_dos_free(dos);
    return 0;
}

void fuzz_make_seeds(void)
{
    static const struct {
        enum action action;
        int argument;
        const char *text;
    } steps[] = {
        {COMMAND, 0, "N0:NEW,ID"},
        {COMMAND, 0, "N:QUICK"},
        {COMMAND, 0, "S:P*,VLIR"},
        {COMMAND, 0, "R:A=PROGRAM"},
        {COMMAND, 0, "C:B=TEXT,TEXT"},
        {COMMAND, 0, "C:G=VLIR"},
        {COMMAND, 0, "D1=0"},
        {COMMAND, 0, "C1=0"},
        {COMMAND, 0, "V"},
        {OPEN, 2, "#"},
        {COMMAND, 0, "U1:2 0 18 1"},
        {WRITE, 2, "bytes"},
        {COMMAND, 0, "U2:2 0 18 1"},
        {COMMAND, 0, "B-A:0 1 1"},
        {COMMAND, 0, "M-W\1\1\1X"},
        {OPEN, 0, "$0:*=P"},
        {READ, 0, ""},
        {OPEN, 3, "RECORDS,L"},
        {COMMAND, 0, "P\3\77\1\2"},
        {WRITE, 3, "record"},
        {READ, 3, ""},
        {OPEN, 1, "@:PROGRAM"},
        {OPEN, 4, "TEXT,A"},
        {CLOSE, 15, ""},
        {INSERT, 9, "a%41~2~r9.rel"},
        {INSERT_CVT, 0, "\1\2\3"},
        {PATCH, 2, "\1\21"},
        {SPOIL, 9, "12345"},
        {COMMAND, 0, "U0>M0"},
        {COMMAND, 0, "UJ"},
    };
    for (size_t first = 0; first < 2 * CBM_COUNT(steps); first++) {
        struct cbm_buffer seed = {0};
        cbm_buffer_put8(&seed, first % 16 == 15 ? HARD_DISK : (unsigned)first * 5);
        for (size_t i = first; i < first + 5; i++) {
            size_t at = i % CBM_COUNT(steps), size = strlen(steps[at].text);
            uint8_t head[] = {steps[at].action, (uint8_t)steps[at].argument, (uint8_t)size};
            cbm_buffer_put(&seed, head, sizeof head);
            cbm_buffer_put(&seed, steps[at].text, size);
        }
        fuzz_seed(seed.data, seed.size);
        cbm_buffer_free(&seed);
    }
}
