/* An image file's content at its own level, and the table of formats. Functions are safe from any
 * thread on different images. */
#ifndef CBM_FORMATS_IMAGE_H
#define CBM_FORMATS_IMAGE_H

#include "formats/bits.h"
#include "formats/bytes.h"
#include "formats/flux.h"
#include "formats/sectors.h"

enum cbm_level {
    CBM_LEVEL_SECTORS,
    CBM_LEVEL_BITS,
    CBM_LEVEL_FLUX,
};

enum cbm_error_bytes {
    CBM_ERROR_BYTES_AUTO,
    CBM_ERROR_BYTES_ALWAYS,
    CBM_ERROR_BYTES_NEVER,
};

/* Zero is empty. Only the member for `level` is filled. */
struct cbm_image {
    enum cbm_level level;
    const struct cbm_format *format; /* what it was loaded from, or NULL */
    struct cbm_disk *disk;
    struct cbm_surface surface;
    struct cbm_capture capture;
    bool had_error_bytes, gzipped;
    struct cbm_notes notes;      /* what was odd about the file */
    struct cbm_backing *backing; /* the file's bytes, while `capture` borrows them */
};

struct cbm_save_options {
    enum cbm_error_bytes error_bytes;
    bool replace;            /* an existing file may be replaced */
    struct cbm_notes *notes; /* gets what the file could not keep; may be NULL */
};

struct cbm_format {
    const char *name;     /* for people: "KryoFlux stream" */
    const char *suffix;   /* lower case, without the dot */
    enum cbm_level level; /* what `save` takes; `load` gives the same, but flux for HFE */
    const struct cbm_geometry *geometry; /* the layout that a sector format holds */
    /* It stores one turn per place, so `save` wants a capture with `whole_turns` and a `tpi`. */
    bool one_turn;
    bool (*recognise)(const uint8_t *bytes, size_t size);
    /* Parses untrusted bytes into the empty `out`, which may borrow them. The caller frees `out`
     * even on failure. */
    enum cbm_status (*load)(const uint8_t *bytes, size_t size, struct cbm_image *out,
                            struct cbm_error *err);
    /* NULL if `load` checks all that there is; see cbm_image_verify. */
    void (*verify)(const struct cbm_image *image, struct cbm_notes *notes);
    /* NULL if the format is only read. `image` is at the format's level. */
    enum cbm_status (*save)(const struct cbm_image *image, const struct cbm_save_options *options,
                            struct cbm_buffer *out, struct cbm_error *err);
};

/* The table: NULL past its end. */
const struct cbm_format *cbm_format_at(size_t index);
/* The format that an output's suffix names; CBM_ERR_ARGUMENT lists the ones that we write. */
enum cbm_status cbm_format_for_output(const char *path, const struct cbm_format **out,
                                      struct cbm_error *err);

/* Loads a file, gzipped or not, or a KryoFlux set, known by content. Messages name the path.
 * On failure `out` is empty. */
enum cbm_status cbm_image_open(const char *path, struct cbm_image *out, struct cbm_error *err);
/* The same from memory, which must outlive `out`. */
enum cbm_status cbm_image_parse(const uint8_t *bytes, size_t size, struct cbm_image *out,
                                struct cbm_error *err);
/* Notes a wrong checksum over the whole file. Loading leaves that out: it costs a pass over every
 * byte, and sectors have checksums of their own. */
void cbm_image_verify(const struct cbm_image *image, struct cbm_notes *notes);
/* Whether cbm_image_save could be expected to find room: ask before a disk is worn for nothing. */
enum cbm_status cbm_image_check_output(const char *path, const struct cbm_format *format,
                                       bool replace, struct cbm_error *err);
/* Writes the file whole or not at all. */
enum cbm_status cbm_image_save(const char *path, const struct cbm_format *format,
                               const struct cbm_image *image,
                               const struct cbm_save_options *options, struct cbm_error *err);
void cbm_image_free(struct cbm_image *image);

#endif
