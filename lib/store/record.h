/* What travels to the database and back. Records own their texts, so they can cross between threads. */
#pragma once

#include "lib/base/clock.h"

#include <sys/queue.h>

/* Room for a subject: "pack/<name>", "bank/<name>", SUBJECT_OF_GATEWAY or SUBJECT_OF_FIXES. */
#define SUBJECT_SIZE (NAME_SIZE + 8)
#define SUBJECT_OF_GATEWAY "gateway"
#define SUBJECT_OF_FIXES "position"

enum record_kind {
    RECORD_SAMPLE,          /* for the history */
    RECORD_FIX,             /* a position, likewise */
    RECORD_EVENT,           /* likewise */
    RECORD_UNSENT,          /* a sample or fix that the broker lacks; read back, `number` is its id */
    RECORD_UNSENT_EVENT,    /* `number` is its seq */
    RECORD_DELIVERED,       /* the broker has the RECORD_UNSENT with this `number` */
    RECORD_DELIVERED_EVENT, /* or the RECORD_UNSENT_EVENT */
    RECORD_STATE,           /* `subject` is a key; an empty line deletes it */
    RECORD_CLOCK,           /* the clock has jumped by `number` ms, or has become certain */
};

struct record {
    TAILQ_ENTRY(record) link;
    enum record_kind kind;
    struct moment when;
    int64_t number;
    bool corrects, uncertain; /* of a RECORD_CLOCK: see struct clock_change */
    const char *subject;
    char line[]; /* JSON */
};

struct records {
    TAILQ_HEAD(, record) list;
    size_t count;
};

/* Copies the texts. Free it with free(). */
struct record *record_new(enum record_kind kind, const char *subject, const char *line, struct moment when,
                          int64_t number);

void records_init(struct records *records);
void records_clear(struct records *records);
void records_add(struct records *records, struct record *record);
/* Takes it out, and returns it. */
struct record *records_take(struct records *records, struct record *record);
/* Takes out the first, or returns NULL. */
struct record *records_pop(struct records *records);
/* Adds all of `from`, which is left empty. */
void records_move(struct records *to, struct records *from);
