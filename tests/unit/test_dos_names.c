/* Names in Unicode and on the host, and the DOS's patterns. */
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "dos/fs/format.h"
#include "dos/host_name.h"
#include "formats/random.h"
#include "tests/support/dos_files.h"
#include "tests/support/unit.h"

static void petscii_shows_as_on_the_screen(void **state)
{
    (void)state;
    const uint8_t bytes[] = {'A', 0xC1, 0x61, 0x5C, 0x5F, 0xFF, 0xB0, 0x1B};
    char text[CBM_TEXT_SIZE(sizeof bytes)];
    cbm_petscii_to_text(bytes, sizeof bytes, CBM_CHARSET_GRAPHICS, text);
    assert_string_equal(text, "A♠♠£←π┌␛");
    cbm_petscii_to_text(bytes, 5, CBM_CHARSET_LOWERCASE, text);
    assert_string_equal(text, "aAA£←");
    cbm_petscii_to_text(bytes, 5, CBM_CHARSET_GEOS, text);
    assert_string_equal(text, "A♠a\\_");
}

static void what_is_shown_can_be_typed_and_is_no_control_code(void **state)
{
    (void)state;
    for (int code = 0; code < 256; code++) {
        char text[CBM_TEXT_SIZE(1)], again[CBM_TEXT_SIZE(1)];
        for (int set = CBM_CHARSET_GEOS; set >= CBM_CHARSET_GRAPHICS; set--) {
            cbm_petscii_to_text(&(uint8_t){(uint8_t)code}, 1, (enum cbm_charset)set, text);
            uint8_t first = (uint8_t)text[0];
            assert_true(first >= ' ' && first != 0x7F &&
                        (first != 0xC2 || (uint8_t)text[1] > 0x9F));
        }
        const char *at = text;
        int typed = cbm_petscii_take(&at);
        assert_int_equal(typed < 0, code >= 0x80 && code < 0xA0);
        cbm_petscii_to_text(&(uint8_t){(uint8_t)typed}, 1, CBM_CHARSET_GRAPHICS, again);
        assert_true(typed < 0 || (strcmp(text, again) == 0 && !*at));
    }
}

static void patterns_match_as_in_the_dos(void **state)
{
    (void)state;
    static const struct {
        const char *pattern, *name;
        bool matches;
    } cases[] = {
        {"game", "GAME", true},
        {"GAM", "GAME", false},
        {"GAME?", "GAME", false},
        {"G??E", "GAME", true},
        {"GAME*", "GAME", true},
        {"G*X", "GAME", true},
        {"*=p", "GAME", true},
        {"*=S", "GAME", false},
        {"GO", "GO\xA0,8,1", true},
        {"%c1♠", "\xC1\xC1", true},
        {"1234567890123456*", "1234567890123456", true},
        {"12345678901234567", "1234567890123456", false},
    };
    for (size_t i = 0; i < CBM_COUNT(cases); i++) {
        struct cbm_pattern pattern;
        struct cbm_entry entry = {.type = CBM_TYPE_CLOSED | CBM_PRG};
        cbm_name_set(entry.name, (const uint8_t *)cases[i].name, strlen(cases[i].name));
        assert_ok(cbm_pattern_parse(cases[i].pattern, &pattern, NULL));
        assert_int_equal(cbm_pattern_matches(&pattern, &entry), cases[i].matches);
    }
}

static struct cbm_host_name *names_of(const struct cbm_dos_file *files, size_t count)
{
    struct cbm_disk *disk = cbm_disk_formatted(&cbm_geometry_1541, "NAMES", "01");
    struct cbm_volume *volume;
    assert_ok(cbm_volume_open(disk, &volume, NULL));
    for (size_t i = 0; i < count; i++) {
        struct cbm_dos_file file = files[i];
        file.repeat = true;
        assert_ok(cbm_volume_insert(volume, &file, false, NULL));
    }
    struct cbm_host_name *names = cbm_host_names(volume);
    assert_non_null(names);
    cbm_volume_free(volume);
    cbm_disk_free(disk);
    return names;
}

static void host_names_are_plain_where_they_can_be(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"THE GAME V1.2", "the game v1.2.prg"},
        {"../X", "%2E.%2Fx.prg"},
        {"-RF", "%2Drf.prg"},
        {"\x1B[2J\n", "%1B[2j%0A.prg"},
        {"NUL", "%4Eul.prg"},
        {"COM1.TXT", "%43om1.txt.prg"},
        {"", "%A0.prg"},
        {"A", "a.prg"},
        {"\xC1", "%C1.prg"},
        {"A", "a~2.prg"},
        {"A~2", "a%7E2.prg"},
    };
    struct cbm_dos_file files[CBM_COUNT(cases)];
    for (size_t i = 0; i < CBM_COUNT(cases); i++)
        files[i] = dos_file(cases[i][0], CBM_PRG, NULL, 0);
    struct cbm_host_name *names = names_of(files, CBM_COUNT(cases));
    for (size_t i = 0; i < CBM_COUNT(cases); i++)
        assert_string_equal(names[i].text, cases[i][1]);
    free(names);
}

static void any_name_comes_back_and_none_collide(void **state)
{
    (void)state;
    static const uint8_t tricky[] = "Aa\xC1~2R%41./ \xA0";
    struct cbm_random random = {5};
    for (int round = 0; round < 40; round++) {
        struct cbm_dos_file files[144];
        for (size_t i = 0; i < CBM_COUNT(files); i++) {
            uint8_t name[CBM_NAME_SIZE];
            for (size_t at = 0; at < sizeof name; at++)
                name[at] = round % 2 ? (uint8_t)cbm_random_next(&random)
                                     : tricky[cbm_random_below(&random, sizeof tricky)];
            files[i] = dos_file("", (enum cbm_file_type)cbm_random_below(&random, 16), NULL, 0);
            files[i].locked = cbm_random_below(&random, 2);
            cbm_name_set(files[i].name, name, cbm_random_below(&random, round % 2 ? 17 : 4));
        }
        struct cbm_host_name *names = names_of(files, CBM_COUNT(files));
        for (size_t i = 0; i < CBM_COUNT(files); i++) {
            struct cbm_dos_file back;
            bool cut, repeat = false;
            for (size_t j = 0; j < i; j++) {
                assert_true(strcasecmp(names[i].text, names[j].text) != 0);
                repeat |= memcmp(files[i].name, files[j].name, CBM_NAME_SIZE) == 0;
            }
            assert_null(strpbrk(names[i].text, "/\\:*?\"<>|"));
            assert_ok(cbm_host_name_parse(names[i].text, &back, &cut, NULL));
            assert_memory_equal(back.name, files[i].name, CBM_NAME_SIZE);
            assert_true(!cut && back.type == files[i].type && back.locked == files[i].locked &&
                        back.record_length == files[i].record_length && back.repeat == repeat);
        }
        free(names);
    }
}

static void other_peoples_names_are_taken_as_meant(void **state)
{
    (void)state;
    struct cbm_dos_file file;
    bool cut;
    assert_ok(cbm_host_name_parse("Read.Me", &file, &cut, NULL));
    assert_true(file.type == CBM_PRG && !memcmp(file.name, "READ.ME\xA0", 8));
    assert_ok(cbm_host_name_parse("100%~1.SEQ", &file, &cut, NULL));
    assert_true(file.type == CBM_SEQ && !memcmp(file.name, "100%~1\xA0", 7));
    assert_ok(cbm_host_name_parse("data.l81", &file, &cut, NULL));
    assert_true(file.type == CBM_REL && file.record_length == 129 && !cut);
    assert_ok(cbm_host_name_parse("seventeen letters.prg", &file, &cut, NULL));
    assert_true(cut);
    assert_int_equal(cbm_host_name_parse("café.prg", &file, &cut, NULL), CBM_ERR_FORMAT);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(petscii_shows_as_on_the_screen),
        cmocka_unit_test(what_is_shown_can_be_typed_and_is_no_control_code),
        cmocka_unit_test(patterns_match_as_in_the_dos),
        cmocka_unit_test(host_names_are_plain_where_they_can_be),
        cmocka_unit_test(any_name_comes_back_and_none_collide),
        cmocka_unit_test(other_peoples_names_are_taken_as_meant),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
