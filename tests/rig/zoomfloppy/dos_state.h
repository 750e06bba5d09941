/* What the parts of an emulated drive share. Its addresses are stated here anew, from the DOS's
 * own listings, so that a mistake in the driver's table is not matched by one in the rig. */
#ifndef CBM_RIG_ZOOMFLOPPY_DOS_STATE_H
#define CBM_RIG_ZOOMFLOPPY_DOS_STATE_H

#include "dos/interpreter.h"
#include "tests/rig/zoomfloppy/drive.h"

#define RIG_MAX_JOBS 15
#define RIG_MEMORY_SIZE 0x10000

/* With one processor. */
#define RIG_DISK_ID 0x12
#define RIG_LAST_HEADER 0x16
#define RIG_CURRENT_TRACK 0x22

struct rig_variant {
    const char *model;
    bool serial, one_processor;
    uint16_t signature;
    uint16_t retries; /* 0 where the DOS has no such setting */
    uint8_t usual_retries;
    bool can_spare_bump;
    uint16_t changed; /* the flags that make the DOS initialise a disk; 0 if it has none */
    bool dos_2_7;
    int format_seconds;
};

struct rig_mechanism {
    struct rig_medium *medium; /* NULL while the door is open */
    bool write_protected;
    int half_track;      /* with one processor, the chassis has these two */
    uint8_t known_track; /* where the controller thinks that the head is; 0 after a reset */
    uint64_t motor_until_ns;
};

struct rig_drive {
    const struct rig_variant *variant;
    const struct cbm_dos_model *model;
    struct cbm_dos *dos;
    struct rig_chassis chassis;
    struct rig_board *board;
    uint8_t memory[RIG_MEMORY_SIZE]; /* the ROM, and with two processors the RAM */
    struct rig_mechanism mechanisms[CBM_DOS_MAX_DRIVES];

    uint64_t now_ns, busy_until_ns;
    bool off, starting, hung, garbling;
    bool running;    /* the board has the processor */
    int call;        /* an address that it is about to be given, or -1 */
    int running_job; /* the job whose code it runs, or -1 */
    bool crashed;    /* that code jumped into the ROM, to `crashed_at` */
    uint16_t crashed_at;

    enum rig_role role;
    bool addressed, ignoring, opening;
    int channel;
    struct cbm_buffer heard;

    uint64_t posted_ns[RIG_MAX_JOBS]; /* when the controller notices each job */
    unsigned pending;                 /* bit n for job n */
    uint64_t controller_free_ns;
    uint64_t job_from_ns, job_end_ns; /* as last foreseen: when one takes the processor, and ends */
    bool replan;                      /* something has happened since */
    unsigned reads, writes, resets;
};

/* memory.c */
const struct rig_variant *rig_variant_named(const char *model);
/* As after a reset, or with `cold` false a restart. */
void rig_memory_start(struct rig_drive *drive, bool cold);
/* The byte itself, in RAM, with no side effect; a spare one where there is no RAM. */
uint8_t *rig_memory_at(struct rig_drive *drive, unsigned address);
uint8_t rig_memory_peek(void *context, uint16_t address);
void rig_memory_poke(void *context, uint16_t address, uint8_t value);

/* mechanics.c */
int *rig_head_of(struct rig_drive *drive, int mechanism);
uint8_t *rig_known_track(struct rig_drive *drive, int mechanism);
/* When a head that starts at `from_ns` to move by so many half-steps is ready to read. */
uint64_t rig_arrival_ns(const struct rig_drive *drive, int mechanism, int half_steps,
                        uint64_t from_ns);
/* Keeps the motor on, for work that ends then. */
void rig_keep_turning(struct rig_drive *drive, int mechanism, uint64_t end_ns);
uint64_t rig_turn_ns(const struct rig_drive *drive);
/* The next sector of so many to begin, and when the given one next begins. */
int rig_sector_ahead(const struct rig_drive *drive, int track, int sectors, uint64_t from_ns);
uint64_t rig_sector_begins_ns(const struct rig_drive *drive, int track, int sectors, int sector,
                              uint64_t from_ns);
/* How long it takes to give up with that enum cbm_sector_error; 0 if the sector is found. */
uint64_t rig_search_ns(const struct rig_drive *drive, uint8_t result);
/* Returns when it is over. */
uint64_t rig_bump(struct rig_drive *drive, int mechanism, uint64_t from_ns);
/* The DOS's own accesses, with its retries, as hooks of the interpreter. */
uint8_t rig_dos_access(void *context, const struct cbm_dos_access *access, uint8_t result);
void rig_dos_written(void *context, const struct cbm_dos_access *access);
void rig_dos_formatted(void *context, int mechanism);

/* jobs.c */
/* The job whose code lies at that address, or -1. */
int rig_job_at(const struct rig_drive *drive, unsigned address);
void rig_job_posted(struct rig_drive *drive, int job);
/* Ends the jobs that are due by now. */
void rig_jobs_run(struct rig_drive *drive);
/* When the next job ends, and from when it has the processor; RIG_NEVER without one. */
uint64_t rig_jobs_next_ns(struct rig_drive *drive, uint64_t *from_ns);
void rig_job_end(struct rig_drive *drive, int job, uint8_t result);

/* drive.c */
void rig_drive_occupy(struct rig_drive *drive, uint64_t ns);

#endif
