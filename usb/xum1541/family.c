#include "usb/xum1541/family.h"

/* One processor serves both the bus and the disk, so a second job would gain nothing. */
static const struct cbm_xum_queue one_processor = {
    .codes = 0x00,
    .headers = 0x06,
    .header_stride = 2,
    .disk_id = 0x12,
    .last_header = 0x16,
    .depth = 1,
    .data_without_mark = true,
};

static const struct cbm_xum_queue two_processors = {
    .codes = 0x1003,
    .headers = 0x1021,
    .header_stride = 8,
    .id_in_header = true,
    .depth = 3,
};

#define LIKE_1541                                                                                  \
    .queue = &one_processor, .retries = 0x6A, .gentle = 0xC0, .changed = 0x1C,                     \
    .protection = 0x1C00, .protection_mask = 0x10, .protected_value = 0

const struct cbm_xum_family cbm_xum_family_1541 = {LIKE_1541};
const struct cbm_xum_family cbm_xum_family_1571 = {LIKE_1541, .mode = 0x180F, .mode_mask = 0x20};

const struct cbm_xum_family cbm_xum_family_dos_1 = {.queue = &two_processors,
                                                    .single_byte_reads = true};
const struct cbm_xum_family cbm_xum_family_4040 = {
    .queue = &two_processors, .retries = 0x435C, .gentle = 0x80};
const struct cbm_xum_family cbm_xum_family_dos_2_5 = {.queue = &two_processors};

/* Its bump cannot be switched off, but only the DOS's own reads lead to one. */
const struct cbm_xum_family cbm_xum_family_dos_2_7 = {
    .queue = &two_processors,
    .retries = 0x10F5,
    .gentle = 0x40,
    .changed = 0x10A6,
    .protection = 0x10A8,
    .protection_mask = 0x08,
    .protected_value = 0x08,
    .sides = 0x10AC,
    .third_bam_track = 0x10C3,
};

const struct cbm_xum_family cbm_xum_family_hard_disk = {0};
