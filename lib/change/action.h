/*
 * An action is what a command does to one board. It has one implementation, whether the request comes from
 * the socket, from MQTT or from `bmsctl --port`. docs/changes.md describes requests and results.
 *
 * A request is {"command": NAME, "dry_run": BOOL, "force": BOOL, and the action's own keys}. A result is
 * {"pack", "outcome", "changes": [{"name", "old", "new"}], "warnings": [TEXT], "error": {"kind", "message"}
 * if it did not succeed, and the action's own keys}.
 */
#pragma once

#include "lib/alarm/profile.h"
#include "lib/bank/joining.h"
#include "lib/base/json.h"
#include "lib/driver/driver.h"

#define ACTION_TEXT_SIZE 256

/* What the configuration knows of a pack. Plain data. */
struct pack_facts {
    char name[NAME_SIZE];
    char profile[NAME_SIZE]; /* "" for none; the rest is then unstated */
    char model[NAME_SIZE];
    enum chemistry chemistry;
    int64_t cells_least, cells_most;
    struct joining joining; /* the rest of its bank; only the daemon knows it */
};

/* `profile` may be NULL. */
struct pack_facts pack_facts_of(const char *name, const struct profile *profile);

/* What must be remembered of a board even if the program dies. */
enum mark {
    MARK_WRITE_MODE, /* it may be in the mode in which it takes writes */
    MARK_SHUT_DOWN,  /* it was shut down on purpose */
    MARK_COUNT
};

/* What whoever holds the bus lends to an action. Every function is optional, and gets `context`. */
struct action_host {
    struct device *device;
    struct pack_facts pack;
    const char *backup_dir;  /* it may not exist yet */
    const char *plan;        /* the "plan" of the dry run that the user agreed to, or NULL */
    bool left_in_write_mode; /* by an earlier command, and not yet recovered */

    void *context;
    void (*progress)(void *context, json_t *progress); /* takes the reference */
    bool (*cancelled)(void *context);
    void (*sampled)(void *context, const struct sample *sample);
    void (*mark)(void *context, enum mark mark, bool set);
    void (*pause)(void *context, int64_t ms); /* waits, and may poll the bus's other packs meanwhile */
};

/* One run of an action. */
struct task {
    const struct action_host *host;
    struct device *device;
    const json_t *request; /* it has passed validate() */
    bool dry_run, force;
    bool answered;            /* `sample` is filled; always so, unless the action has takes_silent_board() */
    struct sample sample;     /* the latest */
    json_t *result;           /* for the action's own keys, which are kept if it fails */
    bool in_write_mode;       /* the runner's */
    bool write_mode_in_doubt; /* set it to have params->end() sent even if the action succeeds */
};

/* All but `name`, `validate`, `describe` and `run` are optional. */
struct action {
    const char *name; /* the request's "command" */
    /* Judges the action's own keys, which may hold anything. Failures are ERROR_INVALID. */
    bool (*validate)(const json_t *request, struct error *error);
    /* Whether this request would change the board, were it no dry run. NULL if every request does. */
    bool (*changes)(const json_t *request);
    /* The request in a few words, for events and questions: "switch charge off". Never a secret. */
    void (*describe)(const json_t *request, char text[ACTION_TEXT_SIZE]);
    /* Fails with ERROR_UNSUPPORTED and the reason if the protocol cannot do it. Nothing has been sent. */
    bool (*supports)(const struct driver *driver, const json_t *request, struct error *error);
    /* Whether to run even if the board answers no poll, as one in its boot loader does not. */
    bool (*takes_silent_board)(const json_t *request);
    /*
     * Reads and checks, lists what it means to do with task_add_change(), calls task_approve(), returns true
     * if `dry_run`, and only then writes. If it lists no change, the outcome is "unchanged".
     */
    bool (*run)(struct task *task, struct error *error);

    bool one_at_a_time;  /* several packs go in turn, even on different buses, up to the first failure */
    bool carries_on;     /* it is not cancelled when the client goes away */
    bool highest_first;  /* packs go by falling address, since slaves are reached through their master */
    bool restarts_board; /* afterwards the board is identified anew */
};

/* For actions. */

/* For validate(): the key is absent, true or false. */
MUST_CHECK bool action_check_flag(const json_t *request, const char *key, struct error *error);
/* Takes both references; NULL stands for unknown. */
void task_add_change(struct task *task, const char *name, json_t *old, json_t *new);
/* What the user should know before agreeing, or afterwards. */
void task_warn(struct task *task, const char *format, ...) PRINTF_LIKE(2, 3);
/* The last check before the first write: it is not cancelled, and the changes are those that were shown. */
MUST_CHECK bool task_approve(struct task *task, struct error *error);
/*
 * Fails with ERROR_CANCELLED if the action should end. Ask between steps: waits on the link never end early.
 */
MUST_CHECK bool task_goes_on(const struct task *task, struct error *error);
/* Sends {"pack", "step", "done", "total"}; `total` is 0 where there is nothing to count. */
void task_progress(const struct task *task, const char *step, int64_t done, int64_t total);
/* Polls the board once, into `sample`. */
MUST_CHECK bool task_poll(struct task *task, struct error *error);
/* Waits. The bus's other packs may be polled meanwhile, so this is not for a step that must hold the bus. */
void task_pause(const struct task *task, int64_t ms);
/*
 * Call it before params->read() or params->begin(). If the action then fails, or the program dies, the board
 * is sent params->end() without saving, at once or when it next answers.
 */
void task_expect_write_mode(struct task *task);
void task_mark(const struct task *task, enum mark mark, bool set);

/* For hosts. */

MUST_CHECK bool action_validate(const struct action *action, const json_t *request, struct error *error);
/* Whether a valid request needs the right to change a board. Its dry run does too. */
bool action_changes(const struct action *action, const json_t *request);
/*
 * Checks the request and the protocol, polls the board (which wakes it and confirms its dialect), has it
 * proved if the request is a change, and runs the action. Returns the result, whatever the outcome.
 */
json_t *action_run(const struct action *action, const json_t *request, const struct action_host *host);
