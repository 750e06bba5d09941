#include "transcoder/turn/repeat.h"

#include <stdlib.h>
#include <string.h>

#include "formats/bytes.h"
#include "transcoder/turn/fields.h"
#include "transcoder/turn/words.h"

#define LAG_BIN 64 /* cells; slips make the length of a turn vary from word to word */
#define CANDIDATES 4
#define FEWEST_VOTES 4
#define AMPLE_VOTES 24

/* Leaves in each word's key how far back it was last seen; 0 if never. */
static void measure_returns(struct cbm_words *words)
{
    for (size_t i = 0; i < words->count; i++) {
        struct cbm_word word = words->list[i], *entry = cbm_words_entry(words, word.key);
        words->list[i].key = entry->at == CBM_WORD_ABSENT ? 0 : (uint64_t)(word.at - entry->at);
        *entry = word;
    }
}

static long bin_count(struct cbm_lags lags)
{
    return (lags.most - lags.least) / LAG_BIN + 1;
}

/* `bins` has an empty one at each end. */
static void count_returns(const struct cbm_words *words, struct cbm_lags lags, size_t *bins)
{
    for (size_t i = 0; i < words->count; i++) {
        long lag = (long)words->list[i].key;
        if (lag >= lags.least && lag <= lags.most)
            bins[(lag - lags.least) / LAG_BIN + 1]++;
    }
}

/* Takes the commonest lag out of the bins; 0 if none is left. */
static long take_commonest(struct cbm_lags lags, size_t *bins)
{
    long best = 1;
    for (long bin = 1; bin <= bin_count(lags); bin++)
        if (bins[bin - 1] + 2 * bins[bin] + bins[bin + 1] >
            bins[best - 1] + 2 * bins[best] + bins[best + 1])
            best = bin;
    long lag = bins[best - 1] + bins[best] + bins[best + 1]
                   ? lags.least + (best - 1) * LAG_BIN + LAG_BIN / 2
                   : 0;
    bins[best - 1] = bins[best] = bins[best + 1] = 0;
    return lag;
}

/* The case for a turn of about so many cells. */
struct evidence {
    size_t votes;          /* words that return then, and no sooner */
    double share;          /* of all the rare words that could have */
    struct cbm_word joint; /* in the longest stretch of them */
};

static struct evidence weigh_lag(const struct cbm_words *words, struct cbm_lags lags, long lag)
{
    struct evidence evidence = {0};
    size_t rare = 0, run = 0, longest = 0;
    uint64_t last = 0;
    for (size_t i = 0; i < words->count; i++) {
        struct cbm_word word = words->list[i];
        if (word.at < lag - 2 * LAG_BIN || (word.key && (long)word.key < lags.least))
            continue;
        bool vote = labs((long)word.key - lag) <= 2 * LAG_BIN;
        rare += vote || word.at >= lag + 2 * LAG_BIN;
        evidence.votes += vote;
        run = !vote ? 0 : word.key == last ? run + 1 : 1;
        if (run > longest && longest < AMPLE_VOTES) {
            longest = run;
            evidence.joint = word;
        }
        last = word.key;
    }
    evidence.share = (double)evidence.votes / (double)CBM_MAX(rare, 1);
    return evidence;
}

/* Whether most headers that have another so far behind them have one of another sector. */
static bool headers_refute(const struct cbm_fields *fields, long lag)
{
    if (!fields->count)
        return false;
    const struct cbm_field *end = fields->items + fields->count, *later = fields->items;
    long balance = 0;
    for (const struct cbm_field *field = fields->items; field < end; field++) {
        while (later < end && (!later->valid || later->at < field->at + lag - 4 * LAG_BIN))
            later++;
        if (field->valid && later < end && later->at <= field->at + lag + 4 * LAG_BIN)
            balance += memcmp(field->header, later->header, CBM_HEADER_BYTES) ? 1 : -1;
    }
    return balance > 0;
}

/* Two sectors with the same data also return, so the commonest lag need not be the turn. */
static void cut_at_returns(const struct cbm_words *words, const struct cbm_fields *fields,
                           struct cbm_lags lags, size_t *bins, double least_share,
                           struct cbm_cut *cut)
{
    double best = 0;
    long lag;
    count_returns(words, lags, bins);
    for (int i = 0; i < CANDIDATES && best < 0.9 && (lag = take_commonest(lags, bins)) != 0; i++) {
        struct evidence evidence = weigh_lag(words, lags, lag);
        /* Noise is rare too, so a key on an empty track has a small share. */
        bool ample = evidence.votes >= AMPLE_VOTES && cut->cells.count > (size_t)(lag + lag / 2);
        if (evidence.votes < FEWEST_VOTES || (!ample && evidence.share < least_share) ||
            evidence.share <= best || headers_refute(fields, lag))
            continue;
        best = evidence.share;
        cut->to = (size_t)evidence.joint.at + CBM_WORD_CELLS / 2;
        cut->from = cut->to - evidence.joint.key;
        cut->basis = CBM_CUT_PROVEN;
    }
}

static enum cbm_status prove_by(struct cbm_cut *cut, enum cbm_word_choice choice,
                                struct cbm_lags lags, double share, struct cbm_error *err)
{
    if ((long)cut->cells.count <= lags.least || lags.least < 4 * LAG_BIN)
        return CBM_OK;
    struct cbm_words words = {0};
    struct cbm_fields fields = {0};
    size_t *bins = calloc((size_t)bin_count(lags) + 2, sizeof *bins);
    enum cbm_status status =
        bins ? cbm_words_list(&cut->cells, choice, &words, err) : cbm_fail_nomem(err);
    if (status == CBM_OK)
        status = cbm_words_make_table(&words, err);
    if (status == CBM_OK)
        status = cbm_fields_find(&cut->cells, &fields, err);
    if (status == CBM_OK) {
        measure_returns(&words);
        cut_at_returns(&words, &fields, lags, bins, share, cut);
    }
    cbm_words_free(&words);
    cbm_fields_free(&fields);
    free(bins);
    return status;
}

enum cbm_status cbm_prove_repeat(struct cbm_cut *cut, struct cbm_lags lags, double share,
                                 struct cbm_error *err)
{
    CBM_TRY(prove_by(cut, CBM_WORDS_OF_READ, lags, share, err));
    /* A short overlap may hold only a few rare cells, such as one header's. */
    long overlap = (long)cut->cells.count - lags.likely;
    if (cut->basis == CBM_CUT_PROVEN || overlap < CBM_WORD_CELLS || overlap > lags.likely / 8)
        return CBM_OK;
    return prove_by(cut, CBM_ALL_WORDS_OF_READ, lags, CBM_MAX(share, 0.5), err);
}
