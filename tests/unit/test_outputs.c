/* Outputs appear whole or not at all, whatever goes wrong. Each test runs in a new folder. */
#include <errno.h>
#include <ftw.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "formats/file.h"
#include "tests/support/captures.h"

#define NOBODY 65534

/* The library's calls come here: the moment when the bytes are written, but not yet in place. */
static struct {
    int calls_left;
    bool kills;
} fault;

int fsync(int fd)
{
    (void)fd;
    if (--fault.calls_left != 0)
        return 0;
    if (fault.kills)
        raise(SIGKILL);
    errno = ENOSPC;
    return -1;
}

static int enter_new_folder(void **state)
{
    char *folder = *state = strdup("/tmp/cbmflux-test-XXXXXX");
    fault.calls_left = 0;
    return !folder || !mkdtemp(folder) || chdir(folder);
}

static int remove_entry(const char *path, const struct stat *info, int kind, struct FTW *place)
{
    (void)info;
    (void)kind;
    (void)place;
    return remove(path);
}

static int remove_folder(void **state)
{
    int failed =
        chmod(".", 0700) || chdir("/") || nftw(*state, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
    free(*state);
    return failed;
}

static void assert_listing(const char *folder, const char *expected)
{
    struct cbm_names names;
    char text[256] = "";
    assert_ok(cbm_folder_list(folder, &names, NULL));
    for (size_t i = 0; i < names.count; i++)
        snprintf(text + strlen(text), sizeof text - strlen(text), "%s%s", i ? " " : "",
                 names.names[i]);
    cbm_names_free(&names);
    assert_string_equal(text, expected);
}

static void assert_holds(const char *path, const char *text)
{
    struct cbm_file file;
    assert_ok(cbm_file_open(path, 100, &file, NULL));
    assert_int_equal(file.size, strlen(text));
    assert_memory_equal(file.bytes, text, file.size);
    cbm_file_close(&file);
}

static enum cbm_status save_set(const char *path, int first_cylinder, bool replace)
{
    struct cbm_image image = {.level = CBM_LEVEL_FLUX};
    for (int i = 0; i < 2; i++) {
        struct cbm_flux flux = {.tick_ns = 25};
        cbm_flux_add(&flux, 200);
        cbm_capture_add(&image.capture, first_cylinder + i, 0, &flux, NULL);
    }
    struct cbm_save_options options = {.replace = replace};
    enum cbm_status status = cbm_image_save(path, &cbm_format_kryoflux, &image, &options, NULL);
    cbm_image_free(&image);
    return status;
}

static void existing_file_is_replaced_only_on_request(void **state)
{
    (void)state;
    assert_ok(cbm_file_check_output("a", false, NULL));
    assert_listing(".", "");
    assert_ok(cbm_file_write("a", "old", 3, false, NULL));
    assert_int_equal(cbm_file_check_output("a", false, NULL), CBM_ERR_EXISTS);
    assert_int_equal(cbm_file_write("a", "new", 3, false, NULL), CBM_ERR_EXISTS);
    assert_holds("a", "old");
    assert_ok(cbm_file_write("a", "newer", 5, true, NULL));
    assert_holds("a", "newer");
    assert_listing(".", "a");
}

static void replacing_keeps_links_and_permissions(void **state)
{
    (void)state;
    assert_ok(cbm_file_write("a", "old", 3, false, NULL));
    assert_true(chmod("a", 0640) == 0 && symlink("a", "link") == 0);
    assert_ok(cbm_file_write("link", "new", 3, true, NULL));
    struct stat info;
    assert_true(stat("a", &info) == 0 && (info.st_mode & 0777) == 0640);
    assert_true(cbm_file_same("a", "link"));
    assert_holds("a", "new");
}

static void only_files_in_existing_folders_are_outputs(void **state)
{
    (void)state;
    assert_true(mkdir("folder", 0777) == 0 && mkfifo("pipe", 0666) == 0);
    const char *paths[] = {"folder", "pipe", "absent/a", "pipe/a", ""};
    for (size_t i = 0; i < CBM_COUNT(paths); i++) {
        assert_int_equal(cbm_file_check_output(paths[i], true, NULL), CBM_ERR_IO);
        assert_int_equal(cbm_file_write(paths[i], "x", 1, true, NULL), CBM_ERR_IO);
    }
    assert_listing(".", "folder pipe");
}

static void pipe_without_a_writer_is_an_empty_input(void **state)
{
    (void)state;
    assert_int_equal(mkfifo("pipe", 0666), 0);
    struct cbm_image image;
    assert_int_equal(cbm_image_open("pipe", &image, NULL), CBM_ERR_FORMAT);
}

/* A new file, a replaced one, a new set and a replaced one. Sets fail at their second file. */
static enum cbm_status write_with_fault(int kind, bool kills)
{
    fault.kills = kills;
    fault.calls_left = kind < 2 ? 1 : 2;
    if (kind < 2)
        return cbm_file_write(kind ? "old" : "new", "fresh", 5, true, NULL);
    return save_set(kind == 2 ? "new.raw" : "t00.0.raw", 0, true);
}

static void full_disk_and_kill_leave_everything_as_it_was(void **state)
{
    (void)state;
    assert_ok(cbm_file_write("old", "old", 3, false, NULL));
    assert_ok(cbm_file_write("t00.0.raw", "old", 3, false, NULL));
    for (int kind = 0; kind < 4; kind++) {
        assert_int_equal(write_with_fault(kind, false), CBM_ERR_IO);
#ifdef __linux__ /* elsewhere a draft needs a name */
        int status;
        pid_t child = fork();
        if (child == 0)
            _exit((int)write_with_fault(kind, true));
        assert_true(waitpid(child, &status, 0) == child && WIFSIGNALED(status));
#endif
        assert_listing(".", "old t00.0.raw");
        assert_holds("old", "old");
        assert_holds("t00.0.raw", "old");
    }
}

static void read_only_folder_or_file_is_refused(void **state)
{
    (void)state;
    assert_ok(cbm_file_write("old", "old", 3, false, NULL));
    for (int file_only = 0; file_only < 2; file_only++) {
        assert_true(chmod("old", file_only ? 0444 : 0666) == 0 &&
                    chmod(".", file_only ? 0777 : 0555) == 0);
        int status;
        pid_t child = fork();
        if (child == 0) {
            if (getuid() == 0 && setuid(NOBODY))
                _exit(2);
            _exit(cbm_file_write("old", "new", 3, true, NULL) != CBM_ERR_IO ||
                  (!file_only && save_set("new.raw", 0, true) != CBM_ERR_IO));
        }
        assert_true(waitpid(child, &status, 0) == child && WIFEXITED(status));
        if (WEXITSTATUS(status) == 2)
            skip();
        assert_int_equal(WEXITSTATUS(status), 0);
        assert_listing(".", "old");
        assert_holds("old", "old");
    }
}

static void set_is_named_by_its_folder_or_a_file(void **state)
{
    (void)state;
    assert_ok(save_set("game.raw", 0, false));
    assert_ok(save_set("more/disk00.0.raw", 4, false));
    assert_listing(".", "game.raw more");
    assert_listing("game.raw", "track00.0.raw track01.0.raw");
    assert_listing("more", "disk04.0.raw disk05.0.raw");
    const char *names[] = {"more", "more/", "more/disk05.0.raw"};
    for (size_t i = 0; i < CBM_COUNT(names); i++) {
        struct cbm_image image;
        assert_ok(cbm_image_open(names[i], &image, NULL));
        assert_true(image.capture.count == 2 && image.capture.reads[0].cylinder == 4);
        cbm_image_free(&image);
    }
}

static void replaced_set_leaves_none_of_its_old_tracks(void **state)
{
    (void)state;
    assert_ok(save_set("a00.0.raw", 1, false));
    assert_ok(save_set("b00.0.raw", 8, false));
    assert_int_equal(cbm_image_check_output("a00.0.raw", &cbm_format_kryoflux, false, NULL),
                     CBM_ERR_EXISTS);
    assert_int_equal(save_set("a00.0.raw", 5, false), CBM_ERR_EXISTS);
    assert_ok(save_set("a00.0.raw", 2, true));
    assert_listing(".", "a02.0.raw a03.0.raw b08.0.raw b09.0.raw");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(existing_file_is_replaced_only_on_request, enter_new_folder,
                                        remove_folder),
        cmocka_unit_test_setup_teardown(replacing_keeps_links_and_permissions, enter_new_folder,
                                        remove_folder),
        cmocka_unit_test_setup_teardown(only_files_in_existing_folders_are_outputs,
                                        enter_new_folder, remove_folder),
        cmocka_unit_test_setup_teardown(pipe_without_a_writer_is_an_empty_input, enter_new_folder,
                                        remove_folder),
        cmocka_unit_test_setup_teardown(full_disk_and_kill_leave_everything_as_it_was,
                                        enter_new_folder, remove_folder),
        cmocka_unit_test_setup_teardown(read_only_folder_or_file_is_refused, enter_new_folder,
                                        remove_folder),
        cmocka_unit_test_setup_teardown(set_is_named_by_its_folder_or_a_file, enter_new_folder,
                                        remove_folder),
        cmocka_unit_test_setup_teardown(replaced_set_leaves_none_of_its_old_tracks,
                                        enter_new_folder, remove_folder),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
