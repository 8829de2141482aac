#include "cmd/bmssim/fault.h"

#include "lib/base/clock.h"
#include "lib/driver/driver.h"

#include <strings.h>

#define SCHEDULE_MOST_MS (365 * MS_PER_DAY)
#define COUNT_MOST 1000000000
#define TIMED "fault", "after", "for"
#define COUNTED TIMED, "skip", "every", "times"

const char *const fault_names[] = {
    [FAULT_RUNAWAY] = "runaway",
    [FAULT_WELDED] = "welded",
    [FAULT_LOOSE_WIRE] = "loose_wire",
    [FAULT_VOLTAGE_OFFSET] = "voltage_offset",
    [FAULT_OPEN_PROBE] = "open_probe",
    [FAULT_HOT_PROBE] = "hot_probe",
    [FAULT_SOC_JUMP] = "soc_jump",
    [FAULT_SILENT] = "silent",
    [FAULT_IMPOSSIBLE] = "impossible",
    [FAULT_WRONG_ADDRESS] = "wrong_address",
    [FAULT_REFLECT] = "reflect",
    [FAULT_LOST_REPLY] = "lost_reply",
    [FAULT_LATE] = "late",
    [FAULT_BAD_CHECKSUM] = "bad_checksum",
    [FAULT_TRUNCATE] = "truncate",
    [FAULT_NOISE] = "noise",
    [FAULT_SPLIT] = "split",
    [FAULT_GLUE] = "glue",
    [FAULT_ECHO] = "echo",
    [FAULT_KINDS] = NULL,
};

static const struct fault_form {
    const char *keys[9];
    bool needs_board, needs_pack, needs_bytes;
    struct {
        const char *key;
        int64_t usual, least, most;
    } amount;
    int64_t delay_ms, bytes; /* the defaults */
} forms[FAULT_KINDS] = {
    [FAULT_RUNAWAY] = {.keys = {TIMED, "cell", "rate_v_per_s"},
                       .needs_pack = true,
                       .amount = {"rate_v_per_s", 100, -5000, 5000}},
    [FAULT_WELDED] = {.keys = {TIMED}, .needs_pack = true},
    [FAULT_LOOSE_WIRE] = {.keys = {TIMED, "cell", "by_v"},
                          .needs_pack = true,
                          .amount = {"by_v", 250, -5000, 5000}},
    [FAULT_VOLTAGE_OFFSET] = {.keys = {TIMED, "by_v"},
                              .needs_pack = true,
                              .amount = {"by_v", -2000, -100000, 100000}},
    [FAULT_OPEN_PROBE] = {.keys = {TIMED, "probe"}, .needs_pack = true},
    [FAULT_HOT_PROBE] = {.keys = {TIMED, "probe", "rate_c_per_s"},
                         .needs_pack = true,
                         .amount = {"rate_c_per_s", 500, 0, 100000}},
    [FAULT_SOC_JUMP] = {.keys = {TIMED, "by_percent"},
                        .needs_pack = true,
                        .amount = {"by_percent", -30000, -100000, 100000}},
    [FAULT_SILENT] = {.keys = {COUNTED}},
    [FAULT_IMPOSSIBLE] = {.keys = {COUNTED}, .needs_board = true},
    [FAULT_WRONG_ADDRESS] = {.keys = {COUNTED, "address"}, .needs_board = true},
    [FAULT_REFLECT] = {.keys = {COUNTED}, .needs_bytes = true},
    [FAULT_LOST_REPLY] = {.keys = {COUNTED}},
    [FAULT_LATE] = {.keys = {COUNTED, "delay"}, .delay_ms = 1500},
    [FAULT_BAD_CHECKSUM] = {.keys = {COUNTED}, .needs_bytes = true},
    [FAULT_TRUNCATE] = {.keys = {COUNTED}},
    [FAULT_NOISE] = {.keys = {COUNTED, "bytes"}, .needs_bytes = true, .bytes = 5},
    [FAULT_SPLIT] = {.keys = {COUNTED, "delay", "bytes"}, .needs_bytes = true, .delay_ms = 10, .bytes = 7},
    [FAULT_GLUE] = {.keys = {COUNTED}, .needs_bytes = true},
    [FAULT_ECHO] = {.keys = {COUNTED}, .needs_bytes = true},
};

bool fault_needs_pack(const char *name)
{
    for (size_t kind = 0; kind < FAULT_KINDS; kind++)
        if (strcasecmp(fault_names[kind], name) == 0)
            return forms[kind].needs_pack;
    return false;
}

static bool check_target(const struct node *node, int kind, struct fault_target target, struct error *error)
{
    const char *name = fault_names[kind];
    if ((forms[kind].needs_board || forms[kind].needs_pack) && target.replay)
        return node_failure(node, error, "%s needs a simulated pack, and a replay has none", name);
    if (forms[kind].needs_bytes && target.can)
        return node_failure(node, error, "%s cannot happen on a CAN bus", name);
    if (forms[kind].needs_pack && target.cell_count == 0)
        return node_failure(node, error, "%s happens inside a pack: give it to a pack, not to the bus", name);
    if ((kind == FAULT_OPEN_PROBE || kind == FAULT_HOT_PROBE) && target.probe_count == 0)
        return node_failure(node, error, "%s needs a pack with a probe", name);
    if (kind == FAULT_LOOSE_WIRE && target.cell_count < 2)
        return node_failure(node, error, "loose_wire needs two cells");
    if (kind == FAULT_ECHO && target.cell_count > 0)
        return node_failure(node, error, "echo comes from the adapter: give it to the bus, not to a pack");
    return true;
}

static bool read_schedule(const struct node *node, int64_t now_us, struct fault *fault, struct error *error)
{
    int64_t after_ms = 0;
    int64_t for_ms = 0;
    if (!node_duration(node_get(node, "after"), 0, SCHEDULE_MOST_MS, &after_ms, error) ||
        !node_duration(node_get(node, "for"), 1, SCHEDULE_MOST_MS, &for_ms, error))
        return false;
    fault->from_us = now_us + after_ms * US_PER_MS;
    fault->until_us = for_ms > 0 ? fault->from_us + for_ms * US_PER_MS : INT64_MAX;
    return node_integer(node_get(node, "skip"), 0, COUNT_MOST, &fault->skip, error) &&
           node_integer(node_get(node, "every"), 1, COUNT_MOST, &fault->every, error) &&
           node_integer(node_get(node, "times"), 1, COUNT_MOST, &fault->times, error);
}

bool faults_give(struct faults *faults, const struct node *node, struct fault_target target, int64_t now_us,
                 struct error *error)
{
    const struct node *name = node->kind == NODE_MAP ? node_require(node, "fault", error) : node;
    int kind = 0;
    if (!name || !node_choice(name, fault_names, &kind, error) || !check_target(name, kind, target, error))
        return false;
    if (node->kind == NODE_MAP && !node_check_map(node, forms[kind].keys, error))
        return false;

    struct fault fault = {
        .given = true,
        .every = 1,
        .cell = 1,
        .probe = 1,
        .amount = forms[kind].amount.usual,
        .address = ADDRESS_NONE,
        .delay_ms = forms[kind].delay_ms,
        .bytes = forms[kind].bytes,
    };
    const struct fault_form *form = &forms[kind];
    const struct node *amount = form->amount.key ? node_get(node, form->amount.key) : NULL;
    int64_t last_cell = (int64_t)target.cell_count - (kind == FAULT_LOOSE_WIRE);
    if (!read_schedule(node, now_us, &fault, error) ||
        !node_integer(node_get(node, "cell"), 1, last_cell, &fault.cell, error) ||
        !node_integer(node_get(node, "probe"), 1, (int64_t)target.probe_count, &fault.probe, error) ||
        !node_milli(amount, form->amount.least, form->amount.most, &fault.amount, error) ||
        !node_integer(node_get(node, "address"), 0, UINT8_MAX, &fault.address, error) ||
        !node_duration(node_get(node, "delay"), 0, 60 * MS_PER_S, &fault.delay_ms, error) ||
        !node_integer(node_get(node, "bytes"), 1, FRAME_MAX, &fault.bytes, error))
        return false;
    faults->of[kind] = fault;
    return true;
}

bool faults_any(const struct faults *faults)
{
    for (size_t kind = 0; kind < FAULT_KINDS; kind++) {
        if (faults->of[kind].given)
            return true;
    }
    return false;
}

bool fault_is_on(const struct fault *fault, int64_t now_us)
{
    return fault->given && now_us >= fault->from_us && now_us < fault->until_us;
}

bool fault_strikes(struct fault *fault, int64_t now_us)
{
    if (!fault_is_on(fault, now_us) || (fault->times > 0 && fault->strikes >= fault->times))
        return false;
    fault->chances++;
    if (fault->chances <= fault->skip || (fault->chances - fault->skip) % fault->every != 0)
        return false;
    fault->strikes++;
    return true;
}

json_t *faults_to_json(const struct faults *faults)
{
    json_t *object = json_object();
    for (size_t kind = 0; kind < FAULT_KINDS; kind++) {
        if (faults->of[kind].given)
            json_object_set_new(object, fault_names[kind], json_integer(faults->of[kind].strikes));
    }
    return object;
}
