/*
 * A command as it travels over MQTT: a request of the control socket with an "id", an "expires" and a "who".
 * docs/fleets.md describes the format. Nothing here has a side effect.
 */
#pragma once

#include "lib/base/bytes.h"
#include "lib/base/clock.h"
#include "lib/base/error.h"
#include "lib/base/json.h"

#define REMOTE_VERSION 1
#define REMOTE_SIZE_MAX ((size_t)128 * 1024)
/* How far beyond the gateway's clock an expiry may lie. */
#define REMOTE_AHEAD_MAX_MS (MS_PER_S * 15 * 60)

/* The topics under <prefix>/<gateway>/. */
#define REMOTE_COMMAND_TOPIC "command"
#define REMOTE_QUERY_TOPIC "query"
#define REMOTE_REPLY_TOPIC "reply"

/* What `mqtt.commands` can allow. */
enum remote_right {
    RIGHT_PARAM_READ = 1 << 0,
    RIGHT_PARAM_WRITE = 1 << 1,
    RIGHT_SWITCH = 1 << 2,
    RIGHT_SHUTDOWN = 1 << 3,
};

struct remote_command {
    char id[NAME_SIZE];      /* "" if it has none that can be answered */
    char who[2 * NAME_SIZE]; /* the sender's own word, made printable */
    bool cancel;             /* it only asks to end the command with this id */
    int64_t expires_ms;
    unsigned right;   /* the one that it needs; 0 if it asks only what bmsd publishes anyway */
    const char *word; /* the entry of `mqtt.commands` that gives that right */
    bool writes;      /* it would change a board, and is no dry run */
    json_t *request;  /* the caller's; NULL after a failure, and for `cancel` */
};

/*
 * `query` is for the topic of that name, which takes only what needs no right, and no expiry. After a failure
 * `id` and `who` are filled in as far as they could be read. The values of a request are its handler's to
 * judge.
 */
MUST_CHECK bool remote_command_parse(struct bytes payload, bool query, struct remote_command *command,
                                     struct error *error);

/* That it has not expired, and will within REMOTE_AHEAD_MAX_MS. */
MUST_CHECK bool remote_check_expiry(int64_t expires_ms, int64_t now_ms, struct error *error);
