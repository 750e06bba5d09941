#include "tests/support/dos_files.h"

#include <string.h>

#include "dos/fs/format.h"

struct cbm_dos_file dos_file(const char *name, enum cbm_file_type type, const uint8_t *bytes,
                             size_t size)
{
    struct cbm_dos_file file = {
        .type = type, .record_length = type == CBM_REL ? 100 : 0, .bytes = bytes, .size = size};
    cbm_name_set(file.name, (const uint8_t *)name, strlen(name));
    return file;
}

static void put_block(struct cbm_buffer *out, const void *bytes, size_t size)
{
    cbm_buffer_put(out, bytes, size);
    cbm_buffer_fill(out, 0, CBM_BLOCK_BYTES - out->size % CBM_BLOCK_BYTES);
}

struct cbm_buffer dos_vlir_cvt(const char *name)
{
    static const char signature[] = "PRG formatted GEOS file V1.0";
    static const uint8_t icon[] = {3, 21, 0xBF}, records[] = {2, 47, 0, 0xFF, 1, 255, 1, 11};
    struct cbm_entry entry = {.type = CBM_TYPE_CLOSED | CBM_USR,
                              .record_length = 1,
                              .geos_type = 7,
                              .date = {88, 3, 17, 6, 1},
                              .blocks = {6}};
    cbm_name_set(entry.name, (const uint8_t *)name, strlen(name));
    struct cbm_buffer cvt = {0};
    cbm_buffer_put(&cvt, &entry, sizeof entry);
    put_block(&cvt, signature, sizeof signature);
    put_block(&cvt, icon, sizeof icon);
    put_block(&cvt, records, sizeof records);
    cbm_buffer_fill(&cvt, 'a', 300);
    put_block(&cvt, "", 0);
    cbm_buffer_fill(&cvt, 'b', 254);
    cbm_buffer_fill(&cvt, 'c', 10);
    return cvt;
}

struct cbm_disk *dos_assorted_disk(const struct cbm_geometry *geometry)
{
    uint8_t bytes[33000];
    for (size_t i = 0; i < sizeof bytes; i++)
        bytes[i] = (uint8_t)(i % 251);
    struct cbm_buffer cvt = dos_vlir_cvt("VLIR");
    const struct cbm_dos_file files[] = {
        dos_file("PROGRAM", CBM_PRG, bytes, 1200),
        dos_file("TEXT", CBM_SEQ, bytes, 20),
        dos_file("RECORDS", CBM_REL, bytes, sizeof bytes),
        {.geos = true, .bytes = cvt.data, .size = cvt.size},
    };
    struct cbm_disk *disk = cbm_disk_formatted(geometry, "ASSORTED", "01");
    struct cbm_volume *volume = NULL;
    bool done = disk && cbm_volume_open(disk, &volume, NULL) == CBM_OK;
    for (size_t i = 0; done && i < CBM_COUNT(files); i++)
        done = cbm_volume_insert(volume, &files[i], false, NULL) == CBM_OK;
    cbm_volume_free(volume);
    cbm_buffer_free(&cvt);
    if (done)
        return disk;
    cbm_disk_free(disk);
    return NULL;
}
