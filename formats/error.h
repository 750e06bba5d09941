/* How library code reports failure, and remarks that are not failures. */
#ifndef CBM_FORMATS_ERROR_H
#define CBM_FORMATS_ERROR_H

#include <stddef.h>

enum cbm_status {
    CBM_OK,
    CBM_ERR_NOMEM,
    CBM_ERR_ARGUMENT,    /* the user asked for something malformed */
    CBM_ERR_IO,          /* the host's file system */
    CBM_ERR_EXISTS,      /* an output is already there */
    CBM_ERR_FORMAT,      /* a file or a disk is not what it should be */
    CBM_ERR_LIMIT,       /* an input is past a stated limit */
    CBM_ERR_UNSUPPORTED, /* this format or drive cannot do that */
    CBM_ERR_MISMATCH,    /* not the same disk */
    CBM_ERR_NO_DEVICE,   /* absent or unplugged */
    CBM_ERR_PERMISSION,
    CBM_ERR_DEVICE, /* a device refused, or broke its protocol */
    CBM_ERR_TIMEOUT,
    CBM_ERR_NO_DISK,
    CBM_ERR_PROTECTED, /* write protection */
    CBM_ERR_DOS,       /* CBM DOS reported an error */
    CBM_ERR_CANCELLED,
};

/* Owned by one thread. The message names the cause and, where there is one, the remedy. */
struct cbm_error {
    enum cbm_status status;
    char message[512];
};

#define CBM_PRINTF(format_at, first_at) __attribute__((format(printf, format_at, first_at)))

/* `err` may be NULL here and in every function that takes one. */
CBM_PRINTF(3, 4)
void cbm_error_set(struct cbm_error *err, enum cbm_status status, const char *format, ...);

/* Fills `err` and yields `status`. A macro, so that static analysis sees the value. */
#define cbm_fail(err, status, ...) (cbm_error_set(err, status, __VA_ARGS__), (status))
#define cbm_fail_nomem(err) cbm_fail(err, CBM_ERR_NOMEM, "out of memory")

/* Puts "CONTEXT: " before the message, such as a file's name. */
CBM_PRINTF(2, 3) void cbm_error_prefix(struct cbm_error *err, const char *format, ...);

/* Returns from the calling function if `call` fails. */
#define CBM_TRY(call)                                                                              \
    do {                                                                                           \
        enum cbm_status try_status = (call);                                                       \
        if (try_status != CBM_OK)                                                                  \
            return try_status;                                                                     \
    } while (0)

/* Sentences for the user, in order, without repeats. Zero is empty. Owned by one thread. */
struct cbm_notes {
    char **lines;
    size_t count;
};

/* `notes` may be NULL. A note that finds no memory is dropped. */
CBM_PRINTF(2, 3) void cbm_note(struct cbm_notes *notes, const char *format, ...);
void cbm_notes_append(struct cbm_notes *notes, const struct cbm_notes *more);
void cbm_notes_free(struct cbm_notes *notes);

#endif
