/* Made-up firmware files, and an upgrade on a rig. */
#pragma once

#include "protocols/upgrade/upgrade.h"
#include "tests/support/rig.h"

struct upgrade_bench {
    struct rig *rig;
    struct sim_pack *pack; /* NULL for "receiver" */
    json_t *request, *result;
    const char *message; /* the result's error, or "" */
    /* The user asks to stop once so many requests have been sent; 0 for never. */
    size_t cancel_after;
    /* Optional: called with each step of the progress. */
    void (*on_step)(struct upgrade_bench *bench, const char *step);
    struct writer file;
    uint8_t data[256 * 1024];
};

/* A board of that protocol with its boot loader, or for "receiver" an empty line. */
struct upgrade_bench *upgrade_bench_new(const char *protocol, int address);
void upgrade_bench_free(struct upgrade_bench *bench);

/*
 * These fill `file`. The .ehex has `size` bytes of code, and the simulated board finds its version in them.
 */
void upgrade_make_ehex(struct upgrade_bench *bench, size_t size, const char *version);
void upgrade_make_jk(struct upgrade_bench *bench, size_t size, const char *model, const char *version);
/* Appends one line of Intel HEX. */
void upgrade_add_record(struct writer *file, size_t address, uint8_t type, struct bytes data);

/*
 * Runs the action on `file`, with the further keys of a JSON object in which ' stands for ".
 * Returns the outcome.
 */
const char *upgrade_run(struct upgrade_bench *bench, const char *name, const char *keys);

/* A member of the simulated board's "flash". */
int64_t upgrade_flash_count(const struct upgrade_bench *bench, const char *key);
/* How many requests began with these bytes. */
size_t upgrade_count_sent(const struct upgrade_bench *bench, struct bytes start);
bool upgrade_warned(const struct upgrade_bench *bench, const char *part);
