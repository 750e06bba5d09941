/* KryoFlux, FluxEngine, A2R, HFE and P64, against bytes worked out from their descriptions. */
#include <stdlib.h>
#include <string.h>

#include "formats/file.h"
#include "formats/limits.h"
#include "formats/p64_coder.h"
#include "formats/random.h"
#include "tests/support/captures.h"

#define KRYOFLUX_TICK_NS (1e9 / 24027428.57)
#define KRYOFLUX_EOF "\x0D\x0D\x0D\x0D"

static void finish(struct cbm_image *image, struct cbm_buffer *file)
{
    cbm_image_free(image);
    cbm_buffer_free(file);
}

static void put_block(struct cbm_buffer *file, unsigned type, uint32_t first, uint32_t second)
{
    cbm_buffer_put(file, (uint8_t[]){0x0D, (uint8_t)type, type == 2 ? 12 : 8, 0}, 4);
    cbm_buffer_put_le32(file, first);
    cbm_buffer_put_le32(file, second);
    cbm_buffer_fill(file, 0, type == 2 ? 4 : 0);
}

static void kryoflux_codes_and_index_blocks_out_of_step(void **state)
{
    (void)state;
    struct cbm_buffer file = {0};
    put_block(&file, 2, 3, 7); /* ahead of its flux */
    put_literal(&file, "\x40\x01\x02\x50"
                       "\x08\x09\x0D\x0A\x0D\x0D"
                       "\x0B\x0B\x0C\x12\x34"
                       "\0\x05");
    put_block(&file, 2, 11, 9);  /* behind it, and between two overflows */
    put_block(&file, 2, 17, 11); /* past the last interval */
    put_block(&file, 3, 17, 0);
    put_literal(&file, KRYOFLUX_EOF);
    struct cbm_image image = parsed(&file);
    assert_int_equal(image.notes.count, 0);
    assert_read(&image, 0,
                (struct expected_read){0,
                                       0,
                                       KRYOFLUX_TICK_NS,
                                       {64, 258, 80, 0x21234, 5},
                                       3,
                                       {322 + 7, 402 + 65536 + 9, 407 + 0x21234 + 11}});
    finish(&image, &file);
}

static void kryoflux_from_gw_has_its_own_clock_and_late_positions(void **state)
{
    (void)state;
    struct cbm_buffer file = {0};
    put_literal(&file, "\x0D\x04\x24\0name=Greaseweazle, sck=72000000.000\0");
    put_block(&file, 2, 0, 0);
    put_literal(&file, "\x40\x50");
    put_block(&file, 2, 2, 7);
    put_literal(&file, "\x60" KRYOFLUX_EOF);
    struct cbm_image image = parsed(&file);
    assert_read(&image, 0, (struct expected_read){0, 0, 1000.0 / 72, {64, 80, 96}, 2, {0, 71}});
    finish(&image, &file);
}

static void kryoflux_that_lost_data_or_is_cut_says_so(void **state)
{
    (void)state;
    for (int cut = 0; cut < 2; cut++) {
        struct cbm_buffer file = {0};
        put_literal(&file, "\x0D\x04\x0E\0name=KryoFlux\0\x40\x50");
        put_block(&file, 3, 512, 0);
        file.size -= cut ? 3 : 0;
        struct cbm_image image = parsed(&file);
        assert_noted(&image.notes, "cut short or damaged");
        assert_read(&image, 0, (struct expected_read){0, 0, KRYOFLUX_TICK_NS, {64, 80}, 0, {0}});
        finish(&image, &file);
    }
}

static void kryoflux_turns_are_limited(void **state)
{
    (void)state;
    struct cbm_buffer file = {0};
    put_literal(&file, "\x0D\x04\x0E\0name=KryoFlux\0");
    for (uint32_t mark = 0; mark < CBM_MAX_READ_TURNS + 2; mark++) {
        put_block(&file, 2, mark, 0);
        cbm_buffer_put8(&file, 0x40);
    }
    assert_refused(&file, CBM_ERR_LIMIT, "more turns");
    cbm_buffer_free(&file);
}

static void kryoflux_keeps_any_reads(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < 200; seed++) {
        struct cbm_image image = random_reads(seed, true);
        struct cbm_buffer file = saved_as(&cbm_format_kryoflux, &image, NULL);
        struct cbm_image again = parsed(&file);
        assert_int_equal(again.notes.count, 0);
        /* Half a tick, and the clock's fraction of a hertz over a second. */
        assert_same_reads(&image.capture, &again.capture, 21 + 24);
        cbm_image_free(&image);
        finish(&again, &file);
    }
}

static void fluxengine_reads_in_any_field_order(void **state)
{
    (void)state;
    struct cbm_buffer file = {0};
    put_literal(&file, "\x08\xF8\xEA\xB1\xB3\x04\x10\x02"
                       "\x21\0\0\0\0\0\0\x69\x40"
                       "\x1A\x11"
                       "\x1A\x05\xA7\x3F\x90\x45\xE7"
                       "\x1A\0"
                       "\x08\x22\x10\x01"
                       "\x1A\x02\xA7\xA8");
    struct cbm_image image = parsed(&file);
    assert_int_equal(image.capture.count, 2);
    assert_read(&image, 0, (struct expected_read){34, 1, 1000.0 / 12, {39, 79, 44}, 2, {123, 162}});
    assert_read(&image, 1, (struct expected_read){34, 1, 1000.0 / 12, {39, 40}, 0, {0}});
    assert_int_equal(image.notes.count, 0);
    cbm_image_free(&image);
    file.size--;
    image = parsed(&file);
    assert_read(&image, 1, (struct expected_read){34, 1, 1000.0 / 12, {39}, 0, {0}});
    assert_noted(&image.notes, "cut short");
    finish(&image, &file);
}

static struct cbm_buffer a2r_start(char version, unsigned drive_type)
{
    struct cbm_buffer file = {0};
    put_literal(&file, "A2R");
    cbm_buffer_put8(&file, (unsigned)version);
    put_literal(&file, "\xFF\n\r\nINFO\x24\0\0\0\x01");
    cbm_buffer_fill(&file, ' ', 32);
    cbm_buffer_put(&file, (uint8_t[]){(uint8_t)drive_type, 0, 0}, 3);
    put_literal(&file, "META\x03\0\0\0a\tb");
    return file;
}

static void a2r_2_counts_quarter_tracks(void **state)
{
    (void)state;
    struct cbm_buffer file = a2r_start('2', 1);
    put_literal(&file, "STRM\x30\0\0\0"
                       "\x04\x01\x04\0\0\0\x50\x01\0\0\x20\xFF\x40\x21"
                       "\x04\x02\x01\0\0\0\0\0\0\0\x55"
                       "\x06\x03\x01\0\0\0\0\0\0\0\x22"
                       "\x07\x01\x01\0\0\0\0\0\0\0\x23"
                       "\xFF");
    struct cbm_image image = parsed(&file);
    assert_int_equal(image.capture.count, 3);
    assert_read(&image, 0, (struct expected_read){2, 0, 125, {32, 319, 33}, 2, {0, 336}});
    assert_read(&image, 1, (struct expected_read){3, 0, 125, {34}, 1, {0}});
    assert_read(&image, 2, (struct expected_read){4, 0, 125, {35}, 1, {0}});
    assert_int_equal(image.notes.count, 1);
    finish(&image, &file);
}

static void a2r_3_has_a_tick_for_each_chunk_and_prefers_raw_reads(void **state)
{
    (void)state;
    struct cbm_buffer file = a2r_start('3', 3);
    put_literal(&file, "SLVD\x27\0\0\0\x02\x24\xF4\0\0\0\0\0\0\0\0\0\0\0\0\0"
                       "T\x02\0\0\0\0\0\0\0\0\0\x01\0\0\0\0\x02\0\0\0\x20\x40X");
    struct cbm_image image = parsed(&file);
    assert_true(image.capture.whole_turns);
    assert_read(&image, 0, (struct expected_read){1, 0, 62.5, {32, 64}, 2, {0, 96}});
    cbm_image_free(&image);

    put_literal(&file, "RWCP\x25\0\0\0\x01\x24\xF4\0\0\0\0\0\0\0\0\0\0\0\0\0"
                       "C\x03\x05\0\x02\x30\0\0\0\x60\0\0\0\x03\0\0\0\x20\x40\x21X"
                       "RWCP\x1C\0\0\0\x01\x48\xE8\x01\0\0\0\0\0\0\0\0\0\0\0\0"
                       "C\x01\x08\0\0\x02\0\0\0\xFF\0X");
    image = parsed(&file);
    assert_true(!image.capture.whole_turns && image.notes.count == 0);
    assert_int_equal(image.capture.count, 2);
    assert_read(&image, 0, (struct expected_read){2, 1, 62.5, {32, 64, 33}, 3, {0, 48, 96}});
    assert_read(&image, 1, (struct expected_read){4, 0, 125, {255}, 1, {0}});
    finish(&image, &file);
}

/* One cylinder of one side, whose bytes are given with their first cell highest. */
static struct cbm_buffer hfe_of(const char *magic, const char *side, size_t length)
{
    struct cbm_buffer file = {0};
    cbm_buffer_put(&file, magic, 8);
    put_literal(&file, "\0\x01\x01\xFF\xFA\0\0\0\xFF\x01\x01\0");
    cbm_buffer_fill(&file, 0xFF, 512 - file.size);
    cbm_buffer_put_le16(&file, 2);
    cbm_buffer_put_le16(&file, 2 * (unsigned)length);
    cbm_buffer_fill(&file, 0xFF, 508);
    for (size_t i = 0; i < length; i++) {
        unsigned reversed = 0;
        for (int bit = 0; bit < 8; bit++)
            reversed = reversed << 1 | ((uint8_t)side[i] >> bit & 1);
        cbm_buffer_put8(&file, reversed);
    }
    return file;
}

static void hfe_1_spreads_its_cells_over_a_turn(void **state)
{
    (void)state;
    struct cbm_buffer file = hfe_of("HXCPICFE", "\xF0\x01", 2);
    struct cbm_image image = parsed(&file);
    assert_read(
        &image, 0,
        (struct expected_read){0, 0, 200e6 / 2048, {64, 128, 128, 128, 12 * 128}, 2, {0, 2048}});
    cbm_image_free(&image);
    file.size--;
    assert_refused(&file, CBM_ERR_FORMAT, "cut short");
    cbm_buffer_free(&file);
}

static void hfe_3_opcodes(void **state)
{
    (void)state;
    /* 10000000 at the last rate, the index, 11 at 100, eight and three weak cells, a cut opcode. */
    struct cbm_buffer file =
        hfe_of("HXCHFEV3", "\x80\xF0\xF1\xF2\x64\xF3\x06\x03\xF4\xF3\x05\xF4\xF2\x0A\xF2", 15);
    struct cbm_image image = parsed(&file);
    assert_read(&image, 0,
                (struct expected_read){
                    0, 0, 1000.0 / 72, {100, 200, 100 + 11 * 200 + 10}, 2, {0, 13 * 200 + 8 * 20}});
    finish(&image, &file);
}

static void hfe_keeps_every_cell_and_each_zones_rate(void **state)
{
    (void)state;
    struct cbm_random random = {1};
    for (int zone = 0; zone < 2 * CBM_ZONES; zone++) {
        const struct cbm_geometry *geometry =
            zone < CBM_ZONES ? &cbm_geometry_1571 : &cbm_geometry_8250;
        struct cbm_image image = {.level = CBM_LEVEL_BITS, .surface.geometry = geometry};
        struct cbm_bits bits = {.zone = zone % CBM_ZONES};
        while (bits.count < cbm_geometry_turn_bits(geometry, bits.zone))
            cbm_bits_put(&bits, cbm_random_below(&random, 4) != 0, 1);
        assert_ok(cbm_surface_add(&image.surface, 4, 1, &bits, NULL));
        const struct cbm_bits *cells = &image.surface.tracks[0].bits;

        struct cbm_buffer file = saved_as(&cbm_format_hfe, &image, NULL);
        struct cbm_image again = parsed(&file);
        assert_int_equal(again.capture.count, 1);
        assert_true(again.capture.reads[0].cylinder == 2 && again.capture.reads[0].head == 1);
        struct cbm_flux flux = {0};
        assert_ok(cbm_capture_load(&again.capture, 0, &flux, NULL));
        double cell = cbm_geometry_cell_ns(geometry, cells->zone) / flux.tick_ns, now = 0;
        size_t pulse = 0;
        for (size_t at = 0; at < cells->count; at++) {
            if (cbm_bit(cells, at)) {
                assert_true(pulse < flux.count);
                now += flux.intervals[pulse++];
                assert_true(fabs(now / cell - (double)at - 0.5) < 0.01);
            }
        }
        assert_int_equal(pulse, flux.count);
        cbm_flux_free(&flux);
        cbm_image_free(&image);
        finish(&again, &file);
    }
}

static struct cbm_buffer p64_coded(const struct cbm_p64_pulse *pulses, size_t count)
{
    struct cbm_buffer coded = {0};
    struct cbm_p64_coder *coder = cbm_p64_encoder(&coded);
    for (size_t i = 0; i < count; i++)
        cbm_p64_put(coder, pulses[i]);
    cbm_p64_finish(coder);
    free(coder);
    return coded;
}

#define P64_VECTOR                                                                                 \
    "\x65\xFF\xE8\x03\x7B\xFE\x02\x00\x36\xB3\xAF\xFB\xEF\x46\xBC\xF3\xFB\x90\x8A\xFF\xFF\xFF\xFF" \
    "\xFF"

static void p64_encoder_gives_the_bytes_that_vice_gives(void **state)
{
    (void)state;
    struct cbm_buffer coded = p64_coded(NULL, 0);
    assert_int_equal(coded.size, 8);
    assert_memory_equal(coded.data, "\x7F\xFF\xF8\x00\xFF\xFF\xFF\xFF", 8);
    cbm_buffer_free(&coded);
    coded = p64_coded(
        (struct cbm_p64_pulse[]){{52, UINT32_MAX}, {104, UINT32_MAX}, {208, 0x80000000}}, 3);
    assert_int_equal(coded.size, 24);
    assert_memory_equal(coded.data, P64_VECTOR, 24);
    cbm_buffer_free(&coded);
}

static void p64_coder_keeps_any_pulses(void **state)
{
    (void)state;
    enum {
        COUNT = 3000
    };
    struct cbm_p64_pulse pulses[COUNT], pulse = {0};
    for (struct cbm_random random = {0}; random.state < 20;) {
        struct cbm_random draws = {random.state++};
        for (size_t i = 0; i < COUNT; i++) {
            pulse.position = (i ? pulse.position : 0) + 1 +
                             cbm_random_below(&draws, 1 + 50 * (uint32_t)(random.state - 1));
            if (cbm_random_below(&draws, 10) == 0)
                pulse.strength = (uint32_t)cbm_random_next(&draws);
            pulses[i] = pulse;
        }
        struct cbm_buffer coded = p64_coded(pulses, COUNT);
        struct cbm_p64_coder *coder = cbm_p64_decoder(coded.data, coded.size);
        for (size_t i = 0; i < COUNT; i++) {
            assert_true(cbm_p64_take(coder, &pulse));
            assert_memory_equal(&pulse, &pulses[i], sizeof pulse);
        }
        assert_false(cbm_p64_take(coder, &pulse));
        free(coder);
        cbm_buffer_free(&coded);
    }
}

static void p64_with_a_wrong_crc_is_used_and_says_so(void **state)
{
    (void)state;
    struct cbm_buffer file = {0};
    put_literal(&file, "P64-1541\0\0\0\0\x02\0\0\0\0\0\0\0\0\0\0\0"
                       "HTP\x85\x20\0\0\0\0\0\0\0\x03\0\0\0\x18\0\0\0" P64_VECTOR);
    struct cbm_image image = parsed(&file);
    assert_read(&image, 0, (struct expected_read){3, 1, 62.5, {52, 52, 104}, 2, {0, 3200000}});
    assert_noted(&image.notes, "damaged");
    finish(&image, &file);
}

static void p64_of_another_encoder_is_written_back_byte_for_byte(void **state)
{
    (void)state;
    struct cbm_file sample;
    assert_ok(cbm_file_open(sample_or_skip("flux/rpm.p64").text, SIZE_MAX, &sample, NULL));
    struct cbm_image image;
    assert_ok(cbm_image_parse(sample.bytes, sample.size, &image, NULL));
    struct cbm_buffer file = saved_as(&cbm_format_p64, &image, NULL);
    assert_int_equal(file.size, sample.size);
    assert_memory_equal(file.data, sample.bytes, sample.size);
    finish(&image, &file);
    cbm_file_close(&sample);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(kryoflux_codes_and_index_blocks_out_of_step),
        cmocka_unit_test(kryoflux_from_gw_has_its_own_clock_and_late_positions),
        cmocka_unit_test(kryoflux_that_lost_data_or_is_cut_says_so),
        cmocka_unit_test(kryoflux_turns_are_limited),
        cmocka_unit_test(kryoflux_keeps_any_reads),
        cmocka_unit_test(fluxengine_reads_in_any_field_order),
        cmocka_unit_test(a2r_2_counts_quarter_tracks),
        cmocka_unit_test(a2r_3_has_a_tick_for_each_chunk_and_prefers_raw_reads),
        cmocka_unit_test(hfe_1_spreads_its_cells_over_a_turn),
        cmocka_unit_test(hfe_3_opcodes),
        cmocka_unit_test(hfe_keeps_every_cell_and_each_zones_rate),
        cmocka_unit_test(p64_encoder_gives_the_bytes_that_vice_gives),
        cmocka_unit_test(p64_coder_keeps_any_pulses),
        cmocka_unit_test(p64_with_a_wrong_crc_is_used_and_says_so),
        cmocka_unit_test(p64_of_another_encoder_is_written_back_byte_for_byte),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
