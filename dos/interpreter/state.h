/* The interpreter's insides. Throughout, CBM_ERR_DOS means that the status is set, and is no
 * failure of the bus. */
#ifndef CBM_DOS_INTERPRETER_STATE_H
#define CBM_DOS_INTERPRETER_STATE_H

#include "dos/command.h"
#include "dos/fs/files.h"
#include "dos/interpreter.h"

#define DOS_MEMORY_SIZE 0x10000

enum channel_kind {
    CHANNEL_CLOSED,
    CHANNEL_BUFFER, /* "#" */
    CHANNEL_READ,
    CHANNEL_WRITE,
    CHANNEL_RELATIVE,
};

struct dos_channel {
    enum channel_kind kind;
    int buffer; /* the one that it has claimed */
    int drive;  /* the one that it used last */

    /* CHANNEL_BUFFER. The drive fetches each byte before it is asked for. */
    uint8_t pointer, last, ahead;
    bool ahead_is_last;

    /* The others hold the whole file. */
    struct cbm_dos_file file;
    struct cbm_buffer bytes;
    size_t at;
    bool replace, dirty;
};

struct dos_drive {
    struct cbm_dos *dos;
    struct cbm_disk *disk;
    bool write_protected, changed;
    bool initialised;    /* or at least tried, since the disk went in */
    bool sides_differed; /* a one-sided disk has had its 66 */
    bool one_sided;      /* a 1571 found no second side */
};

struct cbm_dos {
    struct cbm_bus bus;
    struct cbm_dos_model model;
    struct cbm_dos_hooks hooks;
    const struct cbm_bam_extension *extension;
    int sides, last_drive;
    struct dos_drive drives[CBM_DOS_MAX_DRIVES];
    struct dos_channel channels[CBM_COMMAND_CHANNEL];

    struct cbm_dos_status status;
    /* What channel 15 is saying: memory, or the status once the host has begun to read it. */
    uint8_t reply[CBM_SECTOR_SIZE + 1];
    size_t reply_size, reply_at;

    uint8_t memory[DOS_MEMORY_SIZE];
};

struct dos_command {
    enum cbm_dos_verb verb;
    const uint8_t *bytes; /* zeros follow, so that a short command has operands */
    size_t size;
};

/* unit.c */
static inline enum cbm_status dos_fail_at(struct cbm_dos *dos, int code, int track, int sector)
{
    cbm_dos_set_status(dos, code, track, sector);
    return CBM_ERR_DOS;
}

static inline enum cbm_status dos_fail(struct cbm_dos *dos, int code)
{
    return dos_fail_at(dos, code, 0, 0);
}

uint8_t cbm_dos_peek(struct cbm_dos *dos, unsigned address);
void cbm_dos_poke(struct cbm_dos *dos, unsigned address, uint8_t value);
/* UI: as a reset, but it keeps its settings. */
void cbm_dos_restart(struct cbm_dos *dos, bool cold);

/* drives.c */
/* Settles which drive a command means, where -1 is the last one used, and makes it the last. */
enum cbm_status cbm_dos_select(struct cbm_dos *dos, int *drive);
/* What the drive formats and reaches, with the sides that it is set to. */
const struct cbm_geometry *cbm_dos_geometry(const struct cbm_dos *dos);
struct cbm_medium cbm_dos_medium(struct cbm_dos *dos, int drive);
/* As in the real DOS, it drops every channel of that drive. */
enum cbm_status cbm_dos_initialise(struct cbm_dos *dos, int drive);
/* Initialises a disk that is new in the drive, if it has a directory track. */
enum cbm_status cbm_dos_notice_disk(struct cbm_dos *dos, int drive);
/* 73 for a disk of another DOS. */
enum cbm_status cbm_dos_check_version(struct cbm_dos *dos, int drive);
/* Selects the drive and reads its file system, which the caller frees whatever the result. */
enum cbm_status cbm_dos_mount(struct cbm_dos *dos, int drive, bool writing,
                              struct cbm_volume **out);

/* channels.c */
extern const struct cbm_bus_ops cbm_dos_bus_ops;
/* Gives a closed channel that buffer, or with -1 any. */
enum cbm_status cbm_dos_claim(struct cbm_dos *dos, struct dos_channel *channel,
                              enum channel_kind kind, int buffer);
/* Closes it without writing anything. */
void cbm_dos_drop(struct dos_channel *channel);
/* The same for the files that are open on a drive, and with `buffers` its "#" channels too. */
void cbm_dos_drop_channels(struct cbm_dos *dos, int drive, bool buffers);

/* buffers.c: "#" channels, and the block commands */
enum cbm_status cbm_dos_open_buffer(struct cbm_dos *dos, struct dos_channel *channel,
                                    const uint8_t *name, size_t size);
uint8_t cbm_dos_buffer_get(struct cbm_dos *dos, struct dos_channel *channel, bool *end);
void cbm_dos_buffer_put(struct cbm_dos *dos, struct dos_channel *channel, uint8_t byte);
enum cbm_status cbm_dos_block_command(struct cbm_dos *dos, const struct dos_command *command);

/* open.c: named files */
enum cbm_status cbm_dos_open_file(struct cbm_dos *dos, int number, const uint8_t *name,
                                  size_t size);
enum cbm_status cbm_dos_open_directory(struct cbm_dos *dos, int number, const uint8_t *name,
                                       size_t size);
enum cbm_status cbm_dos_close(struct cbm_dos *dos, struct dos_channel *channel);

/* records.c: REL files */
/* Lengthens the file with empty records, to hold at least `size` bytes. */
enum cbm_status cbm_dos_add_records(struct cbm_dos *dos, struct dos_channel *channel, size_t size);
uint8_t cbm_dos_record_get(struct cbm_dos *dos, struct dos_channel *channel, bool *end);
enum cbm_status cbm_dos_record_put(struct cbm_dos *dos, struct dos_channel *channel,
                                   const uint8_t *bytes, size_t size);
enum cbm_status cbm_dos_position(struct cbm_dos *dos, const struct dos_command *command);

/* dispatch.c, which passes on to disk_commands.c and file_commands.c */
enum cbm_status cbm_dos_run(struct cbm_dos *dos, const uint8_t *bytes, size_t size,
                            struct cbm_error *err);
enum cbm_status cbm_dos_new_disk(struct cbm_dos *dos, const struct dos_command *command);
enum cbm_status cbm_dos_duplicate(struct cbm_dos *dos, const struct cbm_dos_names *names);
enum cbm_status cbm_dos_validate(struct cbm_dos *dos, const struct cbm_dos_names *names);
enum cbm_status cbm_dos_scratch(struct cbm_dos *dos, const struct cbm_dos_names *names);
enum cbm_status cbm_dos_rename(struct cbm_dos *dos, const struct cbm_dos_names *names);
enum cbm_status cbm_dos_copy(struct cbm_dos *dos, const struct cbm_dos_names *names);

#endif
