/* What can be made to go wrong, and when. Times are simulated, and count from the simulator's start. */
#pragma once

#include "lib/base/json.h"
#include "lib/yaml/node.h"

enum fault_kind {
    FAULT_RUNAWAY,
    FAULT_WELDED,
    FAULT_LOOSE_WIRE,
    FAULT_VOLTAGE_OFFSET,
    FAULT_OPEN_PROBE,
    FAULT_HOT_PROBE,
    FAULT_SOC_JUMP,
    FAULT_SILENT,
    FAULT_IMPOSSIBLE,
    FAULT_WRONG_ADDRESS,
    FAULT_REFLECT,
    FAULT_LOST_REPLY,
    FAULT_LATE,
    FAULT_BAD_CHECKSUM,
    FAULT_TRUNCATE,
    FAULT_NOISE,
    FAULT_SPLIT,
    FAULT_GLUE,
    FAULT_ECHO,
    FAULT_KINDS
};

/* In the order of the kinds, NULL-terminated. */
extern const char *const fault_names[];

struct fault {
    bool given;
    int64_t from_us, until_us;
    int64_t skip, every,
        times; /* lets `skip` chances pass, then takes each `every`th; `times` is 0 for no end */
    int64_t chances, strikes; /* so far */

    int64_t cell, probe; /* from 1 */
    int64_t amount;      /* thousandths, of the unit in its kind's key */
    int64_t address;     /* or ADDRESS_NONE for the next one up */
    int64_t delay_ms;
    int64_t bytes;
};

/* Giving a kind again replaces it. A zeroed set is empty. */
struct faults {
    struct fault of[FAULT_KINDS];
};

/* What the faults are given to, which decides the kinds that make sense. */
struct fault_target {
    size_t cell_count; /* 0 for a bus */
    size_t probe_count;
    bool can;
    bool replay;
};

/* Whether a kind of that name happens to a pack, and never to a bus. */
bool fault_needs_pack(const char *name);

/* Takes a kind's name, or a map with the name under `fault`. Changes nothing on failure. */
MUST_CHECK bool faults_give(struct faults *faults, const struct node *node, struct fault_target target,
                            int64_t now_us, struct error *error);
bool faults_any(const struct faults *faults);

bool fault_is_on(const struct fault *fault, int64_t now_us);
/* Counts one chance to strike, and says whether the fault takes it. */
bool fault_strikes(struct fault *fault, int64_t now_us);

/* {"late": 2}: each kind that is given, and how often it has struck. */
json_t *faults_to_json(const struct faults *faults);
