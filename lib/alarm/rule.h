/* One alarm rule. Plain data. Rules of one name and severity are the stages of one alarm. */
#pragma once

#include "lib/alarm/alarm.h"
#include "lib/model/sample.h"

#define PACK_OFFLINE "pack_offline"
#define IDLE_OVERTEMPERATURE "idle_overtemperature"
/* The second line's, beside SWITCH_FAULT. */
#define PROTECTION_MISSED "protection_missed"
#define CELL_SUM_MISMATCH "cell_sum_mismatch"
#define SENSE_WIRE_LOOSE "sense_wire_loose"
#define PROBE_OPEN "probe_open"
#define PROBE_RISING "probe_rising"
#define SOC_JUMP "soc_jump"
#define PACK_LEFT_FLAT "pack_left_flat"
/* The daemon's own, which have no rule. */
#define ACTION_FAILED "action_failed"
#define CONTACT_FAULT "contact_fault"
/* A bank's. */
#define PACK_MISSING "pack_missing"
#define CURRENT_IMBALANCE "current_imbalance"
#define VOLTAGE_MISMATCH "voltage_mismatch"
#define SOC_DRIFT "soc_drift"
#define CELL_COUNT_MISMATCH "cell_count_mismatch"

#define STAGES_MAX 8
#define STATE_BIT(state) (1U << (state))

enum rule_kind {
    RULE_LIMIT,   /* watches a field */
    RULE_OFFLINE, /* pack_offline: only its severity and delay count */
    RULE_CHECK,   /* watches a number that code works out: see check.h */
    RULE_BOARD,   /* says whether the board's flag of this name and severity is enabled; without one, it is */
};

/* The values of a profile's rule that its product sheet does not state. */
enum rule_ours {
    OURS_LIMIT = 1 << 0,
    OURS_RELEASE = 1 << 1,
    OURS_DELAY = 1 << 2,
};

/* A value in the field's own scale and sign: a discharge current is negative. */
struct threshold {
    bool given;
    bool per_cell; /* to be multiplied by the cell count */
    int64_t value;
};

struct rule {
    enum rule_kind kind;
    char name[NAME_SIZE];
    enum severity severity;
    int stage; /* from 1 */
    bool enabled;
    const struct check *check; /* of a RULE_CHECK, which has no field and no states */

    enum field_id field;
    bool above;     /* or else below */
    bool inclusive; /* the limit itself trips too */
    struct threshold limit;
    int64_t tolerance; /* of the board's own trip point, either way; 0 if not stated */
    int64_t delay_ms;
    unsigned trip_states; /* STATE_BITs in which it can trip; 0 for any */

    struct threshold release; /* not given: anything within the limit */
    int64_t release_after_ms; /* how long the value must stay there */
    unsigned release_states;  /* STATE_BITs that release it at once, and in which it does not trip */

    unsigned ours; /* of enum rule_ours */
};

/* Whether it is an enabled check of that name. */
bool rule_is_check(const struct rule *rule, const char *name);

/* The limit for a pack of that many cells. */
int64_t rule_limit(const struct rule *rule, size_t cells);
/* Whether a value of its field is past the limit, and whether it is back at the release value. */
bool rule_is_past(const struct rule *rule, int64_t value, size_t cells);
bool rule_is_back(const struct rule *rule, int64_t value, size_t cells);

/* What a well-known name such as cell_overvoltage watches, so that a rule need not spell it out. */
struct meaning {
    const char *name;
    enum field_id field;
    bool above;
    unsigned trip_states;
    enum severity severity;
};

/* NULL if the name implies no field. */
const struct meaning *meaning_find(const char *name);
