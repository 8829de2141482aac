/* A make-believe board behind `struct param_ops`, which checks how it is treated and fails on demand. */
#pragma once

#include "lib/change/action.h"

enum board_fault {
    FAULT_NONE,
    FAULT_LOST_REQUEST,
    FAULT_LOST_REPLY, /* the request is carried out */
    FAULT_REFUSAL,
    FAULT_IGNORED, /* a write is acknowledged and not kept */
    FAULT_UNPLUGGED,
    FAULT_CANCEL, /* the board works, and the user gives up */
    FAULT_COUNT
};

struct param_board {
    struct param_set shown; /* what a read gives */
    int64_t saved[PARAMS_MAX];
    bool keeps_unsaved; /* leaving the write mode without saving does not undo */
    int64_t cell_count, cell_mv;
    enum chemistry chemistry;
    char backup_dir[PATH_SIZE];
    const char *bystander; /* the first write moves this one too */

    enum board_fault fault;
    size_t fault_from, fault_times; /* in calls, from 0 */

    size_t calls, writes, saves;
    bool in_write_mode, marked, in_doubt;
};

/* 16 LFP cells at 3.3 V, with a backup folder of its own that does not exist yet. Free it with free(). */
struct param_board *param_board_new(void);
int64_t param_board_value(const struct param_board *board, const char *name);
void param_board_put(struct param_board *board, const char *name, int64_t value);
size_t param_board_backups(const struct param_board *board);

/* Runs param_action, and returns its result. It takes the request's reference. */
json_t *param_board_run(struct param_board *board, json_t *request);
/* The same for JSON text, in which ' stands for ". */
json_t *param_board_ask(struct param_board *board, const char *request);
