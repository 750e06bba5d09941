#include "transcoder/turn/crosstalk.h"

#include <string.h>

#include "formats/bytes.h"
#include "transcoder/turn/fields.h"
#include "transcoder/turn/weak.h"
#include "transcoder/turn/words.h"

enum {
    OUTER,
    HALF,
    INNER
};

#define OWN_HEADERS 3 /* fewer may be the chance results of mixing two tracks */

/* What a turn is recognised by. */
struct known {
    const struct cbm_cells *turn;
    struct cbm_words words;
    struct cbm_fields fields;
};

/* What a turn has that some others lack. */
struct surplus {
    size_t cells, headers;
};

static enum cbm_status get_to_know(const struct cbm_cells *turn, struct known *out,
                                   struct cbm_error *err)
{
    out->turn = turn;
    CBM_TRY(cbm_words_index(turn, CBM_ALL_WORDS_OF_TURN, &out->words, err));
    return turn->count ? cbm_fields_find(turn, &out->fields, err) : CBM_OK;
}

static void forget(struct known *known, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        cbm_words_free(&known[i].words);
        cbm_fields_free(&known[i].fields);
    }
}

/* Whether some header names this track, and has this ID unless that is NULL. */
static bool has_header(const struct known *known, int track, const uint8_t *id)
{
    for (size_t i = 0; i < known->fields.count; i++) {
        const struct cbm_field *field = &known->fields.items[i];
        if (field->valid && field->header[CBM_HEADER_TRACK] == track &&
            (!id || memcmp(field->header + CBM_HEADER_ID2, id, 2) == 0))
            return true;
    }
    return false;
}

/* Empty tracks differ in nothing but their headers. */
static size_t own_headers(const struct known *own, const struct known *a, const struct known *b)
{
    size_t count = 0;
    for (size_t i = 0; i < own->fields.count; i++) {
        const uint8_t *header = own->fields.items[i].header;
        count += own->fields.items[i].valid &&
                 !has_header(a, header[CBM_HEADER_TRACK], header + CBM_HEADER_ID2) &&
                 !has_header(b, header[CBM_HEADER_TRACK], header + CBM_HEADER_ID2);
    }
    return count;
}

static struct surplus surplus_over(const struct known *own, const struct known *a,
                                   const struct known *b)
{
    struct surplus surplus = {0};
    size_t explained = 0, length = own->turn->count;
    for (size_t i = 0; i <= own->words.count; i++) {
        if (i < own->words.count) {
            uint64_t key = own->words.list[i].key;
            if (cbm_words_entry(&a->words, key)->at == CBM_WORD_ABSENT &&
                cbm_words_entry(&b->words, key)->at == CBM_WORD_ABSENT)
                continue;
        }
        size_t at = i < own->words.count ? (size_t)own->words.list[i].at : length;
        if (at > explained) {
            const struct cbm_cells stretch = cbm_cells_part(own->turn, explained, at);
            surplus.cells += cbm_solid_cells(&stretch, true);
        }
        explained = at + CBM_WORD_CELLS;
    }
    surplus.headers = own_headers(own, a, b);
    return surplus;
}

static bool copies(const struct known *own, const struct known *other)
{
    struct surplus surplus = surplus_over(own, other, other);
    return surplus.headers < OWN_HEADERS && surplus.cells * 10 < cbm_solid_cells(own->turn, true);
}

enum cbm_status cbm_is_copy(const struct cbm_cells *turn, const struct cbm_cells *other, bool *out,
                            struct cbm_error *err)
{
    struct known known[2] = {0};
    enum cbm_status status = get_to_know(turn, &known[0], err);
    if (status == CBM_OK)
        status = get_to_know(other, &known[1], err);
    *out = status == CBM_OK && copies(&known[0], &known[1]);
    forget(known, 2);
    return status;
}

static bool more_blurred(double a, double b)
{
    return a > 1.3 * b + 0.015;
}

enum cbm_status cbm_plainly_crosstalk(const struct cbm_take *outer, const struct cbm_cells *sample,
                                      const struct cbm_take *inner, int outer_track, bool *out,
                                      struct cbm_error *err)
{
    *out = false;
    if (!outer->solid || !inner->solid || !sample->count ||
        !more_blurred(cbm_cells_blur(sample), CBM_MAX(outer->blur, inner->blur)))
        return CBM_OK;
    const struct cbm_cells *const cells[3] = {&outer->cells, sample, &inner->cells};
    struct known known[3] = {0};
    enum cbm_status status = CBM_OK;
    for (int i = OUTER; i <= INNER && status == CBM_OK; i++)
        status = cbm_fields_find(cells[i], &known[i].fields, err);
    *out = has_header(&known[OUTER], outer_track, NULL) &&
           has_header(&known[INNER], outer_track + 1, NULL) &&
           !own_headers(&known[HALF], &known[OUTER], &known[INNER]);
    forget(known, 3);
    return status;
}

/* Whether it was clearly read less well. */
static bool worse(const struct cbm_take *a, const struct cbm_take *b)
{
    return (double)a->solid < 0.9 * (double)b->solid || more_blurred(a->blur, b->blur) ||
           a->dissent > 2 * b->dissent + 0.001;
}

static double share_of_ones(const struct cbm_cells *turn)
{
    size_t ones = 0;
    for (size_t at = 0; at < turn->count; at++)
        ones += turn->bit[at];
    return (double)ones / (double)CBM_MAX(turn->count, 1);
}

/* Whether the half-track is a recording, and not a blend of its neighbours. */
static bool stands_alone(const struct cbm_take *const places[3], const struct known known[3])
{
    const struct cbm_take *outer = places[OUTER], *half = places[HALF], *inner = places[INNER];
    struct surplus surplus = surplus_over(&known[HALF], &known[OUTER], &known[INNER]);
    if (surplus.headers >= OWN_HEADERS)
        return true;
    if (surplus.cells == 0 || surplus.cells * 2 < half->solid)
        return false;
    /* Two tracks read at once repeat as well as one does, but with the reversals of both. */
    double most_ones = CBM_MAX(share_of_ones(&outer->cells), share_of_ones(&inner->cells)) + 0.1;
    if (outer->solid && inner->solid && share_of_ones(&half->cells) > most_ones)
        return false;
    return (outer->solid && !worse(half, outer)) || (inner->solid && !worse(half, inner));
}

static void judge(const struct cbm_take *const places[3], const struct known known[3],
                  int outer_track, bool echoes[3])
{
    bool follows[3] = {false}, faint[3] = {false};
    for (int side = OUTER; side <= INNER; side += 2) {
        follows[side] = places[side]->solid && copies(&known[side], &known[HALF]);
        faint[side] = follows[side] && worse(places[side], places[HALF]);
    }
    /* A track that lies off its place is faint there too, but only on that one side. */
    for (int side = OUTER; side <= INNER; side += 2)
        echoes[side] = faint[side] && (faint[INNER - side] ||
                                       !has_header(&known[side], outer_track + side / 2, NULL));
    bool fat = follows[OUTER] && follows[INNER] && copies(&known[OUTER], &known[INNER]);
    bool is_source = echoes[OUTER] || echoes[INNER];
    /* A spiral leaves part of a turn at each place, and each sees its neighbours' parts. */
    size_t most = CBM_MAX(places[OUTER]->solid, places[INNER]->solid);
    bool spiral = most * 5 < places[HALF]->cells.count * 4 && places[HALF]->solid * 2 > most &&
                  !copies(&known[HALF], &known[OUTER]) && !copies(&known[HALF], &known[INNER]);
    echoes[HALF] = !fat && !is_source && !spiral && !stands_alone(places, known);
}

enum cbm_status cbm_find_crosstalk(const struct cbm_take *const places[3], int outer_track,
                                   bool echoes[3], struct cbm_error *err)
{
    echoes[OUTER] = echoes[INNER] = false;
    echoes[HALF] = !places[HALF]->solid;
    if (!places[HALF]->solid || (!places[OUTER]->solid && !places[INNER]->solid))
        return CBM_OK;
    struct known known[3] = {0};
    enum cbm_status status = CBM_OK;
    for (int i = OUTER; i <= INNER && status == CBM_OK; i++)
        status = get_to_know(&places[i]->cells, &known[i], err);
    if (status == CBM_OK)
        judge(places, known, outer_track, echoes);
    forget(known, 3);
    return status;
}
