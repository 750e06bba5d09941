#include "transcoder/codec/field.h"

#include <string.h>

#include "formats/bytes.h"

#define RATE_RANGE 1.3f /* how far the clock may wander from the sync's */
#define STRETCH ((size_t)2 * CBM_CHUNK)
#define STRETCH_FLAWS 4
#define PHASE_KEPT 0.35f
#define RATE_GAIN 0.06f

/* The chunk at `at`; past the end of the read it is filled with single cells. */
static struct cbm_chunk quantise_at(const struct cbm_clock *clock, size_t at, float rate,
                                    uint8_t *runs)
{
    const struct cbm_flux *flux = clock->flux;
    if (at + CBM_CHUNK <= flux->count)
        return clock->quantise(flux->intervals + at, rate, runs);
    uint32_t padded[CBM_CHUNK];
    for (size_t i = 0; i < CBM_CHUNK; i++)
        padded[i] = at + i < flux->count ? flux->intervals[at + i] : (uint32_t)(clock->cell + 0.5f);
    return clock->quantise(padded, rate, runs);
}

static float bounded_rate(const struct cbm_clock *clock, float rate)
{
    float first = 1 / clock->cell;
    return clock->steady ? first : CBM_MIN(CBM_MAX(rate, first / RATE_RANGE), first * RATE_RANGE);
}

static float next_rate(const struct cbm_clock *clock, struct cbm_chunk chunk)
{
    return bounded_rate(clock, (float)chunk.cells / (float)CBM_MAX(chunk.ticks, 1));
}

void cbm_field_clock(const struct cbm_clock *clock, size_t cells, struct cbm_field *out)
{
    const uint32_t *intervals = clock->flux->intervals + clock->at;
    size_t left = clock->flux->count - clock->at, count = 0, done = 0;
    float rate = 1 / clock->cell;
    uint64_t shaky = 0, ticks = 0;
    while (done < cells && count < left && count + CBM_CHUNK <= CBM_FIELD_RUNS) {
        struct cbm_chunk chunk = quantise_at(clock, clock->at + count, rate, out->runs + count);
        if (done + chunk.cells < cells && count + CBM_CHUNK <= left) {
            shaky |= chunk.shaky;
            ticks += chunk.ticks;
            done += chunk.cells;
            count += CBM_CHUNK;
            rate = next_rate(clock, chunk);
            continue;
        }
        size_t first = count, end = CBM_MIN(left, count + CBM_CHUNK);
        for (; done < cells && count < end; count++) {
            done += out->runs[count];
            ticks += intervals[count];
        }
        /* An interval that reaches past the field may end at a splice. */
        size_t inside = count - first - (done > cells);
        shaky |= inside == CBM_CHUNK ? chunk.shaky : chunk.shaky & ((UINT64_C(1) << inside) - 1);
    }
    out->count = count;
    out->ticks = ticks;
    out->whole = done >= cells || count < left;
    out->safe = !shaky;
}

void cbm_field_clock_closely(const struct cbm_clock *clock, size_t cells, struct cbm_field *out)
{
    const uint32_t *intervals = clock->flux->intervals + clock->at;
    size_t left = clock->flux->count - clock->at, count = 0, done = 0;
    float rate = 1 / clock->cell, phase = 0;
    out->ticks = 0;
    for (; done < cells && count < left && count < CBM_FIELD_RUNS; count++) {
        float length = CBM_MIN((float)intervals[count] * rate + phase, CBM_LONGEST_RUN);
        int run = (int)(CBM_MAX(length, 0) + 0.5f);
        float error = length - (float)run;
        phase = run ? PHASE_KEPT * error : error;
        if (run)
            rate = bounded_rate(clock, rate * (1 - RATE_GAIN * error));
        out->runs[count] = (uint8_t)run;
        out->ticks += intervals[count];
        done += (size_t)run;
    }
    out->count = count;
    out->whole = done >= cells || count < left;
    out->safe = false;
}

/* Cells on their way into bytes, the first highest. */
struct packer {
    uint8_t *out;
    uint64_t cells;
    unsigned held; /* fewer than 8 between calls */
};

/* Takes 1 to 56 cells, without a branch. It writes eight bytes, of which some are not yet final. */
static inline void pack(struct packer *packer, uint64_t cells, unsigned count)
{
    packer->cells = packer->cells << count | cells;
    packer->held += count;
    uint64_t top = packer->cells << (64 - packer->held);
    for (int i = 0; i < 8; i++)
        packer->out[i] = (uint8_t)(top >> (56 - 8 * i));
    packer->out += packer->held / 8;
    packer->held %= 8;
}

/* Eight runs of 1 to 4 cells, which is nearly all that a disk holds. */
static inline bool pack_eight(struct packer *packer, const uint8_t *runs)
{
    uint64_t word;
    memcpy(&word, runs, sizeof word);
    if ((word - UINT64_C(0x0101010101010101)) & UINT64_C(0xFCFCFCFCFCFCFCFC))
        return false;
    uint64_t cells = 1;
    for (int i = 1; i < 8; i++)
        cells = cells << runs[i] | 1;
    pack(packer, cells, (unsigned)(word * UINT64_C(0x0101010101010101) >> 56));
    return true;
}

static void pack_runs(const struct cbm_field *field, uint8_t *raw, size_t size)
{
    struct packer packer = {.out = raw};
    for (size_t next = 0; next < field->count && packer.out < raw + size;) {
        if (next + 8 <= field->count && pack_eight(&packer, field->runs + next)) {
            next += 8;
            continue;
        }
        unsigned run = field->runs[next++];
        for (; run > 32; run -= 32)
            pack(&packer, 0, 32);
        if (run)
            pack(&packer, 1, run);
    }
}

size_t cbm_field_decode(const struct cbm_field *field, uint8_t *bytes, size_t size)
{
    enum {
        GROUP = 4, /* bytes, in five of GCR */
        SLACK = CBM_LONGEST_RUN / 8 + 16,
    };
    uint8_t raw[(CBM_BLOCK_BYTES / GROUP + 1) * (GROUP + 1) + SLACK] = {0};
    pack_runs(field, raw, (size + GROUP - 1) / GROUP * (GROUP + 1));

    size_t first_illegal = size;
    for (size_t at = 0; at < size; at += GROUP) {
        const uint8_t *group = raw + at / GROUP * (GROUP + 1);
        uint64_t cells =
            (uint64_t)group[0] << 32 | (uint64_t)cbm_be16(group + 1) << 16 | cbm_be16(group + 3);
        for (size_t i = 0; i < GROUP && at + i < size; i++) {
            unsigned byte = cbm_gcr_decode((unsigned)(cells >> (30 - CBM_GCR_BYTE_BITS * i)));
            if (byte > 0xFF && first_illegal == size)
                first_illegal = at + i;
            bytes[at + i] = (uint8_t)byte;
        }
    }
    return first_illegal;
}

size_t cbm_field_count_flaws(const struct cbm_clock *clock, size_t count)
{
    float rate = 1 / clock->cell;
    size_t flaws = 0;
    for (size_t done = 0; done < count; done += CBM_CHUNK) {
        uint8_t runs[CBM_CHUNK];
        struct cbm_chunk chunk = quantise_at(clock, clock->at + done, rate, runs);
        for (size_t i = 0; i < CBM_CHUNK && done + i < count; i++)
            flaws += (chunk.shaky >> i & 1) || runs[i] > CBM_LONGEST_GCR_RUN;
        rate = next_rate(clock, chunk);
    }
    return flaws;
}

static bool keeps_time(struct cbm_clock *clock)
{
    uint32_t shortest = UINT32_MAX;
    for (size_t i = 0; i < STRETCH; i++)
        shortest = CBM_MIN(shortest, clock->flux->intervals[clock->at + i]);
    /* Jitter has taken a little from the shortest, which is of one cell or two. */
    for (int cells = 1; cells <= 2 && shortest; cells++) {
        clock->cell = 1.06f * (float)shortest / (float)cells;
        if (cbm_field_count_flaws(clock, STRETCH) <= STRETCH_FLAWS)
            return true;
    }
    return false;
}

double cbm_flux_signal_share(const struct cbm_flux *flux)
{
    struct cbm_clock clock = {.quantise = cbm_quantiser_best(), .flux = flux};
    size_t timed = 0;
    for (; clock.at + STRETCH <= flux->count; clock.at += STRETCH)
        timed += keeps_time(&clock) ? STRETCH : 0;
    return (double)timed / (double)CBM_MAX(clock.at, 1);
}
