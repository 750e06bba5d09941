/* Finds the word that a mistyped one was probably meant to be. */
#ifndef CBM_CLI_SUGGEST_H
#define CBM_CLI_SUGGEST_H

#include <stddef.h>

/* Set `typed`, and offer each candidate. `best` stays NULL if none is near. */
struct cli_suggestion {
    const char *typed;
    const char *best;
    size_t distance;
};

void cli_suggestion_offer(struct cli_suggestion *suggestion, const char *candidate);

#endif
