/* G64, G71, NIB, NB2 and NBZ, against files laid out by hand. */
#include <stdlib.h>
#include <string.h>

#include "formats/gcr.h"
#include "formats/random.h"
#include "tests/support/images.h"

#define SLOTS 84
#define TRACKS 35

static void finish(struct cbm_image *image, struct cbm_buffer *file)
{
    cbm_image_free(image);
    cbm_buffer_free(file);
}

static uint8_t *offset_entry(const struct cbm_buffer *file, size_t slot)
{
    return file->data + 12 + 4 * slot;
}

static uint8_t *speed_entry(const struct cbm_buffer *file, size_t slot)
{
    return offset_entry(file, SLOTS + slot);
}

/* Each track is filled with its number. A 100 tpi disk is laid out as g64conv does it. */
static struct cbm_buffer plain_g64(const struct cbm_geometry *geometry)
{
    struct cbm_buffer file = {0};
    put_literal(&file, "GCR-1541\0\x54\xF8\x1E");
    cbm_buffer_fill(&file, 0, 8 * SLOTS);
    bool fine = geometry->tpi == 100;
    for (int track = 1; track <= geometry->side_tracks; track++) {
        size_t slot = (size_t)(track - 1) * (fine ? 1 : 2);
        int zone = cbm_geometry_band(geometry, track)->zone;
        size_t length = cbm_geometry_turn_bits(geometry, zone) / 8;
        cbm_set_le32(offset_entry(&file, slot), (uint32_t)file.size);
        cbm_set_le32(speed_entry(&file, slot), (uint32_t)(zone + 4 * fine));
        cbm_buffer_put_le16(&file, (unsigned)length);
        cbm_buffer_fill(&file, (uint8_t)track, length);
    }
    return file;
}

static void assert_plain_tracks(const struct cbm_image *image, const struct cbm_geometry *geometry)
{
    assert_ptr_equal(image->surface.geometry, geometry);
    assert_int_equal(image->surface.count, geometry->side_tracks);
    for (int track = 1; track <= geometry->side_tracks; track++) {
        const struct cbm_bits *bits = cbm_surface_find(&image->surface, 2 * (track - 1), 0);
        assert_non_null(bits);
        assert_int_equal(bits->data[0], track);
        assert_int_equal(bits->zone, cbm_geometry_band(geometry, track)->zone);
    }
}

static void any_slot_count_over_tables_for_84(void **state)
{
    (void)state;
    struct cbm_buffer file = plain_g64(&cbm_geometry_1541);
    for (unsigned count = 0; count < 256; count++) {
        file.data[9] = (uint8_t)count;
        struct cbm_image image = parsed(&file);
        assert_plain_tracks(&image, &cbm_geometry_1541);
        assert_int_equal(image.notes.count, count != SLOTS);
        cbm_image_free(&image);
    }
    cbm_buffer_free(&file);
}

static void tables_that_really_are_shorter(void **state)
{
    (void)state;
    struct cbm_buffer file = plain_g64(&cbm_geometry_1541);
    file.data[9] = 70;
    memmove(offset_entry(&file, 70), speed_entry(&file, 0), 4 * 70);
    struct cbm_image image = parsed(&file);
    assert_plain_tracks(&image, &cbm_geometry_1541);
    assert_int_equal(image.notes.count, 0);
    finish(&image, &file);
}

static void speeds_that_are_no_zone_and_no_map(void **state)
{
    (void)state;
    struct cbm_buffer file = plain_g64(&cbm_geometry_1541);
    cbm_set_le32(speed_entry(&file, 34), 0x42);
    cbm_set_le32(speed_entry(&file, 60), 7);
    struct cbm_image image = parsed(&file);
    assert_plain_tracks(&image, &cbm_geometry_1541);
    assert_noted(&image.notes, "tracks: 18, 31");
    cbm_image_free(&image);

    memset(speed_entry(&file, 0), 0xFF, 4 * SLOTS);
    image = parsed(&file);
    assert_plain_tracks(&image, &cbm_geometry_1541);
    finish(&image, &file);
}

static void mfm_tracks_are_named_and_the_rest_kept(void **state)
{
    (void)state;
    struct cbm_buffer file = plain_g64(&cbm_geometry_1541);
    cbm_set_le32(offset_entry(&file, 71), cbm_le32(offset_entry(&file, 0)));
    cbm_set_le32(speed_entry(&file, 71), 8);
    cbm_set_le32(offset_entry(&file, 72), (uint32_t)file.size);
    put_literal(&file, "\x03\x80MFM");
    struct cbm_image image = parsed(&file);
    assert_plain_tracks(&image, &cbm_geometry_1541);
    assert_noted(&image.notes, "MFM, not GCR, and are left out: 36.5, 37");
    finish(&image, &file);
}

static void ext_block_is_passed_over(void **state)
{
    (void)state;
    struct cbm_buffer plain = plain_g64(&cbm_geometry_1541), file = {0};
    const size_t tables_end = 12 + 8 * SLOTS, ext_size = 4 + 16 * SLOTS;
    for (size_t slot = 0; slot < 2 * TRACKS; slot += 2)
        cbm_set_le32(offset_entry(&plain, slot), cbm_le32(offset_entry(&plain, slot)) + ext_size);
    cbm_buffer_put(&file, plain.data, tables_end);
    put_literal(&file, "EXT\x01");
    cbm_buffer_fill(&file, 0x11, ext_size - 4);
    cbm_buffer_put(&file, plain.data + tables_end, plain.size - tables_end);
    struct cbm_image image = parsed(&file);
    assert_plain_tracks(&image, &cbm_geometry_1541);
    assert_noted(&image.notes, "EXT");
    cbm_buffer_free(&plain);
    finish(&image, &file);
}

static void what_lies_outside_the_file_is_refused_by_track(void **state)
{
    (void)state;
    struct cbm_buffer file = plain_g64(&cbm_geometry_1541);
    file.size--;
    assert_refused(&file, CBM_ERR_FORMAT, "length of track 35 ");
    cbm_set_le32(speed_entry(&file, 40), (uint32_t)file.size - 100);
    assert_refused(&file, CBM_ERR_FORMAT, "speed map of track 21 ");
    const uint32_t offsets[] = {UINT32_MAX, (uint32_t)file.size - 1, 20};
    for (size_t i = 0; i < CBM_COUNT(offsets); i++) {
        cbm_set_le32(offset_entry(&file, 35), offsets[i]);
        assert_refused(&file, CBM_ERR_FORMAT, "offset of track 18.5 ");
    }
    file.size = 600;
    assert_refused(&file, CBM_ERR_FORMAT, "cut short");
    cbm_buffer_free(&file);
}

static void speed_map_has_its_first_byte_in_the_top_bits(void **state)
{
    (void)state;
    struct cbm_buffer file = plain_g64(&cbm_geometry_1541);
    cbm_set_le32(speed_entry(&file, 0), (uint32_t)file.size);
    cbm_buffer_put8(&file, 0x1B);
    cbm_buffer_fill(&file, 0xAA, 7692 / 4 - 1);
    struct cbm_image image = parsed(&file);
    const struct cbm_bits *bits = &image.surface.tracks[0].bits;
    assert_memory_equal(bits->zone_map, "\0\1\2\3\2", 5);
    assert_int_equal(bits->zone, 2);
    finish(&image, &file);
}

static void an_8050_disk_has_a_slot_for_each_track_and_speeds_from_4(void **state)
{
    (void)state;
    struct cbm_buffer file = plain_g64(&cbm_geometry_8050);
    struct cbm_image image = parsed(&file);
    assert_plain_tracks(&image, &cbm_geometry_8050);
    struct cbm_buffer ours = saved_as(&cbm_format_g64, &image, NULL);
    assert_int_equal(cbm_le16(ours.data + 10), 16384);
    assert_memory_equal(speed_entry(&ours, 0), speed_entry(&file, 0), 4 * SLOTS);
    finish(&image, &ours);

    for (size_t slot = 0; slot < SLOTS; slot++)
        *speed_entry(&file, slot) &= 3;
    image = parsed(&file);
    assert_plain_tracks(&image, &cbm_geometry_8050);
    finish(&image, &file);
}

static struct cbm_bits random_track(struct cbm_random *random, size_t length, bool with_map)
{
    struct cbm_bits bits = {.zone = (int)cbm_random_below(random, CBM_ZONES)};
    bits.zone_map = with_map ? malloc(length) : NULL;
    for (size_t i = 0; i < length; i++) {
        cbm_bits_put(&bits, cbm_random_below(random, 256), 8);
        if (bits.zone_map)
            bits.zone_map[i] =
                (uint8_t)(i % 2 ? cbm_random_below(random, CBM_ZONES) : (unsigned)bits.zone);
    }
    return bits;
}

static void g71_keeps_any_tracks_and_g64_refuses_a_second_side(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < 20; seed++) {
        struct cbm_random random = {seed};
        struct cbm_image image = {.level = CBM_LEVEL_BITS, .surface.geometry = &cbm_geometry_1571};
        for (uint32_t slot = seed % 5; slot < 2 * SLOTS;
             slot += 1 + cbm_random_below(&random, 40)) {
            struct cbm_bits bits =
                random_track(&random, 6000 + cbm_random_below(&random, 2200), slot % 3 == 0);
            assert_ok(cbm_surface_add(&image.surface, slot % SLOTS, slot / SLOTS, &bits, NULL));
        }
        struct cbm_buffer file = saved_as(&cbm_format_g71, &image, NULL), refused = {0};
        struct cbm_image again = parsed(&file);
        assert_ptr_equal(again.surface.geometry, &cbm_geometry_1571);
        assert_int_equal(again.surface.count, image.surface.count);
        for (size_t i = 0; i < image.surface.count; i++) {
            const struct cbm_bit_track *a = &image.surface.tracks[i], *b = &again.surface.tracks[i];
            assert_true(a->half_track == b->half_track && a->side == b->side);
            assert_true(a->bits.count == b->bits.count && a->bits.zone == b->bits.zone);
            assert_memory_equal(a->bits.data, b->bits.data, a->bits.count / 8);
            assert_int_equal(!a->bits.zone_map, !b->bits.zone_map);
            if (a->bits.zone_map)
                assert_memory_equal(a->bits.zone_map, b->bits.zone_map, a->bits.count / 8);
        }
        assert_int_equal(cbm_format_g64.save(&image, &(struct cbm_save_options){0}, &refused, NULL),
                         CBM_ERR_UNSUPPORTED);
        finish(&image, &refused);
        finish(&again, &file);
    }
}

static struct cbm_image image_of_cells(const char *cells)
{
    struct cbm_image image = {.level = CBM_LEVEL_BITS, .surface.geometry = &cbm_geometry_1541};
    struct cbm_bits bits = {0};
    for (; *cells; cells++)
        if (*cells != ' ')
            cbm_bits_put(&bits, *cells == '1', 1);
    assert_ok(cbm_surface_add(&image.surface, 3, 0, &bits, NULL));
    return image;
}

static void g64_pads_a_track_in_a_gap_not_at_its_end(void **state)
{
    (void)state;
    struct cbm_image image = image_of_cells("1010101010101010 1111111111 01001011 11");
    struct cbm_buffer file = saved_as(&cbm_format_g64, &image, NULL);
    assert_memory_equal(file.data + cbm_le32(offset_entry(&file, 3)), "\x05\0\xAA\xAA\xAF\xFD\x2F",
                        7);
    finish(&image, &file);
}

static struct cbm_buffer nib_header(unsigned version, const char *list)
{
    struct cbm_buffer file = {0};
    put_literal(&file, "MNIB-1541-RAW");
    cbm_buffer_put_le16(&file, version);
    cbm_buffer_put8(&file, 0);
    cbm_buffer_put(&file, list, strlen(list));
    cbm_buffer_fill(&file, 0, 256 - file.size);
    return file;
}

static void nib_of_every_version_gets_back_the_syncs_that_the_drive_hid(void **state)
{
    (void)state;
    for (unsigned version = 1; version <= 3; version++) {
        struct cbm_buffer file = nib_header(version, "\x02\x13\x25\x52");
        for (int track = 0; track < 2; track++) {
            put_literal(&file, "\x52\x55\x55\xFF\x55\xD4");
            cbm_buffer_fill(&file, 0x55, 8192 - 6);
        }
        struct cbm_image image = parsed(&file);
        assert_ptr_equal(image.format, &cbm_format_nib);
        const struct cbm_bits *first = cbm_surface_find(&image.surface, 0, 0);
        const struct cbm_bits *without_sync = cbm_surface_find(&image.surface, 35, 0);
        assert_true(first && first->zone == 3 && first->shape == CBM_BITS_STREAM);
        assert_int_equal(cbm_bits_get(first, 0, 18), 0x3FF52);
        assert_int_equal(cbm_bits_get(first, 32, 19), 0x3FF55);
        assert_true(without_sync && without_sync->zone == 2 && without_sync->count == 8 * 8192);
        cbm_image_free(&image);

        file.size -= 8192 + 100;
        image = parsed(&file);
        assert_int_equal(image.surface.count, 1);
        assert_noted(&image.notes, "cut short");
        finish(&image, &file);
    }
}

static void nb2_gives_the_four_reads_of_the_density_that_reads_best(void **state)
{
    (void)state;
    struct cbm_bits block = {0};
    cbm_bits_put(&block, 0xFFFF, 16);
    cbm_bits_put_gcr(&block, (uint8_t[260]){CBM_DATA_MARK}, 260);
    struct cbm_buffer file = nib_header(2, "\x02\x02\x03\x02");
    for (int read = 0; read < 32; read++) {
        size_t size = read == 13 ? block.count / 8 : 0;
        cbm_buffer_fill(&file, (uint8_t)read, 8192 - size);
        cbm_buffer_put(&file, block.data, size);
    }
    struct cbm_image image = parsed(&file);
    assert_ptr_equal(image.format, &cbm_format_nb2);
    assert_int_equal(image.surface.count, 8);
    for (int i = 0; i < 8; i++) {
        const struct cbm_bit_track *track = &image.surface.tracks[i];
        assert_int_equal(track->half_track, i / 4);
        assert_int_equal(track->bits.zone, i < 4 ? 3 : 2);
        assert_int_equal(track->bits.data[0], i < 4 ? 12 + i : 20 + i);
    }
    cbm_bits_free(&block);
    finish(&image, &file);
}

#define NBZ_HEADER "\xEEMNIB-1541-RAW\x03\0\0\x02\x41\0\xEE\x81\x6D\x01"

static void nbz_copies_overlap_and_escapes_stand_for_themselves(void **state)
{
    (void)state;
    struct cbm_buffer file = {0};
    put_literal(&file, NBZ_HEADER "\x11\xEE\0\x22\xEE\xBF\x7D\x03");
    struct cbm_image image = parsed(&file);
    assert_true(image.format == &cbm_format_nbz && image.notes.count == 0);
    const struct cbm_bits *bits = &image.surface.tracks[0].bits;
    assert_int_equal(bits->count, 8 * 8192);
    for (size_t i = 0; i < 8192; i++)
        assert_int_equal(bits->data[i], (uint8_t) "\x11\xEE\x22"[i % 3]);
    finish(&image, &file);
}

static void nbz_is_bounded(void **state)
{
    (void)state;
    struct cbm_buffer file = {0};
    put_literal(&file, NBZ_HEADER "\xEE\x10\x82\x01"); /* from before the start */
    assert_refused(&file, CBM_ERR_FORMAT, "damaged");
    file.size = 0;
    put_literal(&file, NBZ_HEADER "\xEE\xFF\xFF\xFF\xFF\x7F\x01");
    assert_refused(&file, CBM_ERR_LIMIT, "limit");
    cbm_buffer_free(&file);
}

static void nib_starts_at_a_header_and_frames_bytes_after_each_sync(void **state)
{
    (void)state;
    struct cbm_notes notes = {0};
    struct cbm_image image =
        image_of_cells("0110 11111111111 01010010 01010101 010 11111111111111 01010101 1101");
    struct cbm_buffer file = saved_as(&cbm_format_nib, &image, &notes);
    assert_int_equal(file.size, 256 + 8192);
    assert_memory_equal(file.data, "MNIB-1541-RAW\x03\0\x01\x05\0\0", 19);
    assert_memory_equal(file.data + 256, "\x52\x55\x5F\xFF\x55\xD6\xFF\xFF\x52\x55", 10);
    assert_noted(&notes, "sync lengths");
    cbm_notes_free(&notes);
    finish(&image, &file);
}

static void nib_flags_tracks_of_all_sync_and_of_none(void **state)
{
    (void)state;
    const char *tracks[] = {"111", "0", "110"};
    for (size_t i = 0; i < CBM_COUNT(tracks); i++) {
        struct cbm_image image = image_of_cells(tracks[i]);
        struct cbm_buffer file = saved_as(&cbm_format_nib, &image, NULL);
        assert_int_equal(file.data[17], i ? 0x40 : 0x80);
        assert_int_equal(file.data[256], (uint8_t) "\xFF\0\xDB"[i]);
        finish(&image, &file);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_slot_count_over_tables_for_84),
        cmocka_unit_test(tables_that_really_are_shorter),
        cmocka_unit_test(speeds_that_are_no_zone_and_no_map),
        cmocka_unit_test(mfm_tracks_are_named_and_the_rest_kept),
        cmocka_unit_test(ext_block_is_passed_over),
        cmocka_unit_test(what_lies_outside_the_file_is_refused_by_track),
        cmocka_unit_test(speed_map_has_its_first_byte_in_the_top_bits),
        cmocka_unit_test(an_8050_disk_has_a_slot_for_each_track_and_speeds_from_4),
        cmocka_unit_test(g71_keeps_any_tracks_and_g64_refuses_a_second_side),
        cmocka_unit_test(g64_pads_a_track_in_a_gap_not_at_its_end),
        cmocka_unit_test(nib_of_every_version_gets_back_the_syncs_that_the_drive_hid),
        cmocka_unit_test(nb2_gives_the_four_reads_of_the_density_that_reads_best),
        cmocka_unit_test(nbz_copies_overlap_and_escapes_stand_for_themselves),
        cmocka_unit_test(nbz_is_bounded),
        cmocka_unit_test(nib_starts_at_a_header_and_frames_bytes_after_each_sync),
        cmocka_unit_test(nib_flags_tracks_of_all_sync_and_of_none),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
