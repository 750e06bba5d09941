#include "transcoder/codec/quantise.h"

#include <math.h>

#include "formats/bytes.h"

#define MAX_TICKS                                                                                  \
    (1u << 24) /* keeps a chunk's sum in 32 bits, and each interval exact as a float */

struct cbm_chunk cbm_quantise_portable(const uint32_t *intervals, float cells_per_tick,
                                       uint8_t *runs)
{
    struct cbm_chunk chunk = {0};
    uint8_t shaky[CBM_CHUNK], rounded[CBM_CHUNK];
    /* Free of branches and aliases, so that compilers can vectorise it. */
    for (int i = 0; i < CBM_CHUNK; i++) {
        int32_t ticks = (int32_t)CBM_MIN(intervals[i], MAX_TICKS);
        float cells = (float)ticks * cells_per_tick;
        int32_t run = (int32_t)(CBM_MIN(cells, (float)CBM_LONGEST_RUN) + 0.5f);
        shaky[i] = (fabsf(cells - (float)run) > CBM_SAFE_ERROR) | (run == 0);
        rounded[i] = (uint8_t)run;
        chunk.ticks += (uint32_t)ticks;
        chunk.cells += (uint32_t)run;
    }
    for (int i = 0; i < CBM_CHUNK; i++) {
        runs[i] = rounded[i];
        chunk.shaky |= (uint64_t)shaky[i] << i;
    }
    return chunk;
}

#if defined(__x86_64__) && defined(__GNUC__)
#include <immintrin.h>

#define AVX2 __attribute__((target("avx2")))

struct lanes {
    __m256i ticks, cells;
    uint64_t shaky;
};

AVX2 static inline __m256i quantise_eight(const uint32_t *intervals, int at, __m256 rate,
                                          struct lanes *sums)
{
    __m256i ticks = _mm256_min_epu32(_mm256_loadu_si256((const __m256i *)(intervals + at)),
                                     _mm256_set1_epi32(MAX_TICKS));
    __m256 cells = _mm256_mul_ps(_mm256_cvtepi32_ps(ticks), rate);
    __m256i run = _mm256_cvttps_epi32(
        _mm256_add_ps(_mm256_min_ps(cells, _mm256_set1_ps(CBM_LONGEST_RUN)), _mm256_set1_ps(0.5f)));
    /* Measured from one cell at least, a run of 0 is always too far off. */
    __m256 whole = _mm256_max_ps(_mm256_cvtepi32_ps(run), _mm256_set1_ps(1));
    __m256 error = _mm256_andnot_ps(_mm256_set1_ps(-0.0f), _mm256_sub_ps(cells, whole));
    int shaky =
        _mm256_movemask_ps(_mm256_cmp_ps(error, _mm256_set1_ps(CBM_SAFE_ERROR), _CMP_GT_OQ));
    sums->shaky |= (uint64_t)shaky << at;
    sums->ticks = _mm256_add_epi32(sums->ticks, ticks);
    sums->cells = _mm256_add_epi32(sums->cells, run);
    return run;
}

AVX2 static struct cbm_chunk quantise_avx2(const uint32_t *intervals, float cells_per_tick,
                                           uint8_t *runs)
{
    const __m256 rate = _mm256_set1_ps(cells_per_tick);
    const __m256i in_order = _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7);
    struct lanes sums = {_mm256_setzero_si256(), _mm256_setzero_si256(), 0};
    for (int at = 0; at < CBM_CHUNK; at += 32) {
        __m256i a = quantise_eight(intervals, at, rate, &sums);
        __m256i b = quantise_eight(intervals, at + 8, rate, &sums);
        __m256i c = quantise_eight(intervals, at + 16, rate, &sums);
        __m256i d = quantise_eight(intervals, at + 24, rate, &sums);
        __m256i bytes = _mm256_packus_epi16(_mm256_packs_epi32(a, b), _mm256_packs_epi32(c, d));
        _mm256_storeu_si256((__m256i *)(runs + at), _mm256_permutevar8x32_epi32(bytes, in_order));
    }
    __m256i pairs = _mm256_hadd_epi32(sums.ticks, sums.cells);
    __m128i half = _mm_add_epi32(_mm256_castsi256_si128(pairs), _mm256_extracti128_si256(pairs, 1));
    __m128i both = _mm_hadd_epi32(half, half);
    return (struct cbm_chunk){sums.shaky, (uint32_t)_mm_cvtsi128_si32(both),
                              (uint32_t)_mm_extract_epi32(both, 1)};
}

cbm_quantiser *cbm_quantiser_best(void)
{
    return __builtin_cpu_supports("avx2") ? quantise_avx2 : cbm_quantise_portable;
}

#else

cbm_quantiser *cbm_quantiser_best(void)
{
    return cbm_quantise_portable;
}

#endif
