/* The ids of commands that have been taken, so that none is taken twice, and their answers. */
#pragma once

#include "lib/base/error.h"

#define LEDGER_IDS_MAX 256
/* Past this the oldest answers are forgotten. Their ids are not. */
#define LEDGER_ANSWER_BYTES_MAX ((size_t)512 * 1024)

struct ledger;

/*
 * With a `path`, an id is on disk before ledger_add() succeeds, and a command once added is never added
 * again: not after a restart, nor when the clock goes back. With NULL, the oldest id simply makes room.
 */
struct ledger *ledger_open(const char *path, int64_t now_ms);
void ledger_free(struct ledger *ledger);

/* `*answer` is borrowed, and NULL if it is not known. */
bool ledger_find(const struct ledger *ledger, const char *id, const char **answer);
/* For an id that ledger_find() does not know. After a failure the command must not be carried out. */
MUST_CHECK bool ledger_add(struct ledger *ledger, const char *id, int64_t expires_ms, int64_t now_ms,
                           struct error *error);
/* Copies it, and keeps it in memory only. Does nothing if the id is not there. */
void ledger_set_answer(struct ledger *ledger, const char *id, const char *answer);
