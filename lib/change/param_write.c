/* Writing, reading back and undoing. Only what has been read counts: an acknowledgement proves nothing. */
#include "lib/base/text.h"
#include "lib/change/param_job.h"
#include "lib/param/value.h"

#include <stdlib.h>
#include <string.h>

/* How often a direction is taken up again after silence, and how often a read is tried. */
#define PASSES_MAX 3
#define READS_MAX 3

struct writing {
    struct param_job *job;
    struct param_set scratch;
    /* These go by the indexes of job->before. */
    struct param latest[PARAMS_MAX];
    bool stale[PARAMS_MAX]; /* `latest` is older than the last write */
    bool sent[PARAMS_MAX];
    bool touched; /* some write was sent */
    bool unsaved; /* the board never confirmed the last save, so what it shows may not last */
};

static bool is_silence(const struct error *error)
{
    return error->kind == ERROR_NO_ANSWER || error->kind == ERROR_BAD_REPLY;
}

/* The rest, such as counters and the learned capacity, may move by themselves. */
static bool is_held(const struct param_job *job, size_t index)
{
    const struct param *param = &job->before.at[index];
    return job->wanted[index] != job->old[index] ||
           (param->access == PARAM_WRITABLE && param->kind != PARAM_TEXT && !param_is_own(param));
}

static bool read_once(struct writing *writing, struct error *error)
{
    const struct param_job *job = writing->job;
    const char *missing = NULL;

    writing->scratch.count = 0;
    if (!job->ops->read(job->task->device, &writing->scratch, error))
        return false;
    for (size_t i = 0; i < job->before.count; i++) {
        const struct param *param = param_set_find(&writing->scratch, job->before.at[i].name);
        if (param) {
            writing->latest[i] = *param;
            writing->stale[i] = false;
        } else if (writing->stale[i] && is_held(job, i)) {
            missing = job->before.at[i].name;
        }
    }
    return !missing || failure(error, ERROR_BAD_REPLY, "the board no longer gives %s", missing);
}

static bool read_back(struct writing *writing, struct error *error)
{
    task_progress(writing->job->task, "verify", 0, 0);
    for (int attempt = 0; attempt < READS_MAX; attempt++) {
        if (read_once(writing, error))
            return true;
        if (error_ends_exchange(error))
            break;
    }
    error_prefix(error, "reading back: ");
    return false;
}

static void find_steps(const struct writing *writing, const int64_t goal[], struct param_steps *steps)
{
    const struct param_job *job = writing->job;
    int64_t from[PARAMS_MAX], to[PARAMS_MAX];

    for (size_t i = 0; i < job->before.count; i++) {
        from[i] = writing->latest[i].value;
        to[i] = is_held(job, i) ? goal[i] : from[i];
    }
    param_steps_find(steps, &job->rules, from, to, job->before.count);
}

static bool send_steps(struct writing *writing, const struct param_steps *steps, const int64_t goal[],
                       struct error *error)
{
    const struct param_job *job = writing->job;
    bool undoing = goal == job->old;

    for (size_t n = 0; n < steps->count; n++) {
        size_t i = steps->index[n];
        task_progress(job->task, undoing ? "restore" : "write", (int64_t)n, (int64_t)steps->count);
        if (!undoing && !task_goes_on(job->task, error))
            return false;
        memset(writing->stale, true, sizeof writing->stale);
        writing->sent[i] = writing->touched = true;
        if (!job->ops->write(job->task->device, &writing->latest[i], goal[i], error)) {
            error_prefix(error, "writing %s: ", writing->latest[i].name);
            return false;
        }
    }
    return true;
}

/* One stay in the board's write mode. */
static bool make_pass(struct writing *writing, const struct param_steps *steps, const int64_t goal[],
                      struct error *error)
{
    const struct param_ops *ops = writing->job->ops;
    struct device *device = writing->job->task->device;
    struct error ending;

    bool begun = !ops->begin || ops->begin(device, error);
    bool sent = begun && send_steps(writing, steps, goal, error);
    if (!ops->end)
        return sent;
    /*
     * Every step is valid, so it is safe to save after silence, and the read that follows then shows what
     * will last. What is about to be undone is not saved: saving costs a JBD board its trip counters.
     */
    bool save = sent || (begun && (is_silence(error) || goal == writing->job->old));
    bool ended = ops->end(device, save, &ending);
    if (save) {
        memset(writing->stale, true, sizeof writing->stale);
        writing->unsaved = !ended;
    }
    if (sent && !ended)
        return failure(error, ending.kind, "saving: %s", ending.message);
    return sent;
}

static bool fail_astray(const struct writing *writing, size_t index, int64_t goal, struct error *error)
{
    const struct param *param = &writing->latest[index];
    char now[PARAM_TEXT_SIZE], wanted[PARAM_TEXT_SIZE];

    param_text(param, param->value, now);
    param_text(param, goal, wanted);
    if (writing->sent[index])
        return failure(error, ERROR_FAILED, "%s reads back as %s, not %s", param->name, now, wanted);
    return failure(error, ERROR_FAILED, "%s went from %s to %s although it was not written", param->name,
                   wanted, now);
}

static bool has_stale_value(const struct writing *writing)
{
    for (size_t i = 0; i < writing->job->before.count; i++)
        if (writing->stale[i] && is_held(writing->job, i))
            return true;
    return false;
}

/* Brings the board to `goal`. Nothing is sent again but after silence, and a read that shows the need. */
static bool drive(struct writing *writing, const int64_t goal[], struct error *error)
{
    struct param_steps steps;
    struct error reading;

    find_steps(writing, goal, &steps);
    for (int pass = 0; steps.count > 0 || writing->unsaved; pass++) {
        if (pass == PASSES_MAX)
            return false;
        bool passed = make_pass(writing, &steps, goal, error);
        if (has_stale_value(writing) && !read_back(writing, passed ? error : &reading))
            return false;
        if (!passed && !is_silence(error))
            return false;
        find_steps(writing, goal, &steps);
        if (passed && steps.count > 0)
            return fail_astray(writing, steps.index[0], goal[steps.index[0]], error);
    }
    return true;
}

static bool has_moved(const struct writing *writing, size_t index)
{
    const struct param *before = &writing->job->before.at[index], *now = &writing->latest[index];
    return !writing->stale[index] && (now->value != before->value || strcmp(now->text, before->text) != 0);
}

static bool is_unknown(const struct writing *writing, size_t index)
{
    return writing->sent[index] && (writing->stale[index] || writing->unsaved);
}

static const char *state_of(const struct writing *writing, size_t index)
{
    if (is_unknown(writing, index))
        return "unknown";
    if (!has_moved(writing, index))
        return "old";
    return writing->latest[index].value == writing->job->wanted[index] ? "new" : "other";
}

/* Lists each parameter that was to change, was written or has moved, and returns the state of the whole. */
static const char *report_board(const struct writing *writing, bool done)
{
    const struct param_job *job = writing->job;
    json_t *board = json_array();
    bool unknown = has_stale_value(writing), moved = false;

    for (size_t i = 0; i < job->before.count; i++) {
        const struct param *before = &job->before.at[i], *now = &writing->latest[i];
        if (job->wanted[i] == job->old[i] && !writing->sent[i] && !has_moved(writing, i))
            continue;
        unknown |= is_unknown(writing, i);
        moved |= is_held(job, i) && has_moved(writing, i);
        json_array_append_new(board, json_pack("{sssoso?ss}", "name", before->name, "old",
                                               param_json(before, before->value), "now",
                                               is_unknown(writing, i) ? NULL : param_json(now, now->value),
                                               "state", state_of(writing, i)));
    }
    json_object_set_new(job->task->result, "board", board);
    if (done)
        return "new";
    if (unknown)
        return "unknown";
    return moved ? "mixed" : "old";
}

static void warn_of_side_effects(const struct writing *writing)
{
    const struct param_job *job = writing->job;
    char old[PARAM_TEXT_SIZE], now[PARAM_TEXT_SIZE];

    for (size_t i = 0; i < job->before.count; i++)
        if (!is_held(job, i) && has_moved(writing, i))
            task_warn(job->task, "%s also changed, from %s to %s", job->before.at[i].name,
                      param_text(&job->before.at[i], job->old[i], old),
                      param_text(&writing->latest[i], writing->latest[i].value, now));
}

static void explain_failure(const struct writing *writing, const char *state, struct error *error)
{
    const char *words = "the board is as it was: every parameter reads back with its old value";

    if (!writing->touched) {
        words = "nothing was written";
    } else if (strcmp(state, "old") != 0) {
        /* "No answer" and "refused" would let a script believe that nothing has changed. */
        error->kind = ERROR_FAILED;
        words = strcmp(state, "mixed") == 0
                    ? "the board is partly changed: apply the backup or repeat the command"
                    : "the board's state is unknown: once it answers, apply the backup or repeat the command";
    }
    text_append(error->message, sizeof error->message, "; %s", words);
}

bool param_write(struct param_job *job, struct error *error)
{
    struct writing *writing = xcalloc(1, sizeof *writing);
    struct error undoing;

    writing->job = job;
    memcpy(writing->latest, job->before.at, sizeof writing->latest);
    bool done = drive(writing, job->wanted, error);
    /* Writing to a board that cannot be read could break the order, and prove nothing. */
    if (!done && !has_stale_value(writing) && !drive(writing, job->old, &undoing))
        task_warn(job->task, "restoring failed: %s", undoing.message);

    const char *state = report_board(writing, done);
    json_object_set_new(job->task->result, "state", json_string(state));
    warn_of_side_effects(writing);
    if (!done)
        explain_failure(writing, state, error);
    free(writing);
    return done;
}
