/* The interpreter, from the computer's side of the bus. */
#include <string.h>

#include "dos/check.h"
#include "dos/host.h"
#include "dos/interpreter.h"
#include "dos/listing.h"
#include "tests/support/dos_files.h"
#include "tests/support/unit.h"

#define OK "00, OK,00,00"
#define BYTES(literal) (const uint8_t *)(literal), sizeof(literal) - 1

static struct {
    struct cbm_dos *dos;
    struct cbm_bus *bus;
    struct cbm_disk *disks[2];
    uint8_t got[2048];
    unsigned called, writes;
} unit;

static void execute(void *context, uint16_t address)
{
    (void)context;
    unit.called = address;
}

static void written(void *context, const struct cbm_dos_access *access)
{
    (void)context;
    (void)access;
    unit.writes++;
}

static int switch_off(void **state)
{
    (void)state;
    cbm_dos_free(unit.dos);
    cbm_disk_free(unit.disks[0]);
    cbm_disk_free(unit.disks[1]);
    memset(&unit, 0, sizeof unit);
    return 0;
}

static void switch_on(const char *name, const struct cbm_geometry *geometry)
{
    const struct cbm_dos_model *model = cbm_dos_model_named(name);
    switch_off(NULL);
    unit.dos = cbm_dos_new(model, &(struct cbm_dos_hooks){.execute = execute, .written = written});
    unit.bus = cbm_dos_bus(unit.dos);
    unit.disks[0] = dos_assorted_disk(geometry ? geometry : model->geometry);
    unit.disks[1] = cbm_disk_new(model->geometry, cbm_geometry_last_track(model->geometry));
    for (int i = 0; i < 2; i++)
        cbm_dos_insert(unit.dos, i, unit.disks[i], false);
}

static const char *status(void)
{
    static struct cbm_dos_status said;
    assert_ok(cbm_bus_status(unit.bus, 8, &said, NULL));
    return said.line;
}

static const char *put(int channel, const uint8_t *bytes, size_t size)
{
    assert_ok(unit.bus->ops->write(unit.bus, 8, channel, bytes, size, NULL));
    return status();
}

static const char *open_channel(int channel, const char *name)
{
    assert_ok(unit.bus->ops->open(unit.bus, 8, channel, (const uint8_t *)name, strlen(name), NULL));
    return status();
}

static const char *command(const char *text)
{
    return open_channel(15, text);
}

static const char *close_channel(int channel)
{
    assert_ok(unit.bus->ops->close(unit.bus, 8, channel, NULL));
    return status();
}

/* Reads up to EOI into `unit.got`. */
static size_t get(int channel)
{
    size_t size;
    bool end;
    assert_ok(
        unit.bus->ops->read(unit.bus, 8, channel, unit.got, sizeof unit.got, &size, &end, NULL));
    assert_true(end || size == 0);
    return size;
}

static struct cbm_sector *sector(int track, int number)
{
    return cbm_disk_sector(unit.disks[0], track, number);
}

static void assert_no_faults(int drive)
{
    struct cbm_volume *volume;
    size_t faults;
    assert_ok(cbm_volume_open(unit.disks[drive], &volume, NULL));
    assert_ok(cbm_volume_check(volume, NULL, &faults, NULL));
    assert_int_equal(faults, 0);
    cbm_volume_free(volume);
}

#define says assert_string_equal

static void each_model_names_itself_once(void **state)
{
    (void)state;
    const char *const cases[][2] = {{"1541", "73,CBM DOS V2.6 1541,00,00"},
                                    {"4040", "73,CBM DOS V2,00,00"},
                                    {"8250", "73,CBM DOS V2.7,00,00,0"},
                                    {"2040", OK}};
    for (size_t i = 0; i < CBM_COUNT(cases); i++) {
        switch_on(cases[i][0], NULL);
        says(status(), cases[i][1]);
        assert_memory_equal(status(), OK, strlen(OK));
        says(command("UI"), cases[i][1]);
        says(command("U:"), cases[i][1]);
    }
}

static void mistakes_get_the_drives_answers(void **state)
{
    (void)state;
    const char *const cases[][2] = {
        {"X", "31,SYNTAX ERROR,00,00"},
        {"B-Z:2", "31,SYNTAX ERROR,00,00"},
        {"D1=0", "31,SYNTAX ERROR,00,00"},
        {"S:123456789012345678901234567890123456789012", "32,SYNTAX ERROR,00,00"},
        {"N", "34,SYNTAX ERROR,00,00"},
        {"S", "34,SYNTAX ERROR,00,00"},
        {"R:A*=TEXT", "30,SYNTAX ERROR,00,00"},
        {"R:A", "30,SYNTAX ERROR,00,00"},
        {"R:A=NONE", "62, FILE NOT FOUND,00,00"},
        {"R:TEXT=PROGRAM", "63, FILE EXISTS,00,00"},
        {"C:TEXT=PROGRAM", "63, FILE EXISTS,00,00"},
        {"C:A=TEXT,RECORDS", "64, FILE TYPE MISMATCH,00,00"},
        {"S:NONE", "01, FILES SCRATCHED,00,00"},
        {"I1", "74,DRIVE NOT READY,00,00"},
        {"U1:2 0 18 0", "70,NO CHANNEL,00,00"},
        {"B-A:0 36 0", "66,ILLEGAL TRACK OR SECTOR,36,00"},
        {"B-F:0 1 21", "66,ILLEGAL TRACK OR SECTOR,01,21"},
        {"B-A:0 0 0", "66,ILLEGAL TRACK OR SECTOR,00,00"},
        {"B-A:0 18 0", "65,NO BLOCK,18,02"},
    };
    switch_on("1541", NULL);
    for (size_t i = 0; i < CBM_COUNT(cases); i++)
        says(command(cases[i][0]), cases[i][1]);
    says(open_channel(2, "NONE"), "62, FILE NOT FOUND,00,00");
    says(open_channel(2, "TEXT,P,R"), "64, FILE TYPE MISMATCH,00,00");
    says(open_channel(2, "A*,S,W"), "33,SYNTAX ERROR,00,00");
    says(put(2, BYTES("X")), "61, FILE NOT OPEN,00,00");
    assert_int_equal(get(2), 0);
    assert_false(cbm_dos_changed(unit.dos, 0));
}

static void block_allocate_names_the_next_free_block(void **state)
{
    (void)state;
    switch_on("1541", NULL);
    says(command("B-A: 0\x1d 1\x1d 20"), OK);
    says(command("BLOCK-ALLOCATE:0,1,20"), "65,NO BLOCK,02,00");
    says(command("B-A 0 35 16"), OK);
    says(command("B-A 0 35 16"), "65,NO BLOCK,00,00");
    assert_memory_equal(sector(18, 0)->data + 4, "\x14\xFF\xFF\x0F", 4);
    says(command("B-F 0 1 20"), OK);
    assert_memory_equal(sector(18, 0)->data + 4, "\x15\xFF\xFF\x1F", 4);
    says(command("V"), OK);
    assert_no_faults(0);
}

static void buffers_lie_in_memory_and_move_sectors(void **state)
{
    (void)state;
    uint8_t memory[4];
    switch_on("1541", NULL);
    says(open_channel(2, "#1"), OK);
    says(open_channel(3, "#1"), "70,NO CHANNEL,00,00");
    assert_int_equal(get(2), 255);
    assert_int_equal(unit.got[0], 1);

    says(command("U1:2 0 18 0"), OK);
    assert_int_equal(get(2), 256);
    assert_memory_equal(unit.got, sector(18, 0)->data, 256);
    assert_ok(cbm_bus_memory_read(unit.bus, 8, 0x0490, memory, 4, NULL));
    assert_memory_equal(memory, "ASSO", 4);
    says(command("B-P2 144"), OK);
    says(put(2, BYTES("RE")), OK);
    assert_ok(cbm_bus_memory_write(unit.bus, 8, 0x0492, BYTES("\r\r"), NULL));
    says(command("UB:2 0 1 0"), OK);
    assert_memory_equal(sector(1, 0)->data + 144, "RE\r\rRTED", 8);
    assert_int_equal(unit.writes, 1);

    says(command("B-P:2,1"), OK);
    says(put(2, BYTES("ABC")), OK);
    says(command("B-W:2,0,1,1"), OK);
    assert_memory_equal(sector(1, 1)->data, "\3ABC", 4);
    says(command("B-R:2,0,1,1"), OK);
    assert_int_equal(get(2), 3);
    assert_memory_equal(unit.got, "ABC", 3);
    says(close_channel(15), OK);
    says(command("U1:2 0 18 0"), "70,NO CHANNEL,00,00");
}

static void initialising_drops_the_drives_channels(void **state)
{
    (void)state;
    const char *const commands[] = {"I0", "V0", "N0:SHORT", "N0:LONG,XY"};
    switch_on("4040", NULL);
    for (size_t i = 0; i < CBM_COUNT(commands); i++) {
        says(open_channel(2, "#"), OK);
        says(command("U1:2 0 1 0"), OK);
        says(command("N1:OTHER,XY"), OK);
        says(command("U1:2 0 1 0"), OK);
        says(command(commands[i]), OK);
        says(command("U1:2 0 1 0"), "70,NO CHANNEL,00,00");
    }
}

static void memory_reads_wrap_and_lose_a_count_of_13(void **state)
{
    (void)state;
    switch_on("1541", NULL);
    says(put(15, BYTES("M-W\0\5\1A")), OK);
    says(put(15, BYTES("M-W\xFF\5\1Z")), OK);
    assert_ok(unit.bus->ops->write(unit.bus, 8, 15, BYTES("M-R\xFF\5\2"), NULL));
    assert_int_equal(get(15), 3);
    assert_memory_equal(unit.got, "ZA\r", 3);
    assert_ok(unit.bus->ops->write(unit.bus, 8, 15, BYTES("M-R\0\5\r"), NULL));
    assert_int_equal(get(15), 2);
    assert_ok(unit.bus->ops->write(unit.bus, 8, 15, BYTES("M-R\0\5\0"), NULL));
    assert_int_equal(get(15), 257);
    says(status(), OK);
}

static void code_goes_to_the_processor(void **state)
{
    (void)state;
    switch_on("4040", NULL);
    says(command("M-E\x34\x12"), OK);
    assert_int_equal(unit.called, 0x1234);
    says(command("UD"), OK);
    assert_int_equal(unit.called, 0x1303);
    says(open_channel(5, "#3"), OK);
    says(command("B-E:5 0 1 0"), OK);
    assert_int_equal(unit.called, 0x2000);
}

static void a_write_mends_data_but_no_header(void **state)
{
    (void)state;
    switch_on("1541", NULL);
    cbm_sector_set_by_error(sector(17, 0), CBM_SECTOR_DATA_CHECKSUM, sector(17, 0)->data);
    cbm_sector_set_by_error(sector(1, 1), CBM_SECTOR_NO_HEADER, NULL);
    says(open_channel(3, "PROGRAM"), "23,READ ERROR,17,00");
    says(command("V"), "23,READ ERROR,17,00");
    says(open_channel(2, "#"), OK);
    says(command("U1:2 0 17 0"), "23,READ ERROR,17,00");
    says(command("U2:2 0 1 1"), "20,READ ERROR,01,01");
    says(command("U2:2 0 17 0"), OK);
    says(open_channel(3, "PROGRAM"), OK);
    assert_int_equal(get(3), 1200);
}

static void protection_and_a_foreign_dos_stop_writes(void **state)
{
    (void)state;
    switch_on("1541", NULL);
    cbm_dos_insert(unit.dos, 0, unit.disks[0], true);
    says(open_channel(2, "#"), OK);
    says(command("U2:2 0 1 0"), "26, WRITE PROTECT ON,01,00");
    says(command("S:*"), "26, WRITE PROTECT ON,18,00");
    says(command("N:A,BC"), "26, WRITE PROTECT ON,00,00");

    sector(18, 0)->data[2] = 'X';
    cbm_dos_insert(unit.dos, 0, unit.disks[0], false);
    says(command("S:*"), "73,CBM DOS V2.6 1541,00,00");
    says(open_channel(2, "#"), OK);
    says(command("U2:2 0 1 0"), "73,CBM DOS V2.6 1541,00,00");
    assert_int_equal(unit.writes, 0);
    says(command("M-W\1\1\1A"), OK);
    says(command("U2:2 0 1 0"), OK);

    cbm_dos_insert(unit.dos, 0, NULL, false);
    says(command("U1:2 0 1 0"), "21,READ ERROR,01,00");
    says(open_channel(0, "$"), "74,DRIVE NOT READY,00,00");
}

static void the_listing_is_a_basic_program(void **state)
{
    (void)state;
    static const char expected[] = "\1\4"
                                   "\1\1\0\0\x12\"ASSORTED        \" 01 2A\0"
                                   "\1\1\5\0   \"PROGRAM\"          PRG  \0"
                                   "\1\1\1\0   \"TEXT\"            *SEQ< \0"
                                   "\1\1\x84\0 \"RECORDS\"          REL    \0"
                                   "\1\1\6\0   \"V\",8,1            USR  \0"
                                   "\1\1\x08\2BLOCKS FREE.             \0\0";
    switch_on("1541", NULL);
    sector(18, 1)->data[34] = 0x41;
    memcpy(sector(18, 1)->data + 101, "V\xA0,8,1", 6);
    says(open_channel(0, "$"), OK);
    assert_int_equal(get(0), sizeof expected);
    assert_memory_equal(unit.got, expected, sizeof expected);

    struct cbm_listing_line line;
    size_t at = 64;
    assert_true(cbm_listing_next(unit.got, sizeof expected, &at, &line));
    struct cbm_entry entry = cbm_listing_entry(&line);
    assert_int_equal(entry.type, 0x41);
    assert_memory_equal(entry.name, "TEXT\xA0", 5);

    says(open_channel(0, "$0:T??T,P*"), OK);
    assert_int_equal(get(0), 4 * 32);
    says(open_channel(0, "$:*=R"), OK);
    assert_int_equal(get(0), 3 * 32);
    says(open_channel(2, "$"), OK);
    assert_int_equal(get(2), 2 * 254);
    assert_memory_equal(unit.got, sector(18, 0)->data + 2, 254);
}

static void files_are_written_appended_replaced_and_copied(void **state)
{
    (void)state;
    switch_on("1541", NULL);
    says(open_channel(2, "0:NEW,S,W"), OK);
    says(put(2, BYTES("ONE")), OK);
    says(open_channel(2, "NEW,A"), OK);
    says(put(2, BYTES("TWO")), OK);
    says(close_channel(2), OK);
    says(command("COPY:BOTH=NEW,N*"), OK);
    says(open_channel(1, "NEW"), "63, FILE EXISTS,00,00");
    says(open_channel(3, "@0:NEW,W,S"), OK);
    says(close_channel(3), OK);
    says(command("R0:OLD=BOTH"), OK);
    says(open_channel(2, "OLD"), OK);
    assert_int_equal(get(2), 12);
    assert_memory_equal(unit.got, "ONETWOONETWO", 12);
    says(open_channel(2, "NEW"), OK);
    assert_int_equal(get(2), 1);

    says(command("C:GEOS=VLIR"), OK);
    says(command("C:MORE=RECORDS"), OK);
    sector(18, 1)->data[2] |= CBM_TYPE_LOCKED;
    says(command("S:P*,VLIR,???"), "01, FILES SCRATCHED,03,00");
    assert_no_faults(0);
}

static void records_are_found_written_and_added(void **state)
{
    (void)state;
    switch_on("1541", NULL);
    says(open_channel(2, "LIST,L,,"), OK); /* a comma is 44 */
    says(put(15, BYTES("P\x62\x0A\0\3")), "50, RECORD NOT PRESENT,00,00");
    says(put(2, BYTES("TENTH")), OK);
    says(put(2, BYTES("123456789012345678901234567890123456789012345")),
         "51,OVERFLOW IN RECORD,00,00");
    says(open_channel(2, "LIST,L,\x2B"), "50, RECORD NOT PRESENT,00,00");
    says(open_channel(2, "LIST"), OK);
    says(put(15, BYTES("P\2\x09\0\1")), OK);
    assert_int_equal(get(2), 1);
    assert_int_equal(unit.got[0], 0xFF);
    assert_int_equal(get(2), 7);
    assert_memory_equal(unit.got, "\xFF\0TENTH", 7);
    assert_int_equal(get(2), 44);
    get(2);
    says(status(), "50, RECORD NOT PRESENT,00,00");
    says(put(15, BYTES("P\2\xFF\xFF")), "50, RECORD NOT PRESENT,00,00");
    says(put(2, BYTES("FAR")), "52, FILE TOO LARGE,00,00");
    assert_no_faults(0);
}

static void a_dual_unit_duplicates_and_copies(void **state)
{
    (void)state;
    switch_on("4040", NULL);
    says(command("I1"), "20,READ ERROR,18,00");
    says(command("D0=1"), "20,READ ERROR,18,00");
    says(command("D1=0"), OK);
    assert_memory_equal(unit.disks[1]->sectors, unit.disks[0]->sectors,
                        683 * sizeof(struct cbm_sector));
    says(command("N1:EMPTY"), OK);
    says(command("C1:*=0:P*"), OK);
    says(command("S1:*"), "01, FILES SCRATCHED,01,00");
    says(command("C1=0"), OK);
    assert_no_faults(1);
    says(command("S0:TEXT,1:*"), "01, FILES SCRATCHED,05,00");
}

static void two_sided_drives_know_one_sided_disks(void **state)
{
    (void)state;
    switch_on("8250", &cbm_geometry_8050);
    assert_memory_equal(command("I0"), "66,", 3);
    says(open_channel(2, "#"), OK ",0");
    says(command("U1:2 0 78 0"), "21,READ ERROR,78,00,0");
    says(command("N0:BOTH,XY"), OK ",0");
    says(open_channel(2, "#"), OK ",0");
    says(command("U1:2 0 154 22"), OK ",0");
    assert_ptr_equal(unit.disks[0]->geometry, &cbm_geometry_8250);

    switch_on("1571", NULL);
    says(open_channel(2, "#"), OK);
    says(command("U1:2 0 70 16"), OK);
    says(command("U0>M0"), OK);
    says(command("N:ONE,XY"), OK);
    says(command("U0>M1"), OK);
    says(command("I"), OK);
    says(open_channel(2, "#"), OK);
    says(command("U1:2 0 36 0"), "66,ILLEGAL TRACK OR SECTOR,36,00");
    assert_no_faults(0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_model_names_itself_once),
        cmocka_unit_test(mistakes_get_the_drives_answers),
        cmocka_unit_test(block_allocate_names_the_next_free_block),
        cmocka_unit_test(buffers_lie_in_memory_and_move_sectors),
        cmocka_unit_test(initialising_drops_the_drives_channels),
        cmocka_unit_test(memory_reads_wrap_and_lose_a_count_of_13),
        cmocka_unit_test(code_goes_to_the_processor),
        cmocka_unit_test(a_write_mends_data_but_no_header),
        cmocka_unit_test(protection_and_a_foreign_dos_stop_writes),
        cmocka_unit_test(the_listing_is_a_basic_program),
        cmocka_unit_test(files_are_written_appended_replaced_and_copied),
        cmocka_unit_test(records_are_found_written_and_added),
        cmocka_unit_test(a_dual_unit_duplicates_and_copies),
        cmocka_unit_test(two_sided_drives_know_one_sided_disks),
    };
    return cmocka_run_group_tests(tests, NULL, switch_off);
}
