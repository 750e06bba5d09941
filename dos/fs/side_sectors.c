#include "dos/fs/side_sectors.h"

#include <string.h>

#define SIDE_NUMBER 2
#define SIDE_RECORD_LENGTH 3
#define SIDE_GROUP_LINKS 4
#define SIDE_DATA_LINKS 16
#define SUPER_MARK 0xFE
#define SUPER_GROUP_LINKS 3

size_t cbm_side_sectors_needed(size_t data_blocks, bool super)
{
    return (data_blocks + CBM_SIDE_LINKS - 1) / CBM_SIDE_LINKS + super;
}

/* Returns how many of the block's bytes matter. */
static size_t make(const struct cbm_side_plan *plan, size_t index, uint8_t data[CBM_SECTOR_SIZE])
{
    const struct cbm_link *sides = plan->sides + plan->super;
    size_t count = cbm_side_sectors_needed(plan->data_count, false);
    memset(data, 0, CBM_SECTOR_SIZE);
    if (plan->super && index == 0) {
        uint8_t *at = data + SUPER_GROUP_LINKS;
        cbm_link_put(data, sides[0]);
        data[SIDE_NUMBER] = SUPER_MARK;
        for (size_t i = 0; i < count; i += CBM_SIDE_GROUP, at += 2)
            cbm_link_put(at, sides[i]);
        return (size_t)(at - data);
    }

    index -= plan->super;
    size_t group = index - index % CBM_SIDE_GROUP;
    size_t links = CBM_MIN(plan->data_count - index * CBM_SIDE_LINKS, CBM_SIDE_LINKS);
    size_t used = SIDE_DATA_LINKS + 2 * links;
    cbm_link_put(data, index + 1 < count ? sides[index + 1] : cbm_link_of(0, (int)used - 1));
    data[SIDE_NUMBER] = (uint8_t)(index - group);
    data[SIDE_RECORD_LENGTH] = plan->record_length;
    memcpy(data + SIDE_GROUP_LINKS, sides + group, 2 * CBM_MIN(count - group, CBM_SIDE_GROUP));
    memcpy(data + SIDE_DATA_LINKS, plan->data + index * CBM_SIDE_LINKS, 2 * links);
    return used;
}

void cbm_side_sector_make(const struct cbm_side_plan *plan, size_t index,
                          uint8_t data[CBM_SECTOR_SIZE])
{
    make(plan, index, data);
}

static bool has_super(const struct cbm_medium *medium, const struct cbm_chain *sides)
{
    return sides->count && cbm_medium_data(medium, sides->blocks[0])[SIDE_NUMBER] == SUPER_MARK;
}

struct cbm_link cbm_side_sectors_link(const struct cbm_medium *medium,
                                      const struct cbm_chain *sides, size_t block)
{
    size_t index = block / CBM_SIDE_LINKS + has_super(medium, sides);
    size_t at = SIDE_DATA_LINKS + 2 * (block % CBM_SIDE_LINKS);
    if (index >= sides->count)
        return cbm_link_of(0, 0);
    const uint8_t *data = cbm_medium_data(medium, sides->blocks[index]);
    return data[0] || at < data[1] ? cbm_link_at(data + at) : cbm_link_of(0, 0);
}

bool cbm_side_sectors_agree(const struct cbm_medium *medium, const struct cbm_chain *sides,
                            const struct cbm_chain *data, uint8_t record_length,
                            struct cbm_link *wrong)
{
    struct cbm_side_plan plan = {data->blocks, sides->blocks, data->count, has_super(medium, sides),
                                 record_length};
    *wrong = sides->blocks[sides->count - 1];
    if (sides->count != cbm_side_sectors_needed(data->count, plan.super) ||
        (!plan.super && sides->count > CBM_SIDE_GROUP))
        return false;
    for (size_t i = 0; i < sides->count; i++) {
        uint8_t expected[CBM_SECTOR_SIZE];
        size_t size = make(&plan, i, expected);
        *wrong = sides->blocks[i];
        if (memcmp(expected, cbm_medium_data(medium, *wrong), size) != 0)
            return false;
    }
    return true;
}
