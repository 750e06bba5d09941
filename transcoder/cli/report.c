#include "transcoder/cli/report.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "formats/file.h"
#include "transcoder/cli/damage.h"
#include "transcoder/cli/paths.h"

#define DUMP_FLAGS (JSON_INDENT(2) | JSON_REAL_PRECISION(10))

json_t *cli_json_text(const char *text)
{
    if (!text)
        return json_null();
    char *copy = strdup(text);
    json_t *string = copy ? json_string(cli_make_printable(copy)) : NULL;
    free(copy);
    return string;
}

json_t *cli_json_append(json_t *array, json_t *item)
{
    if (json_array_append_new(array, item) == 0)
        return array;
    json_decref(array);
    return NULL;
}

json_t *cli_json_merge(json_t *object, json_t *more)
{
    if (json_object_update_new(object, more) == 0)
        return object;
    json_decref(object);
    return NULL;
}

json_t *cli_json_notes(const struct cbm_notes *notes)
{
    json_t *array = json_array();
    for (size_t i = 0; i < notes->count; i++)
        array = cli_json_append(array, cli_json_text(notes->lines[i]));
    return array;
}

static json_t *count_sectors(const struct cbm_disk *disk)
{
    size_t counts[CBM_STATES] = {0};
    if (disk)
        cbm_disk_count_states(disk, counts);
    json_t *sectors = json_pack("{sI}", "total", (json_int_t)(disk ? disk->count : 0));
    for (int state = CBM_CLEAN; state >= CBM_MISSING; state--)
        sectors = cli_json_merge(
            sectors, json_pack("{sI}", cbm_state_name(state), (json_int_t)counts[state]));
    return sectors;
}

static json_t *list_problems(const struct cbm_disk *disk)
{
    json_t *problems = json_array();
    struct cli_damage damage = {.disk = disk};
    while (cli_damage_next(&damage))
        problems = cli_json_append(
            problems, json_pack("{si si ss si so ss}", "track", damage.track, "sector",
                                damage.number, "state", cbm_state_name(damage.sector->state),
                                "dos_error", cbm_dos_number(damage.sector->error), "file",
                                cli_json_text(damage.file), "use", cli_use_name(damage.use)));
    cli_damage_end(&damage);
    return problems;
}

static json_t *list_recovered(const struct cbm_disk *disk)
{
    json_t *places = json_array();
    if (!disk)
        return places;
    for (int track = disk->geometry->first_track; track <= disk->last_track; track++)
        for (int number = 0; number < cbm_geometry_sectors(disk->geometry, track); number++)
            if (cbm_disk_sector(disk, track, number)->state == CBM_RECOVERED)
                places =
                    cli_json_append(places, json_pack("{si si}", "track", track, "sector", number));
    return places;
}

static json_t *identify(const struct cbm_disk *disk)
{
    if (!disk)
        return json_pack("{sn sn si}", "disk", "name", "tracks", 0);
    char title[CBM_DISK_TITLE_SIZE];
    cbm_disk_title(disk, title);
    return json_pack("{ss so si}", "disk", disk->geometry->name, "name", cli_json_text(title),
                     "tracks", disk->last_track - disk->geometry->first_track + 1);
}

static json_t *hundredths(double value)
{
    return json_real(round(value * 100) / 100);
}

json_t *cli_report_new(const struct cli_args *args, enum cli_exit status)
{
    return json_pack("{si ss ss si}", "report_version", CLI_REPORT_VERSION, "cbmflux", CBM_VERSION,
                     "command", args->command->name, "status", (int)status);
}

json_t *cli_report_add_reading(json_t *report, const struct cbm_reading *reading)
{
    const struct cbm_disk *disk = reading->disk;
    report = cli_json_merge(report, identify(disk));
    report = cli_json_merge(
        report,
        json_pack("{so so so so}", "rpm", reading->rpm > 0 ? hundredths(reading->rpm) : json_null(),
                  "tpi", reading->tpi ? json_integer(reading->tpi) : json_null(), "turns",
                  hundredths(reading->turns), "drive_seconds", hundredths(reading->drive_seconds)));
    return cli_json_merge(report,
                          json_pack("{so so so so}", "sectors", count_sectors(disk), "problems",
                                    list_problems(disk), "recovered", list_recovered(disk), "notes",
                                    cli_json_notes(&reading->notes)));
}

json_t *cli_report_of_job(const struct cli_job *job)
{
    json_t *inputs = json_array(), *outputs = json_array();
    for (size_t i = 0; i < job->input_count; i++)
        inputs = cli_json_append(inputs, cli_json_text(job->inputs[i]));
    for (size_t i = 0; i < job->output_count; i++)
        if (job->outputs[i].saved)
            outputs = cli_json_append(outputs, cli_json_text(job->outputs[i].path));
    const char *error = job->failure.status == CBM_OK ? NULL : job->failure.message;
    json_t *report = cli_json_merge(cli_report_new(job->args, cli_job_status(job)),
                                    json_pack("{so so so}", "error", cli_json_text(error), "inputs",
                                              inputs, "outputs", outputs));
    return cli_report_add_reading(report, &job->reading);
}

static int collect(const char *bytes, size_t size, void *buffer)
{
    cbm_buffer_put(buffer, bytes, size);
    return 0;
}

enum cbm_status cli_report_save(const char *path, json_t *report, bool replace,
                                struct cbm_error *err)
{
    struct cbm_buffer text = {0};
    bool dumped = report && json_dump_callback(report, collect, &text, DUMP_FLAGS) == 0;
    json_decref(report);
    cbm_buffer_put8(&text, '\n');

    enum cbm_status status = CBM_OK;
    if (!dumped || text.failed)
        status = cbm_fail_nomem(err);
    else if (cli_path_is_stdout(path))
        fwrite(text.data, 1, text.size, stdout);
    else
        status = cbm_file_write(path, text.data, text.size, replace, err);
    cbm_buffer_free(&text);
    return status;
}
