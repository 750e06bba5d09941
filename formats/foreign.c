/* Files that are none of ours. */
#include <strings.h>

#include "formats/formats.h"
#include "formats/packing.h"

#define D81_BYTES 819200
#define UNPACK_FIRST "unpack it first"
#define USE_ITS_TOOL "convert it to SCP, G64 or D64 with the program that made it"

static const struct {
    const char *magic, *what, *remedy;
} strangers[] = {
    {"PK\3\4", "a ZIP archive", UNPACK_FIRST},
    {"7z\xBC\xAF", "a 7-Zip archive", UNPACK_FIRST},
    {"Rar!", "a RAR archive", UNPACK_FIRST},
    {"\xFD\x37zXZ", "compressed with xz", UNPACK_FIRST},
    {"BZh", "compressed with bzip2", UNPACK_FIRST},
    {"\x28\xB5\x2F\xFD", "compressed with zstd", UNPACK_FIRST},
    {"\x1F\x8B\x08", "compressed with gzip more than once", UNPACK_FIRST},
    {"SQLite format 3", "an SQLite database, as old FluxEngine captures are",
     "convert it with FluxEngine's upgrade-flux-file"},
    {"CAPS", "an IPF or CT Raw image", USE_ITS_TOOL},
    {"MAMEFLOPPYIMAGE", "a MAME floppy image", USE_ITS_TOOL},
    {"MESSFLOPPYIMAGE", "a MAME floppy image", USE_ITS_TOOL},
    {"C\x15\x41\x64", "an X64 image", "remove its first 64 bytes to get the plain image"},
    {"WOZ", "an Apple disk's WOZ image", "it holds no Commodore sectors"},
    {"C64S tape", "a tape image", "it holds no disk"},
    {"C64 tape", "a tape image", "it holds no disk"},
    {"C64-TAPE-RAW", "a tape image", "it holds no disk"},
};

static const struct cbm_format *format_by_suffix(const char *path)
{
    const char *dot = path ? strrchr(path, '.') : NULL;
    for (size_t i = 0; dot && cbm_format_at(i); i++)
        if (strcasecmp(dot + 1, cbm_format_at(i)->suffix) == 0)
            return cbm_format_at(i);
    return NULL;
}

enum cbm_status cbm_fail_foreign(const uint8_t *bytes, size_t size, const char *path,
                                 struct cbm_error *err)
{
    if (size == 0)
        return cbm_fail(err, CBM_ERR_FORMAT, "the file is empty; copy or capture it again");
    for (size_t i = 0; i < CBM_COUNT(strangers); i++)
        if (cbm_starts_with(bytes, size, strangers[i].magic))
            return cbm_fail(err, CBM_ERR_FORMAT, "this is %s; %s", strangers[i].what,
                            strangers[i].remedy);
    const struct cbm_format *named = format_by_suffix(path);
    if (named && named->level == CBM_LEVEL_SECTORS) {
        int end = cbm_geometry_last_track(named->geometry) + 1;
        return cbm_fail(err, CBM_ERR_FORMAT,
                        "it has %zu bytes, and a plain %s has %zu; it is cut short, or not a disk "
                        "image; copy it again",
                        size, named->name,
                        cbm_geometry_sectors_before(named->geometry, end) * CBM_SECTOR_SIZE);
    }
    if (size == D81_BYTES)
        return cbm_fail(err, CBM_ERR_FORMAT,
                        "this has the size of a D81; the 1581 records MFM, and cbmflux handles "
                        "GCR disks only");
    if (named)
        return cbm_fail(err, CBM_ERR_FORMAT,
                        "despite its name it is not in %s format, nor any other that cbmflux "
                        "knows; if it was damaged, copy it again",
                        named->name);
    char known[CBM_SUFFIX_LIST_BYTES];
    return cbm_fail(err, CBM_ERR_FORMAT,
                    "not a disk image or capture that cbmflux knows; it reads%s",
                    cbm_list_suffixes(false, known));
}
