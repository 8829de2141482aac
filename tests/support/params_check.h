/* Steps and assertions for the tests of a driver's writes. */
#pragma once

#include "tests/support/poll_check.h"

/* A rig with one simulated pack that has been polled, as it always has before a change. */
struct rig *polled_rig(const struct driver *driver, int address, const char *variant);

/* Each fails the test if the call ends otherwise than its name says. The set lasts until the next read. */
const struct param_set *params_of(struct rig *rig);
struct error failed_read(struct rig *rig, enum error_kind kind);
const struct param *param_named(const struct param_set *set, const char *name);
/* Reads, then begins, writes and saves. */
void set_param(struct rig *rig, const char *name, int64_t value);
void set_switch(struct rig *rig, enum pack_switch which, bool on);

#define assert_param(set, name, expected) assert_int_equal(param_named(set, name)->value, expected)
void assert_all_read_only(const struct param_set *set);
/* Every name is in the vocabulary, and every writable value within its range and untouched by the others. */
void assert_each_parameter_changes_alone(struct rig *rig);

/* A number or flag that the pack describes. */
int64_t shown_by(const struct sim_pack *pack, const char *key);
/* From now on the packs hear this request, but their reply to it is lost. */
void lose_replies_to(struct rig *rig, struct bytes request);
