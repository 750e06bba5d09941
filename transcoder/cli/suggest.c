#include "transcoder/cli/suggest.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

#include "formats/bytes.h"

#define MAX_WORD 32
#define MIN_PREFIX 3

static bool same_letter(char a, char b)
{
    return tolower((unsigned char)a) == tolower((unsigned char)b);
}

/* Letters added, dropped, changed or swapped. */
static size_t edit_distance(const char *a, size_t a_length, const char *b, size_t b_length)
{
    size_t cost[MAX_WORD + 1][MAX_WORD + 1] = {{0}};
    for (size_t i = 0; i <= a_length; i++) {
        for (size_t j = 0; j <= b_length; j++) {
            if (!i || !j) {
                cost[i][j] = i + j;
                continue;
            }
            size_t changed = cost[i - 1][j - 1] + !same_letter(a[i - 1], b[j - 1]);
            cost[i][j] = CBM_MIN(changed, CBM_MIN(cost[i - 1][j], cost[i][j - 1]) + 1);
            if (i > 1 && j > 1 && same_letter(a[i - 1], b[j - 2]) &&
                same_letter(a[i - 2], b[j - 1]))
                cost[i][j] = CBM_MIN(cost[i][j], cost[i - 2][j - 2] + 1);
        }
    }
    return cost[a_length][b_length];
}

void cli_suggestion_offer(struct cli_suggestion *suggestion, const char *candidate)
{
    size_t typed_length = strlen(suggestion->typed), length = strlen(candidate);
    if (typed_length > MAX_WORD || length > MAX_WORD)
        return;
    size_t distance = edit_distance(suggestion->typed, typed_length, candidate, length);
    size_t shared = CBM_MIN(typed_length, length);
    bool prefix = shared >= MIN_PREFIX && strncasecmp(suggestion->typed, candidate, shared) == 0;
    bool near = prefix || distance <= CBM_MAX(typed_length, length) / 2;
    if (near && (!suggestion->best || distance < suggestion->distance)) {
        suggestion->best = candidate;
        suggestion->distance = distance;
    }
}
