#include "transcoder/turn/words.h"

#include <stdlib.h>

#define MIXER 0x9E3779B97F4A7C15u

enum cbm_status cbm_words_list(const struct cbm_cells *cells, enum cbm_word_choice choice,
                               struct cbm_words *out, struct cbm_error *err)
{
    bool loop = choice >= CBM_WORDS_OF_TURN;
    bool all = choice == CBM_ALL_WORDS_OF_READ || choice == CBM_ALL_WORDS_OF_TURN;
    size_t end = cells->count + (loop && cells->count ? CBM_WORD_CELLS - 1 : 0);
    struct cbm_word *list = malloc((end + 1) * sizeof *list);
    if (!list)
        return cbm_fail_nomem(err);
    const uint8_t *bit = cells->bit;
    const size_t length = cells->count;
    uint64_t word = 0;
    size_t count = 0;
    for (size_t at = 0; at < end; at++) {
        word = (word << 1 | (at < length ? bit[at] : bit[at % length])) &
               ((1ull << CBM_WORD_CELLS) - 1);
        uint64_t key = (word ^ word >> 23) * MIXER;
        list[count] = (struct cbm_word){key, (long)at + 1 - CBM_WORD_CELLS};
        count += (all | (key >> 62 == 1)) && at + 1 >= CBM_WORD_CELLS;
    }
    *out = (struct cbm_words){.list = list, .count = count};
    return CBM_OK;
}

enum cbm_status cbm_words_make_table(struct cbm_words *words, struct cbm_error *err)
{
    size_t size = 16;
    while (size < words->count + words->count / 2)
        size *= 2;
    words->table = malloc(size * sizeof *words->table);
    if (!words->table)
        return cbm_fail_nomem(err);
    words->mask = size - 1;
    for (size_t i = 0; i < size; i++)
        words->table[i] = (struct cbm_word){0, CBM_WORD_ABSENT};
    return CBM_OK;
}

enum cbm_status cbm_words_index(const struct cbm_cells *turn, enum cbm_word_choice choice,
                                struct cbm_words *out, struct cbm_error *err)
{
    CBM_TRY(cbm_words_list(turn, choice, out, err));
    CBM_TRY(cbm_words_make_table(out, err));
    for (size_t i = 0; i < out->count; i++) {
        struct cbm_word word = out->list[i], *entry = cbm_words_entry(out, word.key);
        if (entry->at != CBM_WORD_ABSENT)
            word.at = CBM_WORD_AMBIGUOUS;
        *entry = word;
    }
    return CBM_OK;
}

struct cbm_word *cbm_words_entry(const struct cbm_words *words, uint64_t key)
{
    size_t slot = key >> 36 & words->mask;
    while (words->table[slot].at != CBM_WORD_ABSENT && words->table[slot].key != key)
        slot = (slot + 1) & words->mask;
    return &words->table[slot];
}

void cbm_words_free(struct cbm_words *words)
{
    free(words->list);
    free(words->table);
    *words = (struct cbm_words){0};
}
