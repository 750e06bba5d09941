#include "transcoder/cli/volume.h"

#include "transcoder/cli/terminal.h"

enum cli_exit cli_with_volume(const struct cli_args *args,
                              enum cli_exit (*work)(const struct cli_args *args,
                                                    const struct cbm_volume *volume))
{
    struct cbm_reading reading;
    struct cbm_volume *volume = NULL;
    struct cbm_error err;
    enum cbm_status status = cli_load(args, args->operands[0], &reading, &err);
    if (status == CBM_OK)
        status = cbm_volume_open(reading.disk, &volume, &err);
    enum cli_exit result = status == CBM_OK ? work(args, volume) : cli_fail(&err);
    cbm_volume_free(volume);
    cbm_reading_free(&reading);
    return result;
}

bool cli_say_directory_damage(const struct cbm_volume *volume)
{
    char fault[CBM_CHAIN_TEXT_SIZE];
    if (cbm_chain_sound(&volume->directory))
        return false;
    cli_say("the directory %s, so entries may be wrong or missing",
            cbm_chain_describe(&volume->directory, fault));
    return true;
}

enum cbm_status cli_edit_open(const char *path, struct cbm_image *out, struct cbm_error *err)
{
    CBM_TRY(cbm_image_open(path, out, err));
    if (out->level != CBM_LEVEL_SECTORS)
        return cbm_fail(err, CBM_ERR_UNSUPPORTED,
                        "%s (%s) is no sector image, and only those can be changed; make one with "
                        "cbmflux convert",
                        path, out->format->name);
    if (out->gzipped)
        return cbm_fail(err, CBM_ERR_UNSUPPORTED, "%s is gzipped; unpack it to change it", path);
    cli_flush_notes(&out->notes);
    return CBM_OK;
}

enum cbm_status cli_edit_save(const char *path, const struct cbm_image *image,
                              struct cbm_error *err)
{
    if (cbm_cancelled(cli_cancel_flag()))
        return cbm_fail(err, CBM_ERR_CANCELLED, "interrupted");
    struct cbm_save_options options = {
        .error_bytes = image->had_error_bytes ? CBM_ERROR_BYTES_ALWAYS : CBM_ERROR_BYTES_AUTO,
        .replace = true};
    return cbm_image_save(path, image->format, image, &options, err);
}
