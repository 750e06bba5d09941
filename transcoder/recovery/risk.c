#include "transcoder/recovery/risk.h"

#include <math.h>
#include <stdlib.h>

#include "formats/bytes.h"
#include "transcoder/recovery/levels.h"

#define PLACE_CELLS 20 /* a long disturbance counts as several places */

/* A channel that is learnt from readings inherits their mistakes. On modelled wear it proved too
 * sure of itself by about these factors: of the share of the track's blocks that fail, of its
 * square, and for a disturbed block with few copies. */
#define FAILING_CAUTION 16
#define FAILING_SQUARED_CAUTION 64
#define THIN_CAUTION 3
#define FEW_COPIES 3

/* Never-used sectors are far more common than those that differ from one by just what noise took.
 * This only weighs a reading that the signal gave by itself. */
#define NEAR_FILLER 0.02f

struct belief {
    float value, weight;
};

/* Before any checksum is seen: the chance that a place spoils the reading against the channel's
 * word. Noise is well understood, and a flaw in the medium is not. */
static const struct belief noise_spoils[] = {
    {1e-4f, 0.97f}, {0.005f, 0.02f}, {0.03f, 0.007f}, {0.12f, 0.002f}, {0.4f, 0.001f}};
static const struct belief flaw_spoils[] = {
    {2e-4f, 0.75f}, {0.005f, 0.1f}, {0.03f, 0.05f}, {0.12f, 0.05f}, {0.4f, 0.05f}};
/* Blocks may also fail with nothing to show for it: by traceless errors, or on purpose. */
static const struct plain_belief {
    float traceless, deliberate, weight;
} plain_failures[] = {
    {0, 0.002f, 0.92f},     {0, 0.04f, 0.03f},       {0, 0.15f, 0.015f},     {0, 0.5f, 0.005f},
    {0.04f, 0.002f, 0.02f}, {0.15f, 0.002f, 0.007f}, {0.5f, 0.002f, 0.003f},
};

/* What a block's risk depends on. */
struct exposure {
    float noisy, flawed;               /* places */
    float bursts_noisy, bursts_flawed; /* those long enough for their own errors to cancel */
    float spoilt;                      /* the chance of an error that is known to go unseen */
    bool murky;     /* an error could leave no trace: there is one copy, or no timing to speak of */
    float alike;    /* the chance that two errors change the checksum in the same way */
    float familiar; /* how much less likely other data is than this, beforehand */
};

static struct exposure exposure_of(const struct rec_evidence *evidence,
                                   const struct rec_reading *reading)
{
    struct exposure exposure = {.flawed = (float)reading->lone_pulses};
    if (evidence->copies <= FEW_COPIES) {
        /* Two lone pulses or slips that meet are taken for one in the other copies. */
        const float meeting_cells = evidence->copies == FEW_COPIES ? 1.5f : 6;
        exposure.noisy = (float)(evidence->sign_changes + evidence->slips);
        exposure.spoilt = exposure.noisy * exposure.noisy / 2 * meeting_cells / REC_CELLS;
    }
    /* A read's ends seldom meet to the cell. */
    exposure.spoilt += evidence->seam ? 0.1f : 0;
    int in_place = (int)(REC_FULL * (1 - 8 * evidence->jitter));
    for (int at = 0, noisy_until = 0, flawed_until = 0; at < REC_CELLS; at++) {
        int condition = evidence->condition[at], size = abs(evidence->level[at]);
        bool odd = (size < in_place && 4 * evidence->spread[at] < REC_FULL - size) ||
                   (evidence->level[at] * reading->sign[at] < 0 &&
                    (evidence->copies <= FEW_COPIES || !evidence->spread[at]));
        if ((condition >= REC_FLAWED || (odd && condition == REC_CALM)) && at >= flawed_until) {
            exposure.flawed++;
            exposure.bursts_flawed += condition != REC_CALM;
            flawed_until = at + PLACE_CELLS;
        } else if (condition != REC_CALM && at >= CBM_MAX(noisy_until, flawed_until)) {
            exposure.noisy++;
            exposure.bursts_noisy++;
            noisy_until = at + PLACE_CELLS;
        }
    }
    int weak = 0;
    for (int at = 0; at < REC_CELLS; at++)
        weak += (abs(evidence->level[at]) < REC_FULL / 2) & (evidence->spread[at] < REC_FULL / 8);
    exposure.murky = evidence->copies == 1 || !evidence->timed || weak > 2;
    int repeats = 0;
    for (int i = 1; i < CBM_SECTOR_SIZE; i++)
        repeats += reading->data[i] == reading->data[i - 1];
    exposure.alike = 1.0f / 40 + 0.1f * (float)repeats / CBM_SECTOR_SIZE;
    exposure.familiar = cbm_is_filler(reading->data) && !evidence->seam ? NEAR_FILLER : 1;
    return exposure;
}

struct guess {
    float noise, flaw, traceless, deliberate;
};

/* The chance of what the checksum showed, and the part of it in which that was written so. */
static float likelihood(struct guess guess, struct exposure exposure,
                        const struct rec_reading *reading, float *on_purpose)
{
    *on_purpose = 0;
    if (reading->chance == 0)
        return 1;
    float passing = reading->rivals + (reading->confirmed ? reading->chance : 0);
    float unspoilt = powf(1 - guess.noise, exposure.noisy) * powf(1 - guess.flaw, exposure.flawed) *
                     (1 - guess.traceless) / (1 + exposure.spoilt);
    /* Damage mostly changes one nibble; tools that write a bad checksum mostly invert it. */
    bool one_nibble = reading->error < 0x10 || !(reading->error & 0x0F);
    float by_damage = one_nibble ? 1.0f / 50 : 1.0f / 500;
    float by_design = exposure.murky ? by_damage / 2 : by_damage;
    if (reading->error)
        *on_purpose = guess.deliberate * (reading->error == 0xFF ? 0.5f : by_design);
    return (1 - guess.deliberate) * (unspoilt * passing + (1 - unspoilt) * by_damage) +
           *on_purpose + 1e-9f;
}

/* The odds that errors unknown to the channel are hidden in a reading that passes: a burst or a
 * pair that cancels out, or one that the checksum has made up for with a wrong choice elsewhere. */
static float hidden_errors(struct guess guess, struct exposure exposure,
                           const struct rec_reading *reading)
{
    float noise = guess.noise / (1 - guess.noise), flaw = guess.flaw / (1 - guess.flaw);
    float traceless = guess.traceless / (1 - guess.traceless);
    float deliberate = guess.deliberate / (1 - guess.deliberate);
    float choices = (1 - reading->chance) / reading->chance;
    float one = exposure.noisy * noise + exposure.flawed * flaw + traceless + exposure.spoilt;
    float two = (one * one - exposure.noisy * noise * noise - exposure.flawed * flaw * flaw) / 2;
    float burst = exposure.bursts_noisy * noise + exposure.bursts_flawed * flaw;
    return exposure.familiar * (burst / 256 + exposure.alike * (two + one * choices)) +
           deliberate * choices / 255;
}

/* Sums over all guesses, each weighted by how well it explains the track. */
struct account {
    double weight;
    double hidden[CBM_MAX_GCR_SECTORS];
    double failing; /* blocks that wear made fail */
};

static void add_guess(struct account *account, struct guess guess, double weight,
                      const struct rec_block *blocks, const struct exposure *exposures, int count)
{
    float failing = 0;
    for (int i = 0; i < count; i++) {
        const struct rec_block *block = &blocks[i];
        float on_purpose, chance = likelihood(guess, exposures[i], &block->reading, &on_purpose);
        weight *= chance;
        if (!block->reading.confirmed && !block->evidence.seam && block->evidence.sure_of_start)
            failing +=
                exposures[i].murky && block->reading.error != 0xFF ? 1 : 1 - on_purpose / chance;
    }
    for (int i = 0; i < count; i++)
        if (blocks[i].reading.confirmed)
            account->hidden[i] += weight * hidden_errors(guess, exposures[i], &blocks[i].reading);
    account->failing += weight * failing;
    account->weight += weight;
}

void rec_assess(struct rec_block *blocks, int count)
{
    struct exposure exposures[CBM_MAX_GCR_SECTORS];
    struct account account = {0};
    int murky = 0;
    for (int i = 0; i < count; i++) {
        exposures[i] = exposure_of(&blocks[i].evidence, &blocks[i].reading);
        murky += exposures[i].murky;
    }
    for (size_t p = 0; p < CBM_COUNT(plain_failures); p++) {
        const struct plain_belief *plain = &plain_failures[p];
        /* Several copies with good timing leave little room for errors without a trace. */
        double weight = plain->weight * (plain->traceless > 0 && 4 * murky < count ? 0.003 : 1);
        for (size_t n = 0; n < CBM_COUNT(noise_spoils); n++)
            for (size_t f = 0; f < CBM_COUNT(flaw_spoils); f++) {
                struct guess guess = {noise_spoils[n].value, flaw_spoils[f].value, plain->traceless,
                                      plain->deliberate};
                add_guess(&account, guess, weight * noise_spoils[n].weight * flaw_spoils[f].weight,
                          blocks, exposures, count);
            }
    }
    float failing = (float)(account.failing / account.weight) / (float)count;
    float caution = 1 + failing * (FAILING_CAUTION + FAILING_SQUARED_CAUTION * failing);
    for (int i = 0; i < count; i++) {
        const struct rec_reading *reading = &blocks[i].reading;
        bool thin = blocks[i].evidence.copies <= FEW_COPIES &&
                    exposures[i].bursts_noisy + exposures[i].bursts_flawed > 0;
        blocks[i].risk = HUGE_VALF;
        if (reading->confirmed)
            blocks[i].risk = (caution + (thin ? THIN_CAUTION : 0)) *
                             (exposures[i].familiar * reading->rivals / reading->chance +
                              (float)(account.hidden[i] / account.weight));
    }
}
