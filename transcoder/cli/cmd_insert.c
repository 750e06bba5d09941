#include <glob.h>
#include <stdlib.h>
#include <string.h>

#include "dos/fs/cvt.h"
#include "dos/host_name.h"
#include "formats/file.h"
#include "transcoder/cli/volume.h"

#define MAX_FILE_SIZE ((size_t)16 << 20) /* twice the largest disk */

struct source {
    const char *path;
    struct cbm_dos_file file;
};

struct insertion {
    const struct cli_args *args;
    struct cbm_volume *volume;
    struct cbm_dos_status refusal;
    glob_t matches;
    bool has_matches;
    struct source *sources;
    size_t count, capacity;
};

static enum cbm_status add_source(struct insertion *job, const char *path, struct cbm_error *err)
{
    if (!cbm_grow(&job->sources, &job->capacity, job->count + 1, sizeof *job->sources))
        return cbm_fail_nomem(err);
    struct source *source = &job->sources[job->count++];
    const char *slash = strrchr(path, '/');
    bool cut;
    source->path = path;
    if (cbm_host_name_parse(slash ? slash + 1 : path, &source->file, &cut, err) != CBM_OK) {
        cbm_error_prefix(err, "%s", path);
        return err->status;
    }
    if (cut)
        cli_say("%s: the name is cut to %d characters", path, CBM_NAME_SIZE);
    return CBM_OK;
}

/* Wildcards that the shell left alone work too. */
static enum cbm_status add_operand(struct insertion *job, const char *operand,
                                   struct cbm_error *err)
{
    if (cbm_file_exists(operand) || !strpbrk(operand, "*?"))
        return add_source(job, operand, err);
    size_t first = job->matches.gl_pathc;
    int result = glob(operand, job->has_matches ? GLOB_APPEND : 0, NULL, &job->matches);
    job->has_matches = true;
    if (result != 0)
        return cbm_fail(err, CBM_ERR_IO, "no file matches '%s'", operand);
    for (size_t i = first; i < job->matches.gl_pathc; i++)
        CBM_TRY(add_source(job, job->matches.gl_pathv[i], err));
    return CBM_OK;
}

/* Not even --force lets one new file take the place of another. */
static enum cbm_status check_name(const struct insertion *job, struct source *source,
                                  const struct cbm_file *content, struct cbm_error *err)
{
    struct cbm_cvt cvt;
    if (source->file.geos) {
        CBM_TRY(cbm_cvt_parse(content->bytes, content->size, &cvt, err));
        memcpy(source->file.name, cvt.entry.name, CBM_NAME_SIZE);
    }
    for (const struct source *other = job->sources; other < source && !source->file.repeat; other++)
        if (!other->file.repeat && !memcmp(other->file.name, source->file.name, CBM_NAME_SIZE))
            return cbm_fail(err, CBM_ERR_EXISTS,
                            "%s would have the same name on the disk; rename one", other->path);
    return CBM_OK;
}

static enum cbm_status insert_one(struct insertion *job, struct source *source,
                                  struct cbm_error *err)
{
    struct cbm_file content;
    CBM_TRY(cbm_file_open(source->path, MAX_FILE_SIZE, &content, err));
    enum cbm_status status = check_name(job, source, &content, err);
    struct cbm_dos_file file = source->file;
    file.bytes = content.bytes;
    file.size = content.size;
    if (status == CBM_OK)
        status = cbm_volume_insert(job->volume, &file, job->args->force, err);
    cbm_file_close(&content);
    if (job->refusal.code == CBM_DOS_EXISTS)
        cbm_error_set(err, CBM_ERR_EXISTS,
                      "a file of that name exists on the disk (%s); replace it with --force",
                      job->refusal.line);
    if (status != CBM_OK)
        cbm_error_prefix(err, "%s", source->path);
    return status;
}

static enum cbm_status insert_all(struct insertion *job, struct cbm_image *image,
                                  struct cbm_error *err)
{
    const char *path = job->args->operands[0];
    CBM_TRY(cli_edit_open(path, image, err));
    CBM_TRY(cbm_volume_mount(&(struct cbm_medium){.disk = image->disk, .refusal = &job->refusal},
                             &job->volume, err));
    if (cbm_volume_check_system(job->volume, NULL) != CBM_OK)
        return cbm_fail(err, CBM_ERR_DOS,
                        "%s has a damaged header, BAM or directory (%s); see cbmflux check", path,
                        job->refusal.line);
    for (size_t i = 1; i < job->args->operand_count; i++)
        CBM_TRY(add_operand(job, job->args->operands[i], err));
    /* Repeats go last, so that the DOS still finds the file that it found before. */
    for (int repeats = 0; repeats < 2; repeats++)
        for (size_t i = 0; i < job->count; i++)
            if (job->sources[i].file.repeat == repeats)
                CBM_TRY(insert_one(job, &job->sources[i], err));
    CBM_TRY(cli_edit_save(path, image, err));
    cli_line(stdout, "%s: %zu file%s inserted, %u blocks free.", path, job->count,
             cli_plural(job->count), cbm_bam_blocks_free(&job->volume->bam));
    return CBM_OK;
}

static enum cli_exit run(const struct cli_args *args)
{
    struct insertion job = {.args = args};
    struct cbm_image image = {0};
    struct cbm_error err;
    enum cli_exit result = insert_all(&job, &image, &err) == CBM_OK ? CLI_GOOD : cli_fail(&err);
    if (result != CLI_GOOD && job.count)
        cli_say("%s is unchanged", args->operands[0]);
    if (job.has_matches)
        globfree(&job.matches);
    free(job.sources);
    cbm_volume_free(job.volume);
    cbm_image_free(&image);
    return result;
}

const struct cli_command cli_command_insert = {
    .name = "insert",
    .operands = "IMAGE FILE...",
    .summary = "copy files into a sector image",
    .details = "Stores the files as the drive would, all or none. The suffix gives the type: .prg, "
               ".seq, .usr, .del, NAME~r100.rel with its record length, or .cvt for a GEOS file. "
               "Any other file is a PRG under its whole name.\n"
               "--force replaces a file of the same name. To make an empty image, see the dos "
               "command.",
    .min_operands = 2,
    .max_operands = CLI_ANY_NUMBER,
    .options = OPT(FORCE),
    .examples = {{"insert work.d64 game.prg scores.seq", "Add two files."}},
    .run = run,
};
