/* Recognises stretches of cells by their words: windows of CBM_WORD_CELLS cells. A word's content
 * decides whether it is among the quarter that are used, so equal stretches give equal words. */
#ifndef CBM_TURN_WORDS_H
#define CBM_TURN_WORDS_H

#include "transcoder/turn/cells.h"

/* Long enough never to match by chance, short enough to survive on a worn track. */
#define CBM_WORD_CELLS 48
#define CBM_WORD_ABSENT (-1)
#define CBM_WORD_AMBIGUOUS (-2)

struct cbm_word {
    uint64_t key;
    long at; /* its first cell */
};

/* The words of some cells in order, and a table with room for them. Zero is empty. */
struct cbm_words {
    struct cbm_word *list, *table;
    size_t count, mask;
};

enum cbm_word_choice {
    CBM_WORDS_OF_READ,
    CBM_ALL_WORDS_OF_READ, /* none is left out */
    CBM_WORDS_OF_TURN,     /* they run on from its end into its start */
    CBM_ALL_WORDS_OF_TURN,
};

/* Fills the list of the empty `out`, which the caller frees whatever the result. */
enum cbm_status cbm_words_list(const struct cbm_cells *cells, enum cbm_word_choice choice,
                               struct cbm_words *out, struct cbm_error *err);
/* Makes the table, empty. */
enum cbm_status cbm_words_make_table(struct cbm_words *words, struct cbm_error *err);
/* Lists the words of a turn and enters each one's place, or CBM_WORD_AMBIGUOUS if it has two. */
enum cbm_status cbm_words_index(const struct cbm_cells *turn, enum cbm_word_choice choice,
                                struct cbm_words *out, struct cbm_error *err);
/* The table's entry for a key; otherwise a free one, whose `at` is CBM_WORD_ABSENT. */
struct cbm_word *cbm_words_entry(const struct cbm_words *words, uint64_t key);
void cbm_words_free(struct cbm_words *words);

#endif
