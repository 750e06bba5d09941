/* Finds the likeliest data of a block, and weighs it against all other data that would pass. */
#ifndef CBM_RECOVERY_SEARCH_H
#define CBM_RECOVERY_SEARCH_H

#include "transcoder/recovery/trellis.h"

/* Chances are given the evidence and the code, before the checksum is looked at. */
struct rec_reading {
    struct rec_path path; /* confirmed, unless no reading worth the name passes the checksum */
    uint8_t data[CBM_SECTOR_SIZE];
    uint8_t error; /* by which the likeliest reading of all misses the checksum */
    float chance;  /* of this data; 0 where it is too small to tell */
    float rivals;  /* of any other data that passes the checksum */
};

struct rec_search; /* working memory, for one thread */

/* NULL without memory. Released with free(). */
struct rec_search *rec_search_new(void);
/* Looks more closely where the odds against the reading are near `most_risk`, unless that is 0. */
void rec_search_block(struct rec_search *search, const struct rec_channel *channel,
                      const struct rec_evidence *block, float most_risk, struct rec_reading *out);

#endif
