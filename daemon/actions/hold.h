/* What the actions know of one switch of one pack, and the part of it that outlasts a restart. */
#pragma once

#include "daemon/request.h"

#include <sys/queue.h>

struct hold {
    LIST_ENTRY(hold) link;
    struct pack *pack;
    enum flow flow;
    char alarm[NAME_SIZE]; /* that last asked for it to be open */
    bool ours;             /* bmsd opened it, and may close it */
    bool overruled;        /* a person has closed it during this alarm */

    bool called_for;  /* by an alarm, at the last sample */
    int64_t calm_us;  /* since when it has not been, with the pack online; 0 if not yet seen so */
    int attempts;     /* since `called_for` last changed */
    int64_t retry_us; /* of the next attempt */
    int closings;     /* since the first of them */
    int64_t first_closing_us;
    struct request *request; /* under way, or NULL */
    bool closing;            /* that request is */
};

LIST_HEAD(holds, hold);

/* NULL if there is none. */
struct hold *hold_find(const struct holds *holds, const struct pack *pack, enum flow flow);
struct hold *hold_add(struct holds *holds, struct pack *pack, enum flow flow);
void hold_free(struct hold *hold);

/* Those that are `ours`. One that was saved for another port, protocol or address is not loaded. */
void holds_save(const struct holds *holds, struct gateway *gateway);
void holds_load(struct holds *holds, const struct gateway *gateway);
/* Whether the last save still speaks of the board that the hold's pack is now. */
bool hold_is_saved(const struct hold *hold);
