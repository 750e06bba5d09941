/* Sector images, the format table, and gzip. */
#include <string.h>
#include <zlib.h>

#include "formats/gzip.h"
#include "tests/support/images.h"

static struct cbm_buffer numbered_sectors(size_t sectors)
{
    struct cbm_buffer file = {0};
    for (size_t i = 0; i < sectors; i++)
        cbm_buffer_fill(&file, (uint8_t)(i % 251), 256);
    return file;
}

static void every_size_is_known_and_comes_back(void **state)
{
    (void)state;
    const struct {
        const char *suffix;
        size_t sectors;
        int last_track;
        bool vice_takes_errors;
    } kinds[] = {
        {"d64", 683, 35, true},     {"d64", 700, 36, true},    {"d64", 768, 40, true},
        {"d64", 802, 42, true},     {"d67", 690, 35, false},   {"d71", 1366, 70, true},
        {"d80", 2083, 77, false},   {"d82", 4166, 154, false}, {"d60", 19584, 152, false},
        {"d90", 29376, 152, false},
    };
    for (size_t i = 0; i < 2 * CBM_COUNT(kinds); i++) {
        bool errors = i % 2;
        struct cbm_buffer file = numbered_sectors(kinds[i / 2].sectors);
        for (size_t sector = 0; errors && sector < kinds[i / 2].sectors; sector++)
            cbm_buffer_put8(&file, 1 + sector % 15);
        struct cbm_image image = parsed(&file);
        assert_string_equal(image.format->suffix, kinds[i / 2].suffix);
        assert_int_equal(image.disk->last_track, kinds[i / 2].last_track);
        assert_int_equal(image.had_error_bytes, errors);
        struct cbm_buffer again = saved_as(image.format, &image, &image.notes);
        assert_true(again.size == file.size && memcmp(again.data, file.data, file.size) == 0);
        assert_int_equal(image.notes.count, errors && !kinds[i / 2].vice_takes_errors);
        file.size--;
        assert_refused(&file, CBM_ERR_FORMAT, "not a disk image");
        cbm_image_free(&image);
        cbm_buffer_free(&again);
        cbm_buffer_free(&file);
    }
}

static void zeros_and_dos_numbers_are_read_but_never_written(void **state)
{
    (void)state;
    struct cbm_buffer file = numbered_sectors(683);
    put_literal(&file, "\0\x14\x17\x1D");
    cbm_buffer_fill(&file, 1, 683 - 4);
    struct cbm_image image = parsed(&file);
    assert_noted(&image.notes, "00");
    assert_noted(&image.notes, "DOS error numbers");
    struct cbm_buffer again = saved_as(&cbm_format_d64, &image, NULL);
    assert_memory_equal(again.data + 683 * 256, "\x01\x02\x05\x0B\x01", 5);
    cbm_image_free(&image);
    cbm_buffer_free(&again);
    cbm_buffer_free(&file);
}

static void error_bytes_on_demand(void **state)
{
    (void)state;
    struct cbm_buffer file = numbered_sectors(683), out = {0};
    struct cbm_image image = parsed(&file);
    struct cbm_save_options options = {CBM_ERROR_BYTES_ALWAYS, .notes = &image.notes};
    assert_ok(cbm_format_d64.save(&image, &options, &out, NULL));
    assert_int_equal(out.size, 175531);
    cbm_sector_set_by_error(&image.disk->sectors[5], CBM_SECTOR_NO_SYNC, NULL);
    options.error_bytes = CBM_ERROR_BYTES_NEVER;
    out.size = 0;
    assert_ok(cbm_format_d64.save(&image, &options, &out, NULL));
    assert_int_equal(out.size, 174848);
    assert_noted(&image.notes, "1 of its sectors is bad");
    assert_int_equal(cbm_format_d80.save(&image, &options, &out, NULL), CBM_ERR_UNSUPPORTED);
    cbm_image_free(&image);
    cbm_buffer_free(&out);
    cbm_buffer_free(&file);
}

static void first_sector_that_starts_like_a_stream_is_still_a_sector(void **state)
{
    (void)state;
    struct cbm_buffer file = numbered_sectors(683);
    for (uint8_t sector = 0; sector < 21; sector++) {
        memcpy(file.data, (uint8_t[]){13, sector, 12, 0}, 4);
        struct cbm_image image = parsed(&file);
        assert_ptr_equal(image.format, &cbm_format_d64);
        cbm_image_free(&image);
    }
    cbm_buffer_free(&file);
}

static void outputs_go_by_suffix_in_any_case(void **state)
{
    (void)state;
    const struct cbm_format *format;
    struct cbm_error err;
    assert_ok(cbm_format_for_output("a.b/Game.G64", &format, &err));
    assert_ptr_equal(format, &cbm_format_g64);
    const char *wrong[] = {"game", "a.d64/game", "game.a2r", "game.d64.gz", ""};
    for (size_t i = 0; i < CBM_COUNT(wrong); i++) {
        assert_int_equal(cbm_format_for_output(wrong[i], &format, &err), CBM_ERR_ARGUMENT);
        assert_non_null(strstr(err.message, " .scp"));
    }
}

static void put_gzip_member(struct cbm_buffer *out, uint8_t *bytes, size_t size)
{
    uint8_t packed[8192];
    z_stream stream = {
        .next_in = bytes, .avail_in = (uInt)size, .next_out = packed, .avail_out = sizeof packed};
    assert_int_equal(deflateInit2(&stream, 6, Z_DEFLATED, 16 + MAX_WBITS, 8, 0), Z_OK);
    assert_int_equal(deflate(&stream, Z_FINISH), Z_STREAM_END);
    cbm_buffer_put(out, packed, stream.total_out);
    deflateEnd(&stream);
}

static void gzip_of_several_members_whole_cut_damaged_and_too_large(void **state)
{
    (void)state;
    struct cbm_buffer plain = numbered_sectors(683), file = {0};
    put_gzip_member(&file, plain.data, 1000);
    put_gzip_member(&file, plain.data + 1000, plain.size - 1000);
    struct cbm_image image = parsed(&file);
    assert_true(image.gzipped && image.format == &cbm_format_d64);
    assert_memory_equal(image.disk->sectors[682].data, plain.data + 682 * 256, 256);
    cbm_image_free(&image);

    struct cbm_file unpacked;
    assert_int_equal(cbm_gunzip(file.data, file.size, plain.size - 1, &unpacked, NULL),
                     CBM_ERR_LIMIT);
    file.data[file.size - 6] ^= 1;
    assert_refused(&file, CBM_ERR_FORMAT, "gzip data is damaged");
    file.size -= 20;
    assert_refused(&file, CBM_ERR_FORMAT, "gzip data is cut short");
    cbm_buffer_free(&plain);
    cbm_buffer_free(&file);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_size_is_known_and_comes_back),
        cmocka_unit_test(zeros_and_dos_numbers_are_read_but_never_written),
        cmocka_unit_test(error_bytes_on_demand),
        cmocka_unit_test(first_sector_that_starts_like_a_stream_is_still_a_sector),
        cmocka_unit_test(outputs_go_by_suffix_in_any_case),
        cmocka_unit_test(gzip_of_several_members_whole_cut_damaged_and_too_large),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
