/* A pulse is two values: its step from the last pulse, and its strength. Each is a flag that says
 * whether it changed, then if so a 32-bit word. Every bit has an adaptive probability. */
#include "formats/p64_coder.h"

#include <stdlib.h>

#define PROBABILITY_BITS 12
#define EVEN_ODDS (1 << (PROBABILITY_BITS - 1))
#define ADAPTATION_SHIFT 4
#define CODE_BYTES 4

/* Probabilities are kept as their distance from even odds, so that zeroed memory is a fresh model
 * and the many contexts that a track never uses cost nothing. */
struct value_model {
    int16_t flag[2];
    int16_t bits[4][256][256]; /* by the byte's place, its last value, and its bits so far */
    uint8_t last_flag, last_byte[4];
};

struct range {
    uint32_t low, high, code;
    const uint8_t *in;
    size_t in_size, in_used; /* bytes past the end count as 0 */
    struct cbm_buffer *out;
};

struct cbm_p64_coder {
    struct range range;
    struct cbm_p64_pulse last;
    uint32_t step;
    struct value_model steps, strengths;
};

static inline void shift_in(struct range *range)
{
    range->code =
        range->code << 8 | (range->in_used < range->in_size ? range->in[range->in_used] : 0);
    range->in_used++;
}

/* Encodes `bit`, or decodes one, and returns it. */
static inline unsigned code_bit(struct range *range, bool encoding, int16_t *model, unsigned bit)
{
    unsigned ones = (unsigned)(*model + EVEN_ODDS);
    uint32_t middle = range->low + ((range->high - range->low) >> PROBABILITY_BITS) * ones;
    if (!encoding)
        bit = range->code <= middle;
    if (bit) {
        range->high = middle;
        ones += (2 * EVEN_ODDS - 1 - ones) >> ADAPTATION_SHIFT;
    } else {
        range->low = middle + 1;
        ones -= ones >> ADAPTATION_SHIFT;
    }
    *model = (int16_t)((int)ones - EVEN_ODDS);
    while ((range->low ^ range->high) >> 24 == 0) {
        if (encoding)
            cbm_buffer_put8(range->out, range->high >> 24);
        else
            shift_in(range);
        range->low <<= 8;
        range->high = range->high << 8 | 0xFF;
    }
    return bit;
}

/* The flag, and if it is set, the word. Returns the flag. */
static inline bool code_value(struct range *shared, bool encoding, struct value_model *model,
                              bool changed, uint32_t *word)
{
    struct range range = *shared; /* a copy can stay in registers */
    model->last_flag = (uint8_t)code_bit(&range, encoding, &model->flag[model->last_flag], changed);
    uint32_t coded = 0;
    for (int place = 0; place < 4 && model->last_flag; place++) {
        int16_t *tree = model->bits[place][model->last_byte[place]];
        unsigned node = 1;
        for (int bit = 7; bit >= 0; bit--)
            node =
                2 * node + code_bit(&range, encoding, &tree[node], *word >> (8 * place + bit) & 1);
        model->last_byte[place] = (uint8_t)node;
        coded |= (uint32_t)(node & 0xFF) << 8 * place;
    }
    *word = coded;
    *shared = range;
    return model->last_flag;
}

struct cbm_p64_coder *cbm_p64_encoder(struct cbm_buffer *out)
{
    struct cbm_p64_coder *coder = calloc(1, sizeof *coder);
    if (coder)
        coder->range = (struct range){.high = UINT32_MAX, .out = out};
    return coder;
}

struct cbm_p64_coder *cbm_p64_decoder(const uint8_t *bytes, size_t size)
{
    struct cbm_p64_coder *coder = calloc(1, sizeof *coder);
    if (!coder)
        return NULL;
    coder->range = (struct range){.high = UINT32_MAX, .in = bytes, .in_size = size};
    for (int i = 0; i < CODE_BYTES; i++)
        shift_in(&coder->range);
    return coder;
}

void cbm_p64_put(struct cbm_p64_coder *coder, struct cbm_p64_pulse pulse)
{
    uint32_t step = pulse.position - coder->last.position, word = step;
    code_value(&coder->range, true, &coder->steps, step != coder->step, &word);
    word = pulse.strength - coder->last.strength;
    code_value(&coder->range, true, &coder->strengths, word != 0, &word);
    coder->step = step;
    coder->last = pulse;
}

void cbm_p64_finish(struct cbm_p64_coder *coder)
{
    uint32_t end_mark = 0;
    code_value(&coder->range, true, &coder->steps, true, &end_mark);
    for (int shift = 8 * (CODE_BYTES - 1); shift >= 0; shift -= 8)
        cbm_buffer_put8(coder->range.out, coder->range.high >> shift & 0xFF);
}

bool cbm_p64_take(struct cbm_p64_coder *coder, struct cbm_p64_pulse *pulse)
{
    uint32_t word = 0;
    if (code_value(&coder->range, false, &coder->steps, false, &word)) {
        if (word == 0)
            return false;
        coder->step = word;
    }
    coder->last.position += coder->step;
    code_value(&coder->range, false, &coder->strengths, false, &word);
    coder->last.strength += word;
    *pulse = coder->last;
    return coder->range.in_used <= coder->range.in_size + CODE_BYTES;
}
