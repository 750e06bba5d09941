/* Following links. A walk takes each block of the disk at most once, so no disk can make it loop
 * or take more than linear time. For one thread. */
#ifndef CBM_DOS_FS_CHAIN_H
#define CBM_DOS_FS_CHAIN_H

#include "dos/fs/medium.h"
#include "formats/bytes.h"

#define CBM_NO_OWNER 0

enum cbm_chain_end {
    CBM_CHAIN_WHOLE,
    CBM_CHAIN_OFF_DISK, /* `stop` is no block of the disk */
    CBM_CHAIN_LOOP,     /* `stop` is the owner's already */
    CBM_CHAIN_CROSSED,  /* `stop` is another owner's */
    CBM_CHAIN_LOST,     /* `stop`, its last block, has no link that can be followed */
};

struct cbm_chain {
    const struct cbm_link *blocks; /* all on the disk; they last as long as the walk */
    size_t count;
    enum cbm_chain_end end;
    struct cbm_link stop;
    size_t bad_count;
    struct cbm_link first_bad;
    uint8_t first_error; /* enum cbm_sector_error */
};

struct cbm_walk {
    const struct cbm_medium *medium;
    uint32_t *owners;        /* for each block of the disk; the caller picks the numbers */
    struct cbm_link *blocks; /* those taken, in order */
    size_t count;
    bool distrustful; /* a bad block's link is not followed */
};

/* The caller ends a walk whatever the result. */
enum cbm_status cbm_walk_begin(struct cbm_walk *walk, const struct cbm_medium *medium,
                               struct cbm_error *err);
void cbm_walk_end(struct cbm_walk *walk);
/* Gives back all but the first `count` blocks that it took. */
void cbm_walk_rewind(struct cbm_walk *walk, size_t count);
/* CBM_NO_OWNER off the disk. */
uint32_t cbm_walk_owner(const struct cbm_walk *walk, struct cbm_link block);

/* An empty chain, to which only the newest may add. */
struct cbm_chain cbm_walk_new_chain(const struct cbm_walk *walk);
/* Adds one block, whatever it holds; or says in the chain's `end` why not. */
bool cbm_walk_take(struct cbm_walk *walk, struct cbm_chain *chain, struct cbm_link block,
                   uint32_t owner);
/* A chain that goes on past `limit` blocks ends as CBM_CHAIN_LOST. */
struct cbm_chain cbm_walk_at_most(struct cbm_walk *walk, struct cbm_link first, uint32_t owner,
                                  size_t limit);

static inline struct cbm_chain cbm_walk_follow(struct cbm_walk *walk, struct cbm_link first,
                                               uint32_t owner)
{
    return cbm_walk_at_most(walk, first, owner, SIZE_MAX);
}

static inline bool cbm_chain_sound(const struct cbm_chain *chain)
{
    return chain->end == CBM_CHAIN_WHOLE && chain->bad_count == 0;
}

/* Appends the bytes that its blocks hold. */
void cbm_chain_copy(const struct cbm_medium *medium, const struct cbm_chain *chain,
                    struct cbm_buffer *out);
/* CBM_OK if it is sound; otherwise what a drive says on meeting its first fault. */
enum cbm_status cbm_chain_check(const struct cbm_medium *medium, const struct cbm_chain *chain,
                                struct cbm_error *err);

#define CBM_CHAIN_TEXT_SIZE 128
/* Its faults, to follow its name: "loops back to 17/3". Returns `text`. */
const char *cbm_chain_describe(const struct cbm_chain *chain, char text[CBM_CHAIN_TEXT_SIZE]);

#endif
