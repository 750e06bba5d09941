#include "tests/support/unit.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "formats/random.h"
#include "transcoder/cli/inventory.h"
#include "transcoder/cli/paths.h"
#include "transcoder/cli/report.h"
#include "transcoder/cli/sector_map.h"

static void test_controls_and_broken_utf8_are_replaced(void **state)
{
    static const char *const cases[][2] = {
        {"Gr\xC3\xB6\xC3\x9F \xF0\x9F\xAD\xB0", "Gr\xC3\xB6\xC3\x9F \xF0\x9F\xAD\xB0"},
        {"\x1B[2J\t\x7F", "?[2J??"},
        {"\xC2\x9Bm", "?m"},          /* the one-character CSI */
        {"\xC0\xAF", "??"},           /* an overlong slash */
        {"\xED\xA0\x80", "???"},      /* a surrogate */
        {"\xF4\x90\x80\x80", "????"}, /* past U+10FFFF */
        {"x\xE2\x82", "x??"},         /* cut short */
    };
    (void)state;
    for (size_t i = 0; i < CBM_COUNT(cases); i++) {
        char text[32];
        snprintf(text, sizeof text, "%s", cases[i][0]);
        assert_string_equal(cli_make_printable(text), cases[i][1]);
    }
}

/* jansson refuses what is not UTF-8, so it checks our decoder. */
static void test_any_bytes_become_a_json_string(void **state)
{
    struct cbm_random random = {1};
    (void)state;
    for (int round = 0; round < 20000; round++) {
        char text[9] = "";
        for (size_t i = 0; i + 1 < sizeof text; i++)
            text[i] = (char)(0x70 + cbm_random_below(&random, 0x90));
        json_t *string = cli_json_text(text);
        assert_non_null(string);
        json_decref(string);
    }
}

static void test_outputs_never_share_a_name(void **state)
{
    static const char *const parts[] = {"a", "A", "a-2", "a.g64", "a.g64-2", "b/a"};
    struct cbm_random random = {2};
    (void)state;
    for (int round = 0; round < 500; round++) {
        struct cli_item items[7];
        for (size_t i = 0; i < CBM_COUNT(items); i++)
            items[i] = (struct cli_item){
                .name = cli_text("%s%s", parts[cbm_random_below(&random, CBM_COUNT(parts))],
                                 cbm_random_below(&random, 2) ? ".g64" : "")};
        assert_ok(cli_inventory_name(items, CBM_COUNT(items), NULL));
        for (size_t i = 0; i < CBM_COUNT(items); i++) {
            for (size_t j = i + 1; j < CBM_COUNT(items); j++)
                assert_int_not_equal(strcasecmp(items[i].stem, items[j].stem), 0);
            cli_item_free(&items[i]);
        }
    }
}

static void check_map(const struct cbm_disk *disk, struct cli_map_style style)
{
    struct cbm_buffer map = {0};
    int lines = cli_draw_map(disk, -1, &style, &map), seen = 0;
    cbm_buffer_put8(&map, 0);
    assert_true(!map.failed && lines <= CBM_MAX(style.rows, 0));
    assert_true(lines > 0 || style.columns < 79 || style.rows < 21);
    const char *text = (const char *)map.data;
    for (const char *end; (end = strstr(text, CLI_END_LINE)); text = end + strlen(CLI_END_LINE)) {
        assert_in_range(end - text, 1, style.columns);
        seen++;
    }
    assert_int_equal(seen, lines);
    const char *bad = strchr((const char *)map.data, 'F'),
               *legend = strstr((const char *)map.data, "F faulty");
    assert_true(lines == 0 || (bad && bad != legend));
    cbm_buffer_free(&map);
}

static void test_the_map_fits_any_window_and_hides_no_bad_sector(void **state)
{
    (void)state;
    for (size_t i = 0; cbm_geometry_at(i); i++) {
        const struct cbm_geometry *geometry = cbm_geometry_at(i);
        struct cbm_disk *disk = cbm_disk_new(geometry, cbm_geometry_max_track(geometry));
        assert_non_null(disk);
        for (size_t at = 0; at < disk->count; at++)
            cbm_sector_set(&disk->sectors[at], at + 1 < disk->count ? CBM_CLEAN : CBM_FAULTY,
                           CBM_SECTOR_OK, NULL);
        for (int columns = 1; columns < 200; columns += 13)
            for (int rows = -3; rows < 60; rows += 6)
                check_map(disk, (struct cli_map_style){.columns = columns, .rows = rows});
        cbm_disk_free(disk);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_controls_and_broken_utf8_are_replaced),
        cmocka_unit_test(test_any_bytes_become_a_json_string),
        cmocka_unit_test(test_outputs_never_share_a_name),
        cmocka_unit_test(test_the_map_fits_any_window_and_hides_no_bad_sector),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
