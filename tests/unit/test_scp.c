/* SCP files, built by hand from the specification and from what each writer is known to do. */
#include <string.h>

#include "formats/limits.h"
#include "tests/support/captures.h"

#define HEADER_BYTES 0x2B0
enum {
    REVOLUTIONS = 5,
    FLAGS = 8,
    CELL_BITS,
    HEADS,
    RESOLUTION,
    CHECKSUM,
    TABLE = 16
};

struct turn {
    uint32_t duration, count;
    uint16_t cells[4];
};

static struct cbm_buffer header(unsigned revolutions, unsigned flags)
{
    struct cbm_buffer file = {0};
    put_literal(&file, "SCP");
    cbm_buffer_fill(&file, 0, HEADER_BYTES - 3);
    assert_non_null(file.data);
    file.data[REVOLUTIONS] = (uint8_t)revolutions;
    file.data[FLAGS] = (uint8_t)flags;
    return file;
}

/* `spare` bytes lie between the table of turns and the cells. */
static void add_track(struct cbm_buffer *file, unsigned slot, const struct turn *turns,
                      size_t count, size_t spare)
{
    cbm_set_le32(file->data + TABLE + 4 * slot, (uint32_t)file->size);
    put_literal(file, "TRK");
    cbm_buffer_put8(file, slot);
    uint32_t offset = (uint32_t)(4 + 12 * count + spare);
    for (size_t i = 0; i < count; offset += 2 * turns[i++].count) {
        cbm_buffer_put_le32(file, turns[i].duration);
        cbm_buffer_put_le32(file, turns[i].count);
        cbm_buffer_put_le32(file, offset);
    }
    cbm_buffer_fill(file, 0, spare);
    for (size_t i = 0; i < count; i++)
        for (size_t cell = 0; cell < turns[i].count; cell++)
            cbm_buffer_put(file, (uint8_t[]){turns[i].cells[cell] >> 8, turns[i].cells[cell] & 255},
                           2);
}

static const struct turn two_turns[] = {{410, 2, {130, 260}}, {510, 2, {390, 130}}};
static const struct expected_read two_turns_read = {
    1, 1, 25, {130, 260, 390, 130}, 3, {0, 410, 920}};

/* Checks the file's only read, and frees the file. */
static void assert_only_read(struct cbm_buffer *file, struct expected_read expected)
{
    struct cbm_image image = parsed(file);
    assert_int_equal(image.capture.count, 1);
    assert_int_equal(image.notes.count, 0);
    assert_read(&image, 0, expected);
    cbm_image_free(&image);
    cbm_buffer_free(file);
}

static void slot_is_cylinder_and_head_whatever_the_header_says(void **state)
{
    (void)state;
    for (unsigned flags = 1; flags < 256; flags += 2) {
        struct cbm_buffer file = header(2, flags);
        file.data[HEADS] = flags % 3;
        add_track(&file, 3, two_turns, 2, 0);
        assert_only_read(&file, two_turns_read);
    }
}

static void overflow_carries_across_revolutions(void **state)
{
    (void)state;
    struct cbm_buffer file = header(2, 1);
    add_track(&file, 0, (struct turn[]){{70000, 2, {100, 0}}, {61277, 3, {0, 5, 100}}}, 2, 0);
    assert_only_read(&file,
                     (struct expected_read){0, 0, 25, {100, 131077, 100}, 3, {0, 70000, 131277}});
}

static void uncued_file_has_no_mark_at_its_start(void **state)
{
    (void)state;
    struct cbm_buffer file = header(2, 0);
    add_track(&file, 0, two_turns, 2, 0);
    assert_only_read(&file, (struct expected_read){0, 0, 25, {130, 260, 390, 130}, 2, {410, 920}});
}

static void durations_may_be_in_fine_or_coarse_ticks_or_absent(void **state)
{
    (void)state;
    for (uint32_t scale = 0; scale <= 4; scale += scale ? 3 : 1) {
        struct cbm_buffer file = header(1, 1);
        file.data[RESOLUTION] = 3;
        add_track(&file, 0, &(struct turn){96 * scale, 2, {32, 64}}, 1, 0);
        assert_only_read(&file, (struct expected_read){0, 0, 100, {32, 64}, 2, {0, 96}});
    }
}

static void lying_duration_gives_way_to_the_cells(void **state)
{
    (void)state;
    struct cbm_buffer file = header(2, 1);
    add_track(&file, 0, (struct turn[]){{5000, 2, {130, 260}}, two_turns[1]}, 2, 0);
    assert_only_read(&file,
                     (struct expected_read){0, 0, 25, {130, 260, 390, 130}, 3, {0, 390, 900}});
}

static void cells_of_eight_bits(void **state)
{
    (void)state;
    struct cbm_buffer file = header(1, 1);
    file.data[CELL_BITS] = 8;
    add_track(&file, 0, &(struct turn){390, 3, {0x8200, 0x0400}}, 1, 0);
    assert_only_read(&file, (struct expected_read){0, 0, 25, {130, 260}, 2, {0, 390}});
}

static void wrong_count_of_revolutions_and_spare_entries(void **state)
{
    (void)state;
    for (unsigned stated = 0; stated <= 9; stated++) {
        for (size_t spare = 0; spare <= 36; spare += spare ? 32 : 4) {
            struct cbm_buffer file = header(stated, 1);
            add_track(&file, 3, two_turns, 2, spare);
            add_track(&file, 4, (struct turn[5]){0}, 5, 0);
            cbm_buffer_fill(&file, 0, 48);
            assert_only_read(&file, two_turns_read);
        }
    }
}

static void short_table_ends_at_the_first_track(void **state)
{
    (void)state;
    struct cbm_buffer file = header(2, 1);
    file.size = TABLE + 4 * 4;
    add_track(&file, 3, two_turns, 2, 0);
    put_literal(&file, "1/1/2020 10:00:00 AM and a footer FPCS");
    assert_only_read(&file, two_turns_read);
}

static void wrong_checksum_is_only_noted(void **state)
{
    (void)state;
    struct cbm_buffer file = header(2, 1);
    add_track(&file, 3, two_turns, 2, 0);
    cbm_buffer_fill(&file, 0xFE, 100001);
    uint32_t sum = 0;
    for (size_t i = TABLE; i < file.size; i++)
        sum += file.data[i];
    for (uint32_t wrong = 0; wrong < 2; wrong++) {
        cbm_set_le32(file.data + CHECKSUM, sum + wrong);
        struct cbm_image image = parsed(&file);
        cbm_image_verify(&image, &image.notes);
        assert_int_equal(image.notes.count, wrong);
        cbm_image_free(&image);
    }
    assert_only_read(&file, two_turns_read);
}

static void cut_file_gives_what_it_holds(void **state)
{
    (void)state;
    struct cbm_buffer file = header(2, 1);
    add_track(&file, 0, two_turns, 2, 0);
    size_t first_end = file.size;
    add_track(&file, 2, two_turns, 2, 0);
    file.size = first_end - 1;
    struct cbm_image image = parsed(&file);
    assert_read(&image, 0, (struct expected_read){0, 0, 25, {130, 260, 390}, 2, {0, 410}});
    assert_noted(&image.notes, "from slot 0 on (tracks lost: 1, incomplete: 1)");
    cbm_image_free(&image);
    for (file.size = 3; file.size < HEADER_BYTES + 30; file.size++)
        assert_refused(&file, CBM_ERR_FORMAT, "cut short");
    cbm_buffer_free(&file);
}

static void tracks_that_share_their_cells_are_limited(void **state)
{
    (void)state;
    struct cbm_buffer file = header(1, 1);
    add_track(&file, 0, two_turns, 1, 0);
    cbm_buffer_fill(&file, 1, 200000);
    cbm_set_le32(file.data + HEADER_BYTES + 8, 100000);
    for (size_t slot = 0; slot < CBM_MAX_REUSE; slot++)
        cbm_set_le32(file.data + TABLE + 4 * slot, HEADER_BYTES);
    struct cbm_image image = parsed(&file);
    assert_int_equal(image.capture.count, CBM_MAX_REUSE);
    cbm_image_free(&image);
    cbm_set_le32(file.data + TABLE + 4 * CBM_MAX_REUSE, HEADER_BYTES);
    assert_refused(&file, CBM_ERR_LIMIT, "same bytes");
    cbm_buffer_free(&file);
}

static struct cbm_image image_of(struct expected_read read)
{
    struct cbm_image image = {.level = CBM_LEVEL_FLUX};
    struct cbm_flux flux = {.tick_ns = read.tick_ns};
    for (size_t i = 0; read.intervals[i]; i++)
        cbm_flux_add(&flux, read.intervals[i]);
    for (size_t i = 0; i < read.mark_count; i++)
        cbm_flux_add_index(&flux, read.marks[i]);
    assert_ok(cbm_capture_add(&image.capture, read.cylinder, read.head, &flux, NULL));
    return image;
}

static void whole_turns_are_written_as_plain_cued_revolutions(void **state)
{
    (void)state;
    struct cbm_image image = image_of(two_turns_read);
    struct cbm_buffer ours = saved_as(&cbm_format_scp, &image, NULL), plain = header(2, 1);
    add_track(&plain, 3, two_turns, 2, 0);
    assert_int_equal(ours.size, plain.size);
    assert_memory_equal(ours.data + TABLE, plain.data + TABLE, plain.size - TABLE);
    assert_int_equal(ours.data[REVOLUTIONS], 2);
    assert_int_equal(ours.data[FLAGS] & 1, 1);
    assert_int_equal(ours.data[HEADS], 2);
    cbm_buffer_free(&ours);
    cbm_buffer_free(&plain);
    cbm_image_free(&image);
}

static void uncued_read_states_the_turn_as_its_duration(void **state)
{
    (void)state;
    struct cbm_image image = image_of((struct expected_read){0, 0, 25, {600, 600}, 2, {0, 1200}});
    image.capture.turn_ns = 1000 * 25;
    struct cbm_buffer file = saved_as(&cbm_format_scp, &image, NULL);
    assert_int_equal(file.data[REVOLUTIONS], 1);
    assert_int_equal(file.data[FLAGS] & 1, 0);
    assert_memory_equal(file.data + HEADER_BYTES, "TRK\0\xE8\x03\0\0\x02\0\0\0", 12);
    cbm_buffer_free(&file);
    cbm_image_free(&image);
}

static void first_turn_from_the_index_follows_the_lead_in(void **state)
{
    (void)state;
    struct cbm_image image = image_of((struct expected_read){0, 0, 25, {600, 600}, 0, {0}});
    struct cbm_image more =
        image_of((struct expected_read){0, 0, 25, {50, 500, 500, 1000, 70}, 3, {60, 1060, 2060}});
    assert_ok(cbm_capture_add(&image.capture, 0, 0, &more.capture.reads[0].flux, NULL));
    struct cbm_buffer file = saved_as(&cbm_format_scp, &image, NULL);
    const uint32_t durations[] = {1260, 1000, 1000}, cells[] = {3, 2, 2};
    for (size_t i = 0; i < CBM_COUNT(cells); i++) {
        assert_int_equal(cbm_le32(file.data + HEADER_BYTES + 4 + 12 * i), durations[i]);
        assert_int_equal(cbm_le32(file.data + HEADER_BYTES + 8 + 12 * i), cells[i]);
    }
    cbm_buffer_free(&file);
    cbm_image_free(&more);
    cbm_image_free(&image);
}

static void whole_overflow_lends_a_tick_to_the_next_interval(void **state)
{
    (void)state;
    struct cbm_image image = image_of((struct expected_read){0, 0, 25, {131072, 100}, 0, {0}});
    struct cbm_buffer file = saved_as(&cbm_format_scp, &image, NULL);
    assert_only_read(&file, (struct expected_read){0, 0, 25, {131071, 101}, 0, {0}});
    cbm_image_free(&image);
}

static size_t count_pulses(const struct cbm_capture *capture)
{
    size_t pulses = 0;
    struct cbm_flux flux = {0};
    for (size_t i = 0; i < capture->count; i++) {
        assert_ok(cbm_capture_load(capture, i, &flux, NULL));
        pulses += flux.count;
    }
    cbm_flux_free(&flux);
    return pulses;
}

static void any_reads_come_back_and_other_programs_get_every_pulse(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < 200; seed++) {
        struct cbm_image image = random_reads(seed, false);
        struct cbm_buffer file = saved_as(&cbm_format_scp, &image, NULL);
        struct cbm_image again = parsed(&file);
        cbm_image_verify(&again, &again.notes);
        assert_int_equal(again.notes.count, 0);
        assert_same_reads(&image.capture, &again.capture, 38);
        cbm_image_free(&again);

        for (size_t at = 0; at + 4 <= file.size; at++)
            if (memcmp(file.data + at, "READ", 4) == 0)
                file.data[at] = 'X';
        again = parsed(&file);
        assert_int_equal(count_pulses(&again.capture), count_pulses(&image.capture));
        cbm_image_free(&again);
        cbm_buffer_free(&file);
        cbm_image_free(&image);
    }
}

static void more_reads_of_a_place_than_scp_has_revolutions(void **state)
{
    (void)state;
    struct cbm_image image = {.level = CBM_LEVEL_FLUX};
    for (uint32_t read = 0; read < 300; read++) {
        struct cbm_flux flux = {.tick_ns = 25};
        cbm_flux_add(&flux, 100 + read);
        assert_ok(cbm_capture_add(&image.capture, 83, 1, &flux, NULL));
    }
    struct cbm_buffer file = saved_as(&cbm_format_scp, &image, NULL);
    struct cbm_image again = parsed(&file);
    assert_same_reads(&image.capture, &again.capture, 0);
    cbm_image_free(&again);
    cbm_buffer_free(&file);
    cbm_image_free(&image);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(slot_is_cylinder_and_head_whatever_the_header_says),
        cmocka_unit_test(overflow_carries_across_revolutions),
        cmocka_unit_test(uncued_file_has_no_mark_at_its_start),
        cmocka_unit_test(durations_may_be_in_fine_or_coarse_ticks_or_absent),
        cmocka_unit_test(lying_duration_gives_way_to_the_cells),
        cmocka_unit_test(cells_of_eight_bits),
        cmocka_unit_test(wrong_count_of_revolutions_and_spare_entries),
        cmocka_unit_test(short_table_ends_at_the_first_track),
        cmocka_unit_test(wrong_checksum_is_only_noted),
        cmocka_unit_test(cut_file_gives_what_it_holds),
        cmocka_unit_test(tracks_that_share_their_cells_are_limited),
        cmocka_unit_test(whole_turns_are_written_as_plain_cued_revolutions),
        cmocka_unit_test(uncued_read_states_the_turn_as_its_duration),
        cmocka_unit_test(first_turn_from_the_index_follows_the_lead_in),
        cmocka_unit_test(whole_overflow_lends_a_tick_to_the_next_interval),
        cmocka_unit_test(any_reads_come_back_and_other_programs_get_every_pulse),
        cmocka_unit_test(more_reads_of_a_place_than_scp_has_revolutions),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
