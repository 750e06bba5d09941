/* Finds the likeliest data of a block, and weighs it against all other data that would pass. */
#ifndef CBM_RECOVERY_SEARCH_H
#define CBM_RECOVERY_SEARCH_H

#include "transcoder/recovery/trellis.h"

/* Reads a block by the signs of its levels alone, which is good enough to learn from if it has
 * several copies, is firm, legal and passes. Otherwise false. */
bool rec_read_plainly(const struct rec_evidence *block, struct rec_reading *out);

struct rec_search; /* working memory, for one thread */

/* NULL without memory. Released with free(). */
struct rec_search *rec_search_new(void);
/* Looks more closely where the odds against the reading are near `most_risk`, unless that is 0. */
void rec_search_block(struct rec_search *search, const struct rec_channel *channel,
                      const struct rec_evidence *block, float most_risk, struct rec_reading *out);

#endif
