#include "transcoder/recovery/risk.h"

#include <math.h>
#include <stdlib.h>

#include "formats/bytes.h"
#include "transcoder/recovery/levels.h"

#define PLACE_CELLS 20 /* a long disturbance counts as several places */

struct belief {
    float value, weight;
};

/* Before any checksum is seen: the chance that a place spoils the reading against the channel's
 * word. Noise is well understood, and a flaw in the medium is not. */
static const struct belief noise_spoils[] = {
    {1e-4f, 0.97f}, {0.005f, 0.02f}, {0.03f, 0.007f}, {0.12f, 0.002f}, {0.4f, 0.001f}};
static const struct belief flaw_spoils[] = {
    {2e-4f, 0.75f}, {0.005f, 0.1f}, {0.03f, 0.05f}, {0.12f, 0.05f}, {0.4f, 0.05f}};
/* And the share of blocks that fail with nothing to show for it. */
static const struct belief plain_failures[] = {
    {0.002f, 0.93f}, {0.04f, 0.04f}, {0.15f, 0.02f}, {0.5f, 0.01f}};

/* What a block's risk depends on. */
struct exposure {
    float noisy, flawed; /* places */
    float alike;         /* the chance that two errors change the checksum in the same way */
};

static struct exposure exposure_of(const struct rec_evidence *evidence,
                                   const struct rec_reading *reading)
{
    struct exposure exposure = {.flawed = (float)reading->lone_pulses};
    /* Few copies can be outvoted by two lone pulses or two slips in one place. */
    exposure.noisy = evidence->copies <= 3 ? (float)(evidence->sign_changes + evidence->slips) : 0;
    int in_place = (int)(REC_FULL * (1 - 8 * evidence->jitter));
    for (int at = 0, noisy_until = 0, flawed_until = 0; at < REC_CELLS; at++) {
        int condition = evidence->condition[at], size = abs(evidence->level[at]);
        bool odd = (size < in_place && 4 * evidence->spread[at] < REC_FULL - size) ||
                   (evidence->level[at] * reading->sign[at] < 0 && !evidence->spread[at]);
        if ((condition >= REC_FLAWED || (odd && condition == REC_CALM)) && at >= flawed_until) {
            exposure.flawed++;
            flawed_until = at + PLACE_CELLS;
        } else if (condition != REC_CALM && at >= CBM_MAX(noisy_until, flawed_until)) {
            exposure.noisy++;
            noisy_until = at + PLACE_CELLS;
        }
    }
    int repeats = 0;
    for (int i = 1; i < CBM_SECTOR_SIZE; i++)
        repeats += reading->data[i] == reading->data[i - 1];
    exposure.alike = 1.0f / 40 + 0.1f * (float)repeats / CBM_SECTOR_SIZE;
    return exposure;
}

struct guess {
    float noise, flaw, plain;
};

/* The chance of what the checksum showed. */
static float likelihood(struct guess guess, struct exposure exposure,
                        const struct rec_reading *reading)
{
    if (reading->chance == 0)
        return 1;
    float passing = reading->rivals + (reading->confirmed ? reading->chance : 0);
    float unspoilt = powf(1 - guess.noise, exposure.noisy) * powf(1 - guess.flaw, exposure.flawed);
    /* Tools that write a bad checksum mostly invert it; damage mostly changes one nibble. */
    bool one_nibble = reading->error < 0x10 || !(reading->error & 0x0F);
    float by_damage = one_nibble ? 1.0f / 50 : 1.0f / 500;
    float plainly = reading->error == 0xFF ? 0.5f : reading->error ? by_damage : 0;
    return (1 - guess.plain) * (unspoilt * passing + (1 - unspoilt) * by_damage) +
           guess.plain * plainly;
}

/* The odds that errors unknown to the channel are hidden in a reading that passes: a burst or a
 * pair that cancels out, or one that the checksum has made up for with a wrong choice elsewhere. */
static float hidden_errors(struct guess guess, struct exposure exposure,
                           const struct rec_evidence *evidence, const struct rec_reading *reading)
{
    float noise = guess.noise / (1 - guess.noise), flaw = guess.flaw / (1 - guess.flaw);
    float plain = guess.plain / (1 - guess.plain),
          choices = (1 - reading->chance) / reading->chance;
    /* Errors that leave no trace need a lone read, or one without timing. */
    float traceless = evidence->copies == 1 || !evidence->timed ? plain : 0;
    float one = exposure.noisy * noise + exposure.flawed * flaw + traceless;
    float two = (one * one - exposure.noisy * noise * noise - exposure.flawed * flaw * flaw) / 2;
    return (one - traceless) / 256 + exposure.alike * (two + one * choices) + plain * choices / 255;
}

void rec_assess(struct rec_block *blocks, int count)
{
    struct exposure exposures[CBM_MAX_GCR_SECTORS];
    double hidden[CBM_MAX_GCR_SECTORS] = {0}, total = 0;
    for (int i = 0; i < count; i++)
        exposures[i] = exposure_of(&blocks[i].evidence, &blocks[i].reading);
    for (size_t n = 0; n < CBM_COUNT(noise_spoils); n++)
        for (size_t f = 0; f < CBM_COUNT(flaw_spoils); f++)
            for (size_t p = 0; p < CBM_COUNT(plain_failures); p++) {
                struct guess guess = {noise_spoils[n].value, flaw_spoils[f].value,
                                      plain_failures[p].value};
                double weight =
                    noise_spoils[n].weight * flaw_spoils[f].weight * plain_failures[p].weight;
                for (int i = 0; i < count; i++)
                    weight *= likelihood(guess, exposures[i], &blocks[i].reading) + 1e-9;
                for (int i = 0; i < count; i++)
                    if (blocks[i].reading.confirmed)
                        hidden[i] +=
                            weight * hidden_errors(guess, exposures[i], &blocks[i].evidence,
                                                   &blocks[i].reading);
                total += weight;
            }
    for (int i = 0; i < count; i++)
        blocks[i].risk =
            blocks[i].reading.confirmed
                ? blocks[i].reading.rivals / blocks[i].reading.chance + (float)(hidden[i] / total)
                : HUGE_VALF;
}
