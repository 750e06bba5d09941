/* The threads of a step: one drives the device, some decode, and the caller assembles.
 *
 *     device --> ring of slots --> decoders --> assembler, in the order of the visits
 */
#include "transcoder/imaging/session.h"

#include <pthread.h>
#include <stdlib.h>

#include "transcoder/imaging/errand.h"
#include "transcoder/pipeline/parallel.h"

#define QUEUE_DEPTH 16 /* reads that may wait; the drive stalls only if decoding lags this far */
#define MAX_DECODERS 4

struct relay {
    struct cbm_drive *drive;
    const atomic_bool *cancel;
    struct cbm_errand *errands;
    size_t first, count; /* of the step's visits */

    pthread_mutex_t lock; /* guards the rest; an errand is its holder's between these counts */
    pthread_cond_t changed;
    size_t fetched, claimed, assembled;
    bool *decoded;
    bool drive_done, abandoned;
};

static void *run_device(void *context)
{
    struct relay *relay = context;
    pthread_mutex_lock(&relay->lock);
    for (bool failed = false; relay->fetched < relay->count && !relay->abandoned && !failed;) {
        if (relay->fetched - relay->assembled >= QUEUE_DEPTH) {
            pthread_cond_wait(&relay->changed, &relay->lock);
            continue;
        }
        struct cbm_errand *errand = &relay->errands[relay->fetched];
        pthread_mutex_unlock(&relay->lock);
        cbm_errand_fetch(errand, relay->drive, relay->cancel);
        failed = errand->status != CBM_OK;
        pthread_mutex_lock(&relay->lock);
        relay->fetched++;
        pthread_cond_broadcast(&relay->changed);
    }
    relay->drive_done = true;
    pthread_cond_broadcast(&relay->changed);
    pthread_mutex_unlock(&relay->lock);
    return NULL;
}

static void *run_decoder(void *context)
{
    struct relay *relay = context;
    pthread_mutex_lock(&relay->lock);
    while (relay->claimed < relay->fetched || !relay->drive_done) {
        if (relay->claimed == relay->fetched) {
            pthread_cond_wait(&relay->changed, &relay->lock);
            continue;
        }
        size_t index = relay->claimed++;
        pthread_mutex_unlock(&relay->lock);
        cbm_errand_decode(&relay->errands[index], relay->drive);
        pthread_mutex_lock(&relay->lock);
        relay->decoded[index] = true;
        pthread_cond_broadcast(&relay->changed);
    }
    pthread_mutex_unlock(&relay->lock);
    return NULL;
}

/* Hands in the first `done` errands and waits for more. Returns how many are ready by then. */
static size_t await_decoded(struct relay *relay, size_t done)
{
    pthread_mutex_lock(&relay->lock);
    relay->assembled = done;
    pthread_cond_broadcast(&relay->changed);
    while (!relay->decoded[done] && !(relay->drive_done && done == relay->fetched))
        pthread_cond_wait(&relay->changed, &relay->lock);
    size_t ready = done;
    while (relay->decoded[ready])
        ready++;
    pthread_mutex_unlock(&relay->lock);
    return ready;
}

static void tell(const struct cbm_session *session, const struct cbm_step *step, size_t done)
{
    const struct cbm_observer *observer = &session->options->observer;
    struct cbm_progress progress = {step->phase, session->assembler->reading->disk,
                                    step->visits[done - 1].track, done, step->count};
    if (observer->update)
        observer->update(observer->context, &progress);
}

/* A backlog is assembled in one go, which spreads its recovery over the processors. */
static enum cbm_status assemble_all(struct cbm_session *session, const struct cbm_step *step,
                                    struct relay *relay, struct cbm_error *err)
{
    for (size_t done = 0, ready; (ready = await_decoded(relay, done)) > done;) {
        const struct cbm_errand *last = &relay->errands[ready - 1];
        const struct cbm_errand *failed = NULL;
        for (struct cbm_errand *errand = relay->errands + done; errand <= last; errand++) {
            CBM_TRY(cbm_errand_deliver(errand, session, err));
            failed = !failed && errand->status != CBM_OK ? errand : failed;
        }
        CBM_TRY(cbm_assemble(session->assembler, err));
        if (failed)
            return cbm_fail(err, failed->status, "%s", failed->error.message);
        while (done < ready)
            tell(session, step, relay->first + ++done);
    }
    return CBM_OK;
}

static enum cbm_status run_threads(struct cbm_session *session, const struct cbm_step *step,
                                   struct relay *relay, struct cbm_error *err)
{
    pthread_t device, decoders[MAX_DECODERS];
    int wanted = CBM_MIN(cbm_thread_count(session->options->threads), MAX_DECODERS), started = 0;
    while (started < wanted && pthread_create(&decoders[started], NULL, run_decoder, relay) == 0)
        started++;
    bool driving = started && pthread_create(&device, NULL, run_device, relay) == 0;
    enum cbm_status status = driving ? assemble_all(session, step, relay, err)
                                     : cbm_fail(err, CBM_ERR_NOMEM, "cannot start a thread");
    pthread_mutex_lock(&relay->lock);
    relay->abandoned = true;
    relay->drive_done |= !driving;
    pthread_cond_broadcast(&relay->changed);
    pthread_mutex_unlock(&relay->lock);
    if (driving)
        pthread_join(device, NULL);
    while (started)
        pthread_join(decoders[--started], NULL);
    return status;
}

enum cbm_status cbm_fetch_part(struct cbm_session *session, const struct cbm_step *step,
                               size_t first, size_t count, struct cbm_error *err)
{
    if (!count)
        return CBM_OK;
    struct relay relay = {.drive = session->drive,
                          .cancel = session->options->cancel,
                          .errands = calloc(count, sizeof *relay.errands),
                          .first = first,
                          .count = count,
                          .lock = PTHREAD_MUTEX_INITIALIZER,
                          .changed = PTHREAD_COND_INITIALIZER,
                          .decoded = calloc(count + 1, sizeof *relay.decoded)};
    enum cbm_status status = relay.errands && relay.decoded ? CBM_OK : cbm_fail_nomem(err);
    for (size_t i = 0; status == CBM_OK && i < count; i++)
        cbm_errand_prepare(&relay.errands[i], session, &step->visits[first + i]);
    if (status == CBM_OK)
        status = run_threads(session, step, &relay, err);
    for (size_t i = 0; relay.errands && i < count; i++)
        cbm_errand_free(&relay.errands[i]);
    free(relay.errands);
    free(relay.decoded);
    pthread_cond_destroy(&relay.changed);
    pthread_mutex_destroy(&relay.lock);
    return status;
}

enum cbm_status cbm_fetch(struct cbm_session *session, const struct cbm_step *step,
                          struct cbm_error *err)
{
    return cbm_fetch_part(session, step, 0, step->count, err);
}
